//! The grammar of the command line. The doc comments are its help.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand, value_parser};
use stochelm_krylov::Method;

use super::evaluate::Evaluate;
use crate::job::Shard;

/// Mean, spread and sensitivities of waves in uncertain media.
#[derive(Parser)]
#[command(name = "stochelm", bin_name = "stochelm", version)]
#[command(after_help = "Exit status: 0 solved, 1 not converged or not verified, 2 bad input.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(super) threads: Option<u16>,
    /// Print the solver's own figures, and log each stage to stderr; twice for each iteration
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(super) verbose: u8,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a commented starter problem
    Init {
        /// The new file. An existing one is never overwritten
        #[arg(default_value = "problem.toml")]
        file: PathBuf,
    },
    /// Solve a problem file or a system.toml, and write statistics, fields and pictures
    Solve(Solve),
    /// Solve a problem, and compare the solution with independent samples
    Verify(Solve),
    /// Find the resonances in the band of [modes], with their spread and their shapes
    Modes(Modes),
    /// Fit the random parameters to each [[measurement]], and predict with their posterior
    Calibrate(Decide),
    /// Find the design that is best for the [goal], and confirm it on a fresh mesh
    #[command(alias = "optimize")]
    Optimise(Decide),
    /// Write the impulse response of a solved sweep as a WAV file, and give its decay times
    Impulse(Impulse),
    /// Evaluate a stored solution or sweep at new probes, parameters or frequencies
    Evaluate(Evaluate),
    /// Show what a Gmsh file holds
    Mesh {
        /// The .msh file
        file: PathBuf,
        /// Print JSON rather than a table
        #[arg(long)]
        json: bool,
    },
    /// Write a problem's matrices as Matrix Market, with a system.toml that `solve` accepts
    Export(Export),
    /// Print the licence of the font that is built into this program
    #[command(long_flag = "licences", alias = "licenses", long_flag_alias = "licenses")]
    Licences,
}

#[derive(Args)]
pub(super) struct Solve {
    /// The problem file
    pub(super) file: PathBuf,
    /// The folder for the results [default: out/NAME for NAME.toml]
    #[arg(short, long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// The solver, in place of the file's
    #[arg(long, ignore_case = true, value_parser = methods())]
    pub(super) method: Option<Method>,
    /// The relative residual to reach, in place of the file's
    #[arg(long, value_name = "T")]
    pub(super) tolerance: Option<f64>,
    /// The total degree of the chaos, in place of the file's
    #[arg(long, value_name = "Q")]
    pub(super) degree: Option<usize>,
    /// Write the best result so far after this many seconds, as Ctrl-C does at any time
    #[arg(long, value_name = "SECONDS")]
    pub(super) time_limit: Option<f64>,
    /// Solve only share I of N of a sweep, beside the other shards in the same folder
    #[arg(long, value_name = "I/N")]
    pub(super) shard: Option<Shard>,
    /// Who factorises the sparse matrices
    #[arg(long, ignore_case = true, value_enum, default_value_t = Factoriser::Own)]
    pub(super) factor: Factoriser,
    /// With `--factor mumps`: keep the factors in block low-rank form, to this tolerance
    #[arg(long, value_name = "EPS")]
    pub(super) compress: Option<f64>,
}

#[derive(Args)]
pub(super) struct Modes {
    /// The problem file
    pub(super) file: PathBuf,
    /// The folder for the results [default: out/NAME-modes for NAME.toml]
    #[arg(short, long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Decide {
    /// The problem file
    pub(super) file: PathBuf,
    /// The folder for the results [default: out/NAME for NAME.toml]
    #[arg(short, long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Write the best result so far after this many seconds, as Ctrl-C does at any time
    #[arg(long, value_name = "SECONDS")]
    pub(super) time_limit: Option<f64>,
}

#[derive(Args)]
pub(super) struct Impulse {
    /// A sweep's surrogate.npz, or the folder that holds it
    pub(super) sweep: PathBuf,
    /// The WAV file, with a channel for each probe [default: impulse.wav beside surrogate.npz]
    #[arg(short, long, value_name = "FILE")]
    pub(super) out: Option<PathBuf>,
    /// The value of a parameter, in place of its mean; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = super::evaluate::setting)]
    pub(super) set: Vec<(String, f64)>,
    /// Samples per second [default: 48000, or more if the band needs it]
    #[arg(long, value_name = "HZ", value_parser = value_parser!(u32).range(1..=100_000_000))]
    pub(super) rate: Option<u32>,
    /// Realisations behind the statistics of the decay times
    #[arg(long, value_name = "N", default_value_t = 128, value_parser = value_parser!(u32).range(16..=65_536))]
    pub(super) samples: u32,
    /// Print JSON rather than a table
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Factoriser {
    /// stochelm, on the threads of this process
    Own,
    /// MUMPS, on all the ranks that `mpirun` starts
    Mumps,
}

#[derive(Args)]
pub(super) struct Export {
    /// The problem file
    pub(super) file: PathBuf,
    /// The folder for the matrices
    #[arg(short, long, value_name = "DIR")]
    pub(super) out: PathBuf,
    /// The wavenumber to export; a sweep needs this or --frequency
    #[arg(long, value_name = "K", conflicts_with = "frequency")]
    pub(super) wavenumber: Option<f64>,
    /// The frequency to export
    #[arg(long, value_name = "HZ")]
    pub(super) frequency: Option<f64>,
    /// The total degree of the chaos, in place of the file's
    #[arg(long, value_name = "Q")]
    pub(super) degree: Option<usize>,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}
