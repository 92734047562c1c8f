//! The random fields on their domains.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Axis;
use rayon::prelude::*;
use stochelm_chaos::Family;

use stochelm_formats::Result;
use stochelm_kl::{self as kl, Error, KarhunenLoeve};
use stochelm_problem::Truncation;
use stochelm_problem::{Approach, Correlated, Distribution, Field, Random};

use super::grid::Grid;
use super::limits;
use super::support::Support;
use super::whole::Whole;
use crate::input::covariance;
use crate::monitor::{Monitor, Stage};

/// A whole field that is too long for a lattice is cut to the modes that hold this share of it.
const NEARLY_WHOLE: f64 = 0.999;

/// A `[[random]]` entry or a random parameter, on the mesh.
#[derive(Clone, Debug)]
pub struct RandomInput {
    pub(crate) entry: Random,
    pub(crate) support: Support,
    /// √λ φ of each Karhunen–Loève mode at every node; none for a `shape`. A whole field has its
    /// standard deviation in their place.
    pub(crate) modes: Vec<Vec<f64>>,
    /// The sum of their squares at every node.
    variances: Vec<f64>,
    pub(crate) whole: Option<Arc<Whole>>,
    /// The eigenvalues, and the share of the variance that they hold.
    spectrum: Option<(Vec<f64>, f64)>,
    /// The next number of modes that parts no equal eigenvalues, if the one kept does.
    pub(crate) whole_mode_count: Option<usize>,
    /// The values to which a scalar was cut, since there is no problem beyond them, and the chance that was lost.
    pub(crate) tails: Option<([f64; 2], f64)>,
    first_variable: usize,
}

impl RandomInput {
    /// The entry's `name`, or else `random 1`, `random 2` and so on.
    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// The numbers of its variables, counted from 0. A whole field has one, which picks a realisation.
    pub fn variables(&self) -> Range<usize> {
        self.first_variable..self.first_variable + self.modes.len().max(1)
    }

    /// The eigenvalues of a field with a `covariance`, descending. They include `std`². A whole field
    /// lists none.
    pub fn eigenvalues(&self) -> Option<&[f64]> {
        self.spectrum.as_ref().map(|spectrum| &spectrum.0[..])
    }

    /// The share of such a field's variance that its modes hold.
    pub fn captured_variance(&self) -> Option<f64> {
        self.spectrum.as_ref().map(|spectrum| spectrum.1)
    }

    pub(crate) fn family(&self) -> Family {
        match self.entry.distribution {
            Distribution::Uniform => Family::Legendre,
            Distribution::Normal | Distribution::Lognormal => Family::Hermite,
        }
    }

    pub(crate) fn covers(&self, cell: usize) -> bool {
        // Where the domain is the first so many cells, as it mostly is, no search is needed.
        let cells = &self.support.cells;
        cells.get(cell) == Some(&cell) || cells.binary_search(&cell).is_ok()
    }

    /// The field with a `covariance` at each node, given the values of its own variables.
    pub(crate) fn field(&self, xi: &[f64]) -> Vec<f64> {
        if let Some(whole) = &self.whole {
            return whole.realisation(xi[0]);
        }
        let (mut sum, nodes) = (vec![0.0; self.variances.len()], &self.support.nodes);
        for (mode, xi) in self.modes.iter().zip(xi).filter(|it| *it.1 != 0.0) {
            match self.support.is_on_faces() {
                true => nodes.iter().for_each(|&node| sum[node] += xi * mode[node]),
                false => sum.iter_mut().zip(mode).for_each(|(sum, value)| *sum += xi * value),
            }
        }
        sum
    }

    /// The variance of that field at a node.
    pub(crate) fn variance_at(&self, node: usize) -> f64 {
        self.variances.get(node).copied().unwrap_or_default()
    }

