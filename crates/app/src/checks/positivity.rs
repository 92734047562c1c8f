//! Whether the random fields can make a vanish, where the equation loses its meaning.
//!
//! A complex a is measured along its mean ā, so it counts as vanished once it has turned by a
//! right angle. A uniform variable of variance 1 reaches ±√3, so the uniform fields can take up to
//! √3 Σ |a_m| from |ā|. Normal fields are unbounded, and only the probability can be asked.

use std::f64::consts::SQRT_2;

use rayon::prelude::*;
use stochelm_fem::QuadraturePoint;
use stochelm_formats::{Error, Result};
use stochelm_problem::figures::{self, below, number};
use stochelm_problem::{Distribution, Field};

use crate::warning::Warning;
use crate::wave::media::Media;

/// The probability of a negative a, at one point, from which it is worth a warning.
const NOTICEABLE: f64 = 1e-4;

/// A quadrature point, with a node of its cell. Modes peak at nodes, so they are read there.
type Site<'a> = (QuadraturePoint<'a>, usize);

/// How the fields act on a at a point. All figures are relative to |ā|.
#[derive(Clone, Copy, Default)]
struct Spread {
    /// The most that the uniform fields can subtract.
    reach: f64,
    /// The variance of the uniform fields, of the normal ones, and of the lognormal exponent.
    variances: [f64; 3],
}

impl Spread {
    /// How many standard deviations separate ā from zero: the distance to the nearest point where
    /// exp(g − ½ Var g) + (added fields) = 0, with the added fields taken as normal.
    fn safety(&self) -> f64 {
        let [uniform, normal, exponent] = self.variances;
        if normal == 0.0 && (uniform == 0.0 || exponent == 0.0) {
            return f64::INFINITY;
        }
        let distance = |step: i32| {
            let t = 0.25 * f64::from(step);
            let factor = (-t * exponent.sqrt() - exponent / 2.0).exp();
            let possible = normal > 0.0 || factor <= self.reach;
            if possible { t.hypot(factor / (uniform + normal).sqrt()) } else { f64::INFINITY }
        };
        (0..if exponent > 0.0 { 20 } else { 1 }).map(distance).fold(f64::INFINITY, f64::min)
    }
}

/// Refuses uniform fields that can make a vanish, and warns if normal ones are likely to.
pub(crate) fn check(media: &Media<'_>) -> Result<Option<Warning>> {
    if media.inputs.iter().all(|input| !input.entry.on[0] || input.entry.is_lognormal()) {
        return Ok(None);
    }
    let Some((reach, at)) = worst(media, |at| spread(media, at, |_| true).reach) else {
        return Ok(None);
    };
    if reach >= 1.0 {
        return Err(refusal(media, reach, &at));
    }
    if media.inputs.iter().all(|input| input.entry.distribution == Distribution::Uniform) {
        return Ok(None);
    }
    let (risk, at) =
        worst(media, |at| -spread(media, at, |_| true).safety()).unwrap_or((reach, at));
    let probability = 0.5 * libm::erfc(-risk / SQRT_2);
    let message = format!(
        "the unbounded random fields make `a` negative near {} with a probability of {}, so the \
         statistics need not converge; lower `std` or `shape`, or use \
         distribution = \"lognormal\" for all fields on `a`",
        media.grid.point(media.grid.mesh().nodes()[at.1]),
        figures::percent(probability),
    );
    Ok((probability > NOTICEABLE).then(|| Warning::new("negative-coefficient", message)))
}

/// The spread at a point, from the chosen inputs.
fn spread(media: &Media<'_>, (at, node): &Site<'_>, chosen: impl Fn(usize) -> bool) -> Spread {
    let (inverse, mut spread) = (media.mean.at(at).a.inv(), Spread::default());
    for (index, input) in media.inputs.iter().enumerate() {
        if !(input.entry.on[0] && chosen(index) && input.covers(at.cell)) {
            continue;
        }
        for value in media.modes[input.variables()].iter().map(|mode| mode.profile.near(at, *node))
        {
            let relative = (value * inverse).re;
            match input.entry.distribution {
                Distribution::Uniform => {
                    spread.reach += 3f64.sqrt() * relative.abs();
                    spread.variances[0] += relative * relative;
                }
                Distribution::Normal => spread.variances[1] += relative * relative,
                Distribution::Lognormal => spread.variances[2] += value.re * value.re,
            }
        }
    }
    spread
}

/// The largest of a figure outside the PML, and its site.
fn worst<'m>(
    media: &Media<'m>,
    figure: impl Fn(&Site<'_>) -> f64 + Sync,
) -> Option<(f64, Site<'m>)> {
    let grid = media.grid;
    let points = grid.physical_cells.par_iter().flat_map_iter(|&cell| {
        grid.space.cell_points(cell).zip(grid.mesh().nodes_of(cell).iter().copied().cycle())
    });
    points.map(|at| (figure(&at), at)).max_by(|p, q| p.0.total_cmp(&q.0))
}

/// Blames the field that reaches furthest at the worst point.
fn refusal(media: &Media<'_>, reach: f64, at: &Site<'_>) -> Error {
    let inputs = media.inputs;
    let share = |input: usize| spread(media, at, |other| other == input).reach;
    let culprit = (0..inputs.len()).max_by(|&i, &j| share(i).total_cmp(&share(j))).unwrap_or(0);
    let excess = worst(media, |at| {
        let [own, rest] =
            [true, false].map(|own| spread(media, at, |i| (i == culprit) == own).reach);
        if rest < 1.0 { own / (1.0 - rest) } else { f64::MAX }
    });
    let excess = excess.map_or(reach, |(excess, _)| excess);
    let (place, key, size) = match &inputs[culprit].entry.field {
        Field::Correlated(field) => (&field.std_place, "std", Some(field.std)),
        Field::Shape(shape) => (&shape.place, "shape", shape.as_real_constant()),
    };
    let cure = match size {
        _ if excess == f64::MAX => format!(
            "multiply the `std` or `shape` of every field on `a` by {} or less",
            below(1.0 / reach)
        ),
        Some(size) => format!("the largest safe `{key}` is {}", below(size.abs() / excess)),
        None => format!("the largest safe `{key}` is {} times this one", below(1.0 / excess)),
    };
    let mean = media.mean.at(&at.0).a.norm();
    place.error(format!(
        "the random field can make `a` vanish at {}: its mean there is {}, and it varies by up \
             to ±{}; {cure}, or use distribution = \"lognormal\"",
        media.grid.point(media.grid.mesh().nodes()[at.1]),
        number(mean),
        number(mean * reach),
    ))
}
