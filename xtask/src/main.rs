//! The paper's experiments and the benchmarks.

mod benchmark;
mod markdown;
mod reproduce;

use clap::Parser;

/// The paper's experiments and the benchmarks of stochelm.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Command {
    /// Repeats the tables, figures and theory of Kaya and Freitag, beside the published values.
    ReproduceTables(reproduce::Arguments),
    /// Measures time and memory against other tools and sampling, and checks the targets.
    Benchmark(benchmark::Arguments),
    /// Measures the costs by which `auto` chooses its solver, and prints them as Rust.
    FitCosts(benchmark::costs::Arguments),
}

fn main() -> anyhow::Result<()> {
    stochelm_lowrank::kernels::keep_freed_memory();
    match Command::parse() {
        Command::ReproduceTables(arguments) => reproduce::run(&arguments),
        Command::Benchmark(arguments) => benchmark::run(&arguments),
        Command::FitCosts(arguments) => benchmark::costs::run(&arguments),
    }
}
