//! The comment that opens an exported file.

use super::Language;
use super::code::offset;
use super::print::comment;
use crate::model::Model;
use crate::runtime::Shape;

const CAVEAT: &str = "The guarantee is for continuous-time feedback. Sampling, delay and floating-point \
    rounding are outside the proof, so step often enough that the state moves little between steps.";

pub fn header(model: &Model, shape: &Shape, guarantee: &[String], language: Language) -> String {
    // Python reads an encoding from the first two lines, so those hold nothing from the model.
    let mut lines = vec!["A controller, exported by shsc from a checked proof.".to_owned(), String::new()];
    lines.extend_from_slice(guarantee);
    lines.extend(
        ["", CAVEAT, "", "The lists are flat, in declaration order, instance by instance:"].map(String::from),
    );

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
        for (k, state) in subsystem.states.iter().enumerate() {
            entries.push((
                format!("x[{}]", at(block.first_state + k, block.states)),
                format!("{owner}{}{range}", state.name),
            ));
        }
        let modes: Vec<String> =
            subsystem.modes.iter().enumerate().map(|(k, mode)| format!("{k} for {}", mode.name)).collect();
        let modes = if block.modes > 1 { modes.join(", ") } else { "always 0".to_owned() };
        entries.push((format!("modes[{}]", at(block.first_instance, 1)), format!("{owner}mode: {modes}")));
        for (k, input) in subsystem.inputs.iter().enumerate() {
            entries.push((
                format!("u[{}]", at(block.first_input + k, block.inputs)),
                format!("{owner}{}", input.name),
            ));
        }
    }
    let width = entries.iter().map(|(place, _)| place.len()).max().unwrap_or(0);
    lines.extend(entries.iter().map(|(place, meaning)| format!("  {place:width$}  {meaning}")));
    lines.iter().map(|line| comment(line, "", language)).collect()
}
