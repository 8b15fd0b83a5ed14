//! Each task's barrier and control law: curves over one state, and contours over more.

use super::Local;
use super::contour::Field;
use super::html::{self, code, escape};
use super::plot::{Axis, Plot, legend, power_of_ten, ramp, round_step, tick_label};
use super::view::View;
use crate::float::numerals::short;
use crate::float::{self, FloatPoly, Table, ends, nearest};
use crate::model::Model;
use crate::runtime::Monitor;
use crate::tasks::{Limits, Task, Value};

type Sides = Vec<(f64, f64)>;

const MAX_FIGURES: usize = 8;
const MAX_MODES: usize = 3;
const MAX_INPUTS: usize = 3;
const MAX_SLICES: usize = 3;
const SAMPLES: usize = 500;
const MAX_DECADES: i32 = 8;
const DASHES: [&str; MAX_MODES] = ["", r#"stroke-dasharray="5 3""#, r#"stroke-dasharray="1.5 2.5""#];
const TIMES: [[u8; 3]; 3] = [[16, 52, 110], [42, 140, 190], [232, 150, 30]];
const RISK: [[u8; 3]; 4] = [[74, 130, 186], [168, 206, 226], [250, 238, 200], [226, 134, 104]];
const PUSH: [[u8; 3]; 3] = [[150, 128, 190], [248, 246, 242], [236, 170, 90]];

pub(super) fn figures(model: &Model, monitor: &Monitor, locals: &[Local]) -> String {
    let all: Vec<(&Local, usize)> = locals
        .iter()
        .flat_map(|local| (0..local.part.problem.tasks.len()).map(move |task| (local, task)))
        .collect();
    let shown =
        all.iter().take(MAX_FIGURES).filter_map(|&(local, task)| Drawing::new(model, monitor, local, task));
    let mut page: String = shown
        .map(|drawing| if drawing.frame.len() == 1 { drawing.curves() } else { drawing.slices() })
        .collect();
    if all.len() > MAX_FIGURES {
        page += &format!("<p>The proof has {} more tasks, which are not drawn.</p>", all.len() - MAX_FIGURES);
    }
    page
}

struct Drawing<'a> {
    local: &'a Local<'a>,
    index: usize,
    task: &'a Task,
    view: View<'a>,
    /// The task's cells: a box and its constraints.
    stay: Vec<(Sides, Vec<FloatPoly>)>,
    /// A box around the part of them on which the barrier counts.
    frame: Vec<(f64, f64)>,
    stages: Vec<(f64, Vec<Table>)>,
}

impl<'a> Drawing<'a> {
    fn new(model: &'a Model, monitor: &Monitor, local: &'a Local<'a>, index: usize) -> Option<Self> {
        let task = &local.part.problem.tasks[index];
        let cell = |cell: &crate::sets::Cell| {
            (
                cell.bounds.iter().map(ends).collect::<Vec<_>>(),
                cell.constraints.iter().map(FloatPoly::new).collect(),
            )
        };
        let limits = crate::sets::Cell::boxed(local.proof.layout.frames.get(task.barrier)?.clone());
        let stay: Vec<_> =
            task.stay.iter().filter_map(|part| part.intersect(&limits)).map(|part| cell(&part)).collect();
        let hull = |a: Vec<(f64, f64)>, b: Vec<(f64, f64)>| {
            a.iter().zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
        };
        let frame =
            stay.iter().map(|(bounds, _)| bounds.clone()).reduce(hull).filter(|frame| !frame.is_empty())?;
        let centres: Vec<_> =
            frame.iter().map(|&(lo, hi)| float::rounded(f64::midpoint(lo, hi), 8)).collect();
        let stages = local.part.laws.get(index)?.iter().map(|stage| {
            (nearest(&stage.until), stage.modes.iter().map(|law| Table::new(law, &centres)).collect())
        });
        Some(Self {
            view: View::new(model, monitor, local.owner),
            stages: stages.collect(),
            local,
            index,
            task,
            stay,
            frame,
        })
    }

