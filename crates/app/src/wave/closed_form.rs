//! The terms of a chaos for `[[random]]` entries, each of which has one polynomial.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_uq::galerkin::{Polynomial, Terms};
use stochelm_uq::{self as uq, System};

use super::{Nominal, limits, lognormal};

pub(crate) struct ClosedForm<'a> {
    nominal: Nominal<'a>,
    mean: &'a System,
    /// Spent on assembly so far.
    nanoseconds: AtomicU64,
}

impl<'a> ClosedForm<'a> {
    pub(crate) fn new(nominal: Nominal<'a>, mean: &'a System) -> Self {
        Self { nominal, mean, nanoseconds: 0.into() }
    }

    pub(crate) fn assembly_time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Ordering::Relaxed))
    }
}

impl Terms for ClosedForm<'_> {
    /// With nothing random there is only the constant, whatever the degree.
    fn basis(&self, degree: usize) -> uq::Result<Basis> {
        let families = self.nominal.on.variables.families();
        limits::check_basis(&self.nominal.media.grid.problem, families.len(), degree)?;
        Ok(Basis::new(families, if families.is_empty() { 0 } else { degree })?)
    }

    fn polynomials(&self, basis: &Basis) -> uq::Result<Vec<Polynomial>> {
        let linear = basis.terms().take(1 + basis.variable_count());
        Ok(linear
            .chain(lognormal::terms(self.nominal.media, basis)?)
            .map(Polynomial::from)
            .collect())
    }

    fn term(&self, number: usize, theta: &Polynomial) -> uq::Result<System> {
        if number == 0 {
            return Ok(self.mean.clone());
        }
        let (Nominal { media, form, .. }, alpha, start) =
            (self.nominal, &theta.0[0].0, Instant::now());
        let term = form.perturbation(Some(&media.support(alpha)), media.coefficient(alpha));
        self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        Ok(term
            .map(|it| System { matrix: it.matrix, load: it.load })
            .map_err(|error| media.grid.blame(error))?)
    }

    fn known(&self) -> uq::Result<Vec<(Polynomial, Array1<Complex64>)>> {
        let known = self.nominal.form.total_field(Array1::zeros(self.mean.load.len()).view())?;
        Ok(vec![(MultiIndex::default().into(), known)])
    }

    fn exponent_variance(&self) -> f64 {
        lognormal::exponent_variance(self.nominal.media)
    }

    fn memory(&self) -> Option<u64> {
        Some(self.nominal.media.grid.problem.goal().memory)
    }

    fn release_memory(&self) {
        self.nominal.media.grid.release_memory();
    }
}
