//! An array means what its elements written out would.

use super::{SPEC, assert_errors, assert_lines, compile, model};
use crate::exact::{Expr, Rational, int, ratio};

const MATRICES: &str = "const A = [[1, 2, 3], [4, 5, 6]]; const v = [1, -1, 2];";

fn with_argument(value: &str) -> String {
    format!("{MATRICES} subsystem S(p = {value}) {{ state x in [0, 1]; d(x) = 0; }} {SPEC}")
}

fn numbers(values: &[Expr]) -> Vec<Rational> {
    values.iter().map(|value| value.as_number().unwrap().clone()).collect()
}

#[test]
fn products_and_functions_have_their_textbook_values() {
    for (value, last, elements) in [
        ("A*v", "p[1]", &[5, 11][..]),
        ("[1, 10]*A", "p[2]", &[41, 52, 63]),
        ("A*transpose(A)", "p[1][1]", &[14, 32, 32, 77]),
        ("2*identity(2) - 1", "p[1][1]", &[1, -1, -1, 1]),
        ("transpose(A)", "p[2][1]", &[1, 4, 2, 5, 3, 6]),
        ("2*A*3*v/6 - 1", "p[1]", &[4, 10]),
        ("[1, 2]*transpose(v)", "p[1][2]", &[1, -1, 2, 2, -2, 4]),
        ("transpose(v)*v", "p[0]", &[6]),
        ("[1, 2]*([[1, 1, 1]]*v)", "p[1]", &[2, 4]),
        ("diag(v)*v + v^2 - 2/v", "p[2]", &[0, 4, 7]),
        ("dot(v, A[1]) + norm([3, 4]) + sum(A)", "p", &[37]),
        ("clamp(abs(v), 0, [5, 0, 1])", "p[2]", &[1, 0, 1]),
        ("[A[1][2], A[0, 1], rows(A), columns(A), rows(v)]", "p[4]", &[6, 2, 2, 3, 3]),
        ("A[0..2, 1]", "p[1]", &[2, 5]),
        ("sum(k in 0..2: A[k][1..3])", "p[1]", &[7, 9]),
    ] {
        let model = model(&with_argument(value));
        assert_eq!(
            numbers(&model.families[0].arguments),
            elements.iter().map(|&k| int(k)).collect::<Vec<_>>(),
            "{value}"
        );
        assert_eq!(model.subsystems[0].parameters.last().unwrap(), last, "{value}");
    }
}

#[test]
fn each_wrong_shape_or_index_has_its_error() {
    for value in [
        "A*A",
        "v*v",
        "v*A",
        "A + v",
        "v + [1]",
        "A^2",
        "1/A",
        "[v, 1]",
        "[A, A]",
        "norm(A)",
        "dot(v, [1, 2])",
    ] {
        assert_errors(&with_argument(value), &["E150"]);
    }
    for value in ["v[3]", "v[-1]", "v[0, 0]", "v[0][0]", "A[2]", "A[0, 3]", "v[1..4]"] {
        assert_errors(&with_argument(value), &["E151"]);
    }
    for (members, code) in [
        ("state x[1e9] in [0, 1];", "E015"),
        ("state x[60], y[60] in [0, 1];", "E015"),
        ("state x[0] in [0, 1];", "E108"),
        ("state x[1.5] in [0, 1];", "E105"),
        ("state y, x[y] in [0, 1];", "E105"),
        ("state x[2] in [0, 1]; d(x[0]) = 0;", "E112"),
        ("state x[2] in [0, 1]; d(x) = 0; d(x[1]) = 0;", "E101"),
        ("state x[2] in [0, 1]; d(x[k in 0..3]) = 0;", "E151"),
        ("state x[2] in [0, 1]; d(x[k in 0..2]) = x[k + 1]*dt;", "E151"),
        ("state x[2] in [0, 1]; d(x[k in 0..2]) = x*dt;", "E150"),
        ("state x[2] in [0, [1, 2, 3]]; d(x) = 0;", "E150"),
    ] {
        assert_errors(&format!("subsystem S {{ {members} }} {SPEC}"), &[code]);
    }
}

