//! While a build runs: the progress line, the time limit, Ctrl-C and SIGTERM.

use indicatif::{ProgressBar, ProgressStyle};
use shsc::{Options, Progress};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Also how long a build runs before the line appears, so that a quick one does not flicker.
const TICK: Duration = Duration::from_millis(200);
/// The shell's code for a program ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

#[derive(Default)]
pub struct Watch {
    pub stop: Arc<AtomicBool>,
    interrupted: AtomicBool,
    line: Mutex<String>,
}

impl Watch {
    /// Lets this watch stop the search and show its progress.
    pub fn steering(self: &Arc<Self>, options: Options) -> Options {
        let watch = Arc::clone(self);
        let show = move |progress: &Progress| {
            watch.line.lock().iter_mut().for_each(|line| **line = progress.to_string())
        };
        options.stop_when(Arc::clone(&self.stop)).on_progress(show)
    }

    /// What stopped the search early, if anything did.
    pub fn stopped_by(&self) -> Option<&'static str> {
        let cause = if self.interrupted.load(Ordering::Relaxed) { "an interrupt" } else { "the time limit" };
        self.stop.load(Ordering::Relaxed).then_some(cause)
    }

    /// Does the work while another thread keeps the time since `began` and draws the line.
    pub fn during<T>(
        self: &Arc<Self>,
        began: Instant,
        limit: Option<Duration>,
        work: impl FnOnce() -> T,
    ) -> T {
        let watch = Arc::clone(self);
        // Without a handler Ctrl-C just ends the program, which harms no file.
        let _ = ctrlc::set_handler(move || watch.interrupt());
        // The other thread may not get to run before a quick search is over.
        if limit.is_some_and(|limit| began.elapsed() >= limit) {
            self.stop.store(true, Ordering::Relaxed);
        }
        let (running, finished) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let _running = running;
            if limit.is_some() || std::io::stderr().is_terminal() {
                scope.spawn(move || self.keep_time(began, limit.unwrap_or(Duration::MAX), &finished));
            }
            work()
        })
    }

    /// From now on the first signal ends the program: what follows has nothing to keep.
    pub fn release(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    fn interrupt(&self) {
        if self.interrupted.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
        self.stop.store(true, Ordering::Relaxed);
    }

    fn keep_time(&self, began: Instant, limit: Duration, finished: &mpsc::Receiver<()>) {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}");
        let bar =
            ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        let pause = || limit.checked_sub(began.elapsed()).map_or(TICK, |left| left.min(TICK));
        while finished.recv_timeout(pause()) == Err(RecvTimeoutError::Timeout) {
            if began.elapsed() >= limit {
                self.stop.store(true, Ordering::Relaxed);
            }
            let line = self.line.lock().map(|line| line.clone()).unwrap_or_default();
            bar.set_message(match self.stopped_by() {
                Some(cause) => format!("stopping for {cause}; {line}"),
                None => line,
            });
            bar.tick();
        }
        bar.finish_and_clear();
    }
}
