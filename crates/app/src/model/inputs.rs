//! The random fields on their domains.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Axis;
use rayon::prelude::*;
use stochelm_chaos::Family;
use stochelm_formats::Result;
use stochelm_kl::KarhunenLoeve;

use super::{Model, limits};
use crate::problem::{Correlated, Distribution, Field, Random};

/// A `[[random]]` entry on the mesh.
#[derive(Clone, Debug)]
pub struct RandomInput {
    pub(super) entry: Random,
    /// The field's domain, ascending.
    pub(super) cells: Arc<[usize]>,
    /// √λ φ of each Karhunen–Loève mode at every node; none for a `shape`.
    pub(super) modes: Vec<Vec<f64>>,
    /// The eigenvalues, and the share of the variance that they hold.
    spectrum: Option<(Vec<f64>, f64)>,
    first_variable: usize,
}

impl RandomInput {
    /// The entry's `name`, or else `random 1`, `random 2` and so on.
    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// The numbers of its variables, counted from 0.
    pub fn variables(&self) -> Range<usize> {
        self.first_variable..self.first_variable + self.modes.len().max(1)
    }

    /// The eigenvalues of a field with a `covariance`, descending. They include `std`².
    pub fn eigenvalues(&self) -> Option<&[f64]> {
        self.spectrum.as_ref().map(|spectrum| &spectrum.0[..])
    }

    /// The share of such a field's variance that its modes hold.
    pub fn captured_variance(&self) -> Option<f64> {
        self.spectrum.as_ref().map(|spectrum| spectrum.1)
    }

    pub(super) fn family(&self) -> Family {
        match self.entry.distribution {
            Distribution::Uniform => Family::Legendre,
            Distribution::Normal | Distribution::Lognormal => Family::Hermite,
        }
    }

    pub(super) fn covers(&self, cell: usize) -> bool {
        // Where the domain is the first so many cells, as it mostly is, no search is needed.
        self.cells.get(cell) == Some(&cell) || self.cells.binary_search(&cell).is_ok()
    }

    fn find_modes(&mut self, model: &Model, field: &Correlated) -> Result<()> {
        let mesh = &model.mesh;
        let (nodes, areas) = mesh.lumped_weights(self.cells.iter().copied());
        let points: Vec<_> = nodes.iter().map(|&node| mesh.nodes()[node]).collect();
        let place = &field.truncation_place;
        let expansion = KarhunenLoeve::new(&field.covariance, &points, &areas, field.truncation)
            .map_err(|error| place.error(error))?;
        let variables = self.first_variable + expansion.mode_count();
        limits::check(&model.problem, limits::Size { variables, ..model.size() })?;

        let values = expansion.modes_at(&points);
        let on_all_nodes = |column: ndarray::ArrayView1<'_, f64>| {
            let mut mode = vec![0.0; mesh.nodes().len()];
            nodes.iter().zip(column).for_each(|(&node, &value)| mode[node] = value);
            mode
        };
        self.modes = values.axis_iter(Axis(1)).into_par_iter().map(on_all_nodes).collect();
        self.spectrum = Some((expansion.eigenvalues().to_vec(), expansion.captured_variance()));
        Ok(())
    }
}

/// Places every entry first, since that may fail and is quick, and then finds the modes.
pub(super) fn expand(model: &Model) -> Result<Vec<RandomInput>> {
    let place = |entry: &Random| {
        let cells = model.cells_of("random field", entry.region.as_ref())?;
        let entry = entry.clone();
        Ok(RandomInput { entry, cells, modes: Vec::new(), spectrum: None, first_variable: 0 })
    };
    let mut inputs = model.problem.random.iter().map(place).collect::<Result<Vec<_>>>()?;
    let mut variables = 0;
    for (input, entry) in inputs.iter_mut().zip(&model.problem.random) {
        input.first_variable = variables;
        if let Field::Correlated(field) = &entry.field {
            input.find_modes(model, field)?;
        }
        variables = input.variables().end;
    }
    Ok(inputs)
}
