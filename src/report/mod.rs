//! One self-contained HTML page about a closed loop and its proof. It has no script and loads nothing.

mod automaton;
mod contour;
pub mod failures;
mod html;
mod paths;
mod plane;
mod plot;
mod pruning;
mod source;
pub mod sweep;
mod tasks;
mod ticks;
pub mod tube;
mod variables;
mod view;

use crate::artifact::Verified;
use crate::controller::Design;
use crate::diagnostics::Sources;
use crate::exact::Rational;
use crate::float::Barriers;
use crate::float::nearest;
use crate::float::numerals::{range, short, significant};
use crate::model::Model;
use crate::proof::polynomial::PolynomialProof;
use crate::proof::{self, Certified, Part, Proof, Verdict};
use crate::runtime::{Monitor, Shape};
use crate::simulate::{Effort, Estimate, Simulation, SimulationOptions, simulate};
use html::{code, escape, prose, section, table};
use std::collections::BTreeMap;
use view::Owner;

/// A page should not take much longer to make than its proof takes to check.
const EFFORT: Effort = Effort { paths: 2000.0, work: 1e8, fewest: 1.0, is_for_plots: true };
const MAX_SHARES: usize = 24;

/// A model under a controller.
pub(crate) struct Subject<'a> {
    pub model: &'a Model,
    pub sources: &'a Sources,
    pub overrides: &'a BTreeMap<String, String>,
    pub design: &'a Design,
    /// `None` for a controller that is not certified.
    pub proved: Option<(&'a Proof, &'a Verdict)>,
}

impl<'a> From<&'a Verified> for Subject<'a> {
    fn from(Verified { artifact, model, sources, verdict }: &'a Verified) -> Self {
        let proved = Some((&artifact.proof, verdict));
        Self { model, sources, overrides: &artifact.overrides, design: &artifact.controller, proved }
    }
}

/// What the page says in the same words as the build's summary. Backquotes mark code in the lists.
pub(crate) struct Wording {
    pub requirement: String,
    pub period: String,
    /// Per start region, the certified probability and the risk.
    pub bounds: Vec<[String; 2]>,
    pub target: Option<String>,
    pub assumptions: Vec<String>,
    pub controller: Vec<String>,
    pub gains: Vec<GainTable>,
}

/// An affine law, with a row for each thing that it reads and a column for each input.
pub(crate) struct GainTable {
    pub title: String,
    pub inputs: Vec<String>,
    pub rows: Vec<(String, Vec<f64>)>,
}

impl GainTable {
    /// The head, then the rows.
    pub fn cells(&self) -> Vec<Vec<String>> {
        let head = std::iter::once(String::new()).chain(self.inputs.iter().cloned()).collect();
        let row = |(name, gains): &(String, Vec<f64>)| {
            std::iter::once(name.clone()).chain(gains.iter().copied().map(short)).collect()
        };
        std::iter::once(head).chain(self.rows.iter().map(row)).collect()
    }

