//! Grows the basis of a band from the residuals of its samples on the mesh.

use ndarray::{Array1, Array2, Axis, concatenate};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::{Factor, Step, orthonormalising_weights};
use stochelm_lowrank::kernels::{Lu, product, real_multiply_add};

use super::growth::{self, Gauge, Growing, View, largest, lengths};
use super::{Band, ReducedBasis, real};
use crate::coefficients::first_error;
use crate::{Control, Functional, Goal, Progress, Result};

/// The fresh samples of a step, while the basis is far from its tolerance.
const BATCH: usize = 32;
/// A basis is nearly accurate within this many times its tolerance.
const NEAR: f64 = 10.0;
/// A new vector is orthogonalised again if no more than this share of it was new.
const CANCELLED: f64 = 0.01;
/// The real or imaginary part of a new vector is left for a later step if it adds less than this share.
const WEAK_PART: f64 = 0.02;

impl ReducedBasis {
    /// Grows the basis until fresh samples of a band are accurate, and says whether they
    /// were before it grew too large or time ran out. `factor` is that of a matrix near theirs.
    ///
    /// # Errors
    /// Those of the model, and if the work is cancelled.
    pub fn grow(
        &mut self,
        band: &Band,
        factor: &Factor,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<bool> {
        let (model, thetas) = (self.affine.thetas.model.clone(), self.affine.thetas.clone());
        let room = (goal.memory / (8 * self.sketch.len().max(1)) as u64) as usize;
        let draws = if model.variables().count() == 0 { 1 } else { 2 };
        let outputs = model.monitored(&band.middle())?;
        let gauge = self.gauge(&outputs);
        let mut growing = OnMesh { basis: self, factor, outputs, gauge, control };
        let mut excess = f64::INFINITY;
        while excess.is_nan() || excess > 1.0 {
            control.check()?;
            let (rank, steps) = (growing.basis.rank(), growing.basis.report.iterations);
            let most = goal.tuning.most_vectors;
            if rank > most.min(room) || steps > most || control.is_late() {
                return Ok(false);
            }
            // The last steps take more samples, and so meet all that is still missing at once.
            let count =
                if excess <= NEAR { band.runs().len().clamp(BATCH, 2 * BATCH) } else { BATCH };
            let swept = band.points(count / draws, steps as u64);
            let xi = model.variables().training(draws * swept.len(), (1 << 20) + steps as u64);
            let each = swept.par_iter().zip(xi.axis_chunks_iter(Axis(0), draws));
            let each = first_error(each.map(|(swept, xi)| thetas.at(swept, xi)).collect())?;
            let samples = concatenate(Axis(0), &Vec::from_iter(each.iter().map(|it| it.view())))?;

            let tolerances = |y: View<'_>| {
                growth::BEFORE_A_STEP * growth::tolerances(goal, model.variables(), xi.view(), y)
            };
            let weights = |y: View<'_>| match excess <= NEAR * NEAR {
                true => 1.0 / tolerances(y),
                false => Array1::ones(y.ncols()),
            };

            let step = growth::step(&mut growing, &samples, weights, (rank / 16).max(8));
            let tolerances = tolerances(step.solutions.view());
            excess = largest(&step.errors / &tolerances);

            let basis = &mut *growing.basis;
            let (error, rank) = (largest(step.errors), basis.rank());
            tracing::debug!(rank, error, excess, "grown");
            if excess <= 1.0 {
                basis.residual = basis.residual.max(largest(step.residuals));
            }
            let last = Step::new(steps + 1, error, rank);
            control.tell(Progress::Step(0, &last));
            basis.report.history.push(last);
            (basis.report.iterations, basis.report.residual) = (steps + 1, error);
            basis.report.tolerance = largest(tolerances).max(error);
        }
        self.stages.push(self.rank());
        Ok(true)
    }

    /// Appends what the real and the imaginary parts of some columns add to the basis.
    pub(super) fn add(&mut self, mut block: Array2<Complex64>) {
        // A phase that makes a column as real as can be leaves a standing wave one vector.
        let turns = block.fold_axis(Axis(0), Complex64::ZERO, |sum, z| sum + z * z);
        let scales = turns.mapv(|it| Complex64::cis(-0.5 * it.arg()))
            / lengths(block.view()).mapv(|it| Complex64::from(it.max(f64::MIN_POSITIVE)));
        block *= &scales;
        self.orthogonalise(real(&block).to_owned());
    }

    /// Appends what some real columns add to the basis.
    fn orthogonalise(&mut self, mut block: Array2<f64>) {
        let all = Vec::from_iter(0..block.nrows());
        let gram = |block: &Array2<f64>| {
            let mut gram = Array2::zeros((block.ncols(), block.ncols()));
            real_multiply_add(gram.view_mut(), block.t(), block.view());
            gram.mapv(Complex64::from)
        };
        // The two parts of a column are measured by the length of the whole.
        let sizes = |gram: &Array2<Complex64>| {
            Array1::from_shape_fn(gram.nrows(), |j| (gram[[j, j]] + gram[[j ^ 1, j ^ 1]]).re.sqrt())
        };
        let (before, mut has_cancelled) = (sizes(&gram(&block)), true);
        for pass in 0..2 {
            if has_cancelled {
                let overlaps = self.vectors.transposed_times(&all, block.view());
                block -= &self.vectors.times(&all, overlaps.view());
            }
            let gram = gram(&block);
            has_cancelled = pass == 0
                && sizes(&gram).iter().zip(&before).any(|(new, old)| *new < CANCELLED * old);
            let lengths = match pass {
                0 => ndarray::Zip::from(&sizes(&gram))
                    .and(&before)
                    .map_collect(|new, old| new.max(1e-10 * old)),
                _ => Array1::ones(gram.nrows()),
            };
            let Some((weights, _)) =
                orthonormalising_weights(gram, lengths.view(), WEAK_PART, usize::MAX)
            else {
                return;
            };
            let mut next = Array2::zeros((block.nrows(), weights.ncols()));
            real_multiply_add(next.view_mut(), block.view(), weights.mapv(|z| z.re).view());
            block = next;
        }
        self.append(block.mapv(|x| x as f32));
    }

    /// R V on all unknowns, without forming R.
    pub(super) fn residuals_times(
        &self,
        thetas: View<'_>,
        y: View<'_>,
        v: View<'_>,
    ) -> Array2<Complex64> {
        let mut sum = Array2::<Complex64>::zeros((self.sketch.len(), v.ncols()));
        let weights =
            |term: usize, unit: Complex64| -unit * product((&y * &thetas.column(term)).view(), v);
        let terms: Vec<_> = self.affine.matrices.iter().zip(&self.projected.matrices).collect();
        for terms in terms.chunks(rayon::current_num_threads()) {
            let images = terms.par_iter().map(|((term, _, sparse), (_, unit, _))| {
                let combined = self.vectors.times(&sparse.unknowns, real(&weights(*term, *unit)));
                (sparse, sparse.times(combined.view()))
            });
            for (sparse, image) in images.collect::<Vec<_>>() {
                let (sum, width) = (sum.as_slice_mut().expect("row-major"), v.ncols());
                for (&unknown, image) in sparse.unknowns.iter().zip(image.outer_iter()) {
                    let image = image.to_slice().expect("row-major").as_chunks().0;
                    let entries = sum[unknown * width..][..width].iter_mut().zip(image);
                    entries.for_each(|(sum, &[re, im])| *sum += Complex64::new(re, im));
                }
            }
        }
        for ((term, [left, _]), row) in
            self.affine.dyads.iter().zip(self.projected.rows.outer_iter())
        {
            let amplitudes = (row.dot(&y) * thetas.column(*term)).dot(&v);
            left.terms.iter().for_each(|&(unknown, weight)| {
                sum.row_mut(unknown).scaled_add(-weight, &amplitudes)
            });
        }
        for (term, load) in &self.affine.loads {
            let amplitudes = thetas.column(*term).dot(&v);
            for (mut row, &entry) in
                sum.outer_iter_mut().zip(load).filter(|it| *it.1 != Complex64::ZERO)
            {
                row.scaled_add(entry, &amplitudes);
            }
        }
        sum
    }
}

