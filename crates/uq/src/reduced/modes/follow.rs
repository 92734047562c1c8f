//! Follows modes from sample to sample by their shapes.
//!
//! Newton's method starts from the nominal shape and the value that this gives in the sample, so a mode passes
//! through others that do not couple to it. Equal modes start from the eigenvectors within their span, and go by their real parts.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::orthonormalising_weights;
use stochelm_lowrank::kernels::{Lu, add_multiple, general_eigenpairs, gram, product};

use super::krylov::orthonormal_beside;
use super::newton::{self, Pair};
use super::{MOST_ROUNDS, Mode, Spectrum, UNDAMPED};
use crate::affine::{Continued, Law};
use crate::coefficients::first_error;
use crate::reduced::lengths;
use crate::reduced::projected::join;
use crate::{Goal, Result};

/// The samples on which the vectors of a mode are grown in each step, and the most vectors that a step adds.
const TRAINING: [usize; 2] = [16, 6];
/// Those of them that are held against the mesh.
const CHECKED: usize = 2;
const MOST_VECTORS: usize = 96;
/// The samples of one task.
const TASK: usize = 256;
/// How far beside a mode K is factored, so that it is not singular.
const ASIDE: Complex64 = Complex64::new(1.002, -0.002);

/// One mode, or several that are equal at ξ = 0, on a few real vectors.
pub struct Follower {
    law: Law,
    value: Complex64,
    /// The matrix of each θ.
    terms: Vec<Array2<Complex64>>,
    /// The nominal modes as columns, and their left vectors as rows.
    right: Array2<Complex64>,
    left: Array2<Complex64>,
    /// Whether fresh samples were as accurate as the goal asks.
    pub is_accurate: bool,
}

/// A mode in one sample, with its θ and its coordinates in the whole basis, and the error that z may have.
type Trial = ((Array2<Complex64>, Array1<Complex64>), f64);

