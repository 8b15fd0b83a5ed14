//! A search that is stopped keeps what it has.

use crate::common::SPRING;
use shsc::{Options, Source};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};

#[test]
fn a_step_that_does_not_end_is_not_waited_for_and_the_best_proof_is_kept() {
    let (stop, best) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(None)));
    let (release, held) = mpsc::channel::<()>();
    let (flag, seen, held) = (Arc::clone(&stop), Arc::clone(&best), Mutex::new(held));
    // The search's own thread is held here, from its first proof until the build has returned.
    let options = Options::new().engine(shsc::Engine::Sos).stop_when(stop).on_progress(move |progress| {
        if let Some(bound) = progress.best() {
            *seen.lock().unwrap() = Some(bound.to_f64());
            flag.store(true, Ordering::Relaxed);
            let _ = held.lock().unwrap().recv();
        }
    });
    let build = shsc::check(Source::new("m.shs", SPRING)).unwrap().build(&options);
    assert_eq!(Some(build.bounds()[0].probability().to_f64()), *best.lock().unwrap());
    drop(release);
    assert_eq!(shsc::verify(build.artifact().unwrap().to_json()).unwrap().bounds(), build.bounds());
}

#[test]
fn a_stopped_sweep_keeps_the_rows_that_are_done() {
    let (stop, begun) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
    let options = Options::new().degree(2).stop_when(Arc::clone(&stop));
    let options = options
        .on_progress(move |_| stop.store(begun.fetch_add(1, Ordering::Relaxed) >= 2, Ordering::Relaxed));
    let values = "0.1,0.2,0.3,0.4".parse().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let sweep =
        pool.install(|| shsc::sweep(Source::new("m.shs", SPRING), "noise", &values, &options)).unwrap();
    let done = sweep.rows().iter().filter(|row| !row.is_cut_short());
    assert_eq!(done.map(shsc::SweepRow::value).collect::<Vec<_>>(), ["0.1", "0.2"]);
    assert!(sweep.rows().len() < 4);
}

/// The solver's stand-in tells when the search is under way, and never answers.
#[cfg(unix)]
#[test]
fn sigterm_ends_the_search_in_order() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = crate::common::Sandbox::with_model(SPRING);
    sandbox.write(
        "z3",
        "#!/bin/sh\nread line\n[ \"$line\" = '(exit)' ] && exit\nkill -TERM $PPID\nexec /bin/sleep 20\n",
    );
    std::fs::set_permissions(sandbox.path("z3"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let output =
        sandbox.command(&["m.shs", "--verifier", "z3", "--json"]).env("PATH", sandbox.path("")).output();
    let run = crate::common::Run::from(output.unwrap());
    assert!(run.json()["diagnostics"].to_string().contains("an interrupt stopped the search"), "{run:?}");
}
