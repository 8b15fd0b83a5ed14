//! Counterexample-guided synthesis: a learner fits barriers to sample points, and a verifier either
//! adds points at which they fail or proves them.

mod learner;
mod payment;
mod points;
mod settings;
mod tensor;
mod verifier;

use super::context::Context;
use super::engine::{Candidate, Request};
use super::sos::Cost;
use crate::exact::{Bernstein, Graded, Poly};
use crate::float::to_f64;
use crate::proof::certificate::Solution;
use crate::proof::expand::{Known, degree_on, require_size};
use crate::proof::obligation::{Obligation, Obligations};
use crate::proof::polynomial::Witness;
use crate::smt::{self, Claim};
use learner::{Fit, Learner, first_samples, short, worth};
use payment::{Payment, unpayable};
use points::{Sloped, SubdomainPoints};
use rayon::prelude::*;
use settings::{GOOD_SHARE, MAX_PAYMENTS, MAX_ROUNDS, MAX_ROUNDS_ASKING, NEGLIGIBLE, TOLERANCE_SHARE};
use std::collections::BTreeSet;
use verifier::{Goal, Verdict, verify};

/// A candidate, and each obligation's part of its bound.
type Solved = (Candidate, Vec<f64>);

/// Finds barriers, and a subdivision for each obligation.
pub fn solve(obligations: &Obligations, request: &Request, context: &Context) -> Option<Solved> {
    let Some(solver) = context.smt else { return solve_alone(obligations, request) };
    solve_asking(obligations, request, solver).unwrap_or_else(|fault| {
        if !request.stopped() {
            context.smt_fault.get_or_init(|| fault);
        }
        None
    })
}

fn solve_alone(obligations: &Obligations, request: &Request) -> Option<Solved> {
    let run = Run::new(obligations, request);
    let mut learner = Learner::new(obligations, request, &run.points);
    let mut best: Option<(f64, Fit, Vec<f64>)> = None;
    let mut margin = NEGLIGIBLE;
    for _ in 0..MAX_ROUNDS {
        let Some(fit) = run.fit(&mut learner, margin) else { break };
        let tolerance = run.tolerance(&fit);
        let Some(verdicts) = run.verdicts(&fit.solution, Some(tolerance)) else { break };
        let deficits = run.deficits(&verdicts, tolerance);
        let extra = Payment::new(obligations, &deficits, request.weights.len()).costs(request);
        let price: f64 = extra.iter().zip(&request.weights).map(|(extra, weight)| extra * weight).sum();
        let holds = |(verdict, unpayable): (&Verdict, &bool)| !unpayable || verdict.lower >= 0.0;
        if verdicts.iter().zip(&run.unpayable).all(holds) {
            let done = price <= GOOD_SHARE * fit.objective + NEGLIGIBLE * run.weight()
                || run.is_enough(&fit.solution, &extra);
            if done || best.as_ref().is_none_or(|(total, ..)| fit.objective + price < *total) {
                best = Some((fit.objective + price, fit, deficits));
            }
            if done {
                break;
            }
        }
        let stuck = verdicts.iter().all(|verdict| verdict.counterexamples.is_empty());
        if stuck && (best.is_some() || margin >= 2.0 * tolerance) {
            break;
        }
        margin = 2.0 * tolerance;
        verdicts.iter().enumerate().for_each(|(index, verdict)| learner.add(index, &verdict.counterexamples));
    }
    let (_, fit, deficits) = best?;
    run.settle(fit, deficits)
}

/// The counterexamples come from an SMT solver. The subdivisions are built once
/// the solver finds none. An error is the solver's failure to give an answer.
fn solve_asking(
    obligations: &Obligations,
    request: &Request,
    solver: smt::Solver,
) -> Result<Option<Solved>, String> {
    let run = Run::new(obligations, request);
    let mut learner = Learner::new(obligations, request, &run.points);
    let mut margin = NEGLIGIBLE;
    for _ in 0..MAX_ROUNDS_ASKING {
        let Some(fit) = run.fit(&mut learner, margin) else { break };
        let Some(polys) = run.each(&fit.solution, |_, poly| Some(poly)) else { break };
        let tolerance = run.tolerance(&fit);
        let claim = |(index, (obligation, poly)): (usize, (&Obligation, Poly))| {
            let payable =
                if run.unpayable[index] { 0.0 } else { 8.0 * tolerance / worth(obligation, request) };
            Claim::new(obligations, obligation, &poly + &Poly::constant(short(payable)))
        };
        let claims: Vec<Claim> = obligations.list.iter().zip(polys).enumerate().map(claim).collect();
        let found = smt::counterexamples(&claims, solver)?;
        if found.iter().all(Option::is_none) {
            let deficits =
                run.verdicts(&fit.solution, Some(tolerance)).map(|all| run.deficits(&all, tolerance));
            return Ok(deficits.and_then(|deficits| run.settle(fit, deficits)));
        }
        margin = 2.0 * tolerance;
        for (index, (claim, z)) in claims.iter().zip(found).enumerate() {
            // A solver's point is often barely a counterexample; the bottom of its dip teaches more.
            let points = &run.points[obligations.list[index].subdomain];
            let bottom = z.map(|z| points.descend(&Sloped::new(&claim.poly, claim.dimension), z));
            learner.add(index, bottom.as_slice());
        }
    }
    Ok(None)
}

