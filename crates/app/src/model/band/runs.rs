//! The runs on the basis of a stretch.
//!
//! Neighbouring runs form a window, and share the work of narrowing the basis. The basis knows only
//! the compressed problem, so its solutions are checked against matrices that are assembled anew.

use std::sync::Arc;
use std::time::Instant;

use ndarray::{Array2, Axis, aview1};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::WeakForm;
use stochelm_formats::Result;
use stochelm_krylov::{DenseSystem, Subspace};
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::norm;

use super::{Scale, Sweep, typical};
use crate::model::compression::Compressed;
use crate::model::readout::Reader;
use crate::model::realisation::{self, Nominal};
use crate::model::reduction::Reduction;
use crate::model::run::{Run, Times};
use crate::model::stations::Stations;
use crate::model::system::{self, Terms};
use crate::model::{assembly, inputs, outputs, polynomial, sampled, setup};
use crate::monitor::Monitor;
use crate::solution::Thetas;
use crate::warning::Warning;

/// A run's own matrix may change its solution by so many times the basis's tolerance.
const SLACK: f64 = 10.0;
/// The most runs in a window.
const WINDOW: usize = 32;
/// Where the problem is smooth in the wavenumber, one run is checked for so many neighbours.
const NEIGHBOURS: usize = 8;

/// What the factor at the top of a stretch showed, and what the basis took.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) factorisations: usize,
    pub(super) error: Option<f64>,
    pub(super) warnings: Vec<Warning>,
    pub(super) times: Times,
}

/// The basis of a stretch.
pub(crate) struct Band<'a> {
    pub(super) sweep: Sweep<'a>,
    pub(super) axis: Scale,
    /// The forms at its lowest and its highest wavenumber.
    pub(super) ends: [&'a WeakForm<'a>; 2],
    /// The last variable of their θ is the wavenumber.
    pub(super) terms: (&'a Terms, &'a Thetas),
    pub(super) compressed: &'a Compressed,
    pub(super) reduction: Reduction<'a>,
    pub(super) survey: Survey,
    pub(super) runs: &'a [usize],
}

/// What some neighbouring runs share.
pub(crate) struct Window {
    /// The part of the basis that serves their samples, if anything is random.
    part: Option<Subspace>,
    /// Whether they need no checks of their own.
    is_checked: bool,
}

