//! The words that start a statement in each kind of block.

use super::parser::Rule;

pub(super) struct Block {
    /// The word that opens it; `None` for the file itself.
    keyword: Option<&'static str>,
    /// That of its statements.
    pub rule: Rule,
    pub place: &'static str,
    pub starts: &'static [&'static str],
}

pub(super) const BLOCKS: [Block; 8] = [
    Block {
        keyword: None,
        rule: Rule::item,
        place: "at the top level",
        starts: &[
            "import",
            "const",
            "time",
            "fn",
            "subsystem",
            "network",
            "region",
            "formula",
            "automaton",
            "spec",
        ],
    },
    Block {
        keyword: Some("subsystem"),
        rule: Rule::member,
        place: "in a subsystem",
        starts: &[
            "state",
            "input",
            "disturbance",
            "internal",
            "brownian",
            "poisson",
            "random",
            "sensor",
            "output",
            "let",
            "mode",
            "rate",
            "initial",
            "when",
            "every",
            "d",
        ],
    },
    Block {
        keyword: Some("mode"),
        rule: Rule::mode_member,
        place: "in a mode",
        starts: &["let", "d", "when", "every"],
    },
    Block {
        keyword: Some("when"),
        rule: Rule::event_member,
        place: "in a `when` or an `every`",
        starts: &["next", "let"],
    },
    Block {
        keyword: Some("every"),
        rule: Rule::event_member,
        place: "in a `when` or an `every`",
        starts: &["next", "let"],
    },
    Block {
        keyword: Some("network"),
        rule: Rule::network_member,
        place: "in a network",
        starts: &["connect"],
    },
    Block {
        keyword: Some("automaton"),
        rule: Rule::automaton_member,
        place: "in an automaton",
        starts: &["initial", "accept", "reject"],
    },
    Block {
        keyword: Some("spec"),
        rule: Rule::clause,
        place: "in a spec",
        starts: &["from", "require", "horizon", "probability", "sample", "on"],
    },
];

/// `block` is the word that opens the block, or `None` at the top level.
pub(crate) fn statement_starts(block: Option<&str>) -> &'static [&'static str] {
    BLOCKS.iter().find(|each| each.keyword == block).map_or(&[], |each| each.starts)
}
