//! Empirical interpolation (Barrault, Maday, Nguyen and Patera, 2004).
//!
//! The coefficients c(p) of a part are nearly a combination Σ θₛ(p) c(pₛ) of a few snapshots, and the
//! θₛ follow from making that exact at as many sites. The part is linear in its coefficients, so its
//! piece is the same combination of its pieces at the pₛ.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::{Lu, add_multiple};

use super::ROUNDING;
use crate::coefficients::first_error;
use crate::{Band, Control, Goal, Part, Result, Separable};

/// The swept points of a round of training. Each has two draws of ξ.
const PAIRS: usize = 8;
/// The relative error of a part in which nothing is random.
const FLOOR: f64 = 1e-8;

/// The swept inputs and ξ.
type OwnedPoint = (Vec<f64>, Vec<f64>);

pub(super) struct Snapshot {
    pub(super) point: OwnedPoint,
    /// What its coefficients were multiplied by, to make the largest 1. Those of a uniform material
    /// are then real.
    pub(super) scale: Complex64,
    values: Array1<Complex64>,
}

#[derive(Default)]
pub(super) struct Interpolation {
    pub(super) sites: Vec<usize>,
    pub(super) snapshots: Vec<Snapshot>,
    /// What each snapshot adds to those before it, scaled to 1 at its own site.
    increments: Vec<Array1<Complex64>>,
    /// The largest coefficient so far.
    pub(super) size: f64,
    /// The largest relative change that chance has caused.
    pub(super) variation: f64,
}

/// Trains each part that has many coefficients, until a whole round brings it nothing new. There is no
/// result if the terms are too many.
pub(super) fn train(
    model: &dyn Separable,
    parts: &[Part],
    band: &Band,
    goal: &Goal,
    control: &dyn Control,
) -> Result<Option<BTreeMap<usize, Interpolation>>> {
    let range = |(index, part): (usize, &Part)| match part {
        Part::Linear(range) | Part::Costly(range) => Some((index, range.clone())),
        _ => None,
    };
    let ranges: BTreeMap<_, _> = parts.iter().enumerate().filter_map(range).collect();
    let mut all: BTreeMap<_, _> = ranges.keys().map(|&it| (it, Interpolation::default())).collect();
    let draws = if model.variables().count() == 0 { 1 } else { 2 };

    // Returns the parts that have grown.
    let mut round = |open: &[usize],
                     swept: &[Vec<f64>],
                     xi: Array2<f64>|
     -> Result<Option<Vec<usize>>> {
        let draws = xi.nrows() / swept.len();
        let numbers: Vec<_> = open.iter().flat_map(|part| ranges[part].clone()).collect();
        let each = swept.par_iter().zip(xi.axis_chunks_iter(Axis(0), draws)).map(|(swept, xi)| {
            control.check()?;
            model.coefficients(swept, xi, &numbers)
        });
        let (values, mut first, mut grown) = (first_error(each.collect())?, 0, Vec::new());
        let point = |row: usize| (swept[row / draws].clone(), xi.row(row).to_vec());
        for part in open {
            let columns = first..first + ranges[part].len();
            let own: Vec<_> = values.iter().map(|it| it.slice(s![.., columns.clone()])).collect();
            let interpolation = all.get_mut(part).expect("each range has one");
            grown.extend(interpolation.train(&own, point, goal.term_error()).then_some(*part));
            first = columns.end;
        }
        let terms: usize = all.values().map(|it| it.sites.len()).sum();
        let values: usize = all.iter().map(|(part, it)| it.sites.len() * ranges[part].len()).sum();
        let fits = terms <= goal.tuning.most_terms && 64 * values as u64 <= goal.memory;
        Ok(fits.then_some(grown))
    };

    let every: Vec<_> = ranges.keys().copied().collect();
    let (mut open, mut seed) = (every.clone(), 0);
    let training = |runs: usize, seed| model.variables().training(draws * runs, seed);
    // The terms are exact at the first run and ξ = 0, where the rest of the model is taken.
    round(&every, &[band.point(0)], Array2::zeros((1, model.variables().count())))?;
    while !open.is_empty() {
        let Some(grown) = round(&open, &band.points(PAIRS, seed), training(PAIRS, seed))? else {
            return Ok(None);
        };
        (open, seed) = (grown, seed + 1);
    }
    if !model.is_smooth() && band.runs().len() > 1 && !every.is_empty() {
        for (runs, seed) in band.runs().chunks(PAIRS).zip(seed..) {
            if round(&every, runs, training(runs.len(), seed))?.is_none() {
                return Ok(None);
            }
        }
    }
    Ok(Some(all))
}

