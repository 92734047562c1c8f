//! The random wave field at one wavenumber, with its outputs and their statistics.

mod built_in;
mod compliance;
mod evaluator;
mod far_field;
mod moving;
mod parts;
mod probe;
mod quantities;
mod quantity;
mod questions;
mod readings;
mod tails;
mod variables;

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Family, Sobol};
use stochelm_fem::{IncidentWave, Mesh};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_problem::TimeConvention;
use stochelm_uq::{self as uq, Method, Rows, Values};

use crate::input::Swept;

pub(crate) use compliance::Compliance;
pub use evaluator::{Evaluator, Output};
pub use far_field::FarField;
pub(crate) use parts::{Parts, Recipe};
pub use probe::Probe;
pub(crate) use probe::Tabled;
pub(crate) use quantities::{Realised, Samples, stated_tolerance};
pub use quantity::Quantity;
pub(crate) use quantity::Wanted;
pub(crate) use questions::{Questions, Sampling, Site};
pub use variables::{RandomEntry, Variable, Variables};

use crate::wave::Wave;
use crate::wave::moves::Moves;
use crate::wave::outputs::Key;

/// The total wave field at one wavenumber, as a function of place and of the random variables.
///
/// Arrays have an entry for each node of the [mesh](Self::element_mesh). Inside a PML they are not physical.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) pml_region: Option<String>,
    pub(crate) swept: Swept,
    pub(crate) convention: TimeConvention,
    pub(crate) entries: Vec<RandomEntry>,
    /// The total field on all nodes.
    pub(crate) surrogate: uq::Surrogate,
    /// The polynomials of a chaos, or else the constant alone.
    pub(crate) basis: Arc<Basis>,
    /// All outputs but the far field's pattern.
    pub(crate) outputs: Vec<(Key, Rows)>,
    pub(crate) far_field: Option<FarField>,
    /// With the time factor e^{+iωt}, whatever the convention.
    pub(crate) incident: Option<IncidentWave>,
    pub(crate) moves: Option<Arc<Moves>>,
    pub(crate) tabled: Option<Tabled>,
    pub(crate) questions: Questions,
    /// One for each variant in the vocabulary of those.
    pub(crate) variants: Vec<Companion>,
    /// The model, if realisations call on its formulas.
    pub(crate) wave: Option<Arc<Wave>>,
    /// The wavenumber that the PML was made for.
    pub(crate) layer_wavenumber: f64,
    /// If the run has several loads, the solution under each.
    pub(crate) parts: Option<Arc<Parts>>,
}

/// The solution of a variant at the same frequency.
#[derive(Clone, Debug)]
pub(crate) struct Companion {
    pub(crate) solution: Arc<Solution>,
    /// Its variables (rows) from those of the problem.
    pub(crate) map: Array2<f64>,
}

impl Solution {
    /// That of a run. The surrogate and the outputs are in the problem's time convention.
    pub(crate) fn of_run(
        wave: &Arc<Wave>,
        wavenumber: f64,
        surrogate: uq::Surrogate,
        mut outputs: Vec<(Key, Rows)>,
    ) -> Result<Self> {
        let (grid, problem) = (&wave.on.grid, &wave.on.grid.problem);
        let pattern =
            outputs.iter().position(|it| it.0 == Key::Pattern).map(|index| outputs.remove(index).1);
        let calls_formulas = matches!(surrogate.method(), Method::Reduced(_))
            || outputs.iter().any(|it| matches!(it.1.values, Values::Read(_)));
        Ok(Self {
            mesh: grid.mesh().clone(),
            pml_region: grid.pml_region.clone(),
            swept: problem.swept(wavenumber),
            parts: None,
            convention: problem.convention(),
            entries: wave.on.inputs.iter().map(RandomEntry::of).collect(),
            basis: basis_of(&surrogate),
            far_field: pattern.map(|rows| {
                FarField::new(problem.output.far_field_angles.clone(), rows, grid.mesh())
            }),
            incident: wave.outputs(wavenumber, None)?.incident.clone(),
            moves: if let Method::Blocks(_) = surrogate.method() {
                None
            } else {
                wave.on.moves()?.cloned()
            },
            tabled: None,
            variants: Vec::new(),
            questions: Questions::of(problem, grid.mesh().dimension()),
            wave: calls_formulas.then(|| wave.clone()),
            layer_wavenumber: wave.ends[0],
            surrogate,
            outputs,
        })
    }

