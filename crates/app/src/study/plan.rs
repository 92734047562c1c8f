//! The meshes of a whole job, and which of its runs may share a basis. Both depend on the problem
//! alone, so that every shard finds the same.

use std::f64::consts::TAU;

use stochelm_formats::Result;
use stochelm_problem::{Domain, Field, Resolution};

use super::{Model, Stretch};
use crate::input::Problem;
use crate::monitor::Monitor;
use crate::warning::Warning;

/// On a shape of fewer wavelengths, its own features set the size of the mesh.
const FEW_WAVELENGTHS: f64 = 2.0;

/// A problem on the meshes that its wavenumbers need.
#[derive(Debug)]
pub(crate) struct Study {
    /// Each model with the highest wavenumber that it serves, in ascending order. There is at least one.
    pub(crate) models: Vec<(f64, Model)>,
}

impl Study {
    pub(crate) fn new(problem: &Problem, monitor: &Monitor<'_>) -> Result<Self> {
        let (mut rest, mut models) = (problem.wavenumbers().to_vec(), Vec::new());
        rest.sort_by(f64::total_cmp);
        while let Some(&top) = rest.last() {
            let is_split =
                octave_extent(problem).is_some_and(|extent| top * extent > FEW_WAVELENGTHS * TAU);
            let own = rest.split_off(rest.partition_point(|&k| is_split && k <= 0.5 * top));
            models.insert(0, (top, Model::for_wavenumbers(problem, &own, monitor)?));
        }
        Ok(Self { models })
    }

    /// The model with the finest mesh.
    pub(crate) fn finest(&self) -> &Model {
        &self.models[self.models.len() - 1].1
    }

    pub(crate) fn model(&self, wavenumber: f64) -> &Model {
        self.models.iter().find(|it| wavenumber <= it.0).map_or(self.finest(), |it| &it.1)
    }

    pub(crate) fn problem(&self) -> &Problem {
        self.finest().problem()
    }

    /// The warnings that hold at every wavenumber of some mesh.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let mut all = Vec::new();
        for warning in self.models.iter().rev().flat_map(|it| it.1.warnings()) {
            all.extend((!all.contains(warning)).then(|| warning.clone()));
        }
        all
    }

    /// The indices of all runs by rising wavenumber.
    pub(crate) fn order(&self) -> Vec<usize> {
        let all = self.problem().wavenumbers();
        let mut order = Vec::from_iter(0..all.len());
        order.sort_by(|&p, &q| all[p].total_cmp(&all[q]));
        order
    }

    /// The same in sets that one basis may serve, from the highest set down.
    pub(crate) fn stretches(&self) -> Vec<Vec<usize>> {
        let (all, mut order, mut stretches) =
            (self.problem().wavenumbers(), self.order(), Vec::new());
        while let Some(&top) = order.last() {
            let model = self.model(all[top]);
            let fits = |k: f64| {
                std::ptr::eq(self.model(k), model)
                    && Stretch::may_span(&model.on.grid, [k, all[top]])
            };
            let first = order.partition_point(|&run| !fits(all[run]));
            stretches.push(order.split_off(first.min(order.len() - 1)));
        }
        stretches
    }

    /// The wavenumbers of a set of runs. The one below them comes first if it is near, so that the bases leave no gap.
    pub(crate) fn wavenumbers(&self, runs: &[usize]) -> Vec<f64> {
        let all = self.problem().wavenumbers();
        let (first, second) = (all[runs[0]], all[runs[runs.len().min(2) - 1]]);
        let below = all.iter().copied().filter(|&k| k < first).reduce(f64::max);
        let is_near = |&k: &f64| {
            first - k <= 2.0 * (second - first)
                && Stretch::may_span(&self.model(first).on.grid, [k, first])
        };
        below.filter(is_near).into_iter().chain(runs.iter().map(|&run| all[run])).collect()
    }
}

/// The extent of a shape that may have a mesh of its own for each octave. Whole fields that are written
/// should share their nodes, and the modes of a random field must be the same in all runs.
fn octave_extent(problem: &Problem) -> Option<f64> {
    let Domain::Shape { shape, resolution: Resolution::Automatic } = &problem.geometry.domain
    else {
        return None;
    };
    let has_modes = problem.random.iter().any(|entry| matches!(entry.field, Field::Correlated(_)));
    (problem.output.fields != Some(true) && !has_modes).then(|| shape.extent())
}
