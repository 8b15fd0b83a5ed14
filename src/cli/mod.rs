//! The command line: all of the project's input and output. The binary and the Python package run it.

mod args;
mod best_law;
mod build;
pub mod choices;
mod commands;
pub mod files;
mod format;
mod load;
mod progress;
mod report;
mod ship;
mod simulate;
mod sweep;
pub mod workers;
mod z3;

use args::{Cli, Command};
use clap::Parser;
use load::ModelArgs;
use report::{Report, Status};
use shsc::Diagnostic;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::ffi::OsString;
use std::panic::PanicHookInfo;
use std::sync::Mutex;
use workers::{MAIN_STACK, no_thread};

/// The last panic's message. The search catches those of a solver, so the hook prints nothing.
static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// Runs the `shsc` command, and gives its exit code. The first argument is the program's name.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let arguments = args::with_default_command(arguments);
    let json = asks_for_json(&arguments);
    let command = match Cli::try_parse_from(arguments).and_then(args::validated) {
        Ok(command) => command,
        Err(fault) => return usage(&fault, json),
    };
    std::panic::set_hook(Box::new(remember_panic));
    let worker = std::thread::Builder::new().stack_size(MAIN_STACK).spawn(|| run(command));
    let report = match worker.map(|thread| thread.join()) {
        Ok(Ok(report)) => report.unwrap_or_else(|failure| failure),
        Ok(Err(_)) => internal_error(&LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default()).into(),
        Err(error) => no_thread(&error).into(),
    };
    report.deliver(json)
}

/// A command that cannot go on returns its report early, as the error.
fn run(command: Command) -> Result<Report, Report> {
    match command {
        Command::Build(arguments) => build::run(&arguments),
        Command::Sweep(arguments) => sweep::run(&arguments),
        Command::Check { model, .. } => commands::check(&model),
        Command::Verify { artifact, model, settings, .. } => {
            commands::verify(&artifact, model.map(|path| ModelArgs { path, settings }).as_ref())
        }
        Command::Emit(arguments) => commands::emit(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Export { language, files, prefix } => ship::export(language, &prefix, &files),
        Command::Report(arguments) => best_law::report(&arguments),
        Command::Fmt { files, check } => Ok(format::run(&files, check)),
        Command::Explain { code } => commands::explain(&code),
        Command::Lsp { .. } => commands::lsp(),
        Command::Completions { shell } => Ok(commands::completions(shell)),
    }
}

fn asks_for_json(arguments: &[OsString]) -> bool {
    arguments.iter().take_while(|word| *word != "--").any(|word| word == "--json")
}

/// Prints help, the version, or what is wrong with the arguments.
fn usage(fault: &clap::Error, json: bool) -> u8 {
    let _ = fault.print();
    if !fault.use_stderr() {
        return Status::Ok.exit_code();
    }
    let text = fault.to_string();
    let lead = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let message = lead.split_whitespace().collect::<Vec<_>>().join(" ");
    let diagnostics = if json { vec![Diagnostic::error("E600", message)] } else { Vec::new() };
    Report::new(Status::Misused).with(diagnostics).deliver(json)
}

fn remember_panic(panic: &PanicHookInfo) {
    let mut text = panic.to_string().replace('\n', " ");
    let trace = Backtrace::capture();
    if trace.status() == BacktraceStatus::Captured {
        text += &format!("\n{trace}");
    }
    LAST_PANIC.lock().iter_mut().for_each(|last| last.clone_from(&text));
}

/// The error for a panic.
pub fn internal_error(cause: &str) -> Diagnostic {
    Diagnostic::error("E609", format!("internal error: {cause}"))
        .with_help("this is a bug in shsc, and nothing was proved; please report it with the input")
}