impl Spectrum<'_> {
    /// A follower for each set of equal modes, in their order.
    ///
    /// # Errors
    /// Those of the model, and if the work is cancelled.
    pub fn follow(mut self, goal: &Goal) -> Result<Vec<Follower>> {
        let groups = Vec::from_iter(self.groups().map(<[Mode]>::to_vec));
        let mut all = Vec::from_iter(groups.iter().map(|_| None::<Follower>));
        for round in 0..MOST_ROUNDS {
            let open = Vec::from_iter(
                (0..all.len()).filter(|&it| all[it].as_ref().is_none_or(|it| !it.is_accurate)),
            );
            if open.is_empty()
                || round > 0
                    && (self.control.is_late() || self.basis.rank() > goal.tuning.most_vectors)
            {
                break;
            }
            let trained = first_error(
                open.par_iter().map(|&it| self.train(&groups[it], round as u64, goal)).collect(),
            )?;
            let trials = Vec::from_iter(trained.iter().flat_map(|it| &it.1).map(|it| it.0.clone()));
            let ((errors, corrections), mut lacking, mut numbers) =
                (self.corrections(&trials), Vec::new(), 0..);
            for (group, (mut follower, trials)) in open.into_iter().zip(trained) {
                let failed = Vec::from_iter(
                    trials
                        .iter()
                        .zip(&mut numbers)
                        .filter(|&(it, number)| errors[number] > it.1)
                        .map(|it| it.1),
                );
                follower.is_accurate &= failed.is_empty();
                lacking.extend(failed);
                all[group] = Some(follower);
            }
            tracing::debug!(
                round,
                rank = self.basis.rank(),
                lacking = lacking.len(),
                "following the modes"
            );
            if lacking.is_empty() {
                break;
            }
            self.extend(corrections.select(Axis(1), &lacking));
        }
        Ok(all.into_iter().flatten().collect())
    }

    /// Grows the vectors of some equal modes from their residuals on the basis, until more of them change no sample.
    fn train(&self, group: &[Mode], round: u64, goal: &Goal) -> Result<(Follower, Vec<Trial>)> {
        let value = group.iter().map(|it| it.value).sum::<Complex64>() / group.len() as f64;
        let (law, shapes) = (
            self.law(value)?.fitted(goal, self.control)?,
            self.columns(group.iter().map(|it| &it.vector)),
        );
        let (variables, projected) =
            (self.affine().thetas.model.variables(), &self.basis.projected);
        let factor = Lu::new(projected.matrix(law.nominal()?.at(0, ASIDE * value).row(0)));
        let mut vectors = with_parts(&Array2::zeros((shapes.nrows(), 0)), &shapes, usize::MAX);
        let mut follower = Follower {
            law,
            value,
            terms: Vec::new(),
            right: shapes.clone(),
            left: Array2::zeros((0, 0)),
            is_accurate: false,
        };
        self.project(&mut follower, &vectors, &shapes)?;
        for step in 0.. {
            self.control.check()?;
            let xi = variables.training(TRAINING[0], (1 << 48) + (round << 16) + step);
            let (before, trials) = self.trials(&follower, &vectors, xi.view(), goal)?;
            let thetas =
                Array2::from_shape_fn((trials.len(), follower.terms.len()), |(i, term)| {
                    trials[i].0.0[[0, term]]
                });
            let y = self.columns(trials.iter().map(|it| &it.0.1));
            let wider = with_parts(
                &vectors,
                &factor.solve(projected.times_each(thetas.view(), y.view())),
                TRAINING[1] * group.len(),
            );
            self.project(&mut follower, &wider, &shapes)?;
            let (after, better) = self.trials(&follower, &wider, xi.view(), goal)?;
            let is_settled =
                before.iter().zip(&after).zip(&better).all(|((p, q), it)| (p - q).norm() <= it.1);
            if is_settled || wider.ncols() == vectors.ncols() || wider.ncols() > MOST_VECTORS {
                self.project(&mut follower, if is_settled { &vectors } else { &wider }, &shapes)?;
                follower.is_accurate = is_settled;
                // Every fourth sample lies far out, and so shows most of what the basis lacks.
                let far = better.chunks(group.len()).skip(3).step_by(4).take(CHECKED);
                return Ok((follower, far.flatten().cloned().collect()));
            }
            vectors = wider;
        }
        unreachable!("the vectors are bounded")
    }

    /// Moves a follower to some real vectors, whose span holds its nominal `shapes`.
    fn project(
        &self,
        follower: &mut Follower,
        vectors: &Array2<Complex64>,
        shapes: &Array2<Complex64>,
    ) -> Result<()> {
        let images =
            self.basis.projected.times_all(Array2::eye(self.affine().term_count()).view(), vectors);
        follower.terms = images.iter().map(|it| product(vectors.t(), it.view())).collect();
        follower.right = product(vectors.t(), shapes.view());
        let near = follower.value * (1.0 + 1e-7);
        let [matrix, slope] = follower.matrices(&follower.law.nominal()?, 0, near);
        let factor = Lu::new(matrix.t().as_standard_layout().into_owned());
        let left = factor
            .solve(product(slope.t(), factor.solve(follower.right.mapv(|it| it.conj())).view()));
        follower.left = (&left / &lengths(left.view()).mapv(Complex64::from)).reversed_axes();
        Ok(())
    }

    /// The modes in some samples, one sample after another.
    fn trials(
        &self,
        follower: &Follower,
        vectors: &Array2<Complex64>,
        xi: ArrayView2<'_, f64>,
        goal: &Goal,
    ) -> Result<(Vec<Complex64>, Vec<Trial>)> {
        let series = follower.law.at(xi)?;
        let pairs = (0..xi.nrows())
            .map(|sample| follower.solve(&series, sample))
            .collect::<Result<Vec<_>>>()?;
        let changes = Array1::from_iter(pairs.iter().flatten().map(|it| it.0 - follower.value));
        let spreads = [changes.mapv(|it| it.re), changes.mapv(|it| it.im)]
            .map(|it| it.pow2().mean().unwrap_or(0.0).sqrt());
        let trial = |sample: usize, (z, y): &Pair| {
            let change = z - follower.value;
            let of_damping = if newton::cleaned(*z).im == 0.0 {
                f64::MAX
            } else {
                change.im.abs().max(spreads[1]).max(1e-2 * z.im.abs())
            };
            let allowed = goal.sample_error(1.0) * change.re.abs().max(spreads[0]).min(of_damping);
            ((series.at(sample, *z), vectors.dot(y)), allowed.max(10.0 * UNDAMPED * z.re))
        };
        let trials = pairs
            .iter()
            .enumerate()
            .flat_map(|(sample, own)| own.iter().map(move |it| trial(sample, it)));
        Ok((pairs.iter().flatten().map(|it| it.0).collect(), trials.collect()))
    }
}

