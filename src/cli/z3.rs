//! Runs the `z3` on the PATH, for `--verifier z3`.

use shsc::Diagnostic;
use std::io::{self, Read, Seek, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The scripts give each query a shorter limit. This one is for a solver that ignores it.
const MAX_SILENCE: Duration = Duration::from_secs(30);
const MAX_OUTPUT_BYTES: u64 = 64 << 20;
const POLL: Duration = Duration::from_millis(2);

/// Fails before the search begins if there is no solver to ask.
pub fn probe() -> Result<(), Diagnostic> {
    run("(exit)\n", &AtomicBool::new(false)).map(drop).map_err(|reason| {
        Diagnostic::error("E610", reason)
            .with_help("install Z3, or leave out `--verifier z3` to use the built-in verifier")
    })
}

/// What the solver prints for a script. Its exit code says nothing, as any harmless error sets it.
pub fn run(script: &str, stop: &AtomicBool) -> Result<String, String> {
    answer(script, stop).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound if std::env::temp_dir().is_dir() => "there is no `z3` on the PATH".into(),
        _ => format!("`z3` gave no answer: {error}"),
    })
}

/// Files stand in for pipes, so that neither side can block the other.
fn answer(script: &str, stop: &AtomicBool) -> io::Result<String> {
    let (mut input, mut output) = (tempfile::tempfile()?, tempfile::tempfile()?);
    input.write_all(script.as_bytes())?;
    input.rewind()?;
    let mut command = Command::new("z3");
    let mut solver = command
        .args(["-smt2", "-in"])
        .stdin(input)
        .stdout(output.try_clone()?)
        .stderr(Stdio::null())
        .spawn()?;
    let (mut length, mut last_heard) = (0, Instant::now());
    while solver.try_wait()?.is_none() {
        let now = output.metadata()?.len();
        if now > length {
            (length, last_heard) = (now, Instant::now());
        }
        let fault = if stop.load(Ordering::Relaxed) {
            "the search was stopped".to_owned()
        } else if last_heard.elapsed() > MAX_SILENCE {
            format!("it timed out after {} s", MAX_SILENCE.as_secs())
        } else if length > MAX_OUTPUT_BYTES {
            "it printed without end".to_owned()
        } else {
            std::thread::sleep(POLL);
            continue;
        };
        solver.kill()?;
        solver.wait()?;
        return Err(io::Error::other(fault));
    }
    let mut printed = Vec::new();
    output.rewind()?;
    output.take(MAX_OUTPUT_BYTES).read_to_end(&mut printed)?;
    Ok(String::from_utf8_lossy(&printed).into_owned())
}
