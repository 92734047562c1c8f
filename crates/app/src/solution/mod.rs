//! The random wave field at one wavenumber, and its statistics.
//!
//! At node j the field is u_j(ξ) = Σ_p X_jp ψ_p(ξ), with X = U Vᵀ and orthonormal ψ_p. The mean and
//! the variance come from the factors, and X itself is never formed. In a chaos the ψ_p are
//! polynomials. A sampled solution has its realisations from elsewhere, which [`points`] alone knows.

mod bytes;
mod compliance;
mod draws;
mod evaluation;
mod evaluator;
mod far_field;
mod moving;
mod observation;
mod parts;
mod pml;
mod points;
mod probe;
mod quantities;
mod replicates;
mod rows;
mod sampled;
mod sampling;
pub(crate) mod shares;
pub(crate) mod stored;
mod stored_mesh;
mod stored_rows;
mod surrogate;

use std::path::Path;
use std::sync::Arc;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Family, Sobol};
use stochelm_fem::{Mesh, MeshPoint, locate_within};
use stochelm_formats::{Error, Result, atomic};
use stochelm_lowrank::LowRank;

pub(crate) use compliance::Compliance;
pub(crate) use draws::spreads;
pub use evaluation::Evaluation;
pub use evaluator::Evaluator;
pub use far_field::FarField;
pub(crate) use moving::expand;
pub(crate) use observation::Observation;
pub use parts::RandomEntry;
pub(crate) use parts::{SolutionParts, interpolation};
pub(crate) use points::variables;
pub use probe::Probe;
pub(crate) use quantities::{Realised, summarise};
pub(crate) use replicates::Replicates;
pub(crate) use rows::{Rows, Values, narrow};
pub(crate) use sampled::{Kept, Kind, Sampled, block_design};
pub(crate) use sampling::{Amplitudes, Histogram, Sampling, sample};
pub(crate) use surrogate::{Gram, Surrogate, Thetas};

use crate::convention::TimeConvention;
use crate::figures;
use crate::quantity::{Quantity, Request};

/// The total wave field at one wavenumber, as a function of place and of the random variables.
///
/// Arrays have an entry for each node of the [mesh](Self::element_mesh). Inside a PML they are not physical.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) parts: SolutionParts,
    /// Whether each node belongs to a cell outside the PML.
    physical: Vec<bool>,
}

impl Solution {
    pub(crate) fn new(parts: SolutionParts) -> Self {
        let physical = vec![false; parts.mesh.nodes().len()];
        let mut solution = Self { parts, physical };
        for cell in solution.physical_cells() {
            solution
                .parts
                .mesh
                .nodes_of(cell)
                .iter()
                .for_each(|&node| solution.physical[node] = true);
        }
        solution
    }

