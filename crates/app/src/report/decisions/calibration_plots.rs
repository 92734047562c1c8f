//! The pictures of a calibration: the prediction against the data, and the posterior alone and in pairs.

use ndarray::ArrayView1;
use stochelm_formats::Result;
use stochelm_plot::{BLUE, Band, Curve, GREY, ORANGE, Panel};
use stochelm_uq::quantile;

use super::calibration::{Fit, Fitted, Part};
use crate::report::pictures::{Chart, Drawn, Plot};

/// The most pairs that are drawn, the most correlated ones, and the draws in each.
const PAIRS: usize = 12;
const DOTS: usize = 1000;
const BINS: usize = 32;

pub(super) fn all(fitted: &Fitted, caption: &str) -> Result<Vec<Drawn>> {
    let fits = Vec::from_iter(fitted.measurements.iter().flat_map(|it| {
        let real = if it.imaginary.is_some() { "real part" } else { "" };
        [(real, &it.real)]
            .into_iter()
            .chain(it.imaginary.iter().map(|part| ("imaginary part", part)))
            .map(|part| fit(it, part, fitted.axis))
    }));
    let densities = (0..fitted.samples.ncols()).map(|column| density(fitted, column));
    let pairs = fitted.pairs().into_iter().take(PAIRS).map(|([i, j], correlation)| {
        let dots = fitted.samples.outer_iter().take(DOTS).map(|row| [row[i], row[j]]).collect();
        Panel::new(fitted.name(i), fitted.name(j))
            .title(&format!("correlation {correlation:.2}"))
            .curve(Curve::dots("", BLUE, dots).width(1.2))
    });
    let abreast = if fits.len() > 2 { 2 } else { 1 };
    Plot::draw_all(vec![
        Plot::chart(
            "fit.png",
            Chart::new("The prediction against the data", caption, fits).abreast(abreast),
        ),
        Plot::chart(
            "posterior.png",
            Chart::new(
                "The posterior, alone and in pairs",
                caption,
                densities.chain(pairs).collect(),
            )
            .abreast(3),
        ),
    ])
}

fn fit(Fit { quantity, at, noise, .. }: &Fit, (name, part): (&str, &Part), axis: &str) -> Panel {
    let points = |values: &[f64]| Vec::from_iter(at.iter().zip(values).map(|(&x, &y)| [x, y]));
    // Two independent spreads add in squares, and 90 % of a normal one lie within 1.645 standard deviations.
    let with_noise = |row: usize| {
        let [below, above] =
            part.band[row].map(|end| (end - part.mean[row]).hypot(1.645 * noise[row]));
        [at[row], part.mean[row] - below, part.mean[row] + above]
    };
    let (title, y_name) = if name.is_empty() { ("", &**quantity) } else { (&**quantity, name) };
    Panel::new(axis, y_name)
        .title(title)
        .band(Band::new("with the noise", GREY, (0..at.len()).map(with_noise).collect()))
        .band(Band::new(
            "5 % to 95 %",
            BLUE,
            at.iter().zip(&part.band).map(|(&x, &[low, high])| [x, low, high]).collect(),
        ))
        .curve(Curve::solid("predicted", BLUE, points(&part.mean)).without_dots())
        .curve(Curve::dots("measured", ORANGE, points(&part.measured)).width(if at.len() > 100 {
            1.5
        } else {
            3.5
        }))
}

/// The histograms of the posterior and of the prior, where the posterior lies.
fn density(fitted: &Fitted, column: usize) -> Panel {
    let own = fitted.samples.column(column);
    let [low, high] = [0.001, 0.999].map(|p| quantile(&mut own.to_vec(), p));
    let width = (high - low) / BINS as f64;
    let steps = |draws: ArrayView1<'_, f64>| {
        let step = |bin: usize| {
            let edges = [bin, bin + 1].map(|it| low + it as f64 * width);
            let share = draws.iter().filter(|it| (edges[0]..edges[1]).contains(it)).count() as f64
                / draws.len() as f64;
            edges.map(|x| [x, 100.0 * share])
        };
        Vec::from_iter((0..BINS).flat_map(step))
    };
    Panel::new(fitted.name(column), "share in a bin (%)")
        .band(Band::new(
            "posterior",
            BLUE,
            steps(own).into_iter().map(|[x, y]| [x, 0.0, y]).collect(),
        ))
        .curve(Curve::dashed("prior", GREY, steps(fitted.prior.column(column))))
}
