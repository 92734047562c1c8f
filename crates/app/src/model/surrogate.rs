//! From samples in low rank to a [`Solution`].
//!
//! What is read off the field is a matrix times the coordinates z. With parameters that matrix may
//! depend on ξ. It knows nothing of a resonance, so polynomials follow it.

use std::sync::Arc;

use ndarray::{Array2, Array3, Axis, CowArray, s};
use num_complex::Complex64;
use stochelm_chaos::{Accuracy, Basis, interpolate};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{joined, zeros};

use super::compression::Compressed;
use super::readout::{Reader, Readings};
use super::{inputs, outputs, system};
use crate::figures::percent;
use crate::monitor::Monitor;
use crate::solution::{Gram, Kind, Observation, Rows, Sampled, Solution, Surrogate, Values};
use crate::warning::Warning;

/// A reading that changes by less than this share of itself does not depend on ξ.
const CONSTANT: f64 = 1e-6;

/// What the sampling found.
pub(super) struct Found {
    pub(super) surrogate: Surrogate,
    pub(super) gram: Gram,
    pub(super) samples: usize,
    /// The variance that the basis's error could account for.
    pub(super) floor: f64,
}

/// `vectors` is the basis on the unknowns. The warning is for readings that polynomials do not follow.
pub(super) fn solution(
    reader: &Reader<'_>,
    compressed: Option<&Compressed>,
    vectors: Array2<Complex64>,
    Found { surrogate, gram, samples, floor }: Found,
    monitor: &Monitor<'_>,
) -> Result<(Solution, Option<Warning>)> {
    let (nominal, grid) = (reader.nominal, reader.nominal.media.grid);
    let right = gram.right_factor().ok_or_else(|| {
        grid.problem.band.place.error(format!(
            "a sample is singular at {}; add loss, or an absorbing or Dirichlet boundary",
            nominal.media.label()
        ))
    })?;
    // The columns of θ come last, and the first of them is constant.
    let linear =
        |leading: Option<Array2<Complex64>>, last: Option<Array2<Complex64>>| -> Result<Rows> {
            let count = leading.iter().chain(&last).next().map_or(0, Array2::nrows);
            let (leading, width) = (leading.unwrap_or_else(|| zeros(count, 0)), right.ncols());
            let mut left = match width - leading.ncols() {
                0 => leading,
                missing => joined(Axis(1), leading.view(), zeros(count, missing).view()),
            };
            last.inspect(|it| left.slice_mut(s![.., width - it.ncols()..]).assign(it));
            Ok(LowRank::new(outputs::turned(grid, left), right.clone())
                .map_err(|e| grid.fault(e))?
                .into())
        };

    let mut left = outputs::scattered(nominal, vectors);
    let readings = reader.at_means(left.view())?;
    let scales = right.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt);
    let varying = Varying::new(reader, (&left, &readings), &scales.to_vec(), monitor)?;
    outputs::add_incident(nominal, &mut left);

    let field = linear(Some(left), compressed.and_then(Compressed::known))?;
    let mut parts =
        outputs::parts(nominal, Arc::new(system::basis(nominal.media, 0)?), field, floor);
    let (seed, kind) = (grid.problem.output().seed, Kind::Reduced(surrogate, gram));
    parts.sampled = Some(Arc::new(Sampled { samples, seed, kind }));
    let mut observed = Vec::new();
    if let Some(moves) = compressed.and_then(|it| it.moves(grid)) {
        observed.push((Observation::DISPLACEMENT.into(), linear(None, Some(moves))?));
    }
    for ((name, block), matrices) in readings.into_iter().zip(varying.matrices) {
        let rows = match matrices.map(|it| outputs::turned(grid, it)) {
            Some(all) => {
                parts.sampled_rows(block.nrows(), Values::Read(varying.basis.clone(), all))
            }
            None => linear(Some(block), None)?,
        };
        observed.push((name, rows));
    }
    outputs::observe(grid, &mut parts, observed);
    Ok((Solution::new(parts), varying.warning))
}