    /// The mesh of the elements, with its PML.
    pub fn element_mesh(&self) -> &Arc<Mesh> {
        &self.mesh
    }

    /// The name of the region that is the PML, if there is one.
    pub fn pml_region(&self) -> Option<&str> {
        self.pml_region.as_deref()
    }

    /// The polynomials ψ_p of a chaos. A [sampled](Self::sample_count) solution has the constant alone.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// The distribution of each random variable.
    pub fn families(&self) -> Vec<Family> {
        self.basis.families().to_vec()
    }

    /// How many samples the mean and the variance come from. A chaos has none.
    pub fn sample_count(&self) -> Option<usize> {
        self.surrogate.sample_count()
    }

    /// The coefficients X, of size nodes × chaos terms.
    ///
    /// In a sampled solution the columns belong to other orthonormal functions. The first is still the
    /// mean, and the squares of the others still add up to the variance.
    pub fn coefficients(&self) -> &LowRank {
        &self.surrogate.field().coefficients
    }

    /// So many values of ξ at which there is a [realisation](Self::realisation), one in each row.
    ///
    /// # Errors
    /// If the solution was sampled in blocks, and has kept fewer. Its draws do not depend on the seed.
    pub fn draws(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        match self.table() {
            Some(design) if count > design.sample_count() => Err(Error::argument(format!(
                "this solution was sampled in blocks, and has kept {} realisations; ask for no more",
                design.sample_count()
            ))),
            Some(design) => Ok(self.surrogate.variables().at(&design, 0..count)),
            None => Ok(self.surrogate.variables().joined(self.basis.sample(count, seed))),
        }
    }

    /// The most [draws](Self::draws) that there are: `usize::MAX`, unless it was sampled in blocks.
    pub fn most_draws(&self) -> usize {
        self.table().map_or(usize::MAX, |design| design.sample_count())
    }

    /// The points at which a run in blocks has kept its field.
    fn table(&self) -> Option<stochelm_sampling::Design> {
        self.tabled.as_ref().map(|_| self.surrogate.design([self.surrogate.field()], 0, 0))
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.swept.wavenumber
    }

    /// The frequency in Hz, if the problem gave one.
    pub fn frequency(&self) -> Option<f64> {
        self.swept.frequency
    }

    /// The wavelength, if the problem gave one.
    pub fn wavelength(&self) -> Option<f64> {
        self.swept.wavelength
    }

