//! A model as a short sum Σ θₜ(p) (Kₜ, fₜ, dₜ).
//!
//! This is the only place that chooses between exact and compressed terms. An exact part is one term,
//! whose θ comes from the model at each sample and so needs no smoothness. A part with many
//! coefficients is compressed by [empirical interpolation](interpolation): its terms are its own
//! pieces at a few points, and their θ follow from a few of its coefficients. Only coefficients that
//! are costly are fitted by polynomials.

mod continuation;
mod fixed;
mod interpolation;
mod restore;
mod sparse;

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;
use stochelm_chaos::{Accuracy, Family};
use stochelm_lowrank::kernels::norm;

pub(crate) use continuation::{Continued, Law};
pub use continuation::{NotAnalytic, Plane};
pub(crate) use fixed::Fixed;
use interpolation::Interpolation;
pub(crate) use sparse::Sparse;

use crate::coefficients::{as_row, first_error};
use crate::{Band, Control, Functional, Goal, Part, Piece, Point, Polynomials, Result, Separable};

/// An imaginary part below this share of a vector's size is rounding.
const ROUNDING: f64 = 1e-13;

/// A difference below this share of the largest entry in its row has cancelled.
const CANCELLED: f64 = 1e-11;

/// The terms of a model over a band.
pub struct Affine {
    pub(crate) thetas: Arc<Thetas>,
    /// Each real matrix with the number of its θ, and whether that is multiplied by i.
    pub(crate) matrices: Vec<(usize, bool, Sparse)>,
    pub(crate) dyads: Vec<(usize, [Functional; 2])>,
    pub(crate) loads: Vec<(usize, Array1<Complex64>)>,
    pub(crate) known: Arc<Vec<(usize, Array1<Complex64>)>>,
}

/// The θₜ, as a fixed matrix times as many coefficients of the model.
pub(crate) struct Thetas {
    pub(crate) model: Arc<dyn Separable>,
    /// The number of each coefficient in the model.
    numbers: Vec<usize>,
    /// The blocks of that matrix which are not 1.
    blocks: Vec<(Range<usize>, Array2<Complex64>)>,
    /// The place of each costly coefficient among the others, with its size.
    costly: Vec<(usize, f64)>,
    /// Polynomials that stand for those all over the band.
    fit: Option<Fit>,
}

/// Polynomials in ξ and then in each swept input that has a range. Each costly coefficient has a column
/// for its real part and one for its imaginary part.
struct Fit {
    polynomials: Polynomials,
    ranges: Vec<(usize, [f64; 2])>,
    error: f64,
}

