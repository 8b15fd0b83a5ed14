//! The threads that commands run on.

use shsc::Diagnostic;
use std::num::NonZeroUsize;

/// The limits on nesting keep the recursive stages well inside this.
pub const MAIN_STACK: usize = 128 << 20;
const WORKER_STACK: usize = 16 << 20;
/// More threads than this would only use up memory for their stacks.
const MAX_JOBS: usize = 256;

/// Starts the threads that parallel work runs on: by default, one per core.
pub fn start(jobs: Option<NonZeroUsize>) -> Result<(), Diagnostic> {
    pool(jobs).build_global().map_err(|error| no_thread(&error).with_help("try `--jobs 1`"))
}

pub fn pool(jobs: Option<NonZeroUsize>) -> rayon::ThreadPoolBuilder {
    let count = jobs.map_or(0, |jobs| jobs.get().min(MAX_JOBS));
    rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(WORKER_STACK)
}

pub fn no_thread(error: &dyn std::error::Error) -> Diagnostic {
    Diagnostic::error("E608", format!("the system refused to start a thread: {error}"))
}
