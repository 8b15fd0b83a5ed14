//! Fills in the hand-written frame of an export.
//!
//! A template is the frame, then its helpers, each after a line `@helper NAME`. In the frame, `@NAME@`
//! is a value, and the lines from `@if FLAG` or `@unless FLAG` to `@end` are kept or dropped.

use super::code::number;
use super::{Language, print};
use crate::runtime::{FloatDesign, MAX_READING, SNAP, Stepping, TIMING_MARGIN};

fn parts(language: Language) -> std::str::Split<'static, &'static str> {
    let template = match language {
        Language::C => include_str!("templates/controller.c.in"),
        Language::Rust => include_str!("templates/controller.rs.in"),
        Language::Python => include_str!("templates/controller.py.in"),
    };
    template.split("@helper ")
}

/// Everything but `@FUNCTIONS@` is filled in. `memory` is how many numbers the controller keeps.
pub fn frame(design: &FloatDesign, memory: usize, language: Language) -> String {
    let FloatDesign { monitor, laws, stepping, .. } = design;
    let (shape, timers, policies) = (&laws.shape, monitor.timers.len(), laws.policies.len());
    let flags = [
        ("SAMPLED", matches!(stepping, Stepping::Sampled(_))),
        ("DISCRETE", matches!(stepping, Stepping::Discrete(_))),
        ("PERIODIC", *stepping != Stepping::Continuous),
        ("SENSED", shape.has_sensors()),
        ("REMEMBERS", memory > 0),
        ("TIMED", timers > 0),
        ("WATCHES_DOMAIN", design.watches_domain),
    ];
    let argument = |field: &str, length: usize| match language {
        _ if length == 0 => String::new(),
        Language::C => format!("controller->{field}, "),
        Language::Rust => format!("&self.{field}, "),
        Language::Python => format!("self._{field}, "),
    };
    let largest = match language {
        _ if memory > 0 => number(MAX_READING),
        Language::C => "DBL_MAX".into(),
        _ => "f64::MAX".into(),
    };
    let counts = [
        ("READINGS", shape.readings),
        ("STATES", shape.states),
        ("INPUTS", shape.inputs),
        ("INSTANCES", shape.instances),
        ("MEMORY", memory),
        ("TIMERS", timers),
        ("INITIAL", monitor.dfa.initial),
        ("NO_POLICY", policies),
        ("FALLBACK", monitor.fallback().unwrap_or(policies)),
        ("FIRST_PHASE", monitor.phase(0.0)),
    ];
    let mut values = counts.map(|(name, count)| (name, count.to_string())).to_vec();
    values.extend([
        ("HAS_MODES", language.truth(shape.has_modes()).into()),
        ("THE_MEMORY", argument("memory", memory)),
        ("THE_TIMERS", argument("started", timers)),
        ("LARGEST", largest),
    ]);
    if let Stepping::Sampled(period) | Stepping::Discrete(period) = *stepping {
        let times = [
            ("PERIOD", period.length()),
            ("MARGIN", period.length() * TIMING_MARGIN),
            ("NUMERATOR", period.numerator),
            ("DENOMINATOR", period.denominator),
            ("SNAP", SNAP),
        ];
        values.extend(times.map(|(name, time)| (name, number(time))));
    }

    let (mut text, mut kept) = (String::new(), true);
    for line in parts(language).next().unwrap_or_default().lines() {
        match line.split_once(' ') {
            Some((word @ ("@if" | "@unless"), flag)) => kept = flags.contains(&(flag, word == "@if")),
            _ if line == "@end" => kept = true,
            _ if kept => text = text + line + "\n",
            _ => {}
        }
    }
    values.iter().fold(text, |text, (name, value)| text.replace(&format!("@{name}@"), value))
}

/// The names and the text of the helpers that some code needs, each after those that it calls.
pub fn helpers(code: &str, language: Language) -> Vec<(&'static str, String)> {
    let all: Vec<_> = parts(language).skip(1).filter_map(|helper| helper.split_once('\n')).collect();
    let (mut callers, mut needed) = (print::words(code, language), Vec::new());
    for (name, text) in all.into_iter().rev() {
        if callers.contains(name.trim()) {
            callers.extend(print::words(text, language));
            needed.insert(0, (name.trim(), text.trim_end().to_owned() + "\n"));
        }
    }
    needed
}
