//! How a basis grows from residuals. The same steps serve a band on the mesh, and one run on the
//! basis of its band. A step
//!
//! 1. solves some fresh samples on the basis, and forms their residuals R, or a sketch of them;
//! 2. appends K⁻¹ R V to the basis, where V holds the dominant right singular vectors of R, and K is a
//!    matrix near those of the samples;
//! 3. solves the same samples again.
//!
//! If the residuals fell by the factor q, the old solutions were wrong by about their change over
//! 1 − q. These samples took no part in the old basis, so the figure holds for others like them.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_krylov::Directions;
use stochelm_lowrank::kernels::{joined, norm, product, zeros};

use crate::Goal;
use crate::Variables;

/// The errors that a step finds are those before it. It leaves far less, so they may be so many times the tolerance.
pub(super) const BEFORE_A_STEP: f64 = 1.5;
/// A block of new vectors need not leave less than this share of the residual.
const USEFUL_SHARE: f64 = 0.03;
/// The factor q is taken as at most this.
const SLOWEST_GAIN: f64 = 0.9;
/// An output counts as at least this share of the root mean square of its solution, which is 60 dB
/// below it.
const QUIET: f64 = 1e-3;
/// A pair of samples counts as differing by at least this share of what the median pair does.
const LEAST_SPREAD: f64 = 0.03;

pub(super) type View<'a> = ArrayView2<'a, Complex64>;

/// A basis with the system that is projected on it. Solutions and residuals have a column for each sample.
pub(super) trait Growing {
    /// The coefficients of some samples.
    type Samples;

    /// The coordinates of their solutions.
    fn solve(&self, samples: &Self::Samples) -> Array2<Complex64>;