#[test]
fn a_model_with_arrays_has_the_ir_of_the_one_written_out() {
    let ir = |text: &str| model(text).to_string().replace(['[', ']'], "");
    let arrays = "const A = [[0, 1], [-2, 0]];
        subsystem S(gain = [3, 4]) {
          const n = rows(A);
          state x[n] in [-[1, 2], [1, 2]]; input u[n] in {0, 1}; internal w[n]; brownian dW[n];
          poisson dP[n] rate [1, 2]; random r[n] ~ normal(0, [1, 2]); sensor y = x + r;
          d(x) = (A*x + u + w)*dt + dW + dP;
          mode a; mode b { d(x[k in 1..n]) = gain[k]*dt; }
          every 1 { next(x) = A*x + r; }
        }
        network { s[i in 0..3]: S; connect s[i].w = s[(i + 1) % 3].x - sum(s: x); }
        region start = all(s: x < 1); region far = s[1].x[0] in [0, 1];
        spec { from start; require far; horizon 1; sample 1; }";
    let scalars = "subsystem S(gain0 = 3, gain1 = 4) {
          state x0 in [-1, 1]; state x1 in [-2, 2]; input u0, u1 in {0, 1}; internal w0, w1; brownian dW0, dW1;
          poisson dP0 rate 1; poisson dP1 rate 2; random r0 ~ normal(0, 1); random r1 ~ normal(0, 2);
          sensor y0 = x0 + r0; sensor y1 = x1 + r1;
          d(x0) = (x1 + u0 + w0)*dt + dW0 + dP0; d(x1) = (-2*x0 + u1 + w1)*dt + dW1 + dP1;
          mode a; mode b { d(x1) = 4*dt; }
          every 1 { next(x0) = x1 + r0; next(x1) = -2*x0 + r1; }
        }
        network {
          s[i in 0..3]: S;
          connect s[i].w0 = s[(i + 1) % 3].x0 - sum(s: x0); connect s[i].w1 = s[(i + 1) % 3].x1 - sum(s: x1);
        }
        region start = all(s: x0 < 1 and x1 < 1); region far = s[1].x0 in [0, 1];
        spec { from start; require far; horizon 1; sample 1; }";
    assert_eq!(ir(arrays), ir(scalars));
}

#[test]
fn a_norm_is_compared_by_its_square() {
    for (written, meaning) in [
        ("norm(x) <= 2", "-(x[0]^2 + x[1]^2) + 4 >= 0"),
        ("norm(x) > 2", "x[0]^2 + x[1]^2 - 4 > 0"),
        ("norm(x)^2 > 2", "x[0]^2 + x[1]^2 - 2 > 0"),
        ("norm(x) <= x[0]", "x[0] >= 0 and x[0]^2 - (x[0]^2 + x[1]^2) >= 0"),
        ("norm(x) > -2", "2 > 0 or x[0]^2 + x[1]^2 - 4 > 0"),
        ("sqrt(x[0]^2 + x[1]^2) > 2", "sqrt(x[0]^2 + x[1]^2) - 2 > 0"),
    ] {
        let source =
            format!("subsystem S {{ state x[2] in [-3, 3]; d(x) = 0; }} region r = {written}; {SPEC}");
        assert_lines(&model(&source), &[&format!("region r = {meaning}")]);
    }
}

#[test]
fn an_instance_looks_up_its_row_of_a_table() {
    let family = |index| {
        format!(
            "{MATRICES} subsystem S(p) {{ state x in [0, 1]; d(x) = 0; }} network {{ s[i in 1..4]: S({index}); }} {SPEC}"
        )
    };
    for (index, rows) in
        [("v[i - 1]", [&[1][..], &[-1], &[2]]), ("A[i % 2]", [&[4, 5, 6], &[1, 2, 3], &[4, 5, 6]])]
    {
        let arguments = &model(&family(index)).families[0].arguments;
        for (i, row) in (1..).zip(rows) {
            let own: Vec<_> =
                arguments.iter().map(|each| each.substitute(&|_| Some(Expr::number(int(i))))).collect();
            assert_eq!(numbers(&own), row.iter().map(|&k| int(k)).collect::<Vec<_>>(), "{index} at {i}");
        }
    }
    assert_errors(&family("v[i]"), &["E151"]);
    assert_errors(&family("v[i/2]"), &["E151"]);
}

#[test]
fn a_setting_may_be_an_array() {
    let source = with_argument("A");
    let set = |value: &str| compile("m.shs", &mut |_| Ok(source.clone()), &[("A".into(), value.into())]);
    let arguments = &set("[[-1.5e-1, 2], [+3, -4.]]").model.unwrap().families[0].arguments;
    assert_eq!(numbers(arguments), [ratio(-3, 20), int(2), int(3), int(-4)]);
    for pasted in ["[0 1; -2 -3]", "[[ 0 1]\n [-2 -3]]"] {
        assert_eq!(set(pasted).diagnostics[0].help.as_deref(), Some("write `[[0, 1], [-2, -3]]`"));
    }
}

#[test]
fn instances_may_differ_in_shapes_sizes_and_periods() {
    let source = format!(
        "subsystem S(A = [[1]], n = 1, hertz = 10, gain = 1) {{
           let period = 1/hertz; state x[rows(A)], y[n] in [0, 1]; every period {{ next(x) = gain*A*x; next(y) = 0; }}
         }}
         network {{ a: S; b: S(gain = 2); c: S(A = [[1, 2], [3, 4]]); d: S(n = 3); e: S(hertz = 4); }} {SPEC}"
    );
    let model = model(&source);
    assert_eq!(model.families.iter().map(|family| family.subsystem).collect::<Vec<_>>(), [0, 0, 1, 2, 3]);
    assert_eq!(model.subsystems.iter().map(|each| each.states.len()).collect::<Vec<_>>(), [2, 3, 4, 2]);
    assert_lines(&model, &["every 0.1", "every 0.25", "next(x[1]): 3*gain*x[0] + 4*gain*x[1]"]);
}