/// A basis that grows on the mesh. The samples are rows of θ.
struct OnMesh<'a> {
    basis: &'a mut ReducedBasis,
    factor: &'a Factor,
    outputs: Vec<Functional>,
    gauge: Gauge,
    control: &'a dyn Control,
}

impl Growing for OnMesh<'_> {
    type Samples = Array2<Complex64>;

    fn solve(&self, thetas: &Self::Samples) -> Array2<Complex64> {
        let projected = &self.basis.projected;
        let mut solutions = projected.load(thetas.view());
        let each = solutions.axis_chunks_iter_mut(Axis(1), 1).into_par_iter();
        each.zip(thetas.outer_iter()).for_each(|(mut y, theta)| {
            let solution = Lu::new(projected.matrix(theta)).solve(y.to_owned());
            y.assign(&solution);
        });
        solutions
    }

    fn residuals(&self, thetas: &Self::Samples, y: View<'_>) -> Array2<Complex64> {
        self.basis.sketched.load(thetas.view()) - self.basis.sketched.times_each(thetas.view(), y)
    }

    fn extend(&mut self, thetas: &Self::Samples, [y, _]: [View<'_>; 2], v: View<'_>) {
        let mut block = self.basis.residuals_times(thetas.view(), y, v);
        self.factor.propose(block.view_mut(), self.control.cancel());
        self.basis.report.sparse_solves += block.ncols();
        self.basis.add(block);
        self.gauge = self.basis.gauge(&self.outputs);
    }

    fn gauge(&self) -> &Gauge {
        &self.gauge
    }
}