/// The readings as polynomials in ξ.
struct Varying {
    basis: Basis,
    /// For each block that varies, a matrix for each polynomial.
    matrices: Vec<Option<Array3<Complex64>>>,
    warning: Option<Warning>,
}

impl Varying {
    /// `nominal` holds the readings of `scattered`, and `scales` the size of each coordinate.
    fn new(
        reader: &Reader<'_>,
        (scattered, nominal): (&Array2<Complex64>, &Readings),
        scales: &[f64],
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (media, grid, width) =
            (reader.nominal.media, reader.nominal.media.grid, scattered.ncols());
        let (families, weights) =
            (inputs::families(media.inputs), ndarray::aview1(&scales[..width]));
        let read = |xi: &[f64]| {
            monitor.check()?;
            reader.nominal.at(xi, |media, form| {
                let mut columns = CowArray::from(scattered.view());
                if form.fixed_values() != reader.nominal.form.fixed_values() {
                    columns.column_mut(0).assign(&ndarray::aview1(form.fixed_values()));
                }
                reader.drawn((media, form, xi), columns.view(), nominal)
            })
        };
        let mut varies = vec![false; nominal.len()];
        if reader.nominal.needs_compression() && !nominal.is_empty() {
            let size =
                |block: Array2<Complex64>| (block * weights).mapv(|z| z.norm_sqr()).sum().sqrt();
            let somewhere: Vec<_> =
                (0..families.len()).map(|m| 1.6 * (1.0 + m as f64).sin()).collect();
            let differs = |((_, own), (_, at_mean)): ((_, Array2<_>), &(_, Array2<_>))| {
                size(own - at_mean) > CONSTANT * size(at_mean.clone())
            };
            varies = read(&somewhere)?.into_iter().zip(nominal).map(differs).collect();
        }
        let mut matrices = vec![None; nominal.len()];
        if !varies.contains(&true) {
            return Ok(Self { basis: system::basis(media, 0)?, matrices, warning: None });
        }

        let tolerance = 0.01 * grid.problem.statistics.tolerance.sqrt();
        let mut accuracy = Accuracy::new(tolerance, 2 * width, usize::MAX);
        accuracy.points = 100 + 20 * families.len();
        let values = |xi: &Vec<f64>| {
            let blocks = read(xi)?.into_iter().zip(&varies).filter(|it| *it.1);
            let values = blocks
                .flat_map(|((_, block), _)| (block * weights).as_standard_layout().into_owned());
            Ok::<_, Error>(values.flat_map(|z| [z.re, z.im]).collect())
        };
        let found = interpolate(&families, accuracy, |points| points.iter().map(values).collect())?;
        let basis = Basis::holding(&families, found.terms.iter().map(|term| term.0.clone()));
        let (basis, mut first) = (basis.map_err(|error| grid.fault(error))?, 0);
        for (place, (_, block)) in nominal.iter().enumerate().filter(|it| varies[it.0]) {
            let all = matrices[place].insert(Array3::zeros((
                basis.term_count(),
                block.nrows(),
                scales.len(),
            )));
            for (term, values) in
                found.terms.iter().filter_map(|it| Some((basis.number_of(&it.0)?, &it.1)))
            {
                for (entry, pair) in
                    values.chunks_exact(2).skip(first).take(block.len()).enumerate()
                {
                    let (row, column) = (entry / width, entry % width);
                    all[[term, row, column]] =
                        Complex64::new(pair[0], pair[1]) / scales[column].max(f64::MIN_POSITIVE);
                }
            }
            first += block.len();
        }
        let warning = (found.error > 30.0 * tolerance).then(|| {
            let message = format!(
                "at {} polynomials follow the dependence of the ports or the far field on the parameters \
                 only to {}, as when a mode cuts on, so the spread of the quantities may be as far off",
                media.label(),
                percent(found.error.min(1.0))
            );
            Warning::new("compression", message)
        });
        Ok(Self { basis, matrices, warning })
    }
}
