use super::{Cell, Cover, Set};
use crate::exact::{Expr, Interval, Rational, Var, int, ratio};
use crate::model::Condition;
use crate::model::testing::model;
use crate::tasks::System;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The domain [−4, 4]², and a region's condition.
fn plane(region: &str) -> (Cover, Condition) {
    let mut system = System::single(&model(&format!(
        "subsystem S {{ state x in [-4, 4]; state y in [-4, 4]; d(x) = y*dt; d(y) = x*dt; }}
         region r = {region}; spec {{ from r; require always r; horizon 1; }}"
    )))
    .unwrap();
    (Cover::between(&system.domain).unwrap(), system.regions.remove(0).condition)
}

fn cover(region: &str) -> Cover {
    let (domain, condition) = plane(region);
    domain.within(&Set::new(&condition))
}

fn boxed(sides: [(i64, i64); 2]) -> Cell {
    Cell::boxed(sides.map(|(lo, hi)| Interval::new(int(lo), int(hi))).into())
}

pub fn contains(cell: &Cell, point: &[Rational]) -> bool {
    cell.bounds.iter().zip(point).all(|(side, x)| side.contains(x))
        && cell.constraints.iter().all(|constraint| constraint.at(point) >= Rational::ZERO)
}

/// `None` if an enclosure is too wide to tell.
pub fn holds(condition: &Condition, point: &[Rational]) -> Option<bool> {
    let each = |parts: &[Condition]| parts.iter().map(|part| holds(part, point)).collect::<Option<Vec<_>>>();
    match condition {
        Condition::Positive { value, strict } => {
            let number =
                |var| if let Var::State(k) = var { Some(Expr::number(point[k].clone())) } else { None };
            let range = value.substitute(&number).constant_range()?;
            let meets = |end: &Rational| if *strict { *end > int(0) } else { *end >= int(0) };
            (meets(&range.lo) == meets(&range.hi)).then(|| meets(&range.lo))
        }
        Condition::Not(inner) => holds(inner, point).map(|value| !value),
        Condition::And(parts) => Some(!each(parts)?.contains(&false)),
        Condition::Or(parts) => Some(each(parts)?.contains(&true)),
        Condition::Count { .. } => None,
    }
}