    fn lasts(&self, x: &[f64]) -> bool {
        self.stay.iter().any(|(bounds, constraints)| {
            bounds.iter().zip(x).all(|(&(lo, hi), x)| (lo..=hi).contains(x))
                && constraints.iter().all(|g| g.at(x) >= 0.0)
        })
    }

    /// NaN outside the task, as is [`Self::input`].
    fn barrier(&self, mode: usize, t: f64, x: &[f64]) -> f64 {
        if self.lasts(x) { self.local.barrier(self.index, mode, t, x) } else { f64::NAN }
    }

    fn limits(&self, input: usize) -> (f64, f64) {
        match &self.local.part.problem.plant.inputs[input].1 {
            Limits::Range(range) => ends(range),
            Limits::Finite(values) => {
                values.iter().map(nearest).fold((f64::MAX, f64::MIN), |(lo, hi), v| (lo.min(v), hi.max(v)))
            }
        }
    }

    fn input(&self, input: usize, mode: usize, t: f64, x: &[f64]) -> f64 {
        let stage = self.stages.iter().find(|(until, _)| t < *until).or(self.stages.last());
        let (Some((_, tables)), (lo, hi)) = (stage.filter(|_| self.lasts(x)), self.limits(input)) else {
            return f64::NAN;
        };
        tables[mode].leaf(|k| x[k])[input].at(&|k| [x[k]])[0].max(lo).min(hi)
    }

    /// The state's axis shows the task and a little of what surrounds it.
    fn axis(&self, state: usize) -> Axis {
        let (name, domain) = &self.local.part.problem.plant.states[state];
        self.view.axis(name, state, self.frame[state], 1.5, ends(domain))
    }

    /// The middle of where paths start in this task, if they do.
    fn entry(&self) -> Option<Vec<f64>> {
        let mut zones = self.local.part.problem.starts.iter().flat_map(|start| &start.zones);
        let zone = zones.find(|zone| zone.value == Value::Task(self.index))?;
        Some(zone.cell.bounds.iter().map(|side| nearest(&side.centre())).collect())
    }

    fn heading(&self) -> String {
        let whose = if self.local.part.name.is_empty() {
            String::new()
        } else {
            format!(" of {}", code(&self.local.part.name))
        };
        format!("<b>Task {}{whose}.</b>", code(&self.task.name))
    }