/// `None` if the polynomials are too large for their Bernstein forms.
pub fn cost(obligations: &Obligations, degree: usize) -> Option<Cost> {
    let states = obligations.components.first().map_or(0, |component| component.frame.len());
    let basis = Graded::count(states, degree) as f64;
    let mut cost = Cost { work: 0.0, bytes: 0.0 };
    for obligation in &obligations.list {
        let subdomain = &obligations.subdomains[obligation.subdomain];
        let top = degree_on(subdomain, obligation, degree);
        require_size(subdomain.dimension, top).ok()?;
        let tensor = Bernstein::size(&vec![top; subdomain.dimension])? as f64;
        let components: BTreeSet<usize> = obligation.terms.iter().map(|term| term.component).collect();
        let (width, rows) =
            (basis * components.len() as f64, first_samples(obligations, obligation, degree) as f64);
        let boxes = 50.0 + 4f64.powi(subdomain.dimension as i32);
        let round = rows * (width + 10.0) * (width + 100.0) * 1.2e-8 + tensor * top as f64 * boxes * 4e-9;
        let rounds = 4.0 * (states as f64).powf(1.4);
        cost.work += rounds * round;
        cost.bytes += 200.0 * rows * width;
    }
    Some(cost)
}

struct Run<'a> {
    obligations: &'a Obligations,
    request: &'a Request<'a>,
    /// Per subdomain.
    points: Vec<SubdomainPoints>,
    /// Per obligation.
    unpayable: Vec<bool>,
}

impl<'a> Run<'a> {
    fn new(obligations: &'a Obligations, request: &'a Request<'a>) -> Self {
        let points = obligations.subdomains.iter().map(SubdomainPoints::new).collect();
        Self { obligations, request, points, unpayable: unpayable(obligations) }
    }

    fn weight(&self) -> f64 {
        self.request.weights.iter().sum()
    }

    /// More samples only raise the objective, so a fit past the cutoff ends the search.
    fn fit(&self, learner: &mut Learner, margin: f64) -> Option<Fit> {
        if self.request.stopped() {
            return None;
        }
        let margins: Vec<f64> =
            self.unpayable.iter().map(|&needed| if needed { margin } else { 0.0 }).collect();
        learner.fit(&margins).filter(|fit| fit.objective < self.request.cutoff)
    }

    /// In units of one start's bound.
    fn tolerance(&self, fit: &Fit) -> f64 {
        (TOLERANCE_SHARE * fit.objective / self.weight()).max(NEGLIGIBLE / 16.0)
    }

    fn is_enough(&self, solution: &Solution, extra: &[f64]) -> bool {
        let grown = to_f64(&solution.growth) * self.request.horizon.unwrap_or(0.0);
        let bounds =
            solution.levels.iter().zip(extra).map(|(level, extra)| to_f64(level) + grown + 1.1 * extra);
        self.request
            .enough
            .as_ref()
            .is_some_and(|enough| bounds.zip(enough).all(|(bound, most)| bound < *most))
    }

    /// Works on each obligation's exact polynomial, in parallel.
    fn each<T: Send>(
        &self,
        solution: &Solution,
        work: impl Fn(usize, Poly) -> Option<T> + Sync,
    ) -> Option<Vec<T>> {
        let known = Known::new(self.obligations, solution).ok()?;
        let list = self.obligations.list.par_iter().enumerate();
        list.map_init(
            || known.expander(),
            |expander, (index, obligation)| work(index, expander.expand(obligation).ok()?.to_poly()),
        )
        .collect()
    }

    /// Looks for dips deeper than the tolerance, or for proofs if there is none.
    fn verdicts(&self, solution: &Solution, tolerance: Option<f64>) -> Option<Vec<Verdict>> {
        self.each(solution, |index, poly| {
            let obligation = &self.obligations.list[index];
            let depth = |depth: f64| {
                if self.unpayable[index] { 0.0 } else { depth / worth(obligation, self.request) }
            };
            let goal = tolerance.map(depth).map_or(Goal::Prove, Goal::Refute);
            verify(
                &poly,
                &self.obligations.subdomains[obligation.subdomain],
                &self.points[obligation.subdomain],
                goal,
            )
        })
    }

    /// What each obligation lacks, and a little more, which keeps its subdivision small.
    fn deficits(&self, verdicts: &[Verdict], tolerance: f64) -> Vec<f64> {
        let deficit = |((verdict, obligation), &unpayable): ((&Verdict, &Obligation), &bool)| {
            let room = 0.5 * tolerance / worth(obligation, self.request);
            if unpayable { 0.0 } else { (room - verdict.lower).max(0.0) }
        };
        verdicts.iter().zip(&self.obligations.list).zip(&self.unpayable).map(deficit).collect()
    }

    /// Pays the deficits and proves the result. A shift can lower a flow with jumps, so it may take
    /// another payment.
    fn settle(&self, fit: Fit, mut deficits: Vec<f64>) -> Option<Solved> {
        let (tolerance, mut solution) = (self.tolerance(&fit), fit.solution);
        for _ in 0..MAX_PAYMENTS {
            Payment::new(self.obligations, &deficits, self.request.weights.len())
                .apply(self.obligations, &mut solution);
            let verdicts = self.verdicts(&solution, None)?;
            if verdicts.iter().all(|verdict| verdict.lower >= 0.0) {
                let witnesses =
                    verdicts.into_iter().map(|verdict| Witness::Subdivision(verdict.tree)).collect();
                return Some((Candidate { solution, witnesses }, fit.blame));
            }
            deficits = self.deficits(&verdicts, tolerance);
        }
        None
    }
}
