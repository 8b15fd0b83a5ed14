//! The `shsc` command.

/// Exact numbers and small matrices make many short allocations, which this serves in half the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    shsc::cli::main(std::env::args_os().collect()).into()
}
