//! What a solution is made of, and the statistics of anything that is linear in its field.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Expansion, Sobol};
use stochelm_fem::{IncidentWave, Mesh, MeshPoint};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_sampling::Design;

use super::far_field::FarField;
use super::observation::Observation;
use super::points::{Points, side_by_side};
use super::replicates::Replicates;
use super::rows::{Rows, Values};
use super::sampled::{Kind, Sampled};
use super::sampling::Sampling;
use super::shares;
use super::surrogate::Surrogate;
use crate::convention::TimeConvention;
use crate::problem::Marginal;
use crate::quantity;

/// A `[[random]]` entry of the problem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomEntry {
    name: String,
    variables: Range<usize>,
    marginal: Option<Marginal>,
}

impl RandomEntry {
    pub(crate) fn new(name: String, variables: Range<usize>) -> Self {
        Self { name, variables, marginal: None }
    }

    /// The entry's `name`, or else "random 1", "random 2" and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entry's variables among all, counted from 0.
    pub fn variables(&self) -> Range<usize> {
        self.variables.clone()
    }

    /// The distribution of a scalar parameter in its own unit. No other entry has one.
    pub fn marginal(&self) -> Option<&Marginal> {
        self.marginal.as_ref()
    }

    pub(crate) fn with_marginal(self, marginal: Option<Marginal>) -> Self {
        Self { marginal, ..self }
    }
}

/// What a [`Solution`](super::Solution) is made of. The sizes must agree.
#[derive(Clone, Debug)]
pub(crate) struct SolutionParts {
    pub(crate) mesh: Arc<Mesh>,
    /// The region that absorbs, in which the field is not physical.
    pub(crate) pml_region: Option<String>,
    /// In a sampled solution it holds the constant alone, and tells the variables' families.
    pub(crate) basis: Arc<Basis>,
    pub(crate) sampled: Option<Arc<Sampled>>,
    /// The total field on all nodes.
    pub(crate) field: Rows,
    pub(crate) wavenumber: f64,
    pub(crate) frequency: Option<f64>,
    pub(crate) convention: TimeConvention,
    pub(crate) entries: Vec<RandomEntry>,
    /// The variance that the solver's error could account for.
    pub(crate) variance_floor: f64,
    pub(crate) far_field: Option<FarField>,
    pub(crate) observations: Vec<Observation>,
    /// With the time factor e^{+iωt}, whatever the convention.
    pub(crate) incident: Option<IncidentWave>,
}

impl SolutionParts {
    /// The chaos expansion with these coefficients, unless the solution is sampled.
    pub(crate) fn expansion<'a>(&'a self, rows: &'a Rows) -> Option<Expansion<'a>> {
        let (left, right) = (rows.coefficients.left(), rows.coefficients.right());
        let expansion = || Expansion::new(&self.basis, left, right);
        self.sampled.is_none().then(|| expansion().expect("a coefficient for each chaos term"))
    }

    pub(super) fn surrogate(&self) -> Option<&Surrogate> {
        match &self.sampled.as_deref()?.kind {
            Kind::Reduced(surrogate, _) => Some(surrogate),
            Kind::Blocks(_) => None,
        }
    }

    pub(crate) fn variance(&self, rows: &Rows) -> Array1<f64> {
        self.expansion(rows).map_or_else(|| rows.variance(), |it| it.variance())
    }

    /// Two standard errors of the mean and of the variance of each row, if they were sampled.
    pub(crate) fn errors(&self, rows: &Rows) -> Option<Array2<f64>> {
        match (&self.sampled.as_deref()?.kind, &rows.values) {
            (Kind::Reduced(_, gram), Values::Linear) => {
                Some(gram.replicates(rows.coefficients.left()).moments().1)
            }
            _ => rows.errors.clone(),
        }
    }

    /// Each group is an entry or a single variable.
    pub(crate) fn sobol(&self, rows: &Rows, groups: &[Vec<usize>]) -> Sobol {
        match self.expansion(rows).map(|it| it.sobol(groups, self.variance_floor)) {
            Some(indices) => indices.expect("the groups hold variables of the basis"),
            None => shares::sobol(self, rows, groups, std::ptr::eq(rows, &self.field)),
        }
    }

    /// The samples behind what a sampled solution is asked with no settings of the caller's.
    pub(super) fn own_sampling(&self) -> Sampling {
        Sampling { seed: self.sampled.as_ref().map_or(0, |it| it.seed), ..Sampling::default() }
    }

    /// Rows with these values, and the moments that a sample of them has.
    pub(crate) fn sampled_rows(&self, count: usize, values: Values) -> Rows {
        let rows = Rows { coefficients: LowRank::zeros(count, 1), values, errors: None };
        let Sampling { samples, seed, .. } = self.own_sampling();
        let design = self.design([], samples, seed).expect("there are samples");
        let samples = design.sample_count();
        let (mut replicates, mut number) = (None, 0..);
        for points in Points::of_design(self, (&design, samples), count) {
            for (values, number) in points.values(&rows).columns().into_iter().zip(&mut number) {
                let new = || Replicates::new(values.to_owned());
                replicates.get_or_insert_with(new).add(number, samples, values);
            }
        }
        let (moments, errors) = replicates.expect("there are samples").moments();
        Rows::with_moments(moments, errors, rows.values)
    }