impl Affine {
    /// The terms that serve a band, unless they are too many.
    ///
    /// # Errors
    /// Those of the model, and if the work is cancelled.
    pub fn new(
        model: Arc<dyn Separable>,
        band: &Band,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Option<Self>> {
        let parts = model.parts();
        let Some(mut compressed) = interpolation::train(&*model, &parts, band, goal, control)?
        else {
            return Ok(None);
        };
        let (numbers, blocks, costly, fit) = Default::default();
        let mut thetas = Thetas { model: model.clone(), numbers, blocks, costly, fit };
        let (mut dyads, mut jobs, mut variation) = (Vec::new(), Vec::new(), f64::INFINITY);
        let (nominal, mut rest) = ((band.point(0), model.variables().origin()), None);
        for (index, part) in parts.into_iter().enumerate() {
            let (first, is_costly) = (thetas.numbers.len(), matches!(part, Part::Costly(_)));
            match part {
                Part::Exact(number) => {
                    thetas.numbers.push(number);
                    jobs.push((first, index, nominal.clone(), Complex64::ONE));
                }
                Part::Rest(number) => {
                    thetas.numbers.push(number);
                    rest = Some((first, index));
                }
                Part::Dyad(number, factors) => {
                    thetas.numbers.push(number);
                    dyads.push((first, factors));
                }
                Part::Linear(range) | Part::Costly(range) => {
                    let own: Interpolation = compressed.remove(&index).expect("it was trained");
                    thetas.numbers.extend(own.sites.iter().map(|site| range.start + site));
                    let terms = first..thetas.numbers.len();
                    if is_costly && !terms.is_empty() {
                        thetas.costly.extend(terms.clone().map(|term| (term, own.size)));
                        variation = variation.min(own.variation);
                    }
                    thetas.blocks.push((terms, own.weights()));
                    let snapshots = own.snapshots.into_iter().zip(first..);
                    jobs.extend(snapshots.map(|(it, term)| (term, index, it.point, it.scale)));
                }
            }
        }
        if band.runs().len() == 1 || model.is_smooth() {
            thetas.fit = thetas.fit_costly(band, variation, goal, control)?;
        }

        let (mut matrices, mut loads, mut known) = (Vec::new(), Vec::new(), Vec::new());
        for jobs in jobs.chunks(rayon::current_num_threads()) {
            let split = |(term, part, (swept, xi), scale): &(_, _, (Vec<_>, Vec<_>), _)| {
                control.check()?;
                Ok(Split::new(*term, model.piece(*part, Point { swept, xi })?, *scale))
            };
            for split in first_error(jobs.par_iter().map(split).collect())? {
                matrices.extend(split.matrices);
                loads.extend(split.load);
                known.extend(split.known);
            }
            if 2 * matrices.iter().map(|it| it.2.bytes()).sum::<u64>() > goal.memory {
                return Ok(None);
            }
        }
        for (terms, weights) in &mut thetas.blocks {
            if matrices
                .iter()
                .map(|it| it.0)
                .chain(loads.iter().map(|it| it.0))
                .all(|it| !terms.contains(&it))
            {
                let own = known
                    .iter_mut()
                    .filter(|it| terms.contains(&it.0))
                    .map(|(term, vector)| (*term - terms.start, vector));
                orthonormalise(own.collect(), weights);
            }
        }
        tracing::info!("the model has {} terms", thetas.numbers.len());
        let mut affine =
            Self { thetas: Arc::new(thetas), matrices, dyads, loads, known: Arc::new(known) };
        if let Some((term, part)) = rest {
            let point = Point { swept: &nominal.0, xi: &nominal.1 };
            affine.add_rest(term, model.piece(part, point)?, point)?;
        }
        Ok(Some(affine))
    }

    /// Adds what the terms leave of the `whole` model at a point where they are exact.
    fn add_rest(&mut self, term: usize, mut whole: Piece, point: Point<'_>) -> Result<()> {
        let all = Vec::from_iter(0..self.term_count());
        let thetas = self.thetas.combine(self.thetas.coefficients(
            point.swept,
            as_row(point.xi),
            &all,
            None,
        )?);
        let (thetas, size) = (-&thetas.row(0), |it: &[Complex64]| {
            it.iter().fold(0.0, |most, z| z.l1_norm().max(most))
        });
        let clean = |entries: &mut [Complex64], size: f64| {
            entries
                .iter_mut()
                .filter(|z| z.l1_norm() <= CANCELLED * size)
                .for_each(|z| *z = Complex64::ZERO);
        };
        if let Some(matrix) = &mut whole.matrix {
            let sizes: Vec<_> = matrix.outer_iterator().map(|row| size(row.data())).collect();
            self.add_to(matrix, thetas.view());
            for (row, size) in sizes.into_iter().enumerate() {
                let places = matrix.indptr().outer_inds_sz(row);
                clean(&mut matrix.data_mut()[places], size);
            }
        }
        if let Some(load) = &mut whole.load {
            let size = size(&load.to_vec());
            self.loads.iter().for_each(|(term, own)| load.scaled_add(thetas[*term], own));
            clean(load.as_slice_mut().expect("contiguous"), size);
        }
        let Split { matrices, load, known } = Split::new(term, whole, Complex64::ONE);
        self.matrices.extend(matrices);
        self.loads.extend(load);
        Arc::make_mut(&mut self.known).extend(known);
        Ok(())
    }

    /// Adds the matrices with these weights to one whose pattern holds them all.
    pub(crate) fn add_to(&self, matrix: &mut CsMat<Complex64>, weights: ArrayView1<'_, Complex64>) {
        let mut add = |row, column, value: Complex64| {
            matrix.get_mut(row, column).into_iter().for_each(|entry| *entry += value);
        };
        for (term, is_imaginary, sparse) in
            self.matrices.iter().filter(|it| weights[it.0] != Complex64::ZERO)
        {
            let weight = weights[*term] * if *is_imaginary { Complex64::I } else { Complex64::ONE };
            sparse.entries().for_each(|(row, column, entry)| add(row, column, weight * entry));
        }
        for (term, [left, right]) in self.dyads.iter().filter(|it| weights[it.0] != Complex64::ZERO)
        {
            for &(row, a) in &left.terms {
                right
                    .terms
                    .iter()
                    .for_each(|&(column, b)| add(row, column, weights[*term] * (a * b)));
            }
        }
    }

    /// The number of terms.
    pub fn term_count(&self) -> usize {
        self.thetas.numbers.len()
    }
}

/// Makes some vectors orthonormal, and changes their rows of the `weights` so that their sum stays the same. Snapshots are
/// nearly parallel, so that their θ are large and cancel, and no rank of those could be told.
fn orthonormalise(
    mut vectors: Vec<(usize, &mut Array1<Complex64>)>,
    weights: &mut Array2<Complex64>,
) {
    for count in 0..vectors.len() {
        let (earlier, [(own, vector), ..]) = vectors.split_at_mut(count) else { break };
        let row = weights.row(*own).to_owned();
        for (term, unit) in earlier.iter().chain(earlier.iter()) {
            let overlap: Complex64 = unit.iter().zip(&**vector).map(|(p, q)| p.conj() * q).sum();
            vector.scaled_add(-overlap, unit);
            weights.row_mut(*term).scaled_add(overlap, &row);
        }
        let length = Complex64::from(norm(&**vector).max(f64::MIN_POSITIVE.sqrt()));
        **vector /= length;
        weights.row_mut(*own).mapv_inplace(|it| it * length);
    }
}

/// A piece with its matrix in real parts, and without what is zero.
struct Split {
    matrices: Vec<(usize, bool, Sparse)>,
    load: Option<(usize, Array1<Complex64>)>,
    known: Option<(usize, Array1<Complex64>)>,
}

impl Split {
    fn new(term: usize, Piece { matrix, load, known }: Piece, scale: Complex64) -> Self {
        let vector = |it: Option<Array1<Complex64>>| {
            it.filter(|it| it.iter().any(|&z| z != Complex64::ZERO)).map(|it| (term, it * scale))
        };
        let mut matrices = Vec::new();
        if let Some(matrix) = matrix {
            let parts = [false, true].map(|is_imaginary| {
                let part =
                    |z: Complex64| if is_imaginary { (z * scale).im } else { (z * scale).re };
                (term, is_imaginary, Sparse::new(&matrix, part))
            });
            let least = ROUNDING * parts[0].2.largest().max(parts[1].2.largest());
            matrices.extend(parts.into_iter().filter(|it| it.2.largest() > least));
        }
        Self { matrices, load: vector(load), known: vector(known) }
    }
}

impl Thetas {
    /// A row of θ for each row of ξ.
    pub(crate) fn at(&self, swept: &[f64], xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        let all = Vec::from_iter(0..self.numbers.len());
        Ok(self.combine(self.coefficients(swept, xi, &all, self.fit.as_ref())?))
    }

