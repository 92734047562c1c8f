//! The mean medium at one wavenumber.

use std::sync::Arc;

use num_complex::Complex64;
use stochelm_fem::{FunctionSpace, Medium, QuadraturePoint};
use stochelm_formats::Result;
use stochelm_problem::State;

use super::profile::sample_points;
use super::zones::Zones;

/// The coefficients a and b, without the `[[random]]` entries.
pub(crate) struct Mean {
    zones: Arc<Zones>,
    /// Those of each zone that is uniform.
    uniform: Vec<Option<Medium>>,
    /// Those at each quadrature point of the other zones.
    table: Vec<Medium>,
}

impl Mean {
    pub(crate) fn new(zones: &Arc<Zones>, state: State, space: &FunctionSpace) -> Result<Self> {
        let (mut uniform, mut table) = (Vec::new(), Vec::new());
        for zone in &zones.all {
            if zone.mean_dependence().place {
                let (indices, positions) = sample_points(space, &zone.cells);
                table.resize(space.point_count(), Medium::UNIT);
                indices
                    .into_iter()
                    .zip(zone.media(state, &positions)?)
                    .for_each(|(i, it)| table[i] = it);
                uniform.push(None);
            } else {
                uniform.push(Some(zone.media(state, &[space.mesh().centroid(zone.cells[0])])?[0]));
            }
        }
        Ok(Self { zones: zones.clone(), uniform, table })
    }

    #[inline]
    pub(crate) fn at(&self, point: &QuadraturePoint<'_>) -> Medium {
        self.uniform[self.zones.of(point.cell)].unwrap_or_else(|| self.table[point.index])
    }

    /// The media in a cell, of which one stands for all if they are alike.
    pub(crate) fn in_cell(
        &self,
        space: &FunctionSpace,
        cell: usize,
    ) -> impl Iterator<Item = Medium> {
        let count = if self.uniform[self.zones.of(cell)].is_none() { usize::MAX } else { 1 };
        space.cell_points(cell).take(count).map(|at| self.at(&at))
    }

    /// The largest |√(b/a)| in a cell: how much shorter than 2π/k the scale of the field is.
    pub(crate) fn contraction(&self, space: &FunctionSpace, cell: usize) -> f64 {
        let ratio = |a: Complex64, b: Complex64| b.norm_sqr() / a.norm_sqr();
        let fourth_powers = self.in_cell(space, cell).map(|it| ratio(it.a, it.b));
        fourth_powers.fold(0.0, f64::max).sqrt().sqrt()
    }
}
