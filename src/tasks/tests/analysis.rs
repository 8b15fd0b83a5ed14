use crate::model::testing::{model, requiring};
use crate::tasks::{analyse, possible};

/// Whether two regions of a network of a million rooms may hold at once.
fn meet(first: &str, second: &str) -> bool {
    let model = model(&format!(
        "const N = 1_000_000;
         subsystem Room(top) {{ state T in [0, top]; d(T) = -T*dt; }}
         network {{ room[i in 0..N]: Room(top = 30 + 10*i/N); hall: Room(top = 20); }}
         region a = {first}; region b = {second}; spec {{ from a; require b; horizon 1; }}"
    ));
    possible(&model, &[(0, true), (1, true)])
}

#[test]
fn counts_are_judged_instance_by_instance() {
    for (first, second, expected) in [
        ("all(room: T <= 10)", "any(room: T > 10)", false),
        ("all(room: T <= 10)", "any(room: T >= 10)", true),
        ("any(room: T < 10)", "any(room: T > 10)", true),
        ("not any(room: T < 10)", "not all(room: T >= 5)", false),
        ("atleast(N/2, room: T < 10)", "atleast(N/2, room: T > 10)", true),
        ("atleast(N/2 + 1, room: T < 10)", "atleast(N/2, room: T > 10)", false),
        ("not atleast(3, room: T < 10)", "atleast(2, room: T < 5)", true),
        ("not atleast(3, room: T < 10)", "atleast(3, room: T < 5)", false),
        ("all(room: T <= 10)", "room[7].T > 10", false),
        ("all(room: T <= 10)", "hall.T > 10", true),
        ("all(room: T <= 10) or hall.T < 1", "any(room: T > 10) and hall.T > 2", false),
        ("any(room: T > 35)", "room[N - 1].T > 35", true),
        ("any(room: T > 35)", "room[0].T > 35", false),
        ("any(room: T > 40)", "hall.T > 0", false),
        ("sum(j in 0..N: room[j].T) > 5", "hall.T > 0", true),
        ("not sum(j in 0..N: room[j].T) > 5", "hall.T > 0", true),
    ] {
        assert_eq!(meet(first, second), expected, "{first} with {second}");
    }
}

fn codes(source: &str) -> Vec<&'static str> {
    let model = model(&format!(
        "subsystem S {{ state x in [-2, 2]; state y in [0, 1]; d(x) = y*dt; d(y) = x*dt; }} {source}"
    ));
    analyse(&model).1.iter().map(|diagnostic| diagnostic.code).collect()
}

#[test]
fn starts_are_checked_against_the_domain_and_the_requirement() {
    let from = |start: &str| {
        codes(&format!(
            "region s = {start}; region bad = x >= 1; spec {{ from s; require always not bad; horizon 1; }}"
        ))
    };
    assert!(from("x >= -2 and x < 1").is_empty());
    assert!(from("x^2 + (y - 0.5)^2 <= 0.04").is_empty());
    assert_eq!(from("x in [0, 1]"), ["W104"]);
    assert_eq!(from("x in [-3, 0]"), ["W101"]);
    assert_eq!(from("x < -2"), ["E206"]);
    assert_eq!(from("x > 0 and x < 0"), ["E206"]);
}

#[test]
fn trivial_requirements_are_reported() {
    let warnings = |text| analyse(&requiring(text, "3")).1.iter().map(|found| found.code).collect::<Vec<_>>();
    assert_eq!(warnings("always a or eventually not a"), ["W102"]);
    assert_eq!(warnings("always[1, 2] a and eventually[2, 2] not a"), ["W103"]);
    assert!(warnings("always[1, 2] a and eventually[2, 3] not a").is_empty());
    let apart = "region l = x in [-2, -1]; region r = x >= 1; spec { from l; require eventually (l and r); horizon 1; }";
    assert_eq!(codes(apart), ["W103"]);
}

#[test]
fn edges_may_not_overlap_where_a_stopped_path_can_land() {
    let errors = |size: &str, exit: &str| {
        let model = model(&format!(
            "subsystem S {{ state x in [-1, 1]; poisson dP rate 1; d(x) = {size}*dP; }} region start = x in [0, 0];
             automaton Watch {{ initial calm; reject lost; calm -> done on x > 0.5; calm -> lost on x > 2; }}
             spec {{ from start; require Watch; horizon 1; on exit {exit}; }}"
        ));
        analyse(&model).1.iter().filter(|found| found.code == "E201").count()
    };
    assert_eq!([errors("3", "stop"), errors("3", "fail"), errors("0.5", "stop")], [1, 0, 0]);
}
