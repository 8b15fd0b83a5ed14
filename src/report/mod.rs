//! One self-contained HTML page about a checked artifact. It has no script and loads nothing.

mod automaton;
mod contour;
mod html;
mod paths;
mod plot;
mod pruning;
mod source;
mod tasks;
mod view;

use crate::artifact::Verified;
use crate::exact::Rational;
use crate::model::Model;
use crate::numerals::{range, short, significant};
use crate::proof::polynomial::PolynomialProof;
use crate::proof::{self, Certified, Part};
use crate::runtime::{Monitor, Shape, nearest};
use crate::search::barrier::Barriers;
use crate::simulate::{Effort, Simulation, SimulationOptions, simulate};
use html::{code, escape, prose, section, table};
use view::Owner;

/// A page should not take much longer to make than its proof takes to check.
const EFFORT: Effort = Effort { paths: 2000.0, work: 1e8, fewest: 1.0 };
const MAX_SHARES: usize = 24;

/// What the page says in the same words as the build's summary. Backquotes mark code in the lists.
pub(crate) struct Wording {
    pub requirement: String,
    pub period: String,
    /// Per start region, the certified probability.
    pub bounds: Vec<String>,
    pub target: Option<String>,
    pub assumptions: Vec<String>,
    pub controller: Vec<String>,
}

/// One of the problems that the proof consists of.
struct Local<'a> {
    part: Part<'a>,
    owner: Owner,
    barriers: Barriers,
    proof: &'a PolynomialProof,
}

impl<'a> Local<'a> {
    fn new(model: &Model, part: Part<'a>) -> Option<Self> {
        let owner = match part.instance {
            Some((family, index)) => {
                Owner::Instance { family, row: (index - model.families[family].first) as usize }
            }
            None => Owner::Whole,
        };
        let proof = part.proof.as_polynomial()?;
        Some(Self { barriers: Barriers::new(&part.problem, &part.laws, proof)?, owner, part, proof })
    }

    /// With what the barrier may still grow before the horizon.
    fn barrier(&self, task: usize, mode: usize, t: f64, x: &[f64]) -> f64 {
        let left = self.part.problem.horizon.as_ref().map_or(0.0, |horizon| nearest(horizon) - t);
        self.barriers.value(task, mode, t, x).unwrap_or(f64::NAN)
            + left * nearest(&self.proof.solution.growth)
    }
}

pub(crate) fn report(verified: &Verified, wording: &Wording) -> Result<String, String> {
    let Verified { model, sources, artifact, verdict: proved } = verified;
    let design = &artifact.controller;
    let parts = proof::parts(model, design, &artifact.proof).map_err(|fault| fault.to_string())?;
    let locals: Vec<Local> = parts.into_iter().filter_map(|part| Local::new(model, part)).collect();
    let monitor = Monitor::new(model, design)?;
    // Colours go first to the states in which tasks run, and are the same in every figure.
    let mut busy: Vec<usize> =
        locals.iter().flat_map(|local| &local.part.problem.tasks).map(|task| task.state).collect();
    busy.sort_unstable();
    busy.dedup();
    let colour =
        |state| busy.binary_search(&state).map_or("#5b6675", |k| plot::COLOURS[k % plot::COLOURS.len()]);

    let alone = model.families.iter().all(|family| family.count == 1);
    let options =
        SimulationOptions { record: if alone { paths::RUNS } else { 1 }, ..SimulationOptions::default() };
    let certified: Vec<f64> = proved.results().iter().map(|result| nearest(result.probability())).collect();
    let simulation = simulate(model, design, &certified, &options, EFFORT, &|_| {});
    let paths = match &simulation {
        Ok(simulation) => paths::figures(model, &monitor, simulation, &colour),
        Err(refusal) => format!("<p class=\"note\">Nothing was simulated: {}.</p>", prose(&refusal.message)),
    };
    let composed =
        (!proved.rule().is_empty()).then(|| format!("The network is composed by {}.", proved.rule()));
    let assumed: Vec<String> = wording.assumptions.iter().cloned().chain(composed).collect();
    let body = [
        verdict(verified, wording, simulation.as_ref().ok()),
        section("The closed loop", &paths),
        section("Barriers and control laws", &tasks::figures(model, &monitor, &locals)),
        section("The monitor", &automaton::drawing(model, &design.monitor, colour)),
        section("Where the risk is", &shares(proved.results())),
        section("Assumptions", &html::list(&assumed)),
        section("The controller", &html::list(&wording.controller)),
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

fn verdict(verified: &Verified, wording: &Wording, simulation: Option<&Simulation>) -> String {
    let (model, claims) = (&verified.model, verified.verdict.results());
    let system = if Shape::new(model).inputs > 0 { "Under its controller, the system" } else { "The system" };
    let lead = format!(
        "<p>{system} meets this requirement {}, from every point of a start region, with at least the certified \
         probability.</p>\n<pre class=\"requirement\">{}</pre>\n",
        wording.period,
        escape(&wording.requirement),
    );
    let row = |(k, claim): (usize, &Certified)| {
        let note = if !claim.probability().is_zero() { "" } else { " (nothing is proved)" };
        let mut cells = vec![code(claim.from()), format!("<strong>≥ {}</strong>{note}", wording.bounds[k])];
        if let Some(result) = simulation.and_then(|simulation| simulation.results.get(k)) {
            cells.extend([format!("{:.4}", result.estimate), range(result.low, result.high)]);
        }
        cells
    };
    let head = ["Start region", "Certified probability", "Simulated", "99% interval"];
    let head = &head[..if simulation.is_some() { 4 } else { 2 }];
    let mut markup = lead + &table("verdict", head, claims.iter().enumerate().map(row));
    if let Some((target, shown)) = model.spec.target.as_ref().zip(wording.target.as_ref()) {
        let met = claims.iter().all(|claim| claim.risk() + target <= Rational::ONE);
        let (class, verb) = if met { ("note", "is met") } else { ("warning", "is not met") };
        markup += &format!("<p class=\"{class}\">The model’s target of {shown} {verb}.</p>");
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

fn shares(claims: &[Certified]) -> String {
    let mut rows = Vec::new();
    for claim in claims {
        let total: f64 = claim.shares().iter().map(|(_, share)| nearest(share)).sum();
        let mut shares: Vec<_> = claim.shares().iter().map(|(task, share)| (task, nearest(share))).collect();
        if shares.len() > MAX_SHARES {
            shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        rows.extend(shares.into_iter().take(MAX_SHARES).map(|(task, share)| {
            let percent = if total > 0.0 { 100.0 * share / total } else { 0.0 };
            let bar =
                format!("<span class=\"bar\" style=\"width:{:.1}%\"></span>{percent:.0}%", percent * 0.8);
            vec![code(claim.from()), escape(task), significant(share, 3), bar]
        }));
    }
    if rows.is_empty() {
        return String::new();
    }
    "<p>The bound on failing, split over the tasks. The largest part is the one to work on.</p>".to_owned()
        + &table("shares", &["Start region", "Task", "Part of the bound", "Share"], rows)
}