    /// How far each coordinate of each node moves, if the mesh does.
    pub(super) fn displacement(&self) -> Option<&LowRank> {
        let moves = self.observations.iter().find(|it| it.name == Observation::DISPLACEMENT);
        moves.map(|it| &it.rows.coefficients)
    }

    pub(crate) fn entry_names(&self) -> Vec<&str> {
        self.entries.iter().map(RandomEntry::name).collect()
    }

    /// The ports whose modes have amplitudes.
    pub(crate) fn ports(&self) -> Vec<String> {
        let modes = self.observations.iter().filter_map(Observation::mode);
        let mut ports: Vec<String> = modes.map(|(port, _)| port.into()).collect();
        ports.dedup();
        ports
    }

    /// Where to sample what is not linear in these rows. Tables leave no choice: it is then the
    /// smallest of their designs, which the others hold.
    pub(crate) fn design<'a>(
        &self,
        rows: impl IntoIterator<Item = &'a Rows>,
        samples: usize,
        seed: u64,
    ) -> Option<Design> {
        let tables = rows.into_iter().filter_map(|rows| match &rows.values {
            Values::Table(design, _) => Some(design),
            _ => None,
        });
        match tables.min_by_key(|design| design.sample_count()) {
            Some(design) => (samples > 0).then(|| design.clone()),
            None => quantity::design(&self.entry_sizes(), samples, seed),
        }
    }

    pub(super) fn entry_sizes(&self) -> Vec<usize> {
        self.entries.iter().map(|entry| entry.variables.len()).collect()
    }

    pub(crate) fn entry_groups(&self) -> Vec<Vec<usize>> {
        self.entries.iter().map(|entry| entry.variables().collect()).collect()
    }

    /// A group for each `[[random]]` entry, then one for each variable.
    pub(crate) fn all_groups(&self) -> Vec<Vec<usize>> {
        [self.entry_groups(), self.variable_groups()].concat()
    }

    pub(super) fn variable_groups(&self) -> Vec<Vec<usize>> {
        (0..self.basis.variable_count()).map(|variable| vec![variable]).collect()
    }

    pub(crate) fn realise(&self, rows: &Rows, xi: &[f64]) -> Result<Array1<Complex64>> {
        let xi = aview1(xi).insert_axis(Axis(0));
        Ok(self.realise_each(rows, xi)?.remove_axis(Axis(1)))
    }

    /// A column of values for each row of `xi`.
    pub(crate) fn realise_each(
        &self,
        rows: &Rows,
        xi: ArrayView2<'_, f64>,
    ) -> Result<Array2<Complex64>> {
        self.check_points(xi)?;
        let sets = Points::given(self, xi.view(), rows.count());
        let values = side_by_side(sets.map(|points| points.values(rows)));
        self.check_values(&values).map(|()| values)
    }

    pub(super) fn check_points(&self, xi: ArrayView2<'_, f64>) -> Result<()> {
        let count = self.basis.variable_count();
        let is_faulty = |xi: &Vec<f64>| xi.len() != count || !xi.iter().all(|it| it.is_finite());
        let first = (xi.ncols() != count).then(|| vec![0.0; xi.ncols()]);
        match xi.outer_iter().map(|xi| xi.to_vec()).chain(first).find(is_faulty) {
            Some(xi) => Err(Error::argument(format!(
                "a realisation needs a finite value for each of the {count} variables, not {xi:?}"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses the values of a sampled solution where it has none.
    pub(super) fn check_values(&self, values: &Array2<Complex64>) -> Result<()> {
        if self.sampled.is_none() || values.iter().all(|z| z.is_finite()) {
            return Ok(());
        }
        Err(Error::argument(match self.surrogate() {
            Some(_) => {
                "the problem is singular at this value of the variables, or a wall passes a probe"
            }
            None => {
                "this solution was sampled in blocks, and holds only the realisations that it drew; \
                     ask for some of those, or solve with fewer modes for one that takes any values"
            }
        }))
    }
}

/// The nodes and weights whose sum is the total field at a point, with the incident wave exact.
pub(crate) fn interpolation(
    mesh: &Mesh,
    incident: Option<&IncidentWave>,
    convention: TimeConvention,
    point: MeshPoint,
) -> Vec<(usize, Complex64)> {
    let Some(wave) = incident else {
        return mesh.interpolation(point).map(|(node, weight)| (node, weight.into())).collect();
    };
    let turn = |weight: Complex64| {
        if convention == TimeConvention::Negative { weight.conj() } else { weight }
    };
    wave.interpolation(mesh, point).into_iter().map(|(node, weight)| (node, turn(weight))).collect()
}