    fn set_modes(&mut self, modes: Vec<Vec<f64>>) {
        self.variances = vec![0.0; modes.first().map_or(0, Vec::len)];
        for mode in &modes {
            self.variances.iter_mut().zip(mode).for_each(|(sum, value)| *sum += value * value);
        }
        self.modes = modes;
    }

    /// The same field with so many further modes, which together stand for all that its own leave out. They are
    /// realisations of the whole field, without their parts along its own modes.
    pub(crate) fn with_remainder(&self, grid: &Grid, count: usize) -> Option<Self> {
        let Field::Correlated(field) = &self.entry.field else { return None };
        let whole = Whole::drawable(grid, &self.support, field, 0).ok()?;
        let (weights, nodes) = (self.support.weights(grid.mesh()), &self.support.nodes);
        let dot =
            |p: &[f64], q: &[f64]| nodes.iter().map(|&i| weights[i] * p[i] * q[i]).sum::<f64>();
        let remainder = |number: usize| {
            let mut rest = whole.realisation(number as f64);
            for mode in &self.modes {
                let part = dot(mode, &rest) / dot(mode, mode).max(f64::MIN_POSITIVE);
                nodes.iter().for_each(|&node| rest[node] -= part * mode[node]);
            }
            rest.into_iter().map(|it| it / (count as f64).sqrt()).collect()
        };
        let mut input = self.clone();
        input.set_modes(self.modes.iter().cloned().chain((1..=count).map(remainder)).collect());
        Some(input)
    }

    /// Takes the field whole, if it can be drawn.
    fn take_whole(&mut self, grid: &Grid, field: &Correlated) -> bool {
        let Ok(whole) = Whole::drawable(grid, &self.support, field, self.first_variable) else {
            return false;
        };
        let mut spread = vec![0.0; grid.mesh().nodes().len()];
        whole.nodes.iter().for_each(|&node| spread[node] = field.std);
        self.set_modes(vec![spread]);
        (self.spectrum, self.whole) = (Some((Vec::new(), 1.0)), Some(Arc::new(whole)));
        true
    }

