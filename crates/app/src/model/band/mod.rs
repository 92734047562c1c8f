//! One spatial basis for many wavenumbers.
//!
//! The wavenumber is one more variable of the problem, which is compressed as for any parameter. A
//! sweep is cut into stretches. [`growth`] makes the basis of each, and its [`runs`] narrow it to
//! their own wavenumbers.

mod growth;
mod runs;

use std::f64::consts::PI;

use ndarray::Array2;
use stochelm_fem::ShapeMesh;
use stochelm_formats::Result;

use super::grid::Grid;
use super::inputs::{self, RandomInput};
use super::media::Media;
use super::stations::GOLDEN;
use crate::problem::Approach;
use crate::solution::Thetas;
pub(crate) use runs::Band;

/// With more variables the problem costs too much to follow over a band.
const FEW_VARIABLES: usize = 4;
/// The fewest runs that repay a basis, and the fewest unknowns: with nothing random, and otherwise.
const FEWEST_RUNS: [usize; 2] = [8, 16];
const FEWEST_UNKNOWNS: [usize; 2] = [2000, 5000];
/// The largest ratio of two wavenumbers in a stretch, without a PML and with one.
const WIDEST: [f64; 2] = [8.0, 1.5];
/// The most resonances in a stretch.
const MOST_MODES: f64 = 60.0;
/// The most by which the phase of an incident wave across the mesh may change within a stretch.
const MOST_PHASE: f64 = 10.0;

/// The problem on its mesh.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) grid: &'a Grid,
    pub(super) cells: &'a ShapeMesh,
    pub(super) inputs: &'a [RandomInput],
}

impl Sweep<'_> {
    /// The sets of runs that may share a basis, each by ascending wavenumber. They depend on the
    /// problem alone, so that every shard finds the same.
    pub(super) fn stretches(self) -> Vec<Vec<usize>> {
        let (problem, all) = (&self.grid.problem, self.grid.problem.wavenumbers());
        let (variables, kind) =
            (inputs::variable_count(self.inputs), usize::from(!self.inputs.is_empty()));
        if problem.statistics.approach == Approach::Chaos
            || problem.output().discretisation_error == Some(true)
            || variables > FEW_VARIABLES
            || self.inputs.iter().any(|input| input.whole.is_some())
            || self.grid.space.free_nodes().len() < FEWEST_UNKNOWNS[kind]
        {
            return Vec::new();
        }
        let mut order: Vec<_> = (0..all.len()).filter(|&run| all[run] > 0.0).collect();
        order.sort_by(|&p, &q| all[p].total_cmp(&all[q]));
        let mut stretches = Vec::new();
        while let Some(&top) = order.last() {
            let first = order.partition_point(|&run| !self.may_span([all[run], all[top]]));
            stretches.push(order.split_off(first.min(order.len() - 1)));
        }
        stretches.into_iter().rev().filter(|runs| self.repays(runs.len())).collect()
    }

    pub(super) fn repays(self, runs: usize) -> bool {
        runs >= FEWEST_RUNS[usize::from(!self.inputs.is_empty())]
    }

    fn may_span(self, [low, high]: [f64; 2]) -> bool {
        let grid = self.grid;
        high <= WIDEST[usize::from(grid.space.pml().is_some())] * low
            && self.resonances([low, high]) <= MOST_MODES
            && (grid.problem.incident.is_none() || (high - low) * self.extent().1 <= MOST_PHASE)
    }

    /// About how many lie between two wavenumbers, by Weyl's law.
    fn resonances(self, [low, high]: [f64; 2]) -> f64 {
        let (sides, across) = self.extent();
        let modes = |k: f64| match self.grid.mesh().dimension() {
            3 => self.grid.weights.iter().sum::<f64>() * k.powi(3) / (6.0 * PI * PI),
            _ => sides[0] * sides[1] * k * k / (4.0 * PI),
        };
        modes(high) - modes(low) + (high - low) * across / PI
    }

    /// The sides of the box around the mesh, and its diagonal.
    fn extent(self) -> ([f64; 3], f64) {
        let [near, far] = self.grid.mesh().bounding_box();
        let sides = [0, 1, 2].map(|axis| far[axis] - near[axis]);
        (sides, sides.iter().map(|side| side * side).sum::<f64>().sqrt())
    }

    fn wavenumbers(self, runs: &[usize]) -> Vec<f64> {
        runs.iter().map(|&run| self.grid.problem.wavenumbers()[run]).collect()
    }

    fn media(&self, wavenumber: f64) -> Result<Media<'_>> {
        Media::new(self.grid, self.inputs, wavenumber)
    }
}

/// A draw that lies one standard deviation from the mean in each variable.
fn typical(variables: usize) -> Vec<f64> {
    (0..variables).map(|m| if m % 2 == 0 { 1.0 } else { -1.0 }).collect()
}

/// The ends of a stretch, and the uniform variable that runs along it. That is linear in the cube root
/// of the wavenumber, so k² is a polynomial in it, and the power laws of porous materials nearly so.
#[derive(Clone, Copy)]
struct Scale([f64; 2]);

impl Scale {
    fn variable(self, wavenumber: f64) -> f64 {
        let [low, high] = self.0.map(f64::cbrt);
        12f64.sqrt() * ((wavenumber.cbrt() - low) / (high - low) - 0.5)
    }

    fn wavenumber(self, variable: f64) -> f64 {
        let [low, high] = self.0.map(f64::cbrt);
        (low + (high - low) * (variable / 12f64.sqrt() + 0.5)).powi(3)
    }

    /// Draws so many fresh rows θ at some wavenumbers, in pairs of one wavenumber. Too few to take
    /// them all are spread over them.
    fn sampler(
        self,
        thetas: &Thetas,
        wavenumbers: &[f64],
        seed: u64,
    ) -> impl FnMut(usize) -> Array2<f64> {
        let (mut seeds, mut picks) = (seed.., 0..);
        move |count| {
            let pick = |i: usize| match count >= 2 * wavenumbers.len() {
                true => i % wavenumbers.len(),
                false => ((GOLDEN * i as f64).fract() * wavenumbers.len() as f64) as usize,
            };
            let places = picks.by_ref().flat_map(|i| [self.variable(wavenumbers[pick(i)]); 2]);
            let mut xi = thetas.basis.sample(count, seeds.next().unwrap_or(0));
            let last = xi.ncols() - 1;
            xi.column_mut(last).iter_mut().zip(places).for_each(|(xi, place)| *xi = place);
            thetas.at(xi.view())
        }
    }
}
