//! Runs an artifact's controller on states from standard input.
//!
//!     echo "0 0.05 0" | cargo run --release --example replay patrol.cert.json
//!
//! A line holds the time, the states and the modes, and an empty line begins a new run. Each answer
//! holds 1 or 0 for whether the monitor accepts, then the inputs, and then 0, 1 or 2 for whether the
//! requirement is open, met or violated.

use std::error::Error;
use std::io::{BufWriter, Write, stdin, stdout};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: replay ARTIFACT")?;
    let fresh = shsc::verify(std::fs::read(path)?)?.controller()?;
    let mut controller = fresh.clone();
    let mut out = BufWriter::new(stdout().lock());
    for line in stdin().lines() {
        let line = line?;
        let mut words = line.split_whitespace();
        let Some(t) = words.next() else {
            controller = fresh.clone();
            continue;
        };
        let x = words.by_ref().take(controller.states()).map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let modes = words.map(str::parse).collect::<Result<Vec<usize>, _>>()?;
        let inputs: String =
            controller.step(t.parse()?, &x, &modes)?.iter().map(|u| format!(" {u}")).collect();
        writeln!(out, "{}{inputs} {}", u8::from(controller.is_accepting()), controller.outcome() as u8)?;
    }
    Ok(out.flush()?)
}
