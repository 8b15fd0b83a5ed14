//! A hub and one to three cells, with every kind of wire and of region.

use super::requirement::Label;
use super::singles::{Motion, Side};
use super::truth::{Dynamics, Spec};
use super::{Case, Random, hold_to_the_truth, pick};

#[derive(Clone, Copy)]
enum Wire {
    Constant,
    Ring,
    Mean,
    Window,
    Hub,
}

impl Wire {
    fn text(self) -> &'static str {
        match self {
            Self::Constant => "0",
            Self::Ring => "cell[(i + 1) % N].x - cell[i].x",
            Self::Mean => "sum(cell: x)/N",
            Self::Window => "sum(j in (i - 1)..(i + 1): cell[j % N].x)/2",
            Self::Hub => "hub.x",
        }
    }

    fn value(self, hub: f64, cells: &[f64], i: usize) -> f64 {
        let count = cells.len();
        match self {
            Self::Constant => 0.0,
            Self::Ring => cells[(i + 1) % count] - cells[i],
            Self::Mean => mean(cells),
            Self::Window => (cells[(i + count - 1) % count] + cells[i]) / 2.0,
            Self::Hub => hub,
        }
    }
}

fn mean(cells: &[f64]) -> f64 {
    cells.iter().sum::<f64>() / cells.len() as f64
}

#[derive(Clone, Copy)]
enum Quantifier {
    Any,
    All,
    AtLeastTwo,
    First,
    Mean,
    /// Of each cell's distance from its own set point.
    AllRelative,
    Constant(bool),
    /// `all` or `any` over no instance.
    Empty(bool),
}

impl Quantifier {
    fn random(random: &mut Random) -> Self {
        use Quantifier::*;
        let trivial = pick(random, &[Constant(true), Constant(false), Empty(true), Empty(false)]);
        pick(random, &[Any, Any, All, All, AtLeastTwo, First, Mean, AllRelative, trivial, trivial])
    }

    fn text(self, side: Side) -> String {
        match self {
            Self::Any => format!("any(cell: {})", side.text("x")),
            Self::All => format!("all(cell: {})", side.text("x")),
            Self::AtLeastTwo => format!("atleast(2, cell: {})", side.text("x")),
            Self::First => side.text("cell[0].x"),
            Self::Mean => side.text("sum(cell: x)/N"),
            Self::AllRelative => format!("all(cell: {})", side.text("x - bias")),
            Self::Constant(value) => value.to_string(),
            Self::Empty(all) => {
                format!("{}(j in 0..0: {})", if all { "all" } else { "any" }, side.text("cell[j].x"))
            }
        }
    }

    fn holds(self, side: Side, cells: &[f64], spacing: f64) -> bool {
        let count = cells.iter().filter(|x| side.holds(**x)).count();
        match self {
            Self::Any => count >= 1,
            Self::All => count == cells.len(),
            Self::AtLeastTwo => count >= 2,
            Self::First => side.holds(cells[0]),
            Self::Mean => side.holds(mean(cells)),
            Self::AllRelative => cells.iter().enumerate().all(|(i, x)| side.holds(x - spacing * i as f64)),
            Self::Constant(value) | Self::Empty(value) => value,
        }
    }
}

struct Cells {
    count: usize,
    motion: Motion,
    wire: Wire,
    gain: f64,
    /// Cell i starts near i times this, which is added to its drift too.
    spacing: f64,
    regions: [(Quantifier, Side); 3],
}

impl Cells {
    fn has_hub(&self) -> bool {
        matches!(self.wire, Wire::Hub)
    }
}

/// The state is the hub's and then the cells'.
impl Dynamics for Cells {
    fn starts(&self) -> Vec<Vec<f64>> {
        let cells = |end: f64| (0..self.count).map(move |i| end + self.spacing * i as f64);
        [-0.1, 0.1].map(|end| [end].into_iter().chain(cells(end)).collect()).into()
    }

    fn step(&self, state: &mut [f64], _: f64, random: &mut Random) {
        let mut before = [0.0; 4];
        before[..state.len()].copy_from_slice(state);
        let (hub, cells) = (before[0], &before[1..state.len()]);
        if self.has_hub() {
            state[0] += self.motion.change(hub, 0.0, random);
        }
        for (i, &x) in cells.iter().enumerate() {
            let given = self.gain * self.wire.value(hub, cells, i) + self.spacing * i as f64;
            state[i + 1] += self.motion.change(x, given, random);
        }
    }

    fn is_inside(&self, state: &[f64]) -> bool {
        state.iter().all(|x| x.abs() <= 1.0)
    }

    fn label(&self, state: &[f64], _: f64) -> Label {
        self.regions.map(|(quantifier, side)| quantifier.holds(side, &state[1..], self.spacing))
    }
}

fn generate(random: &mut Random) -> Case {
    let cells = Cells {
        count: pick(random, &[1, 2, 2, 3]),
        motion: Motion::random(random),
        wire: pick(random, &[Wire::Constant, Wire::Ring, Wire::Mean, Wire::Window, Wire::Hub]),
        gain: pick(random, &[0.1, 0.5, -0.5]),
        spacing: pick(random, &[0.0, 0.0, 0.08]),
        regions: [0, 1, 2].map(|region| (Quantifier::random(random), Side::random(random, region))),
    };
    let (hub, hub_start) = match cells.has_hub() {
        true => ("hub: Cell(bias = 0); connect hub.w = 0;", " and hub.x in [-0.1, 0.1]"),
        false => ("", ""),
    };
    let (spec, regions) =
        (Spec::random(random), cells.regions.map(|(quantifier, side)| quantifier.text(side)));
    let model = format!(
        "const N = {};\nsubsystem Cell(bias) {{ internal w; {} }}\n\
         network {{ cell[i in 0..N]: Cell(bias = {}*i); connect cell[i].w = {}; {hub} }}\n{}",
        cells.count,
        cells.motion.text(&format!("{}*w + bias", cells.gain)),
        cells.spacing,
        cells.wire.text(),
        spec.text(&format!("all(cell: x - bias in [-0.1, 0.1]){hub_start}"), regions, "")
    );
    let rules = [("disturbance", "4"), ("small-gain", "2"), ("monolithic", "2")];
    let mut builds = Vec::from(rules.map(|(rule, degree)| vec!["--composition", rule, "--degree", degree]));
    builds.push(vec!["--engine", "tube"]);
    Case { model, truth: spec.truth(&cells, random), builds }
}

#[test]
fn no_rule_of_composition_exceeds_the_truth() {
    hold_to_the_truth(generate, 4);
}
