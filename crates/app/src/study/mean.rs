//! The mean problem of one run, factored, and the doubts that it raises.

use std::sync::Arc;
use std::time::Instant;

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_uq::System;

use super::Times;
use super::factors::Factors;
use crate::checks::accuracy::{self, Solved};
use crate::checks::truncation;
use crate::monitor::{Monitor, Stage};
use crate::warning::Warning;
use crate::wave::outputs::Outputs;
use crate::wave::{Nominal, Wave};

pub(super) struct Mean<'a> {
    pub(super) nominal: Nominal<'a>,
    pub(super) outputs: Arc<Outputs>,
    pub(super) system: System,
    pub(super) factor: Arc<Factor>,
}

/// What was found and spent beside the solve of a run.
#[derive(Clone, Debug, Default)]
pub(super) struct Survey {
    pub(super) factorisations: usize,
    /// The error of the mesh and the PML, if it was measured.
    pub(super) error: Option<f64>,
    pub(super) warnings: Vec<Warning>,
    /// Whether time ran out before a check.
    pub(super) is_cut_short: bool,
    pub(super) times: Times,
}

impl<'a> Mean<'a> {
    pub(super) fn new(
        wave: &Wave,
        nominal: Nominal<'a>,
        factors: &Factors,
        survey: &mut Survey,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (start, grid, wavenumber) =
            (Instant::now(), nominal.media.grid, nominal.media.state.wavenumber);
        let (outputs, system) = (wave.outputs(wavenumber, Some(nominal))?, nominal.system()?);
        let assembly = start.elapsed();
        monitor.begin(Stage::Factorisation)?;
        let (factor, is_new) =
            factors.of(grid, "the mean problem", wavenumber, &system.matrix, monitor)?;
        grid.release_memory();
        survey.factorisations += usize::from(is_new);
        survey.times.assembly += assembly;
        survey.times.factorisation += start.elapsed() - assembly;
        Ok(Self { nominal, outputs, system, factor })
    }

    /// Frees the matrix, which a basis does not need. It takes a third as much memory as a large factor.
    pub(super) fn without_matrix(mut self) -> Self {
        self.system.matrix = CsMat::zero((0, 0));
        self.nominal.media.grid.release_memory();
        self
    }

    /// Looks at the modes that fields leave out and, if it `measures` and the problem agrees, at the error of the mesh.
    pub(super) fn examine(
        &self,
        measures: bool,
        survey: &mut Survey,
        monitor: &Monitor<'_>,
    ) -> Result<()> {
        let (Nominal { on, media, form, .. }, start) = (self.nominal, Instant::now());
        let (ring, factor, load) = (self.outputs.ring.as_ref(), &*self.factor, &self.system.load);
        let measures = measures && on.grid.problem.output.discretisation_error != Some(false);
        survey.error = on.mesh_error(media.state.wavenumber);
        if measures && survey.error.is_none() && monitor.is_late() {
            survey.is_cut_short = true;
        } else if measures && survey.error.is_none() {
            let scattered = accuracy::solve(&on.grid, form, factor, load)?;
            // If only the random part sends out waves, the mean problem says nothing of the mesh.
            if on.inputs.is_empty() || scattered.iter().any(|&value| value != Complex64::ZERO) {
                let (error, warning) = accuracy::measure(
                    &Solved { media, form, ring, factor, scattered },
                    &on.cells,
                    monitor,
                )?;
                survey.error = error;
                survey.warnings.extend(warning);
                on.grid.release_memory();
            }
        }
        survey.warnings.extend(truncation::check(
            self.nominal,
            &self.outputs,
            factor,
            load.view(),
            monitor,
        )?);
        survey.times.measurement += start.elapsed();
        Ok(())
    }
}
