//! What a report is about: a problem on its mesh.

use std::path::Path;
use std::sync::Arc;

use stochelm_fem::Mesh;
use stochelm_formats::Result;

use super::maps::{self, Field};
use super::pictures::{Drawn, Plot};
use super::units::Units;
use crate::input::{Problem, Swept};
use crate::solution::Solution;
use crate::store::folder;
use crate::wave::grid::Grid;

/// It holds no matrix, so it may outlive its job.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    /// At the first value of each swept parameter.
    pub(super) problem: Arc<Problem>,
    pub(super) mesh: Arc<Mesh>,
    /// The cells outside the PML, ascending.
    pub(super) physical_cells: Arc<[usize]>,
}

impl Subject {
    pub(crate) fn of(grid: &Grid) -> Self {
        Self {
            problem: grid.problem.clone(),
            mesh: grid.mesh().clone(),
            physical_cells: grid.physical_cells.clone(),
        }
    }

    pub(super) fn name(&self) -> String {
        let file = self.problem.path().file_name();
        file.map_or("The problem".into(), |name| name.to_string_lossy().into())
    }

    /// The line under the title of a run's pictures.
    pub(super) fn caption(&self, swept: &Swept, converged: bool) -> String {
        format!("{} at {swept}{}", self.name(), if converged { "" } else { "; NOT CONVERGED" })
    }

    pub(super) fn units(&self) -> Units<'_> {
        Units::new(&self.problem, self.mesh.dimension())
    }

    fn shows_fields(&self) -> bool {
        self.problem.output.pictures && self.problem.output.fields != Some(false)
    }

    /// Draws the fields that the page shows.
    pub(crate) fn fields_of(&self, solution: &Solution, converged: bool) -> Result<Vec<Drawn>> {
        if !self.shows_fields() {
            return Ok(Vec::new());
        }
        let (mean, variance) = (solution.mean(), solution.variance());
        let (fields, caption) =
            (Field::shown(&self.problem), self.caption(&solution.swept, converged));
        let mut plots =
            maps::plots(&self.problem, solution, &mean, variance.view(), &fields, &caption)?;
        plots.retain(Plot::is_shown);
        Plot::draw_all(plots)
    }

    /// The same from the folder of a run, if it has them all.
    pub(crate) fn fields_in(&self, run: &Path) -> Option<Vec<Drawn>> {
        let fields = self.shows_fields().then(|| Field::shown(&self.problem))?;
        fields.into_iter().map(|it| it.stored(|name| folder::read_listed(run, name))).collect()
    }
}