    /// Reads a `solution.npz` of this or an earlier release.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, of a newer format, or too large for the memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        stored::load(path.as_ref()).map(Self::new)
    }

    /// Writes the solution as an NPZ file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write(path.as_ref(), |file| stored::write(&self.parts, file))
    }

    /// The mesh of the elements, with its PML.
    pub fn element_mesh(&self) -> &Arc<Mesh> {
        &self.parts.mesh
    }

    /// The polynomials ψ_p of a chaos. A [sampled](Self::sample_count) solution has the constant alone.
    pub fn basis(&self) -> &Basis {
        &self.parts.basis
    }

    /// The distribution of each random variable.
    pub fn families(&self) -> Vec<Family> {
        self.parts.basis.families().to_vec()
    }

    /// How many samples the mean and the variance come from. A chaos has none.
    pub fn sample_count(&self) -> Option<usize> {
        self.parts.sampled.as_ref().map(|it| it.samples)
    }

    /// The coefficients X, of size nodes × chaos terms.
    ///
    /// In a sampled solution the columns belong to other orthonormal functions. The first is still the
    /// mean, and the squares of the others still add up to the variance.
    pub fn coefficients(&self) -> &LowRank {
        &self.parts.field.coefficients
    }

    /// So many values of ξ at which there is a [realisation](Self::realisation), one in each row.
    ///
    /// # Errors
    /// If the solution was sampled in blocks, and has kept fewer. Its draws do not depend on the seed.
    pub fn draws(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        match &self.parts.field.values {
            Values::Table(design, _) if count > design.sample_count() => {
                Err(Error::argument(format!(
                    "this solution was sampled in blocks, and has kept {} realisations; ask for no more",
                    design.sample_count()
                )))
            }
            Values::Table(design, _) => Ok(variables(self.basis().families(), design, 0..count)),
            _ => Ok(self.basis().sample(count, seed)),
        }
    }

    /// The most [draws](Self::draws) that there are: `usize::MAX`, unless it was sampled in blocks.
    pub fn most_draws(&self) -> usize {
        match &self.parts.field.values {
            Values::Table(design, _) => design.sample_count(),
            _ => usize::MAX,
        }
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.parts.wavenumber
    }

    /// The frequency in Hz, if the problem gave one.
    pub fn frequency(&self) -> Option<f64> {
        self.parts.frequency
    }

    /// The time factor of all complex values.
    pub fn convention(&self) -> TimeConvention {
        self.parts.convention
    }

    /// The `[[random]]` entries, in file order.
    pub fn random_entries(&self) -> &[RandomEntry] {
        &self.parts.entries
    }

    /// The far field, if the problem has one.
    pub fn far_field(&self) -> Option<&FarField> {
        self.parts.far_field.as_ref()
    }

    /// The built-in quantities by name, such as `transmission_loss_db` or
    /// `scattering_cross_section`, with the default samples, seed and quantiles of `[output]`.
    ///
    /// There are none without a port or a far field. A problem's own formulas and limits are in
    /// [`RunSummary::quantities`](crate::RunSummary::quantities).
    pub fn quantities(&self) -> Vec<(String, Quantity)> {
        quantities::realise(&self.parts, None, &Sampling::default(), &Request::default())
            .statistics
            .0
    }

    /// All quantities of a request, given the place of the probe with each index.
    pub(crate) fn realise_quantities<'a>(
        &self,
        place: impl Fn(usize) -> &'a [f64],
        sampling: &Sampling,
        request: &Request,
    ) -> Result<Realised> {
        Ok(quantities::realise(&self.parts, self.needed_probes(place, request)?, sampling, request))
    }

    fn needed_probes<'a>(
        &self,
        place: impl Fn(usize) -> &'a [f64],
        request: &Request,
    ) -> Result<Option<Rows>> {
        let points: Vec<_> = request.probes.iter().map(|probe| place(probe.index)).collect();
        (!points.is_empty()).then(|| self.at(&points)).transpose()
    }

    /// E u at each node.
    pub fn mean(&self) -> Array1<Complex64> {
        self.parts.field.mean()
    }

    /// E|u − E u|² at each node.
    pub fn variance(&self) -> Array1<f64> {
        self.parts.variance(&self.parts.field)
    }

    /// Two standard errors of the mean and of the variance, in a row for each node, if the solution
    /// was sampled.
    pub fn sampling_error(&self) -> Option<Array2<f64>> {
        self.parts.errors(&self.parts.field)
    }

    /// The Sobol indices of each variable at each node. They are undefined where the variance is no
    /// larger than the solver's error, and for the modes of a field that was sampled in blocks.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.parts.sobol(&self.parts.field, &self.parts.variable_groups())
    }

    /// The Sobol indices of each `[[random]]` entry at each node, undefined where the variance is no
    /// larger than the solver's error.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.parts.sobol(&self.parts.field, &self.parts.entry_groups())
    }

    /// The field at each node when the variables take the values ξ.
    ///
    /// # Errors
    /// Unless there is one finite value for each variable. A solution that was sampled in blocks takes
    /// only its own [draws](Self::draws).
    pub fn realisation(&self, xi: &[f64]) -> Result<Array1<Complex64>> {
        self.parts.realise(&self.parts.field, xi)
    }

    /// The field at a point of a planar mesh.
    ///
    /// # Errors
    /// As [`Self::probe_at`].
    pub fn probe(&self, at: [f64; 2]) -> Result<Probe<'_>> {
        self.probe_at(&at)
    }

    /// The field at a point with as many coordinates as the mesh has.
    ///
    /// # Errors
    /// If it has more or fewer, or lies outside the mesh or inside the PML.
    pub fn probe_at(&self, at: &[f64]) -> Result<Probe<'_>> {
        Ok(Probe::new(&self.parts, self.at(&[at])?))
    }

    /// The field at some points, with a row for each.
    pub(crate) fn at(&self, points: &[&[f64]]) -> Result<Rows> {
        let points = points.iter().map(|point| self.locate(point)).collect::<Result<Vec<_>>>()?;
        let (parts, field) = (&self.parts, self.coefficients());
        if let Some(moves) = parts.displacement() {
            return moving::at_fixed_points(parts, moves, points);
        }
        let sums: Vec<_> = points.iter().map(|&point| self.weights(point)).collect();
        if let (Some(Sampled { kind: Kind::Blocks(kept), .. }), Values::Table(design, table)) =
            (parts.sampled.as_deref(), &parts.field.values)
        {
            let known = |point: &MeshPoint| kept.places.iter().position(|&it| it == point.position);
            return match points.iter().map(known).collect::<Option<Vec<_>>>() {
                Some(probes) => Ok(kept.probes.select(&probes)),
                None if kept.moves => Err(Error::argument(
                    "this solution was sampled in blocks on a mesh that moves, and knows only the \
                     problem's own probes; add the point to those, and solve again",
                )),
                None => Ok(sampled::between_nodes(&parts.field, (design, table), &sums)),
            };
        }
        let mut left = Array2::zeros((points.len(), field.rank()));
        for (mut row, weights) in left.outer_iter_mut().zip(sums) {
            weights
                .iter()
                .for_each(|&(node, weight)| row.scaled_add(weight, &field.left().row(node)));
        }
        Ok(LowRank::new(left, field.right().to_owned()).map_err(Error::argument)?.into())
    }

    /// Frees what was kept to speed up the statistics.
    pub(crate) fn rest(&self) {
        self.parts.surrogate().inspect(|it| it.forget());
    }

    /// The nodes and weights whose sum is the field at a point.
    pub(crate) fn weights(&self, point: MeshPoint) -> Vec<(usize, Complex64)> {
        interpolation(&self.parts.mesh, self.parts.incident.as_ref(), self.convention(), point)
    }

    pub(crate) fn locate(&self, at: &[f64]) -> Result<MeshPoint> {
        let (mesh, dimension) = (&self.parts.mesh, self.parts.mesh.dimension());
        let refuse =
            |cause: String| Error::argument(format!("the probe {} {cause}", figures::point(at)));
        if at.len() != dimension {
            let names = &"X,Y,Z"[..2 * dimension - 1];
            return Err(refuse(format!(
                "has {} coordinates, and the mesh {dimension}; give {names}",
                at.len()
            )));
        }
        let (position, pml) =
            ([0, 1, 2].map(|axis| at.get(axis).copied().unwrap_or(0.0)), self.pml_cells());
        locate_within(mesh, position, |cell| pml.binary_search(&cell).is_err()).ok_or_else(|| {
            let [low, high] =
                mesh.bounding_box().map(|corner| figures::point(&corner[..dimension]));
            refuse(match mesh.locate(position) {
                Some(_) => {
                    "is inside the PML, where the field is not physical; move it inward".into()
                }
                None => format!("is outside the mesh, which spans {low} to {high}"),
            })
        })
    }

    pub(crate) fn variance_floor(&self) -> f64 {
        self.parts.variance_floor
    }

    /// The cells of the PML, in ascending order.
    pub(crate) fn pml_cells(&self) -> &[usize] {
        let region = self.parts.pml_region.as_deref();
        region.and_then(|name| self.parts.mesh.region(name)).unwrap_or_default()
    }

    pub(crate) fn physical_cells(&self) -> Vec<usize> {
        let pml = self.pml_cells();
        (0..self.parts.mesh.cell_count()).filter(|cell| pml.binary_search(cell).is_err()).collect()
    }

    /// The greatest of these non-negative nodal values outside the PML.
    pub(crate) fn physical_maximum(&self, values: impl Iterator<Item = f64>) -> f64 {
        let values = values.zip(&self.physical).filter(|&(_, &physical)| physical);
        values.fold(0.0, |greatest, (value, _)| value.max(greatest))
    }
}

#[cfg(test)]
mod quantity_tests;
#[cfg(test)]
pub(crate) mod tests;
