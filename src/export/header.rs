//! The comment that opens an exported file.

use super::Language;
use super::code::offset;
use super::print::comment;
use crate::model::Model;
use crate::runtime::{FloatDesign, Shape, Stepping};

const CONTINUOUS: &str = "The guarantee is for continuous-time feedback. Sampling, delay and floating-point \
    rounding are outside the proof, so step often enough that the state moves little between steps. With \
    `sample PERIOD;` in the model's spec, the guarantee is for stepping this code at that period.";
const ROUNDING: &str = "The proof takes this code's arithmetic as exact. Here each number is the nearest double \
    and each operation rounds, which the proof does not cover; nor does it cover a converter's resolution, \
    unless the model has it as a disturbance.";

fn assumptions(design: &FloatDesign) -> Vec<String> {
    let timing = match design.stepping {
        Stepping::Continuous => return vec![CONTINUOUS.into()],
        Stepping::Sampled(period) => format!(
            "The guarantee is for one step at each of the times 0, {0}, 2*{0} and so on, exactly. Each step \
             takes the readings of that instant, and its inputs act at once and are held until the next. Delay \
             and jitter are outside the proof, also within the margin that goes unreported.",
            period.length()
        ),
        Stepping::Discrete(period) => format!(
            "The guarantee is for one step at each of the times 0, {0}, 2*{0} and so on, with the state just \
             after that time's update. The next update uses the step's inputs.",
            period.length()
        ),
    };
    vec![timing, String::new(), ROUNDING.into()]
}

pub fn header(model: &Model, design: &FloatDesign, guarantee: &[String], language: Language) -> String {
    let shape = &design.laws.shape;
    // Python reads an encoding from the first two lines, so those hold nothing from the model.
    let mut lines = vec!["A controller, exported by shsc from a checked proof.".to_owned(), String::new()];
    lines.extend_from_slice(guarantee);
    lines.push(String::new());
    lines.extend(assumptions(design));
    lines.extend(["", "The lists are flat, in declaration order, instance by instance:"].map(String::from));

    let mut entries = Vec::new();
    for (family, block) in model.families.iter().zip(&shape.families) {
        let subsystem = &model.subsystems[family.subsystem];
        let at = |start, stride| offset(start, if block.count == 1 { 0 } else { stride }, "i");
        let owner = match (family.indexed, family.first) {
            (false, _) if family.name.is_empty() => String::new(),
            (false, _) => format!("{}.", family.name),
            (true, first) if block.count == 1 => format!("{}[{first}].", family.name),
            (true, 0) => format!("{}[i].", family.name),
            (true, first) => format!("{}[{first} + i].", family.name),
        };
        let range = if block.count == 1 { String::new() } else { format!(", for 0 <= i < {}", block.count) };
        let mut list = |array: &str, first: usize, names: Vec<&str>| {
            for (k, name) in names.iter().enumerate() {
                entries.push((
                    format!("{array}[{}]", at(first + k, names.len())),
                    format!("{owner}{name}{range}"),
                ));
            }
        };
        list("x", block.first_reading, Shape::reading_names(subsystem).collect());
        if block.modes > 1 && !block.sensed {
            let modes = subsystem.modes.iter().enumerate().map(|(k, mode)| format!("{k} for {}", mode.name));
            list(
                "modes",
                block.first_instance,
                vec![&format!("mode: {}", modes.collect::<Vec<_>>().join(", "))],
            );
        } else if shape.has_modes() {
            list("modes", block.first_instance, vec!["mode: always 0"]);
        }
        list("u", block.first_input, subsystem.inputs.iter().map(|input| input.name.as_str()).collect());
        if shape.has_sensors() {
            list(
                "estimate",
                block.first_state,
                subsystem.states.iter().map(|state| state.name.as_str()).collect(),
            );
        }
    }
    let width = entries.iter().map(|(place, _)| place.len()).max().unwrap_or(0);
    lines.extend(entries.iter().map(|(place, meaning)| format!("  {place:width$}  {meaning}")));
    lines.iter().map(|line| comment(line, "", language)).collect()
}