    fn residuals(&self, samples: &Self::Samples, solutions: View<'_>) -> Array2<Complex64>;

    /// Appends K⁻¹ R V, given the solutions and their residuals.
    fn extend(&mut self, samples: &Self::Samples, solved: [View<'_>; 2], v: View<'_>);

    fn gauge(&self) -> &Gauge;
}

/// What a step found.
pub(super) struct Step {
    /// The relative error of each sample before it.
    pub(super) errors: Array1<f64>,
    /// The solutions after it.
    pub(super) solutions: Array2<Complex64>,
    /// The norm of each residual before it, over that of the solution.
    pub(super) residuals: Array1<f64>,
}

/// Takes a step with at `most` so many new directions. Each sample counts with its weight.
pub(super) fn step<G: Growing>(
    basis: &mut G,
    samples: &G::Samples,
    weights: impl Fn(View<'_>) -> Array1<f64>,
    most: usize,
) -> Step {
    // A small basis may be singular at a sample where the problem is not.
    let old = basis.solve(samples).mapv(|y| if y.is_finite() { y } else { Complex64::ZERO });
    let residuals = basis.residuals(samples, old.view());

    // No sample that happens to resonate may drown the others.
    let reciprocals = lengths(old.view()).mapv(|it| if it > 0.0 { 1.0 / it } else { 1.0 });
    let scales = (&reciprocals * weights(old.view())).mapv(Complex64::from);
    let sketch = (&residuals * &scales).reversed_axes().as_standard_layout().into_owned();
    let before = norm(&sketch);
    let suffice = |count, left| count > 0 && (left <= USEFUL_SHARE * before || count >= most);
    let v =
        Directions::dominant(sketch.view(), suffice).vectors * scales.view().insert_axis(Axis(1));
    if v.ncols() > 0 {
        basis.extend(samples, [old.view(), residuals.view()], v.view());
    }

    let solutions = basis.solve(samples);
    let gain =
        (norm(&(basis.residuals(samples, solutions.view()) * &scales)) / before).min(SLOWEST_GAIN);
    let old =
        joined(Axis(0), old.view(), zeros(solutions.nrows() - old.nrows(), old.ncols()).view());
    let errors = basis.gauge().differences(old.view(), solutions.view()) / (1.0 - gain);
    Step { errors, solutions, residuals: lengths(residuals.view()) * reciprocals }
}

/// The relative error that each sample may have. The samples come in pairs of one run, so that the
/// distance within a pair shows the spread.
pub(super) fn tolerances(
    goal: &Goal,
    variables: &Variables,
    xi: ArrayView2<'_, f64>,
    solutions: View<'_>,
) -> Array1<f64> {
    if xi.ncols() == 0 {
        return Array1::from_elem(solutions.ncols(), goal.certain_error());
    }
    let square = |y: Array1<Complex64>| y.iter().map(Complex64::norm_sqr).sum::<f64>();
    let unit = xi.ncols() as f64 * variables.mean_variance();
    let spread = |(pair, xi): (View<'_>, ArrayView2<'_, f64>)| {
        let (first, second, step) = (pair.column(0), pair.column(1), &xi.row(0) - &xi.row(1));
        let distance = step.dot(&step) / unit;
        let spread = (4.0 * square(&first - &second) / square(&first + &second) / distance).sqrt();
        if spread.is_nan() { 1.0 } else { spread }
    };
    let pairs = solutions.axis_chunks_iter(Axis(1), 2).zip(xi.axis_chunks_iter(Axis(0), 2));
    let spreads: Vec<_> = pairs.map(spread).collect();
    let least = LEAST_SPREAD * crate::quantile(&mut spreads.clone(), 0.5);
    spreads
        .iter()
        .flat_map(|it| [goal.sample_error(goal.tuning.basis_share * it.max(least).min(1.0)); 2])
        .collect()
}

/// Tells how far two solutions on a basis are apart.
#[derive(Clone, Debug)]
pub(super) struct Gauge {
    /// The monitored outputs (rows) of each vector of the basis.
    pub(super) observed: Array2<Complex64>,
    /// The least size of each output, for a solution of length 1.
    floors: Array1<f64>,
}

impl Gauge {
    pub(super) fn new(
        outputs: &[crate::Functional],
        unknowns: usize,
        observed: Array2<Complex64>,
    ) -> Self {
        let gains = outputs.iter().map(|it| it.terms.iter().map(|term| term.1.norm()).sum::<f64>());
        let floors = gains.map(|gain| QUIET * gain / (unknowns as f64).sqrt()).collect();
        Self { observed, floors }
    }

    /// That of some orthonormal combinations of the vectors.
    pub(super) fn combined(&self, v: View<'_>) -> Self {
        Self { observed: product(self.observed.view(), v), floors: self.floors.clone() }
    }

    /// For each sample, the largest relative difference between two solutions or their outputs.
    pub(super) fn differences(&self, found: View<'_>, exact: View<'_>) -> Array1<f64> {
        let (change, sizes) = (&found - &exact, lengths(exact));
        let share = |part: f64, whole: f64| match part / whole {
            _ if part == 0.0 => 0.0,
            share if share.is_nan() => f64::INFINITY,
            share => share,
        };
        let [changes, outputs] =
            [change.view(), exact.view()].map(|y| product(self.observed.view(), y));
        let difference = |(sample, length): (usize, f64)| {
            let own =
                changes.column(sample).into_iter().zip(outputs.column(sample)).zip(&self.floors);
            let own =
                own.map(|((p, w), floor)| share(p.norm(), w.norm().max(floor * sizes[sample])));
            own.fold(share(length, sizes[sample]), f64::max)
        };
        lengths(change.view()).into_iter().enumerate().map(difference).collect()
    }
}

pub(super) fn lengths(columns: View<'_>) -> Array1<f64> {
    columns.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt)
}

pub(super) fn largest(values: Array1<f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// The root mean square, which is what bounds the error of a variance.
pub(super) fn typical(errors: Array1<f64>) -> f64 {
    (errors.dot(&errors) / errors.len() as f64).sqrt()
}