    /// Why the field cannot be taken whole, if it cannot.
    fn obstacle(&self, grid: &Grid) -> Option<&'static str> {
        if self.family() == Family::Legendre {
            Some(
                "a field of uniform variables has to be cut to some modes; use `distribution = \"normal\"`",
            )
        } else if grid.problem.statistics.approach == Approach::Chaos {
            Some(
                "only sampling can take a whole field, and this asks for a chaos; leave the method to [statistics]",
            )
        } else {
            None
        }
    }

    /// The same scalar without what lies beyond two values, if its law allows that.
    pub(crate) fn cut_to(&self, ends: [f64; 2]) -> Option<Self> {
        let (index, law) = self.entry.parameter.filter(|_| self.modes.is_empty())?;
        let (law, chance) = law.cut_to(ends)?;
        let entry = Random { parameter: Some((index, law)), ..self.entry.clone() };
        Some(Self { entry, tails: Some((ends, chance)), ..self.clone() })
    }

    /// Whether it has modes whose number the problem leaves open.
    pub(crate) fn is_open(&self) -> bool {
        matches!(&self.entry.field, Field::Correlated(field) if field.is_open)
            && self.whole.is_none()
    }

    /// The same field cut elsewhere, or else whole, if it can be had.
    pub(crate) fn recut(&self, grid: &Grid, truncation: Option<Truncation>) -> Option<Self> {
        let (Field::Correlated(field), mut input) = (&self.entry.field, self.clone()) else {
            return None;
        };
        input.find_modes(grid, &Correlated { truncation, ..field.clone() }).ok().map(|()| input)
    }

    fn find_modes(&mut self, grid: &Grid, field: &Correlated) -> Result<()> {
        let (mesh, place, obstacle) = (grid.mesh(), &field.truncation_place, self.obstacle(grid));
        let truncation = match (field.truncation, obstacle) {
            (Some(Truncation::Modes(count)), _) => kl::Truncation::Modes(count),
            (Some(Truncation::CapturedVariance(share)), _) => {
                kl::Truncation::CapturedVariance(share)
            }
            (None, Some(obstacle)) => {
                return Err(place.error(format!("{obstacle}, or a `captured_variance` below 1")));
            }
            (None, None) if self.take_whole(grid, field) => return Ok(()),
            (None, None) => kl::Truncation::CapturedVariance(NEARLY_WHOLE),
        };
        let weights = self.support.weights(mesh).into_iter().enumerate();
        let (nodes, weights): (Vec<_>, Vec<_>) =
            weights.filter(|&(_, weight)| weight > 0.0).unzip();
        // Modes do not depend on the scale of the weights, but their solver takes those of a planar
        // mesh for areas. So the volumes of rings are scaled to add up to the area.
        let scale = self.support.mean_girth(mesh, &weights);
        let weights: Vec<f64> = weights.into_iter().map(|weight| weight / scale).collect();
        let points: Vec<_> = nodes.iter().map(|&node| mesh.nodes()[node]).collect();
        let dimension = mesh.dimension() - usize::from(self.support.is_on_faces());
        let expansion = match KarhunenLoeve::with_dimension(
            &covariance(field)?,
            &points,
            &weights,
            dimension,
            truncation,
        ) {
            Err(Error::Unreachable { .. })
                if obstacle.is_none() && self.take_whole(grid, field) =>
            {
                tracing::info!("{:?} needs too many modes, and is taken whole", self.name());
                return Ok(());
            }
            other => other.map_err(|error| place.error(error))?,
        };
        let variables = self.first_variable + expansion.mode_count();
        limits::check(&grid.problem, grid.size(variables))?;

        let values = expansion.modes_at(&points);
        let on_all_nodes = |column: ndarray::ArrayView1<'_, f64>| {
            let mut mode = vec![0.0; mesh.nodes().len()];
            nodes.iter().zip(column).for_each(|(&node, &value)| mode[node] = value);
            mode
        };
        self.set_modes(values.axis_iter(Axis(1)).into_par_iter().map(on_all_nodes).collect());
        let eigenvalues = expansion.eigenvalues().iter().map(|lambda| scale * lambda).collect();
        self.spectrum = Some((eigenvalues, expansion.captured_variance()));
        self.whole_mode_count = expansion.whole_mode_count();
        Ok(())
    }
}

/// Places every entry first, since that may fail and is quick, and then finds the modes, unless those
/// of an entry are `known`.
pub(crate) fn expand(
    grid: &Grid,
    known: Vec<Vec<Vec<f64>>>,
    monitor: &Monitor<'_>,
) -> Result<Vec<RandomInput>> {
    let place = |entry: &Random| {
        Ok(RandomInput {
            entry: entry.clone(),
            support: Support::new(grid, entry)?,
            variances: Vec::new(),
            modes: Vec::new(),
            whole: None,
            spectrum: None,
            whole_mode_count: None,
            tails: None,
            first_variable: 0,
        })
    };
    let mut inputs = grid.problem.random.iter().map(place).collect::<Result<Vec<_>>>()?;
    let (mut variables, mut known) = (0, known.into_iter());
    for (input, entry) in inputs.iter_mut().zip(&grid.problem.random) {
        let stored = known.next();
        input.first_variable = variables;
        input.set_modes(stored.clone().unwrap_or_default());
        if let (Field::Correlated(field), []) = (&entry.field, &input.modes[..]) {
            monitor.begin(Stage::Modes)?;
            // A field that was stored without modes was whole.
            let truncation = field.truncation.filter(|_| stored.is_none());
            input.find_modes(grid, &Correlated { truncation, ..field.clone() })?;
        }
        variables = input.variables().end;
    }
    Ok(inputs)
}

/// Numbers the variables of all inputs in turn.
pub(super) fn number(inputs: &mut [RandomInput]) {
    inputs.iter_mut().fold(0, |first, input| {
        input.first_variable = first;
        input.variables().end
    });
}