    /// From rows of coefficients to rows of θ.
    fn combine(&self, mut rows: Array2<Complex64>) -> Array2<Complex64> {
        for (terms, weights) in &self.blocks {
            let own = rows.slice(s![.., terms.clone()]).dot(&weights.t());
            rows.slice_mut(s![.., terms.clone()]).assign(&own);
        }
        rows
    }

    /// The coefficients at some places among ours. Costly ones come from the `fit`, if there is one.
    fn coefficients(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        places: &[usize],
        fit: Option<&Fit>,
    ) -> Result<Array2<Complex64>> {
        let fitted = |place: usize| fit.and(self.costly.iter().position(|it| it.0 == place));
        let mut direct: Vec<_> =
            (0..places.len()).filter(|&i| fitted(places[i]).is_none()).collect();
        direct.sort_unstable_by_key(|&i| self.numbers[places[i]]);
        let numbers: Vec<_> = direct.iter().map(|&i| self.numbers[places[i]]).collect();
        let found = self.model.coefficients(swept, xi, &numbers)?;

        let mut values = Array2::zeros((xi.nrows(), places.len()));
        direct.iter().zip(found.columns()).for_each(|(&i, own)| values.column_mut(i).assign(&own));
        if let Some(fit) = fit.filter(|_| direct.len() < places.len()) {
            let parts = fit.at(swept, xi);
            for (i, costly) in (0..places.len()).filter_map(|i| Some((i, fitted(places[i])?))) {
                let value =
                    |row| Complex64::new(parts[[row, 2 * costly]], parts[[row, 2 * costly + 1]]);
                let size = self.costly[costly].1;
                values.column_mut(i).indexed_iter_mut().for_each(|(row, z)| *z = size * value(row));
            }
        }
        Ok(values)
    }

