//! The terms of one run.
//!
//! With the swept inputs fixed, most θ are constant, and many others move together, as those of a
//! port's modes do. So θ = M φ(ξ) for a few real functions φ. The first of them is 1, and each other is
//! the real or the imaginary part of one coefficient, less its value at ξ = 0.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;

use super::{ROUNDING, Thetas};
use crate::{Band, Coefficients, Control, Goal, Result};

/// The training points to start with. There are at least three for each φ.
const POINTS: usize = 96;
/// A coefficient that varies by less than this share of what the most uncertain one does is held to
/// the error of that share.
const SLIGHT: f64 = 1e-3;

pub(crate) struct Fixed {
    /// φ.
    pub(crate) functions: Coefficients,
    /// M, with a row for each θ.
    pub(crate) mixing: Array2<Complex64>,
    /// How far each θ (rows) lies from that of ξ = 0, at some training points.
    pub(crate) changes: Array2<Complex64>,
    /// The error of the costly coefficients, relative to their spread.
    pub(crate) error: f64,
}

impl Fixed {
    pub(crate) fn new(
        thetas: &Arc<Thetas>,
        swept: &[f64],
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Self> {
        let own_fit = match thetas.fit {
            Some(_) => None,
            None => thetas.fit_costly(&Band::new(vec![swept.to_vec()]), 0.0, goal, control)?,
        };
        let (variables, count) = (thetas.model.variables(), thetas.numbers.len());
        let fit = own_fit.as_ref().or(thetas.fit.as_ref());
        let (error, all) = (fit.map_or(0.0, |it| it.error), Vec::from_iter(0..count));

        let mut points = if variables.count() == 0 { 1 } else { POINTS };
        let (values, (chosen, shares)) = loop {
            let mut xi = variables.training(points, 1 << 40);
            xi.row_mut(0).fill(0.0);
            let values = thetas.coefficients(swept, xi.view(), &all, fit)?;
            let found = independent(values.view(), 0.1 * goal.term_error());
            if 3 * found.0.len() <= points {
                break (values, found);
            }
            points *= 2;
        };

        let origin = values.row(0).to_owned();
        let changes = thetas.combine(values - &origin).reversed_axes();
        let mut mixing = Array2::zeros((1 + chosen.len(), count));
        mixing.row_mut(0).assign(&origin);
        for ((function, term), entry) in mixing.slice_mut(s![1.., ..]).indexed_iter_mut() {
            *entry = Complex64::new(shares[[2 * term, function]], shares[[2 * term + 1, function]]);
        }
        let mut places: Vec<_> = chosen.iter().map(|part| part / 2).collect();
        places.sort_unstable();
        places.dedup();
        let columns: Vec<_> =
            chosen.iter().map(|part| places.partition_point(|&it| it < part / 2)).collect();
        let (owner, swept) = (thetas.clone(), swept.to_vec());
        let functions = Coefficients::new(move |xi| {
            let fit = own_fit.as_ref().or(owner.fit.as_ref());
            let values = owner.coefficients(&swept, xi, &places, fit)?;
            Ok(Array2::from_shape_fn((xi.nrows(), 1 + chosen.len()), |(row, function)| {
                let Some(function) = function.checked_sub(1) else { return 1.0 };
                let change = values[[row, columns[function]]] - origin[chosen[function] / 2];
                if chosen[function] % 2 == 0 { change.re } else { change.im }
            }))
        });
        Ok(Self { functions, mixing: thetas.combine(mixing).reversed_axes(), changes, error })
    }
}

/// Chooses among the real and imaginary parts of the columns, each less its first entry, those of
/// which all others are combinations to a `tolerance`. Returns their numbers, and a row of weights for
/// each part. This is Gram–Schmidt with pivoting.
fn independent(values: ArrayView2<'_, Complex64>, tolerance: f64) -> (Vec<usize>, Array2<f64>) {
    let mut parts = Array2::from_shape_fn((2 * values.ncols(), values.nrows()), |(part, point)| {
        let change = values[[point, part / 2]] - values[[0, part / 2]];
        if part % 2 == 0 { change.re } else { change.im }
    });
    let lengths = |parts: &Array2<f64>| parts.map_axis(Axis(1), |row| row.dot(&row).sqrt());
    let sizes = values.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt);
    let spreads = lengths(&parts);
    let relative = |part: usize| spreads[part] / sizes[part / 2].max(f64::MIN_POSITIVE);
    let slight = SLIGHT * (0..spreads.len()).map(relative).fold(0.0, f64::max);
    let allowed = Array1::from_shape_fn(spreads.len(), |part| {
        let size = sizes[part / 2];
        (tolerance * spreads[part].max(slight * size)).max(ROUNDING * size).max(f64::MIN_POSITIVE)
    });

    let (mut chosen, mut overlaps) = (Vec::new(), Vec::new());
    loop {
        let excess = lengths(&parts) / &allowed;
        let worst = excess.into_iter().enumerate().max_by(|p, q| p.1.total_cmp(&q.1));
        let Some((pivot, _)) = worst.filter(|it| it.1 > 1.0) else { break };
        let direction = parts.row(pivot).to_owned();
        let overlap = parts.dot(&direction) / direction.dot(&direction);
        for (mut row, &share) in parts.rows_mut().into_iter().zip(&overlap) {
            row.scaled_add(-share, &direction);
        }
        chosen.push(pivot);
        overlaps.push(overlap);
    }
    // The overlaps weigh orthogonal directions. Back substitution makes them weigh the chosen parts.
    for later in (0..chosen.len()).rev() {
        let (earlier, own) = overlaps.split_at_mut(later);
        for overlap in earlier {
            let share = overlap[chosen[later]];
            overlap.scaled_add(-share, &own[0]);
        }
    }
    let weights =
        Array2::from_shape_fn((parts.nrows(), chosen.len()), |(part, j)| overlaps[j][part]);
    (chosen, weights)
}
