//! The entry to all methods: checks the system, settles the tolerance and completes the report.

use std::time::Instant;

use ndarray::{Array2, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{Kernels, Precision, norm, product};
use stochelm_lowrank::{KroneckerSum, LowRank};

use crate::cancel::NEVER;
use crate::job::{Job, Outcome};
use crate::{
    Cancel, Error, Factor, Method, Options, Report, Step, Stop, auto, full_rank, lrbicg, projection,
};

/// A solve in preparation.
#[must_use]
pub struct Solver<'a> {
    operator: &'a KroneckerSum,
    factor: &'a Factor,
    options: Options,
    guess: Option<&'a LowRank>,
    progress: Option<&'a dyn Fn(&Step)>,
    is_late: Option<&'a dyn Fn() -> bool>,
    cancel: &'a Cancel,
}

impl<'a> Solver<'a> {
    /// A solver with the default options. `factor` must be that of the operator's K_0.
    pub fn new(operator: &'a KroneckerSum, factor: &'a Factor) -> Self {
        let options = Options::default();
        Self {
            operator,
            factor,
            options,
            guess: None,
            progress: None,
            is_late: None,
            cancel: &NEVER,
        }
    }

    /// Replaces the options.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Starts from a J × P guess, such as the solution of a lower degree padded with zeros.
    pub fn start_from(self, guess: &'a LowRank) -> Self {
        Self { guess: Some(guess), ..self }
    }

    /// Calls `progress` after each iteration.
    pub fn on_progress(self, progress: &'a dyn Fn(&Step)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Ends the solve with its best iterate, and [`Stop::Interrupted`], once `is_late` holds.
    pub fn finish_when(self, is_late: &'a dyn Fn() -> bool) -> Self {
        Self { is_late: Some(is_late), ..self }
    }

    /// Ends the solve with [`Error::Cancelled`] once `cancel` is raised.
    pub fn cancel_on(self, cancel: &'a Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Solves A(X) = `rhs`. If that fails part-way, the best iterate comes back and the report says
    /// why.
    ///
    /// # Errors
    /// If the shapes disagree, an option is out of range, or the method does not suit the system
    /// or the memory limit, or if the solve is cancelled.
    pub fn solve(&self, rhs: &LowRank) -> Result<(LowRank, Report), Error> {
        let start = Instant::now();
        self.check(rhs)?;
        let mut job =
            Job::new(self.operator, self.factor, rhs, &self.options, self.progress, self.cancel);
        job.is_late = self.is_late;
        if !job.rhs_norm.is_finite() {
            return Err(Error::NotFinite { what: "the right-hand side" });
        }
        let (method, outcome) = match (self.options.method, prepare(&mut job)?) {
            (Method::Auto, Some(outcome)) => (Method::Projection, outcome),
            (method, Some(outcome)) => (method, outcome),
            (Method::Auto, None) => auto::solve(&job, self.guess)?,
            (method @ Method::Projection, None) => (method, projection::solve(&job, self.guess)?),
            (method @ Method::Lrbicg, None) => (method, lrbicg::solve(&job, self.guess)?),
            (method, None) => (method, full_rank::solve(&job, method, self.guess)?),
        };
        self.cancel.check()?;

        let mut report =
            Report { method, stop: outcome.stop, tolerance: job.tolerance, ..job.report.take() };
        report.residual = outcome.residual / job.rhs_norm.max(f64::MIN_POSITIVE);
        report.iterations = report.history.len();
        // Rounding may put the tightened tolerance out of reach, which is no fault of the request.
        if report.stop == Stop::Stagnation && report.residual <= self.options.tolerance {
            (report.stop, report.tolerance) = (Stop::Converged, report.residual);
        }
        report.timings.total = start.elapsed();
        Ok((outcome.x, report))
    }

    fn check(&self, rhs: &LowRank) -> Result<(), Error> {
        let (shape @ (rows, columns), method) = (self.operator.shape(), self.options.method);
        self.options.check()?;
        Error::check_shape("the factor", (self.factor.size(), self.factor.size()), (rows, rows))?;
        Error::check_shape("the right-hand side", rhs.shape(), shape)?;
        if let Some(guess) = self.guess {
            Error::check_shape("the initial guess", guess.shape(), shape)?;
            if !guess.left().iter().chain(guess.right()).all(|z| z.is_finite()) {
                return Err(Error::NotFinite { what: "the initial guess" });
            }
        }
        if method == Method::Cocg && !self.operator.is_symmetric() {
            return Err(Error::Unsymmetric);
        }
        let needed = method.least_memory(rows, columns);
        match self.options.memory_limit {
            Some(limit) if needed > limit => Err(Error::Memory { method, needed, limit }),
            _ => Ok(()),
        }
    }
}

/// Tightens the tolerance as [`Options::mean_residual_fraction`] asks. Returns the solution if it
/// is zero or that of the mean problem.
fn prepare(job: &mut Job) -> Result<Option<Outcome>, Error> {
    let solved = |x, residual| Ok(Some(Outcome { x, residual, stop: Stop::Converged }));
    if job.rhs_norm == 0.0 {
        return solved(LowRank::zeros(job.rhs.shape().0, job.rhs.shape().1), 0.0);
    }
    let Some(fraction) = job.options.mean_residual_fraction else { return Ok(None) };
    let load = product(job.rhs.left(), job.rhs.right().slice(s![..1, ..]).t());
    let mut mean = load.clone();
    job.solve_mean_accurately(mean.view_mut());

    // What the direct solve itself leaves is the measure of rounding error.
    let mut weights = vec![Array2::zeros((1, 1)); job.operator.term_count()];
    weights[0].fill(Complex64::ONE);
    let defect = load - job.operator.combine(&[mean.view()], &weights, Precision::Double);
    let defect = norm(&defect);
    let rounding = (defect / job.rhs_norm).max(f64::EPSILON);

    let mut constant = Array2::zeros((job.operator.shape().1, 1));
    constant[[0, 0]] = job.column_scales[0].into();
    let x = LowRank::new(mean, constant)?;
    let residual = job.true_residual(&x)?;
    let left_over = residual / job.rhs_norm;
    if left_over < 100.0 * rounding && residual <= job.target() {
        return solved(x, residual);
    }
    job.tolerance = job.tolerance.min((fraction * left_over).max(10.0 * rounding));
    Ok(None)
}