    /// Fits the costly coefficients over a band, in which chance changes them by the share
    /// `variation`. Over one run there is always a fit, and otherwise only a good one.
    fn fit_costly(
        &self,
        band: &Band,
        variation: f64,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Option<Fit>> {
        let (variables, ranges) = (self.model.variables(), band.ranges());
        if self.costly.is_empty() || variables.count() == 0 {
            return Ok(None);
        }
        let mut accuracy = Accuracy::new(goal.term_error(), usize::MAX, 1);
        accuracy.points = goal.tuning.fit_points + 4 * variables.count();
        if !ranges.is_empty() {
            accuracy.tolerance = (accuracy.tolerance * variation).max(1e-8);
            accuracy.points = accuracy.points.min(16 * band.runs().len());
        }
        let families = [variables.families(), &vec![Family::Legendre; ranges.len()]].concat();
        let places: Vec<_> = self.costly.iter().map(|it| it.0).collect();
        let (polynomials, error) = Polynomials::fit(&families, accuracy, |point| {
            control.check()?;
            let ((xi, rest), mut swept) = (point.split_at(variables.count()), band.point(0));
            for (&(input, [low, high]), t) in ranges.iter().zip(rest) {
                swept[input] = (low + (high - low) * (t / 12f64.sqrt() + 0.5)).clamp(low, high);
            }
            let values = self.coefficients(&swept, as_row(xi), &places, None)?;
            let scaled = values.iter().zip(&self.costly).map(|(z, (_, size))| z / size);
            Ok(scaled.flat_map(|z| [z.re, z.im]).collect())
        })?;
        let error = error / accuracy.tolerance * goal.term_error();
        let serves = ranges.is_empty() || error <= 10.0 * goal.term_error();
        Ok(serves.then_some(Fit { polynomials, ranges, error }))
    }
}

impl Fit {
    fn at(&self, swept: &[f64], xi: ArrayView2<'_, f64>) -> Array2<f64> {
        let rest = Array2::from_shape_fn((xi.nrows(), self.ranges.len()), |(_, column)| {
            let (input, [low, high]) = self.ranges[column];
            12f64.sqrt() * ((swept[input] - low) / (high - low) - 0.5)
        });
        self.polynomials.at(concatenate![Axis(1), xi, rest].view())
    }
}
