//! A spatial basis U on which each sample has a small system of its own: x_s = U y_s.
//!
//! The y_s are rational in θ, and so follow a resonance that no polynomial can. A step of growth
//!
//! 1. solves some fresh samples on the basis, and sketches their residuals R;
//! 2. appends K⁻¹ R V to the basis, where V holds the dominant right singular vectors of R;
//! 3. solves the same samples again.
//!
//! If the residuals fell by the factor q, the old solutions were wrong by about their change over
//! 1 − q. These samples took no part in the old basis, so the figure holds for others like them.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_lowrank::KroneckerSum;
use stochelm_lowrank::kernels::{
    Kernels, Precision, adjoint_product, joined, norm, product, product_add, zeros,
};

use super::gauge::{Gauge, lengths};
use super::{DenseSystem, Subspace};
use crate::directions::Directions;
use crate::projection::basis::Basis;
use crate::projection::terms::Terms;
use crate::{Error, Factor, Method, Report, Step};

type View<'a> = ArrayView2<'a, Complex64>;

/// A block of new vectors need not leave less than this share of the residual.
const USEFUL_SHARE: f64 = 0.03;
/// The factor q is taken as at most this.
const SLOWEST_GAIN: f64 = 0.9;

/// A basis for the solutions of Σ_t θ_t K_t x = Σ_t θ_t f_t at many θ.
///
/// ```
/// use ndarray::{Array2, array};
/// use num_complex::Complex64;
/// use sprs::CsMat;
/// use stochelm_krylov::{Factor, ReducedBasis};
/// use stochelm_lowrank::KroneckerSum;
///
/// // (K + ξ I) x = f with K = diag(1, 2, …, 50), which resonates at ξ = −1.
/// let diagonal = |entry: fn(usize) -> f64| {
///     let entries = (0..50).map(|j| Complex64::from(entry(j))).collect();
///     CsMat::new((50, 50), (0..=50).collect(), (0..50).collect(), entries)
/// };
/// let terms = [diagonal(|j| 1.0 + j as f64), diagonal(|_| 1.0)];
/// let factor = Factor::new(terms[0].view())?;
/// let operator = KroneckerSum::new(terms.map(|k| (k, CsMat::eye(1))))?;
/// let loads = Array2::from_shape_fn((50, 2), |(_, t)| Complex64::from(1.0 - t as f64));
///
/// let mut basis = ReducedBasis::new(&operator, loads.view(), &[], 0)?;
/// let thetas = array![[1.0, -1.3], [1.0, -0.7], [1.0, 0.4], [1.0, 1.1]];
/// while basis.grow(thetas.view(), &factor)?.error > 1e-8 {}
///
/// let x = basis.expand(basis.system().solve(array![[1.0, -0.999]].view())?.view());
/// assert!(basis.rank() < 25 && (x[[0, 0]] - 1000.0).norm() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ReducedBasis<'a> {
    operator: &'a KroneckerSum,
    loads: View<'a>,
    outputs: &'a [Vec<(usize, Complex64)>],
    basis: Basis,
    terms: Terms<'a>,
    /// Uᴴ f_t and S f_t, as columns.
    projected_loads: Array2<Complex64>,
    sketched_loads: Array2<Complex64>,
    gauge: Gauge,
    system: DenseSystem,
    report: Report,
}

/// What a step of growth found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Growth {
    /// The largest relative error before the step, among the samples and their outputs.
    pub error: f64,
    /// The solution y of each sample after the step, as columns.
    pub solutions: Array2<Complex64>,
}

impl<'a> ReducedBasis<'a> {
    /// An empty basis for the K_t of `operator`, whose G_t play no part. `loads` has a column for
    /// each term. Each of the `outputs` lists some unknowns with weights, and their sum is held to
    /// the same relative error as the solution. `seed` is that of the sketch.
    ///
    /// # Errors
    /// If the shapes disagree.
    pub fn new<'l: 'a>(
        operator: &'a KroneckerSum,
        loads: ArrayView2<'l, Complex64>,
        outputs: &'a [Vec<(usize, Complex64)>],
        seed: u64,
    ) -> Result<Self, Error> {
        let (rows, count) = (operator.shape().0, operator.term_count());
        Error::check_shape("the loads", loads.dim(), (rows, count))?;
        let reach = outputs.iter().flatten().fold(rows, |most, &(row, _)| most.max(row + 1));
        Error::check_shape("an output", (1, reach), (1, rows))?;
        let (terms, projected_loads) = (Terms::new(operator, seed), zeros(0, count));
        Ok(Self {
            operator,
            loads: loads.reborrow(),
            outputs,
            basis: Basis::new(rows),
            system: DenseSystem::from_terms(&terms.projected, projected_loads.view()),
            sketched_loads: terms.sketch.apply(loads.as_standard_layout().view()),
            gauge: Gauge::new(outputs, rows),
            report: Report { method: Method::Projection, ..Report::default() },
            projected_loads,
            terms,
        })
    }

    /// The number of columns of U.
    pub fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// The small system Uᴴ K_t U, Uᴴ f_t.
    pub fn system(&self) -> &DenseSystem {
        &self.system
    }

    /// The steps so far, with each one's [error](Growth::error) as its residual.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// U y
    ///
    /// # Panics
    /// Unless y has a row for each column of U.
    pub fn expand(&self, y: View) -> Array2<Complex64> {
        assert_eq!(y.nrows(), self.rank(), "a row for each column of the basis");
        self.basis.times(y)
    }

