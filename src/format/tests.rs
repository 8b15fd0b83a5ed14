use super::format;

fn assert_formats(messy: &str, tidy: &str) {
    assert_eq!(format(messy).unwrap(), tidy);
    assert_eq!(format(tidy).unwrap(), tidy, "a second pass changes the text");
}

#[test]
fn statements_get_lines_and_operators_get_spaces() {
    assert_formats(
        "\n\nsubsystem  A ( k=-1 ){state x in[ -1,1 ];input u in { 0,1 };\n\n\n\td ( x )=( -x ^ 2+u* k )*dt ;\n\n}spec\n{from a,b;require always [1,2]!(a)U b;probability>=99 %;}",
        "subsystem A(k = -1) {\n  state x in [-1, 1];\n  input u in {0, 1};\n\n  d(x) = (-x^2 + u * k)*dt;\n}\nspec {\n  from a, b;\n  require always[1, 2] !(a) U b;\n  probability >= 99%;\n}\n",
    );
}

#[test]
fn short_blocks_and_the_authors_line_breaks_stay() {
    assert_formats(
        "subsystem A {\nmode m {let a=1;}\nd(x)=(a\n+b\n)*dt\n+dW;\n}",
        "subsystem A {\n  mode m { let a = 1; }\n  d(x) = (a\n    + b\n  )*dt\n    + dW;\n}\n",
    );
}

#[test]
fn comments_stay_where_they_are_and_remarks_line_up() {
    assert_formats(
        "  // head  \nconst a=1;// one\nconst long=/*two*/2; // two\nspec { // why\n/* a\n   b */\nhorizon 1 // odd\n;\n// last\n}",
        "// head\nconst a = 1;             // one\nconst long = /*two*/ 2;  // two\nspec {                   // why\n  /* a\n   b */\n  horizon 1  // odd\n    ;\n  // last\n}\n",
    );
}

#[test]
fn a_comment_may_lead_a_statement() {
    assert_formats("const a=1;\n /* b */const b=2;", "const a = 1;\n/* b */ const b = 2;\n");
}

#[test]
fn families_and_pasted_symbols_keep_their_shape() {
    let tidy = "network {\n  n[i in 0..N]: A;\n  connect n[i].w = sum(j in 0..N: n[(j - 1) % N].θ²) / N;\n}\nformula f = □ ¬a ∧ ◇[0, 1] b;\n";
    assert_formats(tidy, tidy);
}

#[test]
fn a_bracket_is_an_index_or_a_window_only_where_it_can_be() {
    assert_formats(
        "formula f = a and[x]in[0,1] or always [0,1] x [0]>0;",
        "formula f = a and [x] in [0, 1] or always[0, 1] x[0] > 0;\n",
    );
}

#[test]
fn text_that_does_not_parse_is_refused() {
    assert!(format("const a = ;").is_err());
    assert_formats(" \n", "");
}

#[test]
fn a_percent_sign_stays_with_its_number() {
    assert_formats(
        "region r=20%+5%*x -3 %<7%2 and x<9 % U b;",
        "region r = 20% + 5%*x - 3% < 7 % 2 and x < 9% U b;\n",
    );
}

#[test]
fn any_line_end_becomes_a_line_feed() {
    for end in ['\u{0B}', '\u{0C}', '\u{85}', '\u{2028}', '\u{2029}'] {
        assert_formats(&format!("const a = 1 // one{end}+ 2;{end}"), "const a = 1  // one\n  + 2;\n");
    }
}

#[test]
fn events_and_arrays_are_spaced_like_the_rest() {
    assert_formats(
        "subsystem A{random n [2]~normal(0,1);when(-x [0]>1)->m;every -h{next (P [0] [1])=[ [1,-2] ]*every-1;}}",
        "subsystem A {\n  random n[2] ~ normal(0, 1);\n  when (-x[0] > 1) -> m;\n  every -h { next(P[0][1]) = [[1, -2]]*every - 1; }\n}\n",
    );
}
