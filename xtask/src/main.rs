//! The validation, the paper's experiments and the benchmarks.

mod benchmark;
mod files;
mod markdown;
mod reproduce;
mod validate;

use clap::Parser;

/// The validation, the paper's experiments and the benchmarks of stochelm.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Command {
    /// Compares our results with published benchmarks and measurements, in docs/validation.md.
    Validate(validate::Arguments),
    /// Repeats the tables, figures and theory of Kaya and Freitag, beside the published values.
    ReproduceTables(reproduce::Arguments),
    /// Measures time and memory against other tools, and checks the targets.
    Benchmark(benchmark::Arguments),
    /// Measures the costs by which `auto` chooses its solver, and prints them as Rust.
    FitCosts(benchmark::costs::Arguments),
}

fn main() -> anyhow::Result<()> {
    stochelm_lowrank::kernels::keep_freed_memory();
    match Command::parse() {
        Command::Validate(arguments) => validate::run(&arguments),
        Command::ReproduceTables(arguments) => reproduce::run(&arguments),
        Command::Benchmark(arguments) => benchmark::run(&arguments),
        Command::FitCosts(arguments) => benchmark::costs::run(&arguments),
    }
}
