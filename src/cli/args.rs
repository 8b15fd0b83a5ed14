//! The command line's grammar.

use super::best_law::ReportArgs;
use super::choices::{COMPOSITIONS, ENGINES, SOLVERS, one_of};
use super::files::{is_dash, is_standard_output};
use super::load::{ModelArgs, setting};
use super::ship::{Language, ShipArgs};
use super::simulate::SimulateArgs;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint::FilePath};
use shsc::{Composition, Engine, Probability, Solver, Values};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXIT_CODES: &str = "\
Exit codes:
  0  done; for a build, every bound is above 0 and meets the target
  1  the model has an error, a file cannot be read or written, or the artifact is rejected
  2  wrong usage
  3  a bound is 0 or below the target, or simulation contradicts it";

/// Compiles a stochastic hybrid system and a temporal requirement to a controller with an exactly checked proof
#[derive(Parser)]
#[command(name = "shsc", version, arg_required_else_help = true, after_help = EXIT_CODES)]
#[command(override_usage = "shsc <MODEL> [OPTIONS]    (the same as `shsc build`)\n       shsc <COMMAND>")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find a controller and a proof, check the proof, and write both to NAME.cert.json
    Build(BuildArgs),
    /// Build a model at several values of a constant, or find how far it can go and still meet the target
    Sweep(SweepArgs),
    /// Report a model's errors and warnings, without solving anything
    Check {
        #[command(flatten)]
        model: ModelArgs,
        /// Print one JSON object, also on failure
        #[arg(long)]
        json: bool,
    },
    /// Check an artifact again, in exact arithmetic, with no solver and no other file
    Verify {
        /// The .cert.json file, or - for standard input
        #[arg(value_hint = FilePath)]
        artifact: PathBuf,
        /// Also check that it is about this model, comments and layout aside
        #[arg(long, value_name = "MODEL", value_hint = FilePath)]
        model: Option<PathBuf>,
        /// Override a constant of that model, as the build did; may be repeated
        #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting, requires = "model")]
        settings: Vec<(String, String)>,
        /// Print one JSON object, also on failure
        #[arg(long)]
        json: bool,
    },
    /// Print one stage of the compiler
    Emit(EmitArgs),
    /// Run the closed loop many times, and set the estimate beside the certified bound
    Simulate(SimulateArgs),
    /// Verify an artifact, and print its controller as source code
    Export {
        #[arg(ignore_case = true)]
        language: Language,
        #[command(flatten)]
        files: ShipArgs,
        /// What the exported names start with, so that one program can hold several controllers
        #[arg(long, value_name = "NAME", default_value = "controller", value_parser = super::ship::prefix)]
        prefix: String,
    },
    /// Verify an artifact, and describe it in one HTML page
    Report(ReportArgs),
    /// Lay out models in the standard style
    Fmt {
        /// The files to rewrite, or - to format standard input
        #[arg(required = true, value_hint = FilePath)]
        files: Vec<PathBuf>,
        /// Change nothing; list the files that would change, and exit with 1 if there are any
        #[arg(long)]
        check: bool,
    },
    /// Explain a diagnostic code, such as E101
    Explain { code: String },
    /// Run the language server on standard input and output
    Lsp {
        /// Has no effect; some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct BuildArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    /// Where to write the artifact [default: NAME.cert.json in the current folder]
    #[arg(short, long, value_name = "FILE", value_hint = FilePath)]
    pub output: Option<PathBuf>,
    /// Stop at the first proof that reaches this probability: 0.99, 99% or 1-1e-9
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub target: Option<Probability>,
    /// Print one JSON object, also on failure
    #[arg(long)]
    pub json: bool,
    /// Stop searching after this long, and keep the best proof so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// How many threads to use [default: one per core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// Show where the time went
    #[arg(long)]
    pub timings: bool,
    /// Try barriers of this degree only
    #[arg(long, value_name = "N", value_parser = degree, help_heading = "Search")]
    pub degree: Option<usize>,
    /// How barriers are found
    #[arg(long, value_parser = one_of(ENGINES), default_value = "auto", help_heading = "Search")]
    pub engine: Engine,
    /// What finds counterexamples for the cegis engine
    #[arg(long, value_enum, default_value_t, help_heading = "Search")]
    pub verifier: Verifier,
    /// What solves the semidefinite programs of the sos engine
    #[arg(long, value_parser = one_of(SOLVERS), default_value = "auto", help_heading = "Search")]
    pub solver: Solver,
    /// How the coupling in a network is handled
    #[arg(long, value_parser = one_of(COMPOSITIONS), default_value = "auto", help_heading = "Search")]
    pub composition: Composition,
}

#[derive(Args)]
#[command(mut_arg("timings", |timings| timings.hide(true)))]
#[command(mut_arg("output", |output| output.help("For a range: where to write the furthest value's artifact [default: NAME.cert.json]")))]
#[command(mut_arg("time_limit", |limit| limit.help("Stop after this long in all, and keep the rows so far")))]
pub struct SweepArgs {
    /// A constant, and its values (0.1,0.2,0.5) or a range (0.1..2) in which to find the furthest that meets the target
    #[arg(long, value_name = "NAME=VALUES", value_parser = varied)]
    pub vary: (String, Values),
    /// Write the table as CSV [default: to standard output]
    #[arg(long, value_name = "FILE", value_hint = FilePath, num_args = 0..=1, default_missing_value = "-")]
    pub csv: Option<PathBuf>,
    /// Write a page that plots the risk against the value
    #[arg(long, visible_alias = "plot", value_name = "FILE", value_hint = FilePath)]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub build: BuildArgs,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Verifier {
    /// Branch and bound on Bernstein coefficients
    #[default]
    Builtin,
    /// The z3 on the PATH; implies `--engine cegis`
    Z3,
}

