//! The command line: all of the project's input and output.

mod args;
mod build;
mod choices;
mod commands;
mod files;
mod format;
mod progress;
mod report;
mod ship;
mod simulate;
mod z3;

use args::{Cli, Command};
use clap::Parser;
use report::{Report, Status};
use shsc::Diagnostic;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::panic::PanicHookInfo;
use std::process::ExitCode;
use std::sync::Mutex;

/// The limits on nesting keep the recursive stages well inside this.
const MAIN_STACK: usize = 128 << 20;
const WORKER_STACK: usize = 16 << 20;
/// More threads than this would only use up memory for their stacks.
const MAX_JOBS: usize = 256;

/// The last panic's message. The search catches those of a solver, so the hook prints nothing.
static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

pub fn main() -> ExitCode {
    let arguments = args::with_default_command(std::env::args_os().collect());
    let json = asks_for_json(&arguments);
    let command = match Cli::try_parse_from(arguments).and_then(args::validated) {
        Ok(command) => command,
        Err(fault) => return usage(&fault, json),
    };
    std::panic::set_hook(Box::new(remember_panic));
    let worker = std::thread::Builder::new().stack_size(MAIN_STACK).spawn(|| run(command));
    let report = match worker.map(|thread| thread.join()) {
        Ok(Ok(report)) => report.unwrap_or_else(|failure| failure),
        Ok(Err(_)) => internal_error().into(),
        Err(error) => no_thread(&error).into(),
    };
    report.deliver(json)
}

/// A command that cannot go on returns its report early, as the error.
fn run(command: Command) -> Result<Report, Report> {
    match command {
        Command::Build(arguments) => build::run(&arguments),
        Command::Check { model, .. } => commands::check(&model),
        Command::Verify { artifact, .. } => commands::verify(&artifact),
        Command::Emit(arguments) => commands::emit(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Export { language, files } => ship::export(language, &files),
        Command::Report(files) => ship::report(&files),
        Command::Fmt { files, check } => Ok(format::run(&files, check)),
        Command::Explain { code } => commands::explain(&code),
        Command::Lsp { .. } => commands::lsp(),
        Command::Completions { shell } => Ok(commands::completions(shell)),
    }
}

/// Starts the threads that parallel work runs on: by default, one per core.
fn start_workers(jobs: Option<NonZeroUsize>) -> Result<(), Diagnostic> {
    let count = jobs.map_or(0, |jobs| jobs.get().min(MAX_JOBS));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(WORKER_STACK);
    pool.build_global().map_err(|error| no_thread(&error).with_help("try `--jobs 1`"))
}

fn asks_for_json(arguments: &[OsString]) -> bool {
    arguments.iter().take_while(|word| *word != "--").any(|word| word == "--json")
}

/// Prints help, the version, or what is wrong with the arguments.
fn usage(fault: &clap::Error, json: bool) -> ExitCode {
    let _ = fault.print();
    if !fault.use_stderr() {
        return ExitCode::SUCCESS;
    }
    let text = fault.to_string();
    let lead = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let message = lead.split_whitespace().collect::<Vec<_>>().join(" ");
    let diagnostics = if json { vec![Diagnostic::error("E600", message)] } else { Vec::new() };
    Report::new(Status::Misused).with(diagnostics).deliver(json)
}

fn no_thread(error: &dyn std::error::Error) -> Diagnostic {
    Diagnostic::error("E608", format!("the system refused to start a thread: {error}"))
}

fn remember_panic(panic: &PanicHookInfo) {
    let mut text = panic.to_string().replace('\n', " ");
    let trace = Backtrace::capture();
    if trace.status() == BacktraceStatus::Captured {
        text += &format!("\n{trace}");
    }
    LAST_PANIC.lock().iter_mut().for_each(|last| last.clone_from(&text));
}

fn internal_error() -> Diagnostic {
    let cause = LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default();
    Diagnostic::error("E609", format!("internal error: {cause}"))
        .with_help("this is a bug in shsc, and nothing was proved; please report it with the input")
}
