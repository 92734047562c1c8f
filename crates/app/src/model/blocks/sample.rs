//! What is read off the solution of each sample.

use ndarray::{Array1, ArrayView2, Axis, stack};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_lowrank::kernels::norm;

use crate::model::grid::Grid;
use crate::model::media::Media;
use crate::model::readout::{PATTERN, Reader, Readings};
use crate::model::response::Slopes;
use crate::model::{field, outputs};
use crate::solution::{Observation, interpolation};

/// One realisation, in the problem's time convention.
pub(super) struct Sample {
    /// The total field at each node, and then the far field at each angle.
    pub(super) field: Array1<Complex64>,
    /// The probes, and then the rows of the observations.
    pub(super) outputs: Vec<Complex64>,
    /// The first-order part of the stations' first outputs, whose moments are known.
    pub(super) controls: Array1<Complex64>,
    /// The norm of the unknowns.
    pub(super) size: f64,
}

impl Sample {
    /// Takes one column of these readings.
    fn take(&mut self, grid: &Grid, readings: &Readings, column: usize) {
        for (name, rows) in readings {
            let rows = outputs::turned(grid, rows.column(column).to_owned());
            match &**name {
                PATTERN => self.field = self.field.iter().chain(&rows).copied().collect(),
                // Only the sum of the squares counts, so one row can stand for all.
                Observation::SCATTERED | Observation::REFLECTED | Observation::TRANSMITTED => {
                    self.outputs.push(norm(&rows).into())
                }
                _ => self.outputs.extend(rows),
            }
        }
    }
}

/// A sample that still lacks its far field, which costs far less for a whole block.
pub(super) struct Near {
    sample: Sample,
    scattered: Array1<Complex64>,
    ring: Option<Radiation>,
}

pub(super) struct SampleReader<'a> {
    pub(super) reader: Reader<'a>,
    /// Those of the mean problem.
    pub(super) readings: Readings,
    /// One for each input.
    pub(super) slopes: Vec<Slopes>,
}

impl SampleReader<'_> {
    /// The name of each observation. Each has one row in a sample's outputs.
    pub(super) fn observations(&self) -> impl Iterator<Item = &str> {
        self.readings.iter().map(|it| it.0.as_str()).filter(|&name| name != PATTERN)
    }

    /// The variance of each control.
    pub(super) fn control_variances(&self) -> Array1<f64> {
        let parts = self.slopes.iter().map(|it| it.variances.clone());
        parts.reduce(|sum, part| sum + part).unwrap_or_default()
    }

    pub(super) fn near(
        &self,
        (media, form, xi): (&Media<'_>, &WeakForm<'_>, &[f64]),
        unknowns: &Array1<Complex64>,
    ) -> Result<Near> {
        let grid = media.grid;
        let field = field::total(grid, form, unknowns.view())?;
        let parts = self.slopes.iter().zip(media.inputs);
        let parts = parts.map(|(slopes, input)| slopes.at(input, &xi[input.variables()]));
        let controls =
            outputs::turned(grid, parts.reduce(|sum, part| sum + part).unwrap_or_default());
        let outputs = at_probes(grid, form, &field)?;
        let mut sample = Sample { field, outputs, controls, size: norm(unknowns) };

        let scattered = form.scattered_field(unknowns.view()).map_err(|error| grid.fault(error))?;
        let ports = self.reader.at_ports((media, form, xi), column(&scattered), &self.readings)?;
        sample.take(grid, &ports, 0);
        Ok(Near { sample, scattered, ring: self.reader.own_ring(media, form)? })
    }

    /// Adds the far fields.
    pub(super) fn complete(&self, mut block: Vec<Near>) -> Result<Vec<Sample>> {
        let grid = self.reader.nominal.media.grid;
        if block.iter().any(|it| it.ring.is_some()) {
            block.par_iter_mut().try_for_each(|Near { sample, scattered, ring }| {
                let far = self.reader.far(ring.as_ref(), column(scattered));
                far.map(|far| sample.take(grid, &far, 0))
            })?;
        } else if self.readings.iter().any(|it| it.0 == PATTERN) {
            let columns: Vec<_> = block.iter().map(|it| it.scattered.view()).collect();
            let scattered = stack(Axis(1), &columns).expect("a block has samples of one size");
            let far = self.reader.far(None, scattered.view())?;
            block.iter_mut().enumerate().for_each(|(i, it)| it.sample.take(grid, &far, i));
        }
        Ok(block.into_iter().map(|it| it.sample).collect())
    }
}

fn at_probes(
    grid: &Grid,
    form: &WeakForm<'_>,
    total: &Array1<Complex64>,
) -> Result<Vec<Complex64>> {
    let problem = &grid.problem;
    let values = grid.probes.iter().zip(&problem.output().probes).map(|(&point, probe)| {
        let point = if problem.moves() { grid.find(probe.at) } else { Some(point) };
        let point = point.ok_or_else(|| {
            probe.place.error(format!("a wall moves past the probe at {}", grid.point(probe.at)))
        })?;
        let weights = interpolation(grid.mesh(), form.incident_wave(), problem.convention(), point);
        Ok(weights.into_iter().map(|(node, weight)| weight * total[node]).sum())
    });
    values.collect()
}

fn column(values: &Array1<Complex64>) -> ArrayView2<'_, Complex64> {
    values.view().insert_axis(Axis(1))
}
