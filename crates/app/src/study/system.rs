//! The Galerkin system of a run, for other codes to solve.

use std::sync::Arc;

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_formats::Result;
use stochelm_problem::TimeConvention;
use stochelm_uq::galerkin::{Expanded, Galerkin, Polynomial, Terms};
use stochelm_uq::{self as uq, Model as _, Point, System};

use super::choice::affine;
use crate::checks::{positivity, ranges};
use crate::monitor::Monitor;
use crate::wave::closed_form::ClosedForm;
use crate::wave::{Discretisation, Wave};

pub(super) const TOO_MANY_TERMS: &str = "the problem has too many terms for a chaos; use fewer modes, or leave the method to [statistics]";

pub(super) fn assemble(
    on: &Arc<Discretisation>,
    wavenumber: f64,
    degree: usize,
) -> Result<Galerkin> {
    if let Some(input) = on.whole_field() {
        return Err(input
            .entry
            .place
            .error("a whole field has no Galerkin system; give it `modes`"));
    }
    check_independent(on)?;
    let (problem, monitor, swept) = (&on.grid.problem, Monitor::default(), &[wavenumber]);
    let (goal, control) = (problem.goal(), monitor.at(wavenumber));
    let of = |terms: &dyn Terms| {
        let turned = Conjugated(terms);
        let terms = if problem.convention() == TimeConvention::Negative { &turned } else { terms };
        Galerkin::assemble(terms, Arc::new(terms.basis(degree)?), &control)
    };
    Wave::with(on, [wavenumber; 2], |wave, nominal| {
        positivity::check(nominal.media)?;
        ranges::check(nominal)?;
        let system = || match on.has_closed_form() {
            true => of(&ClosedForm::new(nominal, &nominal.system()?)),
            false => {
                let affine = affine(&wave, wavenumber, &goal, &monitor)?.ok_or(TOO_MANY_TERMS)?;
                let first = wave.system(Point { swept, xi: &on.variables.origin() })?;
                of(&Expanded::new(&affine, swept, &first, &goal, &control)?)
            }
        };
        system().map_err(|error| on.grid.failure(wavenumber, error))
    })
}

/// Refuses ties, under which no polynomials of a chaos are orthogonal.
pub(super) fn check_independent(on: &Discretisation) -> Result<()> {
    on.grid.problem.ties.first().map_or(Ok(()), |tie| {
Err(tie.place.error("a chaos and its Galerkin system need independent parameters with a `distribution`; leave the method to [statistics]"))
})
}

/// Terms under the other time factor.
struct Conjugated<'a>(&'a dyn Terms);

impl Terms for Conjugated<'_> {
    fn basis(&self, degree: usize) -> uq::Result<Basis> {
        self.0.basis(degree)
    }

    fn polynomials(&self, basis: &Basis) -> uq::Result<Vec<Polynomial>> {
        self.0.polynomials(basis)
    }

    fn term(&self, number: usize, theta: &Polynomial) -> uq::Result<System> {
        let System { matrix, load } = self.0.term(number, theta)?;
        Ok(System { matrix: matrix.map(Complex64::conj), load: load.mapv(|z| z.conj()) })
    }

    fn known(&self) -> uq::Result<Vec<(Polynomial, Array1<Complex64>)>> {
        Ok(self
            .0
            .known()?
            .into_iter()
            .map(|(theta, field)| (theta, field.mapv(|z| z.conj())))
            .collect())
    }
}
