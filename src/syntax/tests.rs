use super::ast::{Expr, ExprKind};
use super::{KEYWORDS, LINE_ENDS, TokenKind, parse, parse_expression, tokens};

/// The tree with every grouping spelt out.
fn shape(expr: &Expr) -> String {
    match &expr.kind {
        ExprKind::Number(digits) => digits.clone(),
        ExprKind::Name(name) => name.text.clone(),
        ExprKind::Path { instance, .. } => format!("{}.", instance.text),
        ExprKind::Call { function, arguments } => format!("{}/{}", function.text, arguments.len()),
        ExprKind::Array(elements) => format!("[{}]", elements.len()),
        ExprKind::Index(array, subscripts) => format!("{}[{}]", shape(array), "_".repeat(subscripts.len())),
        ExprKind::Group(inner) => shape(inner),
        ExprKind::Percent(inner) => format!("{}%", shape(inner)),
        ExprKind::Within(inner, _) => format!("({} in)", shape(inner)),
        ExprKind::Prefix(operator, inner) => format!("({:?} {})", operator.kind, shape(inner)),
        ExprKind::Chain(first, links) => links
            .iter()
            .fold(shape(first), |left, (op, right)| format!("({left} {:?} {})", op.kind, shape(right))),
    }
}

fn assert_shapes(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(shape(&parse_expression(text, 0).expect(text)), *expected, "{text}");
    }
}

#[test]
fn operators_bind_as_documented() {
    assert_shapes(&[
        ("-x^2", "(Minus (x Power 2))"),
        ("2^-x^2*3", "((2 Power (Minus (x Power 2))) Times 3)"),
        ("a - b - c*d/e", "((a Minus b) Minus ((c Times d) Divide e))"),
        ("x<-1", "(x Less (Minus 1))"),
        ("not x + 1 in [0, 1] and b", "((Not ((x Plus 1) in)) And b)"),
        ("always a until b until c", "((Always a) Until (b Until c))"),
        ("a or b and c U d -> e -> f", "((a Or (b And (c Until d))) Implies (e Implies f))"),
        ("(i - 1) % N", "((i Minus 1) Remainder N)"),
        ("99%", "99%"),
    ]);
}

#[test]
fn percent_is_a_remainder_only_before_an_operand() {
    assert_shapes(&[
        ("20% + 5%", "(20% Plus 5%)"),
        ("20%+5% - 1", "((20% Plus 5%) Minus 1)"),
        ("5%*x/2 %", "((5% Times x) Divide 2%)"),
        ("(p%) - 5", "(p% Minus 5)"),
        ("x < 90% and 1% <= y", "((x Less 90%) And (1% AtMost y))"),
        ("x < 90% -> 5% in [0, 1]", "((x Less 90%) Implies (5% in))"),
        ("x < 90% U (b)", "((x Less 90%) Until b)"),
        ("7%3 % /* c */ .5", "((7 Remainder 3) Remainder .5)"),
        ("i % R - i % U(2)", "((i Remainder R) Minus (i Remainder U/1))"),
        ("i % (-3)", "(i Remainder (Minus 3))"),
    ]);
    for text in ["i % -3", "i%-3", "i % +3", "20% -5", "20%−5%", "20 % + 5", "p% - 5", "5% x", "2*-5% (x)"]
    {
        assert_eq!(parse_expression(text, 0).expect_err(text)[0].code, "E007", "{text}");
    }
}

#[test]
fn every_line_end_ends_a_comment() {
    for end in LINE_ENDS {
        assert_eq!(parse(&format!("const a = 1; // a{end}const b = 2;"), 0).file.items.len(), 2, "{end:?}");
        let deep = format!("// a{end}const b = {}", "(".repeat(20_000));
        assert_eq!(parse(&deep, 0).diagnostics[0].code, "E011", "{end:?}");
    }
}

#[test]
fn operator_letters_are_names_too() {
    assert_shapes(&[
        ("G F a", "(Always (Eventually a))"),
        ("G*F - U + R/e", "(((G Times F) Minus U) Plus (R Divide e))"),
        ("G G", "(Always G)"),
        ("G U F", "(G Until F)"),
        ("G U", "(Always U)"),
        ("G U U R", "((Always U) Until R)"),
        ("F in [0, 1] and G", "((F in) And G)"),
        ("F[0, 1] !a", "(Eventually (Not a))"),
        ("F[0].x", "F."),
        ("F[0] - G[0, 1]*X[1][0]", "(F[_] Minus (G[__] Times X[_][_]))"),
        ("G[0, T[1]] -x[0] < 1", "(Always ((Minus x[_]) Less 1))"),
        ("next - release", "(next Minus release)"),
        ("notable or order", "(notable Or order)"),
    ]);
}

#[test]
fn pasted_symbols_mean_what_they_show() {
    assert_shapes(&[
        (
            "□¬(θ·Ω₁ ≤ −π) → ◇ﬁne",
            "((Always (Not ((θ Times Ω₁) AtMost (Minus pi)))) Implies (Eventually fine))",
        ),
        ("𝑥²\u{A0}×\u{200B}1e−3", "((x Power 2) Times 1e-3)"),
        ("x**2 + 1_000 + .5", "(((x Power 2) Plus 1000) Plus .5)"),
    ]);
}

