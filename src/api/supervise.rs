//! Runs a search so that a stop takes effect promptly, whatever step the search is in.
//!
//! The search looks at the stop flag only between steps, and one step can take a minute. So it runs on
//! threads of its own and hands over each better proof. If it is slow to stop, the build goes on with the
//! last of those, and the threads end when their step does.

use super::{Model, Options, Probability, Progress};
use crate::controller::Design;
use crate::proof::Proof;
use crate::search::{self, Context, Event, Outcome};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a search that was told to stop may take to do so.
const GRACE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(20);
/// The limits on nesting keep the recursive stages well inside this.
const STACK: usize = 64 << 20;

pub type Timings = Vec<(&'static str, Duration)>;

#[derive(Default)]
struct Interim {
    progress: Progress,
    /// The best proof that the search has handed over.
    kept: Option<(Probability, Box<(Design, Proof)>)>,
    is_abandoned: bool,
}

impl Interim {
    /// Whether giving up on the search would lose no proof.
    fn is_up_to_date(&self) -> bool {
        self.kept.as_ref().map(|(probability, _)| probability) >= self.progress.best.as_ref()
    }
}

pub fn search(model: &Model, options: &Options, threads: usize) -> (Outcome, Timings) {
    let interim = Arc::new(Mutex::new(Interim::default()));
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build().ok();
    let Some(pool) = options.stop.as_ref().and_then(|_| pool()) else { return run(model, options, &interim) };
    let (sender, receiver) = mpsc::channel();
    let owned = (model.clone(), options.clone(), Arc::clone(&interim));
    pool.spawn(move || {
        drop(sender.send(panic::catch_unwind(AssertUnwindSafe(|| run(&owned.0, &owned.1, &owned.2)))))
    });

    let mut stopped_at = None;
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(ended) => return ended.unwrap_or_else(|cause| panic::resume_unwind(cause)),
            Err(RecvTimeoutError::Timeout) if !options.is_stopped() => {}
            Err(RecvTimeoutError::Timeout)
                if stopped_at.get_or_insert_with(Instant::now).elapsed() < GRACE => {}
            Err(RecvTimeoutError::Timeout) if !lock(&interim).is_up_to_date() => {}
            Err(_) => break,
        }
    }
    let kept = {
        let mut interim = lock(&interim);
        interim.is_abandoned = true;
        interim.kept.take()
    };
    let stop = AtomicBool::new(true);
    let context = Context::new(options.search.clone(), &stop, &drop);
    (search::abandoned(&model.ir, &model.dfa, &context, kept.map(|(_, kept)| *kept)), context.timings())
}

fn run(model: &Model, options: &Options, interim: &Mutex<Interim>) -> (Outcome, Timings) {
    // The observer is called by one thread at a time, and not under the lock that a stop needs.
    let turn = Mutex::new(());
    let observe = |event| {
        let _turn = turn.lock();
        let mut interim = lock(interim);
        match event {
            Event::Trying(step) => interim.progress.step = step,
            Event::Best(bound) => {
                interim.progress.best = interim.progress.best.take().max(Some(Probability(bound)))
            }
            Event::Kept(bound, kept) => {
                if interim.kept.as_ref().is_none_or(|(earlier, _)| earlier.0 <= bound) {
                    interim.kept = Some((Probability(bound), kept));
                }
                return;
            }
        }
        let (progress, is_heard) = (interim.progress.clone(), !interim.is_abandoned);
        drop(interim);
        options.observer.iter().filter(|_| is_heard).for_each(|observer| observer(&progress));
    };
    let never = AtomicBool::new(false);
    let mut context =
        Context::new(options.search.clone(), options.stop.as_deref().unwrap_or(&never), &observe);
    context.smt = options.smt.as_deref().map(|run| run as crate::smt::Solver);
    (search::solve(&model.ir, &model.dfa, &context), context.timings())
}

fn lock(interim: &Mutex<Interim>) -> MutexGuard<'_, Interim> {
    interim.lock().unwrap_or_else(PoisonError::into_inner)
}