/// Orthonormal real vectors, with at most so many more for the real and imaginary parts of some columns.
fn with_parts(
    vectors: &Array2<Complex64>,
    columns: &Array2<Complex64>,
    most: usize,
) -> Array2<Complex64> {
    let mut parts =
        join(1, columns.mapv(|it| it.re.into()).view(), columns.mapv(|it| it.im.into()).view());
    let whole = lengths(parts.view()).fold(0.0, |most, it| it.max(most));
    parts -= &product(vectors.view(), product(vectors.t(), parts.view()).view());
    let largest = lengths(parts.view()).fold(1e-5 * whole, |most, it| it.max(most));
    let dependent = if vectors.is_empty() { 1e-6 } else { 0.03 };
    let strongest = orthonormalising_weights(
        gram(parts.view()),
        Array1::from_elem(parts.ncols(), largest).view(),
        dependent,
        most,
    );
    let new = strongest.and_then(|(weights, _)| {
        orthonormal_beside(vectors, product(parts.view(), weights.view()))
    });
    new.map_or_else(|| vectors.clone(), |it| join(1, vectors.view(), it.view()))
}

impl Follower {
    /// The number of its modes.
    pub fn count(&self) -> usize {
        self.right.ncols()
    }

    /// z of each mode (rows) at each row of ξ.
    ///
    /// # Errors
    /// If the model has no meaning at a sample.
    pub fn at(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        let mut values = Array2::zeros((self.count(), xi.nrows()));
        let tasks = values
            .axis_chunks_iter_mut(Axis(1), TASK)
            .into_par_iter()
            .zip(xi.axis_chunks_iter(Axis(0), TASK));
        let tasks = tasks.map(|(mut values, xi)| {
            let series = self.law.at(xi)?;
            for sample in 0..xi.nrows() {
                values.slice_mut(s![.., sample]).assign(&Array1::from_iter(
                    self.solve(&series, sample)?.iter().map(|it| newton::cleaned(it.0)),
                ));
            }
            Ok(())
        });
        first_error(tasks.collect()).map(|_| values)
    }

    /// K and K′ of one sample.
    fn matrices(
        &self,
        series: &Continued<'_>,
        sample: usize,
        z: Complex64,
    ) -> [Array2<Complex64>; 2] {
        let thetas = series.at(sample, z);
        [0, 1].map(|order| {
            let mut sum = Array2::zeros(self.terms[0].dim());
            for (term, &theta) in self.terms.iter().zip(thetas.row(order)) {
                add_multiple(
                    sum.as_slice_mut().expect("row-major"),
                    theta,
                    term.as_slice().expect("row-major"),
                );
            }
            sum
        })
    }

    fn solve(&self, series: &Continued<'_>, sample: usize) -> Result<Vec<Pair>> {
        let [matrix, slope] =
            self.matrices(series, sample, self.value).map(|it| self.left.dot(&it).dot(&self.right));
        let (steps, turns) = match self.count() {
            1 => ((matrix / slope).remove_axis(Axis(0)), Array2::ones((1, 1))),
            _ => general_eigenpairs(Lu::new(slope).solve(matrix).view())?,
        };
        let mut pairs = Vec::new();
        for (step, turn) in steps.iter().zip(turns.columns()) {
            let y = self.right.dot(&turn);
            let start = (
                (self.value * (self.value - 2.0 * step)).sqrt(),
                &y / Complex64::from(stochelm_lowrank::kernels::norm(&y)),
            );
            let found =
                newton::iterate(start.clone(), |z| Ok(Some(self.matrices(series, sample, z))))?;
            // Where the steps do not settle, as at the cut-on of a port, the first order is all that is known.
            pairs.push(found.unwrap_or(start));
        }
        pairs.sort_by(|p, q| p.0.re.total_cmp(&q.0.re));
        Ok(pairs)
    }
}
