//! The spread of the amplitude and of the level at probes, and what causes it.

use ndarray::Array2;
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::LowRank;

use super::parts::SolutionParts;
use super::points::{HELD_VALUES, on_design, times};
use super::rows::Rows;
use super::sampling::Sampling;
use crate::quantity::Spread;

/// In more variables than this, Sobol's points gain too little to be worth a second sample.
const FEW_VARIABLES: usize = 4;

/// The spread of |u| and of the level for each row. There are none if nothing is sampled, or if the
/// plain draws of [`sample`](super::sample) serve as well: for one entry with many variables.
pub(crate) fn spreads(parts: &SolutionParts, rows: &Rows, sampling: &Sampling) -> Vec<[Spread; 2]> {
    let plain = parts.entries.len() == 1 && parts.basis.variable_count() > FEW_VARIABLES;
    // There may be thousands of probes, so in a chaos each gets half the points that a quantity does.
    let is_chaos = parts.sampled.is_none();
    let design = parts.design(
        [rows],
        sampling.samples.div_ceil(if is_chaos { 2 } else { 1 }),
        sampling.seed,
    );
    let Some(design) = design.filter(|_| sampling.samples > 0 && !plain) else { return Vec::new() };
    let (entries, points, mut spreads) =
        (parts.entry_names(), (&design, design.point_count()), Vec::new());
    let (batch, rank) = ((HELD_VALUES / points.1).max(1), rows.coefficients.rank());
    // Several batches share the values of the right factor, which cost far more than their own.
    let shared = is_chaos && rows.count() > batch && rank * points.1 <= 4 * HELD_VALUES;
    let weights = shared.then(|| {
        let right = LowRank::new(Array2::eye(rank), rows.coefficients.right().to_owned());
        on_design(parts, &right.expect("factors of one rank").into(), points)
    });
    for numbers in Vec::from_iter(0..rows.count()).chunks(batch) {
        let own = rows.select(numbers);
        let values = match &weights {
            Some(weights) => times(own.coefficients.left(), weights.view()),
            None => on_design(parts, &own, points),
        };
        spreads.par_extend(values.outer_iter().into_par_iter().map(|values| {
            let amplitudes: Vec<f64> =
                values.iter().map(|u: &Complex64| u.norm_sqr().sqrt()).collect();
            let levels: Vec<f64> = amplitudes.iter().map(|&it| sampling.level(it)).collect();
            let [amplitude, level] = [amplitudes, levels]
                .map(|it| (design.moments(&it).std.value, Spread::pairs(&design.indices(&it))));
            let varies = amplitude.0.powi(2) > parts.variance_floor;
            [amplitude, level].map(|(std, indices)| Spread::new(std, &entries, &indices, varies))
        }));
    }
    spreads
}