fn regions() -> impl Strategy<Value = String> {
    let function = prop::sample::select(vec![
        "x",
        "y",
        "-2*x",
        "y + 1",
        "x + y",
        "2*y + 2*x",
        "x - y",
        "x^2",
        "x*y",
        "(x - 1)^2 + y^2",
        "abs(x - 1)",
        "max(abs(x), y)",
        "1 - min(x, y)",
        "x*abs(y)",
        "sqrt(x^2 + y^2)",
        "-sqrt(x + 4)",
        "3*sin(x)",
        "y - cos(x)",
        "pi*y",
    ]);
    let relation = prop::sample::select(vec!["<", "<=", ">", ">="]);
    let level = prop::sample::select(vec!["-2", "0", "1", "2", "4", "pi/2", "sqrt(4)", "sqrt(2)^2"]);
    let comparison =
        (function, relation, level).prop_map(|(f, relation, level)| format!("{f} {relation} {level}"));
    comparison.prop_recursive(3, 6, 2, |part| {
        (0..3usize, part.clone(), part)
            .prop_map(|(k, a, b)| format!("({a}) {} ({b})", ["and", "or", "and not"][k]))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    /// Half-integers fall on many borders, where strictness matters.
    #[test]
    fn covers_hold_every_sampled_point(region in regions()) {
        let (domain, condition) = plane(&region);
        let set = Set::new(&condition);
        let sides = [domain.outside(&set), domain.within(&set)];
        let (cells, border) = (sides.each_ref().map(Cover::cells), sides[0].border(&sides[1]).cells());
        for (i, j) in (-8..=8).flat_map(|i| (-4..=4).map(move |j| (i, j))) {
            let point = [ratio(i, 2), int(j)];
            let Some(value) = holds(&condition, &point) else { continue };
            prop_assert!(cells[usize::from(value)].iter().any(|cell| contains(cell, &point)), "{point:?}");
            // A step of 2⁻⁶⁰ that changes the value starts within that distance of the border.
            let near = [&point[0] + ratio(if i < 0 { 1 } else { -1 }, 1 << 60), point[1].clone()];
            if holds(&condition, &near) == Some(!value) {
                prop_assert!(border.iter().any(|cell| contains(cell, &point)), "border at {point:?}");
            }
        }
    }
}

#[test]
fn emptiness_has_exact_strictness() {
    for (open, touching) in [
        ("x >= 1 and 1 > x", "x >= 1 and 1 >= x"),
        ("x < pi and 2*x >= 2*pi", "x <= pi and 2*x >= 2*pi"),
        ("x + y > 1 and 2 - 2*y >= 2*x", "x + y >= 1 and 2 - 2*y >= 2*x"),
        ("x > 4", "x >= 4"),
        ("x^2 + y^2 < 1 and sqrt(x^2 + y^2) >= 1", "x^2 + y^2 <= 1 and sqrt(x^2 + y^2) >= 1"),
        ("abs(x) < 1 and x >= 1", "abs(x) <= 1 and x >= 1"),
        ("sin(x) > y and y >= sin(x)", "sin(x) >= y and y >= sin(x)"),
    ] {
        assert!(cover(open).is_empty(), "{open}");
        assert!(!cover(touching).is_empty(), "{touching}");
    }
}

#[test]
fn discs_are_told_apart_unless_they_touch() {
    assert!(cover("x^2 + y^2 <= 1 and (x - 1.5)^2 + (y - 1.5)^2 <= 1").is_empty());
    assert!(!cover("x^2 + y^2 <= 1 and (x - 1.2)^2 + (y - 1.6)^2 <= 1").is_empty());
}

#[test]
fn covers_have_few_cells() {
    assert_eq!(cover("x in [0, 1] or (x > 1 and x < 2)").cells(), [boxed([(0, 2), (-4, 4)])]);
    assert_eq!(cover("max(abs(x), abs(y - 1)) <= 1").cells(), [boxed([(-1, 1), (0, 2)])]);
    assert_eq!(cover("x^2 >= 4").cells().len(), 2);
    assert_eq!(cover("not (x in [0, 1] and y in [0, 1])").cells().len(), 4);
    assert_eq!(
        cover("x <= 0 or y <= 0 or (x in [-1, 0] and y >= 1) or (x >= 0 and y >= 0)").cells().len(),
        3
    );
    let outside = cover("not ((x - 2)^2 + y^2 <= 1 or (x + 2)^2 + y^2 <= 1)").cells();
    assert!(matches!(&outside[..], [cell] if cell.constraints.len() == 2));
}

#[test]
fn the_border_of_a_box_is_its_faces() {
    let square = "x in [0, 1] and y in [2, 4]";
    let faces = [[(0, 0), (2, 4)], [(0, 1), (2, 2)], [(1, 1), (2, 4)]].map(boxed);
    assert_eq!(cover(square).border(&cover(&format!("not ({square})"))).cells(), faces);
}

#[test]
fn a_disc_gets_a_box_of_its_own_size() {
    let [cell] = &cover("(x - 2)^2 + y^2 <= 0.25").cells()[..] else { panic!("one cell is enough") };
    assert!(cell.bounds.iter().all(|side| side.radius() < ratio(3, 4)), "{cell:?}");
}

#[test]
fn irrational_ends_round_outward() {
    let side = cover("x in [-pi, pi]").cells().remove(0).bounds.remove(0);
    let digits = |last: i64| ratio(3_141_592_653_589_793 + last, 10u64.pow(15));
    assert!(side.hi > digits(1) - ratio(7, 10u64.pow(16)) && side.hi < digits(100) && side.lo == -&side.hi);
}

#[test]
fn a_cover_past_the_size_limit_only_grows() {
    let holes: Vec<_> = (0..300).map(|k| format!("x in [{k}/100, {k}.5/100]")).collect();
    let cells = cover(&format!("not ({})", holes.join(" or "))).cells();
    assert!(cells.len() <= 256);
    assert!((0..300).all(|k| cells.iter().any(|cell| contains(cell, &[ratio(4 * k + 3, 400), int(0)]))));
}

#[test]
fn a_wavy_border_is_split_only_where_it_bends() {
    let cells = cover("y >= sin(x)").cells();
    assert!(cells.len() <= 4 && cells.iter().all(|cell| cell.bounds[1].hi == int(4)), "{cells:?}");
    assert!(!cells.iter().any(|cell| contains(cell, &[int(0), ratio(-1, 10)])));
}
