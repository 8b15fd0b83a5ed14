//! Families and wiring, at sizes that could not be listed.

use super::{SPEC, assert_errors, assert_lines, compiled, model};

fn network(wires: &str) -> String {
    format!(
        "const N = 1_000_000;
         subsystem Node(k = 1, twice = 2*k) {{ state x in [1, 2]; internal w; output y = twice*x; d(x) = w*dt; }}
         network {{ n[i in 0..N]: Node(k = i); {wires} }} {SPEC}"
    )
}

#[test]
fn indices_are_proved_in_range() {
    let wirings = [
        "connect n[i].w = n[(i - 1) % N].x + n[(7*i + 3) % N].x + n[N - 1 - i].x;",
        "connect n[0].w = 0; connect n[j in 1..N].w = n[j - 1].x;",
        "connect n[i].w = n[max(i - 1, 0)].x + n[min(i + 1, N - 1)].x;",
        "connect n[i].w = n[i - i % 1000 + (i + 1) % 1000].x;",
        "connect n[0].w = 0; connect n[i in 1..N].w = n[(i - 1 - (i - 1) % 2)/2].x;",
        "connect n[i].w = sum(j in 0..i: n[j].x) + sum(j in 0..i + 1: n[i - j].x);",
        "connect n[i].w = sum(j in -2..3: n[(i + j) % N].x) + 1/sum(n: x);",
        "connect n[i in 0..10].w = n[i*(i + 1)/2].x; connect n[i in 10..N].w = 0;",
    ];
    wirings.iter().for_each(|wires| assert_errors(&network(wires), &[]));
}

#[test]
fn one_faulty_instance_in_a_million_is_found() {
    let cases = [
        ("connect n[i].w = n[i + 1].x;", "E122"),
        ("connect n[i].w = n[(i + 1) % (N + 1)].x;", "E122"),
        ("connect n[i].w = n[abs(i - 654321) - 1].x;", "E122"),
        ("connect n[i].w = sum(j in 0..i + 2: n[j].x);", "E122"),
        ("connect n[i].w = n[i/2].x;", "E122"),
        ("connect n[i in 0..N + 1].w = 0;", "E122"),
        ("connect n[i].w = 1/(i - 654321);", "E106"),
        ("connect n[i in 0..654321].w = 0; connect n[i in 654322..N].w = 0;", "E120"),
        ("connect n[i in 0..N - 1].w = 0;", "E120"),
        ("connect n[i].w = 0; connect n[654321].w = 1;", "E121"),
        ("connect n[i + 1].w = 0;", "E100"),
    ];
    cases.iter().for_each(|(wires, code)| assert_errors(&network(wires), &[code]));
}

#[test]
fn a_gap_in_the_wiring_is_named() {
    let source = network("connect n[i in 0..5].w = 0; connect n[i in 9..N].w = 0;");
    assert_eq!(compiled(&source).diagnostics[0].message, "`n[i in 5..9].w` is not connected");
}

#[test]
fn an_output_takes_the_parameters_of_the_instance_that_is_read() {
    let model = model(&network("connect n[i].w = n[N - 1 - i].y + sum(j in 0..2: sum(n: y) + n[j].x);"));
    let expected = "n[i in 0..1000000].w = 2*(-i + 999999)*n[-i + 999999].x \
                    + sum(j in 0..2: sum(k in 0..1000000: 2*k*n[k].x) + n[j].x)";
    assert_lines(&model, &["instance n[i in 0..1000000]: Node(k = i, twice = 2*i)", expected]);
}

#[test]
fn regions_count_over_a_family() {
    let regions = "region a = atleast(N/2, n: y > i); region b = any(j in 0..N: n[j].x > n[0].x);
                   region c = all(j in 1..3: n[j].x > 1);";
    let model = model(&(network("connect n[i].w = 0;") + regions));
    assert_lines(
        &model,
        &[
            "region a = atleast(500000, n: twice*x - i > 0)",
            "region b = any(n: x - n[0].x > 0)",
            "region c = n[1].x - 1 > 0 and n[2].x - 1 > 0",
        ],
    );
    let nested = "region a = any(n: x > 1); region b = all(n: a);";
    assert_errors(&(network("connect n[i].w = 0;") + nested), &["E125"]);
}

#[test]
fn values_by_position_come_before_those_by_name() {
    let with = |values| network(&format!("connect n[i].w = 0; m: Node({values}); connect m.w = 0;"));
    assert_lines(&model(&with("3, twice = 5")), &["instance m: Node(k = 3, twice = 5)"]);
    assert_errors(&with("k = 3, 5"), &["E104"]);
}

#[test]
fn only_a_sum_that_is_written_out_can_be_an_index() {
    let with = |value| network(&format!("connect n[i].w = {value};"));
    for value in
        ["sum(j in 0..sum(k in 0..i: k): n[j].x)", "sum(j in sum(n: 0)..2: n[j].x)", "n[sum(n: 0)].x"]
    {
        assert_errors(&with(value), &["E105"]);
    }
    let model = model(&with("sum(j in 0..sum(k in 0..4: k): n[j].x)"));
    assert_lines(&model, &["n[i in 0..1000000].w = sum(j in 0..6: n[j].x)"]);
}

#[test]
fn a_wires_range_is_refined_over_the_states_that_it_reads() {
    use crate::exact::{Interval, int, ratio};
    let source = format!(
        "subsystem S {{ state x in [-2, 2]; internal w; d(x) = w*dt; }}
         network {{ a: S; connect a.w = 1/(a.x^2 - a.x + 1); }} {SPEC}"
    );
    let wire = &model(&source).families[0].wires[0][0].value;
    let range =
        wire.range_with_members(&|_| unreachable!(), &|_, _, _| Interval::new(int(-2), int(2))).unwrap();
    assert!(range.covers(&Interval::new(ratio(1, 7), ratio(4, 3))), "{range:?}");
}