    /// Grows the basis from the residuals of fresh samples, which are the rows of `thetas`. `factor`
    /// is that of a matrix near theirs.
    ///
    /// # Errors
    /// If the shapes disagree.
    pub fn grow(&mut self, thetas: ArrayView2<f64>, factor: &Factor) -> Result<Growth, Error> {
        let (rows, rank) = (self.loads.nrows(), self.rank());
        Error::check_shape("the factor", (factor.size(), factor.size()), (rows, rows))?;
        // A small basis may be singular at a sample where the problem is not.
        let old = self.system.solve(thetas)?.mapv(|y| if y.is_finite() { y } else { 0.0.into() });
        let weights = thetas.mapv(Complex64::from);
        let residuals = self.sketched_residuals(weights.view(), old.view());
        // No sample that happens to resonate may drown the others.
        let scales =
            lengths(old.view()).mapv(|it| Complex64::from(if it > 0.0 { 1.0 / it } else { 1.0 }));
        let sketch = (&residuals * &scales).reversed_axes().as_standard_layout().into_owned();
        let (enough, most) = (USEFUL_SHARE * norm(&sketch), (rank / 12).max(12));
        let suffice = |count, remainder| count > 0 && (remainder <= enough || count >= most);
        let v = Directions::dominant(sketch.view(), suffice).vectors * scales.insert_axis(Axis(1));

        let mut z = self.residuals_times(weights.view(), old.view(), v.view());
        self.report.sparse_solves += z.ncols();
        factor.propose(z.view_mut(), &crate::cancel::NEVER);
        self.extend(z);

        let solutions = self.system.solve(thetas)?;
        let left = norm(&self.sketched_residuals(weights.view(), solutions.view()));
        let gain = (left / norm(&residuals)).min(SLOWEST_GAIN);
        let old = joined(Axis(0), old.view(), zeros(self.rank() - rank, old.ncols()).view());
        let error = self.gauge.difference(old.view(), solutions.view()) / (1.0 - gain);

        let iteration = self.report.history.len() + 1;
        self.report.history.push(Step { iteration, residual: error, rank: self.rank() });
        (self.report.iterations, self.report.residual) = (iteration, error);
        Ok(Growth { error, solutions })
    }

    /// A part of the basis that serves the samples which `draw` gives, to a relative `tolerance`.
    ///
    /// It holds the leading singular vectors of some samples' solutions, and as few as pass a test at
    /// others. `draw` returns so many fresh rows θ.
    ///
    /// # Errors
    /// If those have the wrong length.
    pub fn narrowed(
        &self,
        draw: impl FnMut(usize) -> Array2<f64>,
        tolerance: f64,
    ) -> Result<Subspace, Error> {
        Subspace::of((&self.system, &self.gauge), |v| self.basis.times(v), draw, tolerance)
    }

    /// The relative change that it takes, within the basis, to cancel the `residual` of the sample
    /// θ in a system that is only nearly this one. `y` is the sample's solution.
    ///
    /// # Errors
    /// If the shapes disagree.
    pub fn correction(
        &self,
        theta: ArrayView2<f64>,
        y: View,
        residual: View,
    ) -> Result<f64, Error> {
        Error::check_shape("θ", theta.dim(), (1, self.operator.term_count()))?;
        Error::check_shape("the solution", y.dim(), (self.rank(), 1))?;
        Error::check_shape("the residual", residual.dim(), (self.loads.nrows(), 1))?;
        let mut matrix = zeros(self.rank(), self.rank());
        for (term, &theta) in self.terms.projected.iter().zip(theta) {
            matrix.scaled_add(theta.into(), term);
        }
        let system = DenseSystem::from_terms(&[matrix], self.basis.adjoint_times(residual).view());
        let corrected = system.solve(ndarray::aview2(&[[1.0]]))? + y;
        Ok(self.gauge.difference(y, corrected.view()))
    }

    fn extend(&mut self, z: Array2<Complex64>) {
        let Some(new) = self.basis.extend(z) else { return };
        let loads = adjoint_product(new, self.loads);
        self.gauge.extend(self.outputs, new);
        self.projected_loads = joined(Axis(0), self.projected_loads.view(), loads.view());
        self.terms.extend(&self.basis.blocks(), Precision::Double);
        self.system = DenseSystem::from_terms(&self.terms.projected, self.projected_loads.view());
    }

    /// S R, with a column for each sample.
    fn sketched_residuals(&self, thetas: View, y: View) -> Array2<Complex64> {
        let mut residuals = product(self.sketched_loads.view(), thetas.t());
        for (term, theta) in self.terms.sketched.iter().zip(thetas.columns()) {
            product_add(residuals.view_mut(), -Complex64::ONE, term.view(), (&y * &theta).view());
        }
        residuals
    }

    /// R V, without forming R.
    fn residuals_times(&self, thetas: View, y: View, v: View) -> Array2<Complex64> {
        let weights = thetas.columns().into_iter().map(|theta| -product((&y * &theta).view(), v));
        let mut out = self.operator.combine(
            &self.basis.blocks(),
            &weights.collect::<Vec<_>>(),
            Precision::Double,
        );
        product_add(out.view_mut(), Complex64::ONE, self.loads, product(thetas.t(), v).view());
        out
    }
}
