//! Each editor's keywords are those of the grammar.

use crate::common::project;
use std::collections::BTreeSet;

fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

fn assert_matches_grammar<'a>(words: impl Iterator<Item = &'a str>) {
    let grammar = read("grammar/shs.pest");
    let rules = grammar.lines().filter_map(|line| line.strip_prefix("kw_")?.split_whitespace().next());
    let (keywords, words): (BTreeSet<_>, BTreeSet<_>) = (rules.collect(), words.collect());
    assert!(keywords.contains("subsystem"));
    assert_eq!(words, keywords, "left: the editor; right: grammar/shs.pest");
}

#[test]
fn vs_code_has_the_keywords_of_the_grammar() {
    let syntax: serde_json::Value =
        serde_json::from_str(&read("editors/vscode/syntaxes/shs.tmLanguage.json")).unwrap();
    let scopes = ["storage.type.shs", "keyword.control.shs", "keyword.operator.word.shs"];
    let lists = syntax["patterns"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|rule| scopes.iter().any(|s| rule["name"] == *s));
    assert_matches_grammar(lists.flat_map(|rule| {
        let pattern = rule["match"].as_str().unwrap();
        pattern["(?:".len()..pattern.find(')').unwrap()].split('|')
    }));
}

#[test]
fn vim_has_the_keywords_of_the_grammar() {
    let syntax = read("editors/vim/syntax/shs.vim");
    let lists = syntax.lines().filter_map(|line| line.strip_prefix("syntax keyword ")?.split_once(' '));
    let lists = lists.filter(|(group, _)| ["shsDeclaration", "shsClause", "shsWordOperator"].contains(group));
    assert_matches_grammar(lists.flat_map(|(_, words)| words.split_whitespace()));
}

#[test]
fn emacs_has_the_keywords_of_the_grammar() {
    let mode = read("editors/emacs/shs-mode.el");
    let list = mode.split_once("(defconst shs-keywords").unwrap().1.split_once(')').unwrap().0;
    assert_matches_grammar(list.split('"').skip(1).step_by(2));
}