#[derive(Args)]
pub struct EmitArgs {
    pub stage: Stage,
    #[command(flatten)]
    pub model: ModelArgs,
    /// For dfa: the notation [default: text]
    #[arg(long)]
    pub format: Option<Notation>,
    /// For sos and sdpa: the barriers' degree
    #[arg(long, value_name = "N", value_parser = degree)]
    pub degree: Option<usize>,
    /// For tasks, sos and sdpa: how the coupling in a network is handled
    #[arg(long, value_parser = one_of(COMPOSITIONS), default_value = "auto")]
    pub composition: Composition,
    /// Write to a file instead of standard output
    #[arg(short, long, value_name = "FILE", value_hint = FilePath)]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    /// The model with its names resolved and its equations split into drift, diffusion and jumps
    Ir,
    /// The automaton that monitors the requirement
    Dfa,
    /// What each state of the automaton asks of a barrier
    Tasks,
    /// The sum-of-squares program
    Sos,
    /// The same program in the SDPA format, for other solvers
    Sdpa,
    /// The obligations of a proof in SMT-LIB; takes an artifact in place of the model
    Smt2,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Notation {
    Text,
    /// Graphviz
    Dot,
    /// The Hanoi Omega-Automata format
    Hoa,
}

/// Spells out `shsc MODEL` as `shsc build MODEL`. A plain word that is neither a command nor a file
/// is left alone, so that a misspelt command gets a suggestion.
pub fn with_default_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    if arguments.len() > 2 && arguments[1] == "--json" && is_command(&arguments[2].to_string_lossy()) {
        arguments.swap(1, 2);
    }
    let implies_build = arguments.get(1).is_some_and(|first| {
        let word = first.to_string_lossy();
        let is_general = is_command(&word) || ["-h", "--help", "-V", "--version"].contains(&&*word);
        !is_general
            && (word.starts_with('-') || word.contains(['.', '/', '\\']) || Path::new(first).is_file())
    });
    if implies_build {
        arguments.insert(1, "build".into());
    }
    arguments
}

fn is_command(word: &str) -> bool {
    word == "help" || Command::has_subcommand(word)
}

/// Refuses options that would be ignored, or would spoil one another.
pub fn validated(cli: Cli) -> Result<Command, clap::Error> {
    let fault = match &cli.command {
        Command::Emit(emit) if emit.format.is_some() && emit.stage != Stage::Dfa => {
            "`--format` is for `emit dfa` only"
        }
        Command::Emit(emit) if emit.degree.is_some() && !matches!(emit.stage, Stage::Sos | Stage::Sdpa) => {
            "`--degree` is for `emit sos` and `emit sdpa` only"
        }
        Command::Emit(emit)
            if emit.composition != Composition::Auto
                && !matches!(emit.stage, Stage::Tasks | Stage::Sos | Stage::Sdpa) =>
        {
            "`--composition` is for `emit tasks`, `emit sos` and `emit sdpa` only"
        }
        Command::Emit(emit) if emit.stage == Stage::Smt2 && !emit.model.settings.is_empty() => {
            "`--set` cannot change the model in an artifact"
        }
        Command::Build(build) | Command::Sweep(SweepArgs { build, .. })
            if build.verifier == Verifier::Z3
                && matches!(build.engine, Engine::Sos | Engine::Tube | Engine::Grid) =>
        {
            "`--verifier z3` is for the cegis engine only"
        }
        Command::Build(build) | Command::Sweep(SweepArgs { build, .. })
            if build.json && build.output.as_deref().is_some_and(is_standard_output) =>
        {
            "the artifact and the `--json` report cannot both go to standard output"
        }
        Command::Sweep(SweepArgs { build, csv, html, .. })
            if build.json && csv.iter().chain(html).any(|path| is_standard_output(path)) =>
        {
            "the table or the page, and the `--json` report, cannot both go to standard output"
        }
        Command::Sweep(SweepArgs { build, vary: (_, Values::List(_)), .. }) if build.output.is_some() => {
            "a list of values writes no artifact; `--csv` and `--html` write the table and the plot"
        }
        Command::Sweep(SweepArgs { build, vary: (name, _), .. })
            if build.model.settings.iter().any(|(set, _)| set == name) =>
        {
            "`--set` and `--vary` name the same constant"
        }
        Command::Sweep(sweep) if sweep.build.timings => "`--timings` is for `build` only",
        Command::Simulate(run) if run.json && run.csv.as_deref().is_some_and(is_standard_output) => {
            "the paths and the `--json` report cannot both go to standard output"
        }
        Command::Verify { artifact, model: Some(model), .. } if is_dash(artifact) && is_dash(model) => {
            "the artifact and the model cannot both come from standard input"
        }
        _ => return Ok(cli.command),
    };
    Err(Cli::command().error(clap::error::ErrorKind::ArgumentConflict, fault))
}

fn varied(text: &str) -> Result<(String, Values), String> {
    let (name, values) =
        setting(text).map_err(|_| "write a name and values, as in `noise=0.1,0.2` or `noise=0.1..2`")?;
    Ok((name, values.parse::<Values>().map_err(|fault| fault.to_string())?))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let number = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|number| *number > 0.0);
    let limit = number.map(|number| Duration::try_from_secs_f64(number).unwrap_or(Duration::MAX));
    limit.ok_or_else(|| "write a number of seconds above 0, such as 30 or 0.5".into())
}

fn degree(text: &str) -> Result<usize, String> {
    let degree = text.parse().ok().filter(|degree| (1..=shsc::Options::MAX_DEGREE).contains(degree));
    degree.ok_or_else(|| format!("write a whole number from 1 to {}", shsc::Options::MAX_DEGREE))
}
