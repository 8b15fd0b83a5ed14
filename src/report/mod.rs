//! One self-contained HTML page about a checked artifact. It has no script and loads nothing.

mod assumptions;
mod automaton;
mod contour;
mod html;
mod paths;
mod plot;
mod source;
mod tasks;
mod view;

pub(crate) use assumptions::{assumptions, period, requirement};
pub(crate) use view::Owner;

use crate::controller::{Design, Schedule};
use crate::diagnostics::Sources;
use crate::exact::Interval;
use crate::logic::Timeline;
use crate::model::Model;
use crate::numerals::{range, short, significant};
use crate::runtime::{Monitor, Shape};
use crate::simulate::{Effort, Simulation, SimulationOptions, simulate};
use crate::tasks::Problem;
use html::{code, escape, prose, section, table};

/// A page should not take much longer to make than its proof takes to check.
const EFFORT: Effort = Effort { paths: 2000.0, work: 1e8, fewest: 1.0 };
const MAX_SHARES: usize = 24;

/// What the page is about.
pub(crate) struct Subject<'a> {
    pub model: &'a Model,
    pub sources: &'a Sources,
    pub design: &'a Design,
    /// One per start region.
    pub claims: Vec<Claim>,
    /// How the proof handles a network's coupling, as a sentence.
    pub composition: Option<String>,
    pub locals: Vec<Local<'a>>,
}

pub(crate) struct Claim {
    pub from: String,
    pub probability: f64,
    /// The probability, rounded down.
    pub text: String,
    /// Each task's part of the failure bound.
    pub shares: Vec<(String, f64)>,
}

/// Gives the barrier of a task, in a mode, at a time and a state.
pub(crate) type Barrier<'a> = Box<dyn Fn(usize, usize, f64, &[f64]) -> f64 + 'a>;

/// One of the problems that the proof consists of.
pub(crate) struct Local<'a> {
    /// Which instances it stands for; empty for the whole system.
    pub name: String,
    pub owner: Owner,
    pub problem: &'a Problem,
    /// Per task.
    pub laws: &'a [Schedule],
    /// Per barrier, the box in which it counts.
    pub frames: &'a [Vec<Interval>],
    pub barrier: Barrier<'a>,
}

pub(crate) fn report(subject: &Subject) -> Result<String, String> {
    let Subject { model, sources, design, .. } = *subject;
    let monitor = Monitor::new(model, design)?;
    let timeline = Timeline::new(&design.monitor, model.spec.horizon.as_ref());
    // Colours go first to the states in which tasks run, and are the same in every figure.
    let mut busy: Vec<usize> =
        subject.locals.iter().flat_map(|local| &local.problem.tasks).map(|task| task.state).collect();
    busy.sort_unstable();
    busy.dedup();
    let colour =
        |state| busy.binary_search(&state).map_or("#5b6675", |k| plot::COLOURS[k % plot::COLOURS.len()]);

    let alone = model.families.iter().all(|family| family.count == 1);
    let options =
        SimulationOptions { record: if alone { paths::RUNS } else { 1 }, ..SimulationOptions::default() };
    let certified: Vec<f64> = subject.claims.iter().map(|claim| claim.probability).collect();
    let simulation = simulate(model, design, &certified, &options, EFFORT, &|_| {});
    let paths = match &simulation {
        Ok(simulation) => paths::figures(model, &monitor, simulation, &colour),
        Err(refusal) => format!("<p class=\"note\">Nothing was simulated: {}.</p>", prose(&refusal.message)),
    };
    let assumed = assumptions(model).into_iter().chain(subject.composition.clone());
    let assumed: String = assumed.map(|sentence| format!("<li>{}</li>\n", prose(&sentence))).collect();
    let body = [
        verdict(subject, simulation.as_ref().ok()),
        section("The closed loop", &paths),
        section("Barriers and control laws", &tasks::figures(model, &monitor, &subject.locals)),
        section("The monitor", &automaton::drawing(&timeline, colour)),
        section("Where the risk is", &shares(&subject.claims)),
        section("Assumptions", &format!("<ul>{assumed}</ul>")),
        section("The model", &source::listings(sources)),
    ];
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\"><title>{title}: certificate</title>\n<style>\n{style}</style></head>\n\
         <body><h1>{title}</h1><p class=\"subtitle\">{census}</p>\n{body}\
         <footer>Made by shsc {version}, which checked the proof in exact arithmetic first. The figures use \
         floating point and are no part of the proof.</footer></body></html>\n",
        title = escape(sources.files().first().map_or("", |file| &file.name)),
        style = include_str!("style.css"),
        census = census(model),
        body = body.concat(),
        version = env!("CARGO_PKG_VERSION"),
    ))
}