impl Band<'_> {
    /// The runs of each window.
    pub(crate) fn windows(&self) -> impl Iterator<Item = &[usize]> {
        self.runs.chunks(self.runs.len().div_ceil(self.runs.len().div_ceil(WINDOW)))
    }

    pub(crate) fn window(&self, runs: &[usize]) -> Result<Window> {
        let (grid, wavenumbers) = (self.sweep.grid, self.sweep.wavenumbers(runs));
        if self.sweep.inputs.is_empty() {
            return Ok(Window { part: None, is_checked: false });
        }
        let sampler = self.axis.sampler(self.terms.1, &wavenumbers, 1 << 16);
        let part = self.reduction.basis.narrowed(sampler, 0.5 * self.reduction.tolerance);
        let part = part.map_err(|error| grid.fault(error))?;
        let passes = |wavenumbers| self.passes(part.system(), wavenumbers).unwrap_or(false);
        let is_checked =
            !grid.problem.names_frequency && wavenumbers.par_chunks(NEIGHBOURS).all(passes);
        Ok(Window { part: Some(part), is_checked })
    }

    /// The run at a wavenumber of a window, unless the basis fails its check there.
    pub(crate) fn solve(
        &self,
        window: &Window,
        wavenumber: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Run>> {
        let (start, grid) = (Instant::now(), self.sweep.grid);
        let media = self.sweep.media(wavenumber)?;
        let mut warnings = setup::doubts(&media)?;
        let form = assembly::weak_form_of_run(&media, self.ends)?;
        let nominal = Nominal { media: &media, form: &form };
        let ring = setup::ring(nominal)?;
        let reader = Reader::new(nominal, ring.as_ref());
        let checked = (!window.is_checked).then(|| self.check(nominal)).transpose()?;
        if checked.as_ref().is_some_and(|it| it.1 > self.tolerance()) {
            return Ok(None);
        }
        let assembly = start.elapsed();

        let (mut run, method) = match checked.filter(|_| window.part.is_none()) {
            Some((unknowns, error)) => {
                let size = unknowns.dim();
                let (unknowns, basis) = (LowRank::from_dense(unknowns), system::basis(&media, 0)?);
                let solution =
                    outputs::expanded(&reader, None, (unknowns, &Arc::new(basis)), 0.0, monitor)?;
                let report = self.reduction.report(error, self.tolerance());
                (Run::new(solution, report, size, 0.0), "a solve")
            }
            None => {
                let stations =
                    Stations::new(nominal, ring.as_ref()).map_err(|error| grid.fault(error))?;
                let own = (window.part.as_ref(), self.thetas_at(wavenumber)?);
                let compressed = Some(self.compressed);
                (self.reduction.sample((&reader, &stations), compressed, own, monitor)?, "sampling")
            }
        };
        run.choice = format!(
            "{method} in low rank, since {} runs share one basis of {} vectors",
            self.runs.len(),
            self.reduction.basis.rank()
        );
        warnings.extend(
            (monitor.is_late() && !run.warnings.is_empty()).then(|| sampled::time_warning(&media)),
        );
        warnings.append(&mut run.warnings);
        let mut times = Times { assembly, solve: start.elapsed() - assembly, ..Times::default() };
        if wavenumber == self.axis.0[1] {
            let survey = &self.survey;
            (run.discretisation_error, run.factorisations) = (survey.error, survey.factorisations);
            warnings.extend_from_slice(&survey.warnings);
            (times.solve, times.measurement) =
                (times.solve + survey.times.solve, survey.times.measurement);
        }
        times.total = times.assembly + times.solve + times.measurement;
        Ok(Some(Run { warnings, times, ..run }))
    }

    fn tolerance(&self) -> f64 {
        SLACK * self.reduction.tolerance
    }

    /// Checks some neighbours where an error shows most: at the strongest response, and at the ends
    /// of the stretch. `window` is a system that serves them.
    fn passes(&self, window: &DenseSystem, wavenumbers: &[f64]) -> Result<bool> {
        let mut strongest = (0.0, wavenumbers[0]);
        for &wavenumber in wavenumbers {
            let size = norm(&self.typical_solution(window, wavenumber)?.1);
            strongest = if size <= strongest.0 { strongest } else { (size, wavenumber) };
        }
        for &wavenumber in
            wavenumbers.iter().filter(|&k| *k == strongest.1 || self.axis.0.contains(k))
        {
            let media = self.sweep.media(wavenumber)?;
            let form = assembly::weak_form_of_run(&media, self.ends)?;
            if self.check(Nominal { media: &media, form: &form })?.1 > self.tolerance() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The unknowns of a typical draw, and their error by that draw's own matrix.
    fn check(&self, nominal: Nominal<'_>) -> Result<(Array2<Complex64>, f64)> {
        let (media, basis) = (nominal.media, &self.reduction.basis);
        let xi = typical(media.modes.len());
        let own = nominal.at(&xi, |media, form| realisation::sample(media, form, &xi))?;
        let (theta, y) = self.typical_solution(basis.system(), media.tone.wavenumber)?;
        let unknowns = basis.expand(y.view());
        let residual = own.load.insert_axis(Axis(1)) - &own.matrix * &unknowns;
        let error = basis.correction(theta.view(), y.view(), residual.view());
        let error = error.map_err(|error| media.grid.fault(error))?;
        tracing::debug!("at {} the band's basis is off by {error:.1e}", media.label());
        Ok((unknowns, error))
    }

    /// The θ of a typical draw, and its solution on a basis.
    fn typical_solution(
        &self,
        system: &DenseSystem,
        wavenumber: f64,
    ) -> Result<(Array2<f64>, Array2<Complex64>)> {
        let mut xi = typical(inputs::variable_count(self.sweep.inputs));
        xi.push(self.axis.variable(wavenumber));
        let theta = self.terms.1.at(aview1(&xi).insert_axis(Axis(0)));
        let y = system.solve(theta.view());
        Ok((theta, y.map_err(|error| self.sweep.grid.fault(error))?))
    }

    /// The θ as functions of the random variables alone.
    fn thetas_at(&self, wavenumber: f64) -> Result<Thetas> {
        let (families, place) =
            (inputs::families(self.sweep.inputs), self.axis.variable(wavenumber));
        let own = self.terms.0.polynomials.iter().map(|theta| theta.given(families.len(), place));
        let own = own.collect::<Result<Vec<_>, _>>();
        let thetas = own.and_then(|own| polynomial::thetas(&families, &own));
        thetas.map_err(|error| self.sweep.grid.fault(error))
    }
}
