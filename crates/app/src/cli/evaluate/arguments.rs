//! The arguments of `stochelm evaluate`. The doc comments are its help.

use std::path::PathBuf;

use clap::{ArgGroup, Args, value_parser};
use stochelm_problem::request::sound_reference;

#[derive(Args)]
#[command(group(ArgGroup::new("draws").multiple(true).args(["xi", "realisations"])))]
#[command(group(ArgGroup::new("work").multiple(true).required(true).args(["probe", "probes", "vtu", "quantities", "formula", "set", "frequency", "wavenumber", "wavelength"])))]
pub(in crate::cli) struct Evaluate {
    /// A solution.npz or a sweep's surrogate.npz, or the folder that holds it
    pub(super) solution: PathBuf,
    /// For a sweep, any frequency in its band
    #[arg(long, value_name = "HZ", conflicts_with = "wavenumber", value_parser = finite)]
    pub(super) frequency: Option<f64>,
    /// The same by its wavenumber
    #[arg(long, value_name = "K", value_parser = finite)]
    pub(super) wavenumber: Option<f64>,
    /// The same by its wavelength
    #[arg(long, value_name = "L", conflicts_with_all = ["frequency", "wavenumber"], value_parser = |text: &str| within(text, "positive", |it| it > 0.0))]
    pub(super) wavelength: Option<f64>,
    /// Choose a value of a swept parameter. For a random one, report each output with its error and its gradient
    /// at this value, and at the means of the others; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub(super) set: Vec<(String, f64)>,
    /// A point at which to report statistics, in place of the problem's probes; may be repeated
    #[arg(long, value_name = "X,Y[,Z]", allow_hyphen_values = true, value_parser = point)]
    pub(super) probe: Vec<Numbers>,
    /// A file of up to 100,000 points, with X,Y[,Z][,NAME] on each line, or a table with columns headed x, y and z
    #[arg(long, value_name = "FILE")]
    pub(super) probes: Option<PathBuf>,
    /// Report the quantities, such as the transmission loss or the cross-section
    #[arg(long)]
    pub(super) quantities: bool,
    /// A quantity of your own, in the others and in the probes; may be repeated
    #[arg(long, value_name = "NAME=FORMULA")]
    pub(super) formula: Vec<String>,
    /// A realisation, by the value of each variable; may be repeated
    #[arg(long, value_name = "A,B,..", allow_hyphen_values = true, value_parser = numbers)]
    pub(super) xi: Vec<Numbers>,
    /// Draw this many realisations
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub(super) realisations: Option<u32>,
    /// The seed of the realisations and the samples
    #[arg(long, default_value_t = 0)]
    pub(super) seed: u64,
    /// Samples behind the statistics of |u|
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    #[arg(value_parser = value_parser!(u32).range(..=10_000_000))]
    pub(super) samples: u32,
    /// Quantiles of |u| and of the level
    #[arg(long, value_name = "P,..", value_delimiter = ',', default_value = "0.05,0.5,0.95")]
    #[arg(value_parser = |text: &str| within(text, "between 0 and 1", |p| p > 0.0 && p < 1.0))]
    pub(super) quantiles: Vec<f64>,
    /// Report the chance that |u| exceeds this; may be repeated
    #[arg(long, value_name = "U", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| within(text, "zero or more", |u| u >= 0.0))]
    pub(super) threshold: Vec<f64>,
    /// The amplitude of 0 dB, or "20 uPa" for sound levels [default: the problem's]
    #[arg(long, value_name = "U")]
    #[arg(value_parser = |text: &str| sound_reference(text).map_or_else(|| within(text, "positive", |u| u > 0.0), Ok))]
    pub(super) reference: Option<f64>,
    /// Print JSON rather than tables
    #[arg(long)]
    pub(super) json: bool,
    /// Write the probes' statistics to this CSV file
    #[arg(long, value_name = "FILE")]
    pub(super) csv: Option<PathBuf>,
    /// Write the realisations' whole fields to this VTU file
    #[arg(long, value_name = "FILE", requires = "draws")]
    pub(super) vtu: Option<PathBuf>,
}

/// One argument that is a list. Clap would read a plain `Vec` as several arguments.
pub(super) type Numbers = Box<[f64]>;

fn within(text: &str, range: &str, holds: fn(f64) -> bool) -> Result<f64, String> {
    Some(finite(text)?).filter(|&value| holds(value)).ok_or(format!("it must be {range}"))
}

fn finite(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or(format!("{text:?} is not a finite number"))
}

fn numbers(text: &str) -> Result<Numbers, String> {
    text.split(',').map(finite).collect()
}

fn point(text: &str) -> Result<Numbers, String> {
    let point = Some(numbers(text)?).filter(|point| (2..=3).contains(&point.len()));
    point.ok_or("expected two numbers, such as 0.5,0.1, or three on a solid".into())
}

pub(in crate::cli) fn setting(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().into(), finite(value)?))
}