    /// The name and the value of each parameter that the problem sweeps.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.swept.parameters.0
    }

    /// The time factor of all complex values.
    pub fn convention(&self) -> TimeConvention {
        self.convention
    }

    /// The amplitude of 0 dB.
    pub fn reference(&self) -> f64 {
        self.questions.sampling.reference
    }

    /// The `[[random]]` entries and then the random parameters, each in file order.
    pub fn random_entries(&self) -> &[RandomEntry] {
        &self.entries
    }

    /// The far field, if the problem has one.
    pub fn far_field(&self) -> Option<&FarField> {
        self.far_field.as_ref()
    }

    /// E u at each node.
    pub fn mean(&self) -> Array1<Complex64> {
        self.surrogate.field().mean()
    }

    /// E|u − E u|² at each node.
    pub fn variance(&self) -> Array1<f64> {
        self.surrogate.variance(self.surrogate.field())
    }

    /// Two standard errors of the mean and of the variance, in a row for each node, if the solution
    /// was sampled.
    pub fn sampling_error(&self) -> Option<Array2<f64>> {
        self.surrogate.errors(self.surrogate.field())
    }

    /// The Sobol indices of each variable at each node. They are undefined where the variance is no
    /// larger than the solver's error, and for the modes of a field that was sampled in blocks.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.surrogate.sobol(self.surrogate.field(), &self.variable_groups())
    }

    /// The Sobol indices of each random entry at each node, undefined where the variance is no larger
    /// than the solver's error.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.surrogate.sobol(self.surrogate.field(), &self.surrogate.variables().groups())
    }

    /// The field at each node when the variables take the values ξ.
    ///
    /// # Errors
    /// Unless there is one finite value for each variable. A solution that was sampled in blocks takes
    /// only its own [draws](Self::draws).
    pub fn realisation(&self, xi: &[f64]) -> Result<Array1<Complex64>> {
        self.realise_one(self.surrogate.field(), xi)
    }

    pub(crate) fn realise_one(&self, rows: &Rows, xi: &[f64]) -> Result<Array1<Complex64>> {
        Ok(self.realise(rows, aview1(xi).insert_axis(Axis(0)))?.remove_axis(Axis(1)))
    }

    /// A column of values for each row of `xi`.
    pub(crate) fn realise(
        &self,
        rows: &Rows,
        xi: ArrayView2<'_, f64>,
    ) -> Result<Array2<Complex64>> {
        self.check_points(xi)?;
        let values = self.surrogate.realise(rows, xi).map_err(failure)?;
        if self.sample_count().is_none() || values.iter().all(|z| z.is_finite()) {
            return Ok(values);
        }
        Err(Error::argument(match self.tabled {
            None => "the problem is singular at this value of the variables",
            Some(_) => {
                "this solution was sampled in blocks, and holds only the realisations that it drew; \
                 ask for some of those, or solve with fewer modes for one that takes any values"
            }
        }))
    }

    fn check_points(&self, xi: ArrayView2<'_, f64>) -> Result<()> {
        let count = self.basis.variable_count();
        let faulty =
            xi.outer_iter().find(|xi| xi.len() != count || !xi.iter().all(|it| it.is_finite()));
        match faulty.map(|xi| xi.to_vec()).or_else(|| (xi.ncols() != count).then(Vec::new)) {
            Some(xi) => Err(Error::argument(format!(
                "a realisation needs a finite value for each of the {count} variables, not {xi:?}"
            ))),
            None => Ok(()),
        }
    }

    pub(crate) fn entry_names(&self) -> Vec<&str> {
        self.entries.iter().map(RandomEntry::name).collect()
    }

    /// A group for each random entry, and then one for each variable.
    pub(crate) fn all_groups(&self) -> Vec<Vec<usize>> {
        [self.surrogate.variables().groups(), self.variable_groups()].concat()
    }

    fn variable_groups(&self) -> Vec<Vec<usize>> {
        (0..self.basis.variable_count()).map(|variable| vec![variable]).collect()
    }

    /// The cells of the PML, in ascending order.
    pub(crate) fn pml_cells(&self) -> &[usize] {
        self.pml_region().and_then(|name| self.mesh.region(name)).unwrap_or_default()
    }

    pub(crate) fn physical_cells(&self) -> Vec<usize> {
        let pml = self.pml_cells();
        (0..self.mesh.cell_count()).filter(|cell| pml.binary_search(cell).is_err()).collect()
    }

    /// The greatest of these non-negative nodal values outside the PML.
    pub(crate) fn physical_maximum(&self, values: ArrayView1<'_, f64>) -> f64 {
        let nodes = self.physical_cells().into_iter().flat_map(|cell| self.mesh.nodes_of(cell));
        nodes.fold(0.0, |greatest, &node| values[node].max(greatest))
    }

    /// The largest |E u| and the largest variance outside the PML. `variance` spares some work, if it is at hand.
    pub(crate) fn maxima(&self, variance: Option<ArrayView1<'_, f64>>) -> [f64; 2] {
        if let Some(peaks) = self.surrogate.peaks() {
            return [peaks.mean().mapv(Complex64::norm), peaks.variance()]
                .map(|it| it.into_iter().fold(0.0, f64::max));
        }
        let variance = variance.map_or_else(|| self.variance(), |it| it.to_owned());
        [self.mean().mapv(Complex64::norm), variance].map(|it| self.physical_maximum(it.view()))
    }
}

/// The polynomials of a chaos, or else the constant alone.
pub(crate) fn basis_of(surrogate: &uq::Surrogate) -> Arc<Basis> {
    match surrogate.method() {
        Method::Chaos(basis) => basis.clone(),
        _ => Basis::new(surrogate.variables().families(), 0)
            .expect("one term is not too many")
            .into(),
    }
}

/// The error of a surrogate. One that came from the model comes back as it was.
pub(crate) fn failure(error: uq::Error) -> Error {
    error.downcast().map_or_else(Error::argument, |own| *own)
}

#[cfg(test)]
mod quantity_tests;
#[cfg(test)]
pub(crate) mod tests;
