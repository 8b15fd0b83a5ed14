//! Runs the library on threads of its own, while the calling thread attends to Python: it holds the GIL
//! only to look for Ctrl-C and to pass on progress. A panic ends as an exception.

use crate::results;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use shsc::cli::workers;
use shsc::{Diagnostic, Options};
use std::any::Any;
use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);

pyo3::import_exception!(shsc._diagnostics, Error);

/// Why a call gave no result.
pub struct Refusal(pub Vec<Diagnostic>);

impl From<shsc::Error> for Refusal {
    fn from(error: shsc::Error) -> Self {
        Self(error.diagnostics().to_vec())
    }
}

impl From<Diagnostic> for Refusal {
    fn from(fault: Diagnostic) -> Self {
        Self(vec![fault])
    }
}

impl From<Refusal> for PyErr {
    fn from(refusal: Refusal) -> Self {
        Error::new_err(results::diagnostics(&refusal.0).to_string())
    }
}

#[derive(Default, FromPyObject)]
pub struct Watch {
    jobs: Option<NonZeroUsize>,
    time_limit: Option<f64>,
    progress: Option<Py<PyAny>>,
}

/// What the work and the calling thread share.
#[derive(Clone, Default)]
pub struct Link {
    stop: Arc<AtomicBool>,
    line: Arc<Mutex<Option<String>>>,
}

impl Link {
    pub fn steering(&self, options: Options) -> Options {
        let link = self.clone();
        options.stop_when(Arc::clone(&self.stop)).on_progress(move |progress| link.tell(progress.to_string()))
    }

    /// A simulation has no stop flag, so one that nobody waits for is unwound from here.
    pub fn tell_share(&self, share: f64) {
        if self.is_stopped() {
            panic::resume_unwind(Box::new(()));
        }
        self.tell(format!("simulating, {:.0}% done", 100.0 * share));
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn stop_warning(&self) -> Option<Diagnostic> {
        self.is_stopped()
            .then(|| Diagnostic::warning("W601", "the search was stopped; a longer one may prove more"))
    }

    fn tell(&self, line: String) {
        *self.line.lock().unwrap_or_else(PoisonError::into_inner) = Some(line);
    }
}

/// For work that shows no progress.
pub fn briefly<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> PyResult<T> {
    Watch::default().or_interrupted(py, |_| work())
}

impl Watch {
    /// The first Ctrl-C asks the work to stop, and the second raises.
    pub fn keeping_the_best<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Link) -> Result<T, Refusal> + Send + 'static,
    ) -> PyResult<T> {
        self.run(py, true, work)
    }

    /// Ctrl-C raises at once.
    pub fn or_interrupted<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Link) -> Result<T, Refusal> + Send + 'static,
    ) -> PyResult<T> {
        self.run(py, false, work)
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        can_stop: bool,
        work: impl FnOnce(&Link) -> Result<T, Refusal> + Send + 'static,
    ) -> PyResult<T> {
        let (began, link) = (Instant::now(), Link::default());
        // A pool for each call: the threads of a lasting one would not survive a fork.
        let pool = workers::pool(self.jobs).stack_size(workers::MAIN_STACK).build();
        let pool = pool.map_err(|error| Refusal::from(workers::no_thread(&error)))?;
        let (sender, mut receiver) = mpsc::channel();
        let theirs = link.clone();
        pool.spawn(move || drop(sender.send(panic::catch_unwind(AssertUnwindSafe(|| work(&theirs))))));
        loop {
            if self.time_limit.is_some_and(|limit| began.elapsed().as_secs_f64() >= limit) {
                link.stop.store(true, Ordering::Relaxed);
            }
            let waiting = &mut receiver;
            match py.detach(move || waiting.recv_timeout(POLL)) {
                Ok(ended) => return Ok(ended.unwrap_or_else(|cause| Err(internal_error(&*cause)))?),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the work was lost"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Err(raised) = py.check_signals().and_then(|()| self.show(py, &link)) {
                let was_stopped = link.stop.swap(true, Ordering::Relaxed);
                if was_stopped || !can_stop || !raised.is_instance_of::<PyKeyboardInterrupt>(py) {
                    return Err(raised);
                }
            }
        }
    }

    fn show(&self, py: Python, link: &Link) -> PyResult<()> {
        let line = link.line.lock().unwrap_or_else(PoisonError::into_inner).take();
        self.progress.as_ref().zip(line).map_or(Ok(()), |(show, line)| show.call1(py, (line,)).map(drop))
    }
}

pub fn internal_error(cause: &(dyn Any + Send)) -> Refusal {
    let words = cause.downcast_ref::<String>().map(String::as_str).or(cause.downcast_ref::<&str>().copied());
    shsc::cli::internal_error(words.unwrap_or("a panic")).into()
}