impl Interpolation {
    /// Takes in the rows that it follows worse than `share` times the variation, the worst first, and
    /// says whether there were any. The rows of each of the `groups` differ only by chance.
    fn train(
        &mut self,
        groups: &[ArrayView2<'_, Complex64>],
        point: impl Fn(usize) -> OwnedPoint,
        share: f64,
    ) -> bool {
        for group in groups.iter().filter(|it| it.nrows() > 1) {
            let (first, second) = (group.row(0), group.row(1));
            let size = largest(first).1.max(largest(second).1).max(f64::MIN_POSITIVE);
            self.variation = self.variation.max(largest((&first - &second).view()).1 / size);
        }
        let tolerance = (share * self.variation.min(1.0)).max(FLOOR);
        let rows: Vec<_> = groups.iter().flat_map(|it| it.outer_iter()).collect();
        let misfit = |row: &ArrayView1<'_, Complex64>| {
            let (site, size) = largest(row.view());
            let scale = if size > 0.0 { row[site].inv() } else { Complex64::ONE };
            let mut misfit = normalised(row.view(), scale);
            (0..self.sites.len()).for_each(|term| self.eliminate(term, &mut misfit));
            (misfit, scale, size)
        };
        let mut misfits: Vec<_> = rows.par_iter().map(misfit).collect();
        self.size = misfits.iter().fold(self.size, |size, it| size.max(it.2));

        let before = self.sites.len();
        loop {
            let errors = misfits.par_iter().map(|it| largest(it.0.view())).collect::<Vec<_>>();
            let worst = errors.into_iter().enumerate().max_by(|p, q| p.1.1.total_cmp(&q.1.1));
            let Some((row, (site, _))) = worst.filter(|it| it.1.1 > tolerance) else {
                return self.sites.len() > before;
            };
            let (misfit, scale, _) = &misfits[row];
            let values = normalised(rows[row], *scale);
            self.snapshots.push(Snapshot { point: point(row), scale: *scale, values });
            self.increments.push(misfit / misfit[site]);
            self.sites.push(site);
            misfits.par_iter_mut().for_each(|it| self.eliminate(self.sites.len() - 1, &mut it.0));
        }
    }

    fn eliminate(&self, term: usize, misfit: &mut Array1<Complex64>) {
        let factor = -misfit[self.sites[term]];
        let increment = self.increments[term].as_slice().expect("contiguous");
        add_multiple(misfit.as_slice_mut().expect("contiguous"), factor, increment);
    }

    /// The matrix that gives the θ from the coefficients at the sites.
    pub(super) fn weights(&self) -> Array2<Complex64> {
        let count = self.sites.len();
        let entry =
            |(site, snapshot): (usize, usize)| self.snapshots[snapshot].values[self.sites[site]];
        Lu::new(Array2::from_shape_fn((count, count), entry)).solve(Array2::eye(count))
    }
}

/// The scaled values, without an imaginary part that is only rounding.
fn normalised(values: ArrayView1<'_, Complex64>, scale: Complex64) -> Array1<Complex64> {
    let scaled = values.mapv(|z| z * scale);
    let is_real = scaled.iter().all(|z| z.im.abs() <= ROUNDING);
    if is_real { scaled.mapv_into(|z| z.re.into()) } else { scaled }
}

/// The index and the modulus of the largest entry.
fn largest(values: ArrayView1<'_, Complex64>) -> (usize, f64) {
    let larger = |best: (usize, f64), (index, z): (usize, &Complex64)| {
        if z.norm_sqr() > best.1 { (index, z.norm_sqr()) } else { best }
    };
    let (index, square) = values.iter().enumerate().fold((0, 0.0), larger);
    (index, square.sqrt())
}
