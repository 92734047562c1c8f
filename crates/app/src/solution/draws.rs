//! Expansions at the points of a design, and the spread of the amplitude and the level at probes.

use ndarray::{Array2, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::{Basis, Expansion, Family};
use stochelm_lowrank::{LowRank, product};
use stochelm_sampling::{Design, normal_quantile};

use super::parts::SolutionParts;
use super::sampling::Sampling;
use crate::quantity::Spread;

/// The most values of ξ, and the most values of an expansion, that are held at once.
const HELD_VALUES: usize = 1 << 21;
/// In more variables than this, Sobol's points gain too little to be worth a second sample.
const FEW_VARIABLES: usize = 4;

/// The values of each row of `left` `right`ᵀ at the points of the design, some columns at a time.
pub(super) fn blocks<'a>(
    basis: &'a Basis,
    design: &'a Design,
    left: ArrayView2<'_, Complex64>,
    right: ArrayView2<'_, Complex64>,
) -> impl Iterator<Item = Array2<Complex64>> + use<'a> {
    // A point costs P times the rank, which need not exceed the number of rows.
    let (left, right) = if left.nrows() < left.ncols() {
        (Array2::eye(left.nrows()), product(right, left.t()).expect("factors of one rank"))
    } else {
        (left.to_owned(), right.to_owned())
    };
    let size = (HELD_VALUES / basis.variable_count().max(left.nrows()).max(1)).max(1);
    (0..design.point_count()).step_by(size).map(move |start| {
        let count = size.min(design.point_count() - start);
        let mut points = Array2::zeros((count, basis.variable_count()));
        Zip::indexed(points.rows_mut()).par_for_each(|row, mut xi| {
            for ((xi, unit), family) in
                xi.iter_mut().zip(design.point(start + row)).zip(basis.families())
            {
                *xi = match family {
                    Family::Legendre => 12f64.sqrt() * (unit - 0.5),
                    _ => normal_quantile(unit),
                };
            }
        });
        let expansion = Expansion::new(basis, left.view(), right.view());
        expansion.and_then(|it| it.evaluate(points.view())).expect("the sizes are the basis's")
    })
}

/// The spread of |u| and of the level for each row. There are none if nothing is sampled, or if the
/// plain draws of [`sample`](super::sample) serve as well: for one entry with many variables.
pub(crate) fn spreads(
    parts: &SolutionParts,
    rows: &LowRank,
    sampling: &Sampling,
) -> Vec<[Spread; 2]> {
    let plain = parts.entries.len() == 1 && parts.basis.variable_count() > FEW_VARIABLES;
    // There may be thousands of probes, so each gets half the points that a quantity does.
    let design = parts.design(sampling.samples.div_ceil(2), sampling.seed);
    let Some(design) = design.filter(|_| sampling.samples > 0 && !plain) else { return Vec::new() };
    let (entries, mut spreads) = (parts.entry_names(), Vec::new());
    let batch = (HELD_VALUES / design.point_count()).max(1);
    // Several batches share the values of the right factor, which cost far more than their own.
    let shared = rows.shape().0 > batch && rows.rank() * design.point_count() <= 4 * HELD_VALUES;
    let weights: Option<Vec<_>> = shared.then(|| {
        blocks(&parts.basis, &design, Array2::eye(rows.rank()).view(), rows.right()).collect()
    });
    for left in rows.left().axis_chunks_iter(Axis(0), batch) {
        let mut amplitudes = vec![Vec::new(); left.nrows()];
        let mut add = |block: Array2<Complex64>| {
            amplitudes.par_iter_mut().enumerate().for_each(|(row, amplitudes)| {
                amplitudes.extend(block.row(row).iter().map(|u| u.norm_sqr().sqrt()));
            });
        };
        match &weights {
            Some(weights) => weights
                .iter()
                .for_each(|it| add(product(left, it.view()).expect("factors of one rank"))),
            None => blocks(&parts.basis, &design, left, rows.right()).for_each(add),
        }
        spreads.par_extend(amplitudes.into_par_iter().map(|amplitudes: Vec<f64>| {
            let levels: Vec<f64> = amplitudes.iter().map(|&it| sampling.level(it)).collect();
            let [amplitude, level] = [amplitudes, levels]
                .map(|it| (design.moments(&it).std.value, Spread::pairs(&design.indices(&it))));
            let varies = amplitude.0.powi(2) > parts.variance_floor;
            [amplitude, level].map(|(std, indices)| Spread::new(std, &entries, &indices, varies))
        }));
    }
    spreads
}
