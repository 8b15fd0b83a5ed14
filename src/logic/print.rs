//! The automaton as text, as a Graphviz drawing, and in the Hanoi Omega-Automata format.

use super::dfa::{Dfa, Guard, Proposition};
use crate::model::number_text;

/// DOT and HOA escape strings alike.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

impl Proposition {
    fn text(&self, value: bool) -> String {
        match (self, value) {
            // A condition written inside the requirement is named by its own text.
            (Self::Region(name), _) if name.contains(' ') => {
                format!("{}({name})", if value { "" } else { "not " })
            }
            (Self::Region(name), true) => name.clone(),
            (Self::Region(name), false) => format!("not {name}"),
            (Self::Late(timer), _) => format!("timer {timer} {}", if value { "late" } else { "in time" }),
            (Self::From(time), _) => format!("t {} {}", if value { ">=" } else { "<" }, number_text(time)),
            (Self::Past(time), _) => format!("t {} {}", if value { ">" } else { "<=" }, number_text(time)),
        }
    }
}

impl Dfa {
    pub fn guard_text(&self, guard: &Guard) -> String {
        let is_time = |k: usize| matches!(self.propositions[k], Proposition::From(_) | Proposition::Past(_));
        let cube = |cube: &Vec<(usize, bool)>| {
            // Times are in order, so one that has passed implies the earlier ones.
            let latest = cube.iter().filter(|&&(k, value)| value && is_time(k)).map(|&(k, _)| k).max();
            let needed = cube.iter().filter(|&&(k, value)| !(value && is_time(k) && Some(k) < latest));
            let words: Vec<_> = needed.map(|&(k, value)| self.propositions[k].text(value)).collect();
            match words.len() {
                0 => "true".to_owned(),
                2.. if guard.len() > 1 => format!("({})", words.join(" and ")),
                _ => words.join(" and "),
            }
        };
        guard.iter().map(cube).collect::<Vec<_>>().join(" or ")
    }

    pub fn to_text(&self) -> String {
        let names: Vec<_> = self.propositions.iter().map(|proposition| proposition.text(true)).collect();
        let mut out =
            format!("propositions: {}\n", if names.is_empty() { "none".into() } else { names.join(", ") });
        out += "A state stays put where none of its edges applies. The state at the horizon decides.\n";
        for (number, timer) in self.timers.iter().enumerate() {
            let states: Vec<_> = timer.states.iter().map(|&state| self.states[state].name.as_str()).collect();
            out += &format!(
                "Timer {number} runs in {}, and is late after {}.\n",
                states.join(", "),
                number_text(&timer.length)
            );
        }
        for (number, state) in self.states.iter().enumerate() {
            let initial = if number == self.initial { "initial, " } else { "" };
            out += &format!(
                "\n{} ({initial}{})\n",
                state.name,
                if state.accepting { "accepts" } else { "rejects" }
            );
            for edge in &state.edges {
                out += &format!("  -> {} on {}\n", self.states[edge.to].name, self.guard_text(&edge.guard));
            }
        }
        out
    }

    pub fn to_dot(&self) -> String {
        let mut out = "digraph requirement {\n  rankdir=LR;\n  start [shape=point];\n".to_owned();
        for (number, state) in self.states.iter().enumerate() {
            let shape = if state.accepting { "doublecircle" } else { "circle" };
            out += &format!("  {number} [label={}, shape={shape}];\n", quoted(&state.name));
        }
        out += &format!("  start -> {};\n", self.initial);
        for (number, state) in self.states.iter().enumerate() {
            for edge in &state.edges {
                out += &format!(
                    "  {number} -> {} [label={}];\n",
                    edge.to,
                    quoted(&self.guard_text(&edge.guard))
                );
            }
        }
        out + "}\n"
    }

    /// The format has no finite words, so the accepting states are marked as for a Büchi automaton.
    pub fn to_hoa(&self) -> String {
        let label = |guard: &Guard| {
            let literal = |&(k, value): &(usize, bool)| format!("{}{k}", if value { "" } else { "!" });
            let cube = |cube: &Vec<_>| {
                if cube.is_empty() {
                    "t".into()
                } else {
                    cube.iter().map(literal).collect::<Vec<_>>().join("&")
                }
            };
            guard.iter().map(cube).collect::<Vec<_>>().join(" | ")
        };
        let mut out =
            format!("HOA: v1\ntool: \"shsc\"\nStates: {}\nStart: {}\n", self.states.len(), self.initial);
        out += &format!("AP: {}", self.propositions.len());
        out.extend(
            self.propositions.iter().map(|proposition| format!(" {}", quoted(&proposition.text(true)))),
        );
        out += "\nacc-name: Buchi\nAcceptance: 1 Inf(0)\n";
        out += "properties: trans-labels explicit-labels state-acc deterministic complete\n--BODY--\n";
        for (number, state) in self.states.iter().enumerate() {
            let mark = if state.accepting { " {0}" } else { "" };
            out += &format!("State: {number} {}{mark}\n", quoted(&state.name));
            let labels: Vec<_> = state.edges.iter().map(|edge| label(&edge.guard)).collect();
            let staying = if labels.is_empty() { "t".into() } else { format!("!({})", labels.join(" | ")) };
            out += &format!("[{staying}] {number}\n");
            out.extend(
                labels.iter().zip(&state.edges).map(|(label, edge)| format!("[{label}] {}\n", edge.to)),
            );
        }
        out + "--END--\n"
    }
}
