//! The statistics of an uncertain film's reflectance, against Airy's formula.

use std::f64::consts::TAU;

use anyhow::Result;
use num_complex::Complex64;
use stochelm_plot::{BLUE, GREEN, GREY, ORANGE, Panel};

use super::case::{Allowed, Case, Comparison, Findings, draw};
use super::runs::Runs;

pub(super) const FILM: Case = Case {
    name: "film",
    title: "The spread of an uncertain film",
    credit: "Dots: Airy's formula on a grid of indices and thicknesses",
    setup: "The cases above have nothing uncertain, so this one tests the statistics. Light falls on a film on glass, \
        whose index lies between 1.9 and 2.1 and whose thickness lies between 280 and 320 nm.\n\
        The reference is Airy's formula for the reflectance, on a grid of 300 by 300 such films.",
    remark: "stochelm solves this with its default settings.",
    compare: statistics,
};

const GLASS: f64 = 1.5;
const INDEX: [f64; 2] = [1.9, 2.1];
/// In micrometres, as the wavelengths are.
const THICKNESS: [f64; 2] = [0.28, 0.32];
const GRID: usize = 300;

/// The reflectance at normal incidence: |(r₁ + r₂ z)/(1 + r₁ r₂ z)|², where r₁ and r₂ are the
/// Fresnel coefficients of the two faces, and z is the phase of a round trip through the film.
fn airy(wavelength: f64, index: f64, thickness: f64) -> f64 {
    let (front, back) = ((1.0 - index) / (1.0 + index), (index - GLASS) / (index + GLASS));
    let echo = back * Complex64::cis(2.0 * TAU * index * thickness / wavelength);
    ((front + echo) / (1.0 + front * echo)).norm_sqr()
}

/// The mean, the standard deviation, and the quantiles 0.05 and 0.95, by the midpoint rule.
fn reference(wavelength: f64) -> [f64; 4] {
    let midpoints = |[low, high]: [f64; 2]| {
        (0..GRID).map(move |i| low + (high - low) * (i as f64 + 0.5) / GRID as f64)
    };
    let films = midpoints(INDEX).flat_map(|index| midpoints(THICKNESS).map(move |it| (index, it)));
    let mut values = Vec::from_iter(films.map(|(index, depth)| airy(wavelength, index, depth)));
    values.sort_unstable_by(f64::total_cmp);
    let count = values.len();
    let mean = values.iter().sum::<f64>() / count as f64;
    let variance = values.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / count as f64;
    [mean, variance.sqrt(), values[count / 20], values[count - count / 20]]
}

fn statistics(runs: &Runs) -> Result<Findings> {
    let wavelengths = (0..=8).map(|i| 0.4 + 0.05 * f64::from(i));
    let references = Vec::from_iter(wavelengths.map(|it| (it, reference(it))));
    let mut panel = Panel::new("wavelength (µm)", "reflectance");
    let mut comparisons = Vec::new();
    let figures = [
        ("Mean", "mean", BLUE),
        ("Standard deviation", "std", ORANGE),
        ("Quantile 0.05", "quantiles/0", GREY),
        ("Quantile 0.95", "quantiles/2", GREEN),
    ];
    for (column, (label, statistic, colour)) in figures.into_iter().enumerate() {
        let ours = runs.curve("/wavelength", "reflectance", statistic)?;
        let exact = Vec::from_iter(references.iter().map(|(at, all)| [*at, all[column]]));
        let allowed = Allowed { difference: 0.002, decimals: 5 };
        comparisons.push(Comparison::of_curve(label, &ours, &exact, allowed)?);
        panel = draw(panel, label, colour, ours, exact);
    }
    Ok(Findings { comparisons, panels: vec![panel] })
}