#[test]
fn one_run_finds_every_broken_statement() {
    let text = "const a = 2x;\nsubsystem S {\n state x in [0, 1]\n input u in [0,5, 1];\n d(x) = (x*dt;\n\
                region r = x > 0;\nspec { from r; require Always r; horizn 1; }";
    let parsed = parse(text, 0);
    let codes: Vec<_> = parsed.diagnostics.iter().map(|diagnostic| diagnostic.code).collect();
    assert_eq!(codes, ["E004", "E001", "E003", "E001", "E002", "E005", "E001"]);
    assert_eq!(parsed.file.items.len(), 3);
}

#[test]
fn habits_from_other_languages_get_one_error_with_the_repair() {
    for (text, repair) in [
        ("subsystem S { input u in [0; 1]; }", "`[low, high]`"),
        ("region r = x not in [0, 1];", "`not x in [a, b]`"),
        ("formula f = a => b;", "`implies`"),
        ("formula f = [] a;", "`always`"),
        ("formula f = <> a;", "`eventually`"),
        ("network { p[0..3]: P; }", "`room[i in 0..N]: Room;`"),
        ("const c = f(b = 1, 2);", "by position"),
        ("formula g = f(1, b = 1);", "by position"),
        ("region r = not (x = 1);", "compare with"),
        ("const A = [0 1; -2 -3];", "`[[0, 1], [-2, -3]]`"),
        ("const A = [0, 1;\n  -k/m, -(c + 1)];", "`[[0, 1], [-k/m, -(c+1)]]`"),
        ("const A = [0 1\n  -2 -3];", "`[[0, 1], [-2, -3]]`"),
        ("const B = [0; 1];", "`[[0], [1]]`"),
        ("const A = [[ 0.  1.]\n [-2. -3.e-1]];", "`[[0., 1.], [-2., -3.e-1]]`"),
        ("const B = [[0.]\n [1.]];", "`[[0.], [1.]]`"),
        ("const A = [[1 -2]];", "`[[1, -2]]`"),
        ("const K = [7 -9];", "`[7, -9]`"),
        ("const K = np.array([7, 9]);", "without `np.`"),
        ("const A[2] = [1, 2];", "leave the size out"),
        ("subsystem S { d(x[0..2]) = 0; }", "`d(x[k in 0..2])`"),
        ("const y = A @ x;", "`*`"),
        ("const y = x[0:2];", "`x[0..2]`"),
        ("const a = 20 deg;", "`20*pi/180`"),
        ("const a = 20°;", "`20*pi/180`"),
        ("const C = 4.7uF;", "`4.7e-6`"),
        ("spec { sample 20 ms; }", "`20e-3`"),
        ("subsystem S { on -> off = 1; }", "`rate on -> "),
        ("subsystem S { on { } }", "`mode on {"),
        ("subsystem S { initial on; }", "`initial mode m;`"),
        ("region r = mode on;", "`initial mode m;`"),
        ("subsystem S { every 1 { x = 2; } }", "`next(x) = "),
        ("subsystem S { when x > 1; }", "`-> mode;`"),
        ("subsystem S { random n = normal(0, 1); }", "`random n ~ "),
        ("network { p = P; }", "`hall: Room;`"),
        ("network { connect p.w -> q.x; }", "`connect a.input = b.output;`"),
    ] {
        let found = parse(text, 0).diagnostics;
        assert_eq!(found.len(), 1, "{found:?}");
        assert!(found[0].help.as_ref().is_some_and(|help| help.contains(repair)), "{found:?}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["(", "-", "not ", "2^", "a -> ", "f(", "G[", "{"] {
        let parsed = parse(&format!("const a = {}1;", opening.repeat(20_000)), 0);
        assert_eq!(parsed.diagnostics[0].code, "E011", "{opening}");
    }
    // Each is read once: a second try at every level would never end.
    for opening in ["x[", "[", "always[", "f(x in [", "a U["] {
        assert!(parse(&format!("const a = {};", opening.repeat(45)), 0).has_errors(), "{opening}");
    }
    let horner = format!("{}x{}", "1 + x*(".repeat(99), ")".repeat(99));
    assert!(parse_expression(&horner, 0).is_ok());
}

#[test]
fn tokens_keep_comments() {
    let kinds: Vec<_> = tokens("a /* b */ 0..1 // c").iter().map(|token| token.kind).collect();
    use TokenKind::*;
    assert_eq!(kinds, [Word, Comment, Number, Symbol, Number, Comment]);
}

#[test]
fn the_keyword_list_is_the_grammars() {
    let rules = include_str!("../../grammar/shs.pest").lines().filter_map(|line| line.strip_prefix("kw_"));
    let keywords: Vec<_> = rules.filter_map(|rule| rule.split(' ').next()).collect();
    assert_eq!(keywords, KEYWORDS);
}
