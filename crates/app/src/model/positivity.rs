//! Whether the random fields can make a vanish, where the equation loses its meaning.
//!
//! A complex a is measured along its mean ā, so it counts as vanished once it has turned by a
//! right angle. A uniform variable of variance 1 reaches ±√3, so the uniform fields can take up to
//! √3 Σ |a_m| from |ā|. Normal fields are unbounded, and only the probability can be asked.

use std::f64::consts::SQRT_2;

use rayon::prelude::*;
use stochelm_formats::{Error, Result};

use super::Warning;
use super::media::Media;
use crate::figures::{self, below, number};
use crate::problem::{Distribution, Field};

/// The probability of a negative a, at one point, from which it is worth a warning.
const NOTICEABLE: f64 = 1e-4;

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

impl Media<'_> {
    /// Refuses uniform fields that can make a vanish, and warns if normal ones are likely to.
    pub(super) fn check_positivity(&self) -> Result<Option<Warning>> {
        let inputs = &self.model.inputs;
        if inputs.iter().all(|input| !input.entry.on[0] || input.entry.is_lognormal()) {
            return Ok(None);
        }
        let (reach, cell, corner) = self.worst(|cell| self.spread(cell, |_| true).map(|s| s.reach));
        if reach >= 1.0 {
            return Err(self.refusal(reach, cell, corner));
        }
        if inputs.iter().all(|input| input.entry.distribution == Distribution::Uniform) {
            return Ok(None);
        }
        let (risk, cell, corner) =
            self.worst(|cell| self.spread(cell, |_| true).map(|spread| -spread.safety()));
        let probability = 0.5 * libm::erfc(-risk / SQRT_2);
        let message = format!(
            "the unbounded random fields make `a` negative at {} with a probability of {}, so the \
             statistics need not converge; lower `std` or `shape`, or use \
             distribution = \"lognormal\" for all fields on `a`",
            figures::point(self.model.mesh.corners(cell)[corner]),
            figures::percent(probability),
        );
        Ok((probability > NOTICEABLE).then(|| Warning::new("negative-coefficient", message)))
    }

    /// The spread at the three points of a cell, from the chosen inputs.
    fn spread(&self, cell: usize, chosen: impl Fn(usize) -> bool) -> [Spread; 3] {
        let mesh = &self.model.mesh;
        let inverse = self.mean.on(mesh, cell).map(|medium| medium.a.inv());
        let mut spreads = [Spread::default(); 3];
        for (index, input) in self.model.inputs.iter().enumerate() {
            if !(input.entry.on[0] && chosen(index) && input.covers(cell)) {
                continue;
            }
            for mode in &self.modes[input.variables()] {
                let values = mode.profile.on(mesh, cell);
                for ((spread, value), inverse) in spreads.iter_mut().zip(values).zip(inverse) {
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
        }
        spreads
    }

    /// The largest of a figure over the mesh, with its cell and corner.
    fn worst(&self, figure: impl Fn(usize) -> [f64; 3] + Sync) -> (f64, usize, usize) {
        let points = self.model.physical_cells.par_iter().flat_map_iter(|&cell| {
            figure(cell).into_iter().enumerate().map(move |(corner, value)| (value, cell, corner))
        });
        points.max_by(|p, q| p.0.total_cmp(&q.0)).unwrap_or((f64::NEG_INFINITY, 0, 0))
    }

    /// Blames the field that reaches furthest at the worst point.
    fn refusal(&self, reach: f64, cell: usize, corner: usize) -> Error {
        let inputs = &self.model.inputs;
        let share = |input: usize| self.spread(cell, |other| other == input)[corner].reach;
        let culprit = (0..inputs.len()).max_by(|&i, &j| share(i).total_cmp(&share(j))).unwrap_or(0);
        let (excess, ..) = self.worst(|cell| {
            let [own, rest] = [true, false].map(|own| self.spread(cell, |i| (i == culprit) == own));
            let excess =
                |own: f64, rest: f64| if rest < 1.0 { own / (1.0 - rest) } else { f64::MAX };
            [0, 1, 2].map(|i| excess(own[i].reach, rest[i].reach))
        });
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
        let mean = self.mean.on(&self.model.mesh, cell)[corner].a.norm();
        place.error(format!(
            "the random field can make `a` vanish at {}: its mean there is {}, and it varies by up \
             to ±{}; {cure}, or use distribution = \"lognormal\"",
            figures::point(self.model.mesh.corners(cell)[corner]),
            number(mean),
            number(mean * reach),
        ))
    }
}
