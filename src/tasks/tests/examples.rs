use crate::model::testing::{example, example_names};
use crate::tasks::{analyse, describe};

fn tasks_text(name: &str) -> String {
    let model = example(name);
    describe(&model, &analyse(&model).0.unwrap()).unwrap()
}

fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn every_example_has_its_reviewed_automaton_and_tasks() {
    for name in example_names() {
        let (dfa, diagnostics) = analyse(&example(&name));
        assert_eq!(diagnostics, [], "{name}");
        assert_snapshot(&name, &format!("{}\n{}", dfa.unwrap().to_text(), tasks_text(&name)));
    }
}

#[test]
fn the_running_example_has_five_runs_and_seven_triples() {
    let text = tasks_text("automaton");
    let listed = |title: &str| {
        let mut lines: Vec<_> = text
            .split(title)
            .nth(1)
            .unwrap()
            .lines()
            .skip(1)
            .take_while(|line| !line.is_empty())
            .map(str::trim)
            .collect();
        lines.sort_unstable();
        lines.join(" ")
    };
    assert_eq!(
        listed("runs to rejection: 5"),
        "(q0, q1, q2, q3) (q0, q1, q5, q3) (q0, q3) (q0, q4, q3) (q0, q4, q5, q3)"
    );
    assert_eq!(
        listed("triples: 7"),
        "(q0, q1, q2) (q0, q1, q5) (q0, q4, q3) (q0, q4, q5) (q1, q2, q3) (q1, q5, q3) (q4, q5, q3)"
    );
}

#[test]
fn the_drawing_and_the_exchange_format_are_as_reviewed() {
    let dfa = analyse(&example("settle")).0.unwrap();
    assert_snapshot("dot_and_hoa", &(dfa.to_dot() + &dfa.to_hoa()));
}
