//! The `shsc` command.

fn main() -> std::process::ExitCode {
    shsc::cli::main(std::env::args_os().collect()).into()
}