    fn meaning(&self) -> &'static str {
        match self.local.part.name.as_str() {
            "" => "The barrier bounds the chance of failing from that state",
            _ => "The barrier is one instance’s term in the network’s sum",
        }
    }

    fn curves(&self) -> String {
        let (plant, axis, (start, end)) =
            (&self.local.part.problem.plant, self.axis(0), ends(&self.task.span));
        let mut points: Vec<f64> = (0..=SAMPLES).map(|k| axis.at(k as f64 / SAMPLES as f64)).collect();
        points.extend(self.stay.iter().flat_map(|(bounds, _)| [bounds[0].0, bounds[0].1]));
        points.sort_by(f64::total_cmp);
        let sample =
            |value: &dyn Fn(&[f64]) -> f64| points.iter().map(|&x| (x, value(&[x]))).collect::<Vec<_>>();
        let same = |a: &[(f64, f64)], b: &[(f64, f64)]| {
            a.iter().zip(b).all(|(a, b)| a.1.is_nan() || (a.1 - b.1).abs() <= 1e-9 * a.1.abs())
        };

        let mut times = [0.0, 0.25, 0.5, 0.75].map(|share| start + share * (end - start)).to_vec();
        let [first, last] = [times[0], times[3]].map(|t| sample(&|x| self.barrier(0, t, x)));
        if same(&first, &last) && self.stages.len() == 1 {
            times.truncate(1);
        }
        let (colours, modes) = (ramp(&TIMES, times.len()), plant.modes.len().min(MAX_MODES));
        let draw = |title: &str, y: Axis, value: &dyn Fn(usize, f64, &[f64]) -> f64| {
            let mut plot = Plot::new(title, axis.clone(), y);
            self.view.bands(&mut plot, 0, false);
            for (&t, colour) in times.iter().zip(&colours).rev() {
                for (mode, dashes) in DASHES.iter().enumerate().take(modes) {
                    plot.curve(
                        &sample(&|x| value(mode, t, x)),
                        colour,
                        &format!(r#"stroke-width="1.6" {dashes}"#),
                    );
                }
            }
            plot.finish()
        };
        let (least, most) = decades(first.iter().map(|point| point.1));
        let scale = Axis {
            label: "B".to_owned(),
            lo: 10f64.powi(least),
            hi: 10f64.powf(f64::from(most) + 0.1 * f64::from(most - least)),
            logarithmic: true,
        };
        let mut plots = vec![draw(&format!("Barrier in {}", self.task.name), scale, &|mode, t, x| {
            self.barrier(mode, t, x)
        })];
        for (input, (name, _)) in plant.inputs.iter().enumerate().take(MAX_INPUTS) {
            let scale = Axis::linear(name, self.limits(input)).padded(0.14);
            plots.push(draw(&format!("Law for {name} in {}", self.task.name), scale, &|mode, t, x| {
                self.input(input, mode, t, x)
            }));
        }
        let timed = times
            .iter()
            .zip(&colours)
            .filter(|_| times.len() > 1)
            .map(|(&t, colour)| (format!("t = {}", short(t)), colour.as_str(), ""));
        let named = plant
            .modes
            .iter()
            .zip(DASHES)
            .filter(|_| modes > 1)
            .map(|(mode, dashes)| (format!("mode {}", mode.name), "#1c2430", dashes));
        let caption = format!(
            "{} {}. The curves cover the states that the proof uses.",
            self.heading(),
            self.meaning()
        );
        html::figure(&plots, &legend(&timed.chain(named).collect::<Vec<_>>()), &caption)
    }

    fn slices(&self) -> String {
        let (plant, (start, end)) = (&self.local.part.problem.plant, ends(&self.task.span));
        let middle = || self.frame.iter().map(|&(lo, hi)| f64::midpoint(lo, hi)).collect();
        let (t, base) =
            self.entry().map_or_else(|| (f64::midpoint(start, end), middle()), |entry| (start, entry));
        let pairs =
            (0..base.len()).step_by(2).take(MAX_SLICES).map(|k| k.min(base.len() - 2)).map(|k| [k, k + 1]);
        let mut plots = Vec::new();
        for states in pairs {
            let at = |x: f64, y: f64| {
                let mut point = base.clone();
                (point[states[0]], point[states[1]]) = (x, y);
                point
            };
            for (mode, dynamics) in
                plant.modes.iter().enumerate().take(if base.len() == 2 { MAX_MODES } else { 1 })
            {
                let suffix =
                    if plant.modes.len() > 1 { format!(", mode {}", dynamics.name) } else { String::new() };
                let [x, y] = states.map(|state| self.axis(state));
                let barrier = |x, y| self.barrier(mode, t, &at(x, y));
                let field = Field::new(&x, &y, &barrier);
                let (least, most) = decades(field.samples.iter().copied());
                let levels = barrier_levels(&field.samples, least, most);
                plots.push(self.contours(
                    &format!("Barrier in {}{suffix}", self.task.name),
                    states,
                    &field,
                    &levels,
                    &RISK,
                ));
                for (input, (name, limits)) in plant.inputs.iter().enumerate().take(MAX_INPUTS) {
                    let law = |x, y| self.input(input, mode, t, &at(x, y));
                    let levels = input_levels(limits, self.limits(input));
                    plots.push(self.contours(
                        &format!("Law for {name} in {}{suffix}", self.task.name),
                        states,
                        &Field::new(&x, &y, &law),
                        &levels,
                        &PUSH,
                    ));
                }
            }
        }
        let held: Vec<String> = plant
            .states
            .iter()
            .zip(&base)
            .map(|((name, _), &value)| format!("{name} = {}", short(value)))
            .collect();
        let through = if base.len() > 2 {
            format!(", in slices through {}", escape(&held.join(", ")))
        } else {
            String::new()
        };
        let caption = format!(
            "{} {}. Shown at t = {}{through}, where the task lasts.",
            self.heading(),
            self.meaning(),
            short(t)
        );
        html::figure(&plots, "", &caption)
    }

    fn contours(
        &self,
        title: &str,
        states: [usize; 2],
        field: &Field,
        levels: &[(f64, String)],
        stops: &[[u8; 3]],
    ) -> String {
        let colours = ramp(stops, levels.len() + 1);
        let labels: Vec<String> = levels.iter().map(|(_, label)| label.clone()).collect();
        let names = states.map(|state| &self.local.part.problem.plant.states[state].0);
        let title = &format!("{title}, over {} and {}", names[0], names[1]);
        let mut plot =
            Plot::new(title, self.axis(states[0]), self.axis(states[1])).with_scale(&colours, &labels);
        for (level, colour) in [f64::MIN].into_iter().chain(levels.iter().map(|level| level.0)).zip(&colours)
        {
            plot.area(
                &field.above(level),
                &format!(r##"fill="{colour}" stroke="#fff" stroke-opacity=".5" stroke-width=".4""##),
            );
        }
        self.view.outlines(&mut plot, states, false);
        plot.finish()
    }
}

/// The powers of ten that a barrier's plot spans. Above 1 it says nothing, and rare dips do not count.
fn decades(values: impl Iterator<Item = f64>) -> (i32, i32) {
    let mut values: Vec<f64> = values.filter(|value| *value > 0.0).collect();
    values.sort_by(f64::total_cmp);
    let most = values.last().map_or(0.0, |most| (most.log10() - 0.05).ceil()).min(0.0) as i32;
    let least = values.get(values.len() / 50).map_or(0.0, |least| (least.log10() - 0.3).floor()) as i32;
    (least.clamp(most - MAX_DECADES, most - 2), most)
}

/// Powers of ten, with steps between them where there are few.
fn barrier_levels(samples: &[f64], least: i32, most: i32) -> Vec<(f64, String)> {
    let lowest = samples.iter().copied().fold(f64::MAX, f64::min);
    let factors: &[f64] = match most - least {
        _ if lowest > 10f64.powi(most - 1) => &[0.15, 0.2, 0.3, 0.5, 0.7, 1.0],
        ..=3 => &[0.2, 0.5, 1.0],
        4 => &[0.3, 1.0],
        _ => return (least + 1..=most).map(|power| (10f64.powi(power), power_of_ten(power))).collect(),
    };
    let levels =
        (least + 1..=most).flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)));
    levels.filter(|&level| level > lowest).map(|level| (level, tick_label(level))).collect()
}

fn input_levels(limits: &Limits, (lo, hi): (f64, f64)) -> Vec<(f64, String)> {
    let levels: Vec<f64> = match limits {
        Limits::Finite(values) if values.len() <= 9 => {
            let mut values: Vec<f64> = values.iter().map(nearest).collect();
            values.sort_by(f64::total_cmp);
            values.windows(2).map(|pair| f64::midpoint(pair[0], pair[1])).collect()
        }
        _ if hi > lo => {
            let step = round_step((hi - lo) / 9.0);
            let multiples = (1..12).map(|k| ((lo / step + 1e-9).floor() + f64::from(k)) * step);
            multiples.take_while(|&level| level < hi - step * 1e-9).collect()
        }
        _ => Vec::new(),
    };
    levels.into_iter().map(|level| (level, tick_label(level))).collect()
}