    fn markup(&self) -> String {
        format!("<h3>{}</h3>{}", escape(&self.title), html::text_table("gains", &self.cells()))
    }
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

pub(crate) fn report(subject: &Subject, wording: &Wording) -> Result<String, String> {
    let Subject { model, sources, design, proved, .. } = *subject;
    let parts = proved.map_or(Ok(Vec::new()), |(proof, _)| proof::parts(model, design, proof));
    let parts = parts.map_err(|fault| fault.to_string())?;
    let (claims, rule) = proved.map_or((&[][..], ""), |(_, verdict)| (verdict.results(), verdict.rule()));
    let locals: Vec<Local> = parts.into_iter().filter_map(|part| Local::new(model, part)).collect();
    let monitor = Monitor::new(model, design)?;
    // Colours go first to the states in which a policy takes over, and are the same in every figure.
    let busy: Vec<usize> = (0..design.entry.len()).filter(|&state| design.entry[state].is_some()).collect();
    let colour =
        |state| busy.binary_search(&state).map_or("#5b6675", |k| plot::COLOURS[k % plot::COLOURS.len()]);

    let alone = model.families.iter().all(|family| family.count == 1);
    let options =
        SimulationOptions { record: if alone { paths::RUNS } else { 1 }, ..SimulationOptions::default() };
    let certified: Vec<f64> = claims.iter().map(|result| nearest(result.probability())).collect();
    let simulation = simulate(model, design, &certified, &options, EFFORT, &|_| {});
    let paths = match &simulation {
        Ok(simulation) => paths::figures(subject, &monitor, simulation, &colour),
        Err(refusal) => format!("<p class=\"note\">Nothing was simulated: {}.</p>", prose(&refusal.message)),
    };
    let composed = (!rule.is_empty()).then(|| format!("The network is composed by {rule}."));
    let assumed: Vec<String> = wording.assumptions.iter().cloned().chain(composed).collect();
    let body = [
        match proved {
            Some(_) => verdict(model, claims, wording, simulation.as_ref().ok()),
            None => no_verdict(subject, wording, simulation.as_ref().ok()),
        },
        section("The closed loop", &paths),
        section("Barriers and control laws", &tasks::figures(model, &monitor, &locals)),
        section("The monitor", &automaton::drawing(model, &design.monitor, colour)),
        section("Where the risk is", &shares(claims)),
        section("Assumptions", &html::list(&assumed)),
        section(
            "The controller",
            &(html::list(&wording.controller)
                + &wording.gains.iter().map(GainTable::markup).collect::<String>()),
        ),
        section("The model", &source::listings(sources)),
    ];
    let file = sources.files().first().map_or("", |file| &file.name);
    let (kind, footer) = match proved {
        Some(_) => (
            "certificate",
            "It checked the proof in exact arithmetic first. The figures use floating point and are no part of the proof.",
        ),
        None => ("NOT CERTIFIED", "Nothing on this page is certified."),
    };
    Ok(html::page(file, kind, &census(model), &body.concat(), footer))
}

fn no_verdict(
    Subject { model, design, .. }: &Subject,
    wording: &Wording,
    simulation: Option<&Simulation>,
) -> String {
    let mut markup = format!(
        "<p class=\"warning\"><b>Not certified.</b> This is the best closed loop that the search found, and nothing is \
         proved of it.</p>\n<p>It is meant to meet this requirement {}.</p>\n<pre class=\"requirement\">{}</pre>\n",
        wording.period,
        escape(&wording.requirement),
    );
    let Some(simulation) = simulation else { return markup };
    let row = |result: &Estimate| {
        let account = failures::account(model, design, result, simulation.horizon);
        let saturated =
            account.saturated.map(|(input, limit)| format!(", while `{input}` is at its limit {limit}"));
        let how = account.how.unwrap_or_default() + &saturated.unwrap_or_default();
        let [estimate, interval] = simulated(result);
        vec![code(&result.from), estimate, interval, prose(&how)]
    };
    let head = ["Start region", "Simulated", "99% interval", "Of the runs below that fail"];
    markup += &table("verdict", &head, simulation.results.iter().map(row));
    markup
}

/// The estimate and its interval, as markup.
fn simulated(result: &Estimate) -> [String; 2] {
    match &result.doubt {
        Some(doubt) => ["unreliable".into(), prose(doubt)],
        None => [format!("{:.4}", result.estimate), range(result.low, result.high)],
    }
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

fn verdict(
    model: &Model,
    claims: &[Certified],
    wording: &Wording,
    simulation: Option<&Simulation>,
) -> String {
    let system = if Shape::new(model).inputs > 0 { "Under its controller, the system" } else { "The system" };
    let lead = format!(
        "<p>{system} meets this requirement {}, from every point of a start region, with at least the certified \
         probability.</p>\n<pre class=\"requirement\">{}</pre>\n",
        wording.period,
        escape(&wording.requirement),
    );
    let row = |(k, claim): (usize, &Certified)| {
        let note = if !claim.probability().is_zero() { "" } else { " (nothing is proved)" };
        let [probability, risk] = &wording.bounds[k];
        let mut cells =
            vec![code(claim.from()), format!("<strong>≥ {probability}</strong>{note}"), format!("≤ {risk}")];
        if let Some(result) = simulation.and_then(|simulation| simulation.results.get(k)) {
            cells.extend(simulated(result));
        }
        cells
    };
    let head = ["Start region", "Certified probability", "Risk", "Simulated", "99% interval"];
    let head = &head[..if simulation.is_some() { 5 } else { 3 }];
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
    if claims.iter().all(|claim| claim.shares().len() < 2) {
        return String::new();
    }
    "<p>The bound on failing, split over the tasks. The largest part is the one to work on.</p>".to_owned()
        + &table("shares", &["Start region", "Task", "Part of the bound", "Share"], rows)
}
