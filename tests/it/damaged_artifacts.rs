//! `verify` answers every damaged artifact, and never with more than the true probability.

use crate::common::project;
use crate::proved::{CASCADE, model};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::{Value, json};
use shsc::{Composition, Engine, Options, Probability, Source};
use std::collections::BTreeMap;

const ROUNDS: usize = 150;

fn example(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/{name}.shs"))).unwrap()
}

fn aiming_at(target: &str) -> Options {
    Options::new().target(target.parse::<Probability>().unwrap())
}

/// The JSON pointers below `at`, by their keys, so that long lists of numbers do not crowd out the rest.
fn places(value: &Value, at: &str, found: &mut BTreeMap<String, Vec<String>>) {
    found.entry(at.replace(|c: char| c.is_ascii_digit(), "")).or_default().push(at.to_owned());
    match value {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(k, item)| places(item, &format!("{at}/{k}"), found))
        }
        Value::Object(items) => {
            items.iter().for_each(|(key, item)| places(item, &format!("{at}/{key}"), found))
        }
        _ => {}
    }
}

/// Changes a value, mostly for another of its type, so that the file still reaches the checker.
fn damage(value: &mut Value, random: &mut Random) {
    let huge = "9".repeat(300);
    match value {
        Value::Number(_) => {
            let numbers = json!([
                0,
                1,
                2,
                3,
                7,
                40,
                255,
                1000,
                65536,
                u32::MAX,
                i64::MAX,
                u64::MAX,
                -1,
                i32::MIN,
                i64::MIN
            ]);
            *value = numbers.as_array().unwrap().choose(random).unwrap().clone();
        }
        Value::String(_) => {
            let tiny = format!("1/{huge}");
            *value = json!(["0", "1", "-1", "1/2", "-1000", "1000", "1/0", "", &huge, &tiny].choose(random));
        }
        Value::Bool(flag) => *flag = !*flag,
        Value::Array(items) if !items.is_empty() => {
            let (a, b) = (random.random_range(0..items.len()), random.random_range(0..items.len()));
            match random.random_range(0..4) {
                0 => items.clear(),
                1 => drop(items.remove(a)),
                2 => items.insert(a, items[b].clone()),
                _ => items.swap(a, b),
            }
        }
        _ => {
            *value = [json!(null), json!(0), json!([0]), json!(["1/2"]), json!([[]])]
                .choose(random)
                .unwrap()
                .clone()
        }
    }
}

/// `ceiling` is the true probability under the best controller, rounded up.
fn survives_damage(model: &str, options: Options, ceiling: f64) {
    let build = shsc::check(Source::new("m.shs", model)).unwrap().build(&options);
    let mut whole: Value = serde_json::from_str(&build.artifact().unwrap().to_json()).unwrap();
    // With no claim to live up to, a damaged proof is judged by what it still proves.
    whole["results"].as_array_mut().unwrap().iter_mut().for_each(|result| result["probability"] = json!(0));
    let mut found = BTreeMap::new();
    ["controller", "proof"].iter().for_each(|key| places(&whole[key], &format!("/{key}"), &mut found));
    let kinds: Vec<_> = found.values().collect();

    let mut random = Random::seed_from_u64(1);
    let mut rejected = 0;
    for _ in 0..ROUNDS {
        let place = kinds.choose(&mut random).unwrap().choose(&mut random).unwrap();
        let mut damaged = whole.clone();
        damage(damaged.pointer_mut(place).unwrap(), &mut random);
        println!("{place} = {:.100}", damaged.pointer(place).unwrap().to_string());
        match shsc::verify(damaged.to_string()) {
            Ok(accepted) => {
                assert!(accepted.bounds().iter().all(|bound| bound.probability().to_f64() <= ceiling));
                assert!(accepted.summary().contains("Assumptions"));
            }
            Err(error) => {
                assert!(error.diagnostics()[0].code().starts_with("E4"), "{error}");
                rejected += 1;
            }
        }
    }
    assert!(rejected > ROUNDS / 2, "only {rejected} were rejected");
}

#[test]
fn modes_and_jumps() {
    survives_damage(&example("switching"), aiming_at("0.5").engine(Engine::Sos), 0.9194);
}

#[test]
fn a_controller_and_barriers_that_vary_in_time() {
    survives_damage(&example("dock"), aiming_at("0.3").engine(Engine::Sos), 0.9790);
}

#[test]
fn subdivision_witnesses() {
    survives_damage(&example("thermostat"), aiming_at("0.5").engine(Engine::Cegis), 0.9965);
}

#[test]
fn a_network() {
    survives_damage(CASCADE, aiming_at("0.5").composition(Composition::Disturbance), 0.9526);
}

#[test]
fn small_gain() {
    survives_damage(CASCADE, aiming_at("0.5").composition(Composition::SmallGain), 0.9526);
}

#[test]
fn a_barrier_in_a_root() {
    let dynamics = "state x in [0, 3]; brownian dW; d(x) = x*dt + 2*x*dW;";
    let text = model(dynamics, "x <= 0.01", "require always x < 1; horizon inf;");
    survives_damage(&text, aiming_at("0.5").degree(4), 0.9);
}
