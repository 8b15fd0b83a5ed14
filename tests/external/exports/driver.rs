//! Speaks like examples/replay.rs, with an export that was compiled as a `no_std` crate.

use exported::{Controller, INPUTS, STATES};

fn main() {
    let (mut controller, mut u) = (Controller::new(), vec![0.0; INPUTS]);
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let mut words = line.split_whitespace();
        let Some(t) = words.next() else {
            controller = Controller::new();
            continue;
        };
        let x: Vec<f64> = words.by_ref().take(STATES).map(|word| word.parse().unwrap()).collect();
        let modes: Vec<usize> = words.map(|word| word.parse().unwrap()).collect();
        if controller.step(t.parse().unwrap(), &x, &modes, &mut u).is_err() {
            println!("refused");
            continue;
        }
        let inputs: String = u.iter().map(|u| format!(" {u}")).collect();
        println!("{}{inputs} {}", u8::from(controller.is_accepting()), controller.outcome() as u8);
    }
}
