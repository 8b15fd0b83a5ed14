//! Models past each limit are refused by name, and large ones within the limits are accepted.

use crate::common::{SPRING, Sandbox};

/// The codes of the errors that `shsc check` finds, with 1 GB of memory where the system can cap it.
fn check(text: &str) -> Vec<String> {
    let sandbox = Sandbox::with_model(text);
    let run = if cfg!(target_os = "linux") {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", r#"ulimit -v 1000000 && exec "$0" check --json "$1""#, env!("CARGO_BIN_EXE_shsc")]);
        shell.arg(sandbox.path("m.shs")).output().unwrap().into()
    } else {
        sandbox.run(&["check", "--json", "m.shs"])
    };
    let report = run.json();
    let errors =
        report["diagnostics"].as_array().unwrap().iter().filter(|found| found["severity"] == "error");
    let codes: Vec<String> = errors.map(|error| error["code"].as_str().unwrap().to_owned()).collect();
    run.exits(i32::from(!codes.is_empty()));
    codes
}

fn with_drift(drift: &str, definitions: &str) -> String {
    SPRING.replace("-x*dt", &format!("({drift})*dt")) + definitions
}

/// `count` definitions, in each of which `#` stands for its number and `@` for the one before.
fn chain(first: &str, link: &str, count: usize) -> String {
    let links =
        (1..=count).map(|k| link.replace('#', &k.to_string()).replace('@', &(k - 1).to_string()) + "\n");
    first.to_owned() + &links.collect::<String>()
}

#[track_caller]
fn assert_refused(text: &str, code: &str) {
    assert_eq!(check(text).first().map(String::as_str), Some(code), "{}", &text[..text.len().min(300)]);
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["(", "[", "{", "-", "sin(", "x^"] {
        assert_refused(&with_drift(&(opening.repeat(100_000) + "x"), ""), "E011");
    }
    assert_refused(&with_drift(&format!("x{}", "² ".repeat(1000)), ""), "E011");
    assert_refused(&with_drift("c5000", &chain("const c0 = 1;", "const c# = c@ + 1;", 5000)), "E011");
    assert_refused(&with_drift("f500(x)", &chain("fn f0(a) = a;", "fn f#(a) = sin(f@(a));", 500)), "E011");
}

#[test]
fn huge_numbers_and_degrees_are_refused() {
    let long_product = ["1e900"; 10_000].join("*");
    for number in ["1e999999999", "1e-99999999999999999999", "9^9^9", &"7".repeat(100_000), &long_product] {
        assert_refused(&with_drift(number, ""), "E012");
    }
    assert_refused(&with_drift("c99", &chain("const c0 = 3;", "const c# = c@*c@;", 99)), "E012");
    assert_refused(&with_drift("sum(k in 1..100000: 1/k)", ""), "E012");
    for power in ["x^1000000", "x^1e30", "((x^60)^60)^60", "abs(x^60)^60", &["x"; 1000].join("*")] {
        assert_refused(&with_drift(power, ""), "E013");
    }
}

#[test]
fn runaway_expansion_is_refused() {
    let lets = chain("let a0 = x;", "let a# = sin(a@) + cos(a@);", 60) + "brownian dW;";
    assert_refused(&with_drift("a60", "").replace("brownian dW;", &lets), "E014");
    assert_refused(
        &with_drift("f60(x)", &chain("fn f0(a) = a;", "fn f#(a) = f@(a) + f@(a + 1);", 60)),
        "E014",
    );
    assert_refused(&with_drift("sum(k in 0..1e15: x)", ""), "E014");
    assert_refused(
        &(SPRING.to_owned() + &chain("region r0 = x > 0;", "region r# = r@ and not r@;", 60)),
        "E014",
    );
    let formulas = chain("formula f0(p) = always p;", "formula f#(p) = f@(p) until f@(not p);", 60);
    assert_refused(&(SPRING.replace("always safe", "f60(safe)") + &formulas), "E014");
}

#[test]
fn the_densest_file_fits_in_memory() {
    assert_refused(&with_drift(&format!("sin({})", "x,".repeat(399_000)), ""), "E104");
    assert_refused(&with_drift(&("x-".repeat(1_000_000) + "x"), ""), "E010");
    assert_refused(&" ".repeat(3 << 20), "E010");
}

#[test]
fn a_file_of_nothing_but_errors_gives_a_short_report() {
    for line in ["const = ;\n", "const a# = missing#;\n", "region start = x > #;\n"] {
        assert!((1..=100).contains(&check(&(SPRING.to_owned() + &chain("", line, 20_000))).len()), "{line}");
    }
}

#[test]
fn long_models_within_the_limits_are_accepted() {
    assert_eq!(check(&with_drift(&["-x/5000"; 5000].join(" + "), "")), [""; 0]);
    assert_eq!(check(&with_drift("-c500*x", &chain("const c0 = 1;", "const c# = c@ + 1;", 500))), [""; 0]);
}