fn census(model: &Model) -> String {
    let shape = Shape::new(model);
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let parts = [
        (shape.instances > 1).then(|| counted(shape.instances, "subsystem")),
        Some(counted(shape.states, "state")),
        (shape.inputs > 0).then(|| counted(shape.inputs, "input")),
        shape.has_modes().then(|| "random switching".to_owned()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn verdict(subject: &Subject, simulation: Option<&Simulation>) -> String {
    let Subject { model, sources, claims, .. } = subject;
    let system = if Shape::new(model).inputs > 0 { "Under its controller, the system" } else { "The system" };
    let lead = format!(
        "<p>{system} meets this requirement {}, from every point of a start region, with at least the certified \
         probability.</p>\n<pre class=\"requirement\">{}</pre>\n",
        period(model),
        escape(&requirement(model, sources)),
    );
    let row = |(k, claim): (usize, &Claim)| {
        let note = if claim.probability > 0.0 { "" } else { " (nothing is proved)" };
        let mut cells = vec![code(&claim.from), format!("<strong>≥ {}</strong>{note}", claim.text)];
        if let Some(result) = simulation.and_then(|simulation| simulation.results.get(k)) {
            cells.extend([significant(result.estimate, 5), range(result.low, result.high)]);
        }
        cells
    };
    let head = ["Start region", "Certified probability", "Simulated", "99% interval"];
    let head = &head[..if simulation.is_some() { 4 } else { 2 }];
    let mut markup = lead + &table("verdict", head, claims.iter().enumerate().map(row));
    if let Some(target) = model.spec.target.as_ref().map(crate::runtime::nearest) {
        let met = claims.iter().all(|claim| claim.probability >= target);
        let (class, verb) = if met { ("note", "is met") } else { ("warning", "is not met") };
        markup += &format!("<p class=\"{class}\">The model’s target of {target} {verb}.</p>");
    }
    let Some(simulation) = simulation else { return markup };
    for result in simulation.results.iter().filter(|result| result.contradicts_proof()) {
        markup += &format!(
            "<p class=\"warning\">From {}, the simulated interval lies below the certified probability. \
             Run <code>shsc simulate</code> with more paths and a shorter step before relying on this result.</p>",
            code(&result.from)
        );
    }
    let until = if model.spec.horizon.is_none() {
        format!(", up to t = {}", simulation.horizon)
    } else {
        String::new()
    };
    markup
        + &format!(
            "<p class=\"note\">The simulation is a cross-check: {} paths from the worst start that it found, with a \
             step of {}{until}.</p>",
            simulation.paths,
            short(simulation.step)
        )
}

fn shares(claims: &[Claim]) -> String {
    let mut rows = Vec::new();
    for claim in claims {
        let total: f64 = claim.shares.iter().map(|(_, share)| share).sum();
        let mut shares: Vec<_> = claim.shares.iter().collect();
        if shares.len() > MAX_SHARES {
            shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        rows.extend(shares.into_iter().take(MAX_SHARES).map(|(task, share)| {
            let percent = if total > 0.0 { 100.0 * share / total } else { 0.0 };
            let bar =
                format!("<span class=\"bar\" style=\"width:{:.1}%\"></span>{percent:.0}%", percent * 0.8);
            vec![code(&claim.from), escape(task), significant(*share, 3), bar]
        }));
    }
    if rows.is_empty() {
        return String::new();
    }
    "<p>The bound on failing, split over the tasks. The largest part is the one to work on.</p>".to_owned()
        + &table("shares", &["Start region", "Task", "Part of the bound", "Share"], rows)
}
