//! The matrices and loads of the weak form
//!
//! ∫ a ∇u·∇v − k² ∫ b u v + ik ∫_Γ a β u v = ∫ f v + ∫_Γ a h v.
//!
//! Apart from f and the bubble, both sides are linear in (a, b). So a medium ā + Σ aₜ ψₜ(ξ) gives a
//! system (K₀ + Σ Kₜ ψₜ) u = f₀ + Σ fₜ ψₜ, and one routine assembles every pair (Kₜ, fₜ), with the
//! bubble linearised about the mean. Dirichlet values g are lifted through each matrix: fₜ gains
//! −Kₜ g.
//!
//! With an incident wave the unknown is u_s = u − u_inc, and the load gains −(K − K_background)
//! applied to the *nodal values* of u_inc, bubbles included. The total field then meets the
//! scatterer's own discrete equation, so the bubble keeps its accuracy, and cells of the background
//! contribute nothing. Inside the layer the incident wave drives nothing.

mod edges;
mod far_field;
mod helmholtz;
mod sources;
mod wave;

use std::fmt;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;

pub use far_field::FarField;
pub use helmholtz::Helmholtz;

use crate::element::{BubbleForm, CELL_RULE, CellShape, Matrix3, apply};
use crate::{Error, Location, Medium, Point, Space, TriangleMesh};
use edges::EdgePoint;
use wave::Wave;

/// Cells are integrated in parallel, this many at a time, and then added up in order. The buffer
/// stays in cache, and the sums do not depend on the number of threads.
const BATCH: usize = 4096;
/// Under an incident wave, the layer's medium may differ from the background by this share.
const PML_CONTRAST: f64 = 1e-3;

type MediumFn<'a> = Box<dyn Fn(&Location) -> Medium + Sync + 'a>;

/// A matrix and a load over the unknowns of a [`Space`].
///
/// The matrix is in compressed rows on the space's one pattern, with explicit zeros where a term
/// does not reach. It equals its transpose bit for bit, and is real if the data are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Kₜ.
    pub matrix: CsMat<Complex64>,
    /// fₜ.
    pub load: Array1<Complex64>,
}

/// Which bubble a sample of the medium gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleBubble {
    /// That of the sampled medium, as a deterministic problem in that medium has.
    Sampled,
    /// The linearisation about the mean, so that the sample is exactly K₀ + Σ Kₜ ψₜ(ξ).
    Linearised,
}

/// Assembles the terms of a [`Helmholtz`] problem, one at a time and each in parallel.
pub struct Assembler<'a> {
    space: &'a Space,
    wave: Wave,
    mean: MediumFn<'a>,
    cells: Vec<(CellShape, BubbleForm)>,
    edges: Vec<EdgePoint>,
    // The next three hold a value for every node.
    fixed_values: Vec<Complex64>,
    sources: Vec<Complex64>,
    incident: Option<Vec<Complex64>>,
}

/// What a coefficient function describes.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Whole(SampleBubble),
    Change,
}

/// The share of a cell, or of a point on its edge, in a term.
struct Local {
    matrix: Matrix3,
    load: [Complex64; 3],
}

impl Assembler<'_> {
    /// K₀ and f₀, of the mean medium.
    ///
    /// # Errors
    /// If a coefficient is not finite, or an incident wave meets a layer that is not background.
    pub fn mean(&self) -> Result<Term, Error> {
        self.sample(SampleBubble::Linearised, &self.mean)
    }

    /// Kₜ and fₜ for a change (aₜ, bₜ) in the medium, on the given cells or else on all. The
    /// function is called on those cells only.
    ///
    /// # Errors
    /// If a cell is out of range, a coefficient is not finite, or the change reaches into the layer
    /// under an incident wave.
    pub fn perturbation(
        &self,
        cells: Option<&[usize]>,
        change: impl Fn(&Location) -> Medium + Sync,
    ) -> Result<Term, Error> {
        let mut cells = cells.map_or_else(|| self.all_cells(), <[usize]>::to_vec);
        self.space.mesh().check_cells(&cells)?;
        cells.sort_unstable();
        cells.dedup();
        self.assemble(&cells, Role::Change, &change)
    }

    /// The whole system for one realisation of the medium. Absorbing edges keep the mean's β.
    ///
    /// # Errors
    /// As [`Self::mean`].
    pub fn sample(
        &self,
        bubble: SampleBubble,
        medium: impl Fn(&Location) -> Medium + Sync,
    ) -> Result<Term, Error> {
        self.assemble(&self.all_cells(), Role::Whole(bubble), &medium)
    }

    /// The scattered field at every node where it is fixed, and zero at the free nodes.
    pub fn fixed_values(&self) -> &[Complex64] {
        &self.fixed_values
    }

    /// The incident wave at a point; zero if there is none. The total field is the scattered field
    /// plus this.
    pub fn incident(&self, point: Point) -> Complex64 {
        self.wave.incident(point)
    }

    /// The scattered field at every node, from a solution over the unknowns.
    ///
    /// # Errors
    /// If the solution does not have one value for each unknown.
    pub fn scattered_field(
        &self,
        solution: ArrayView1<'_, Complex64>,
    ) -> Result<Array1<Complex64>, Error> {
        let free_nodes = self.space.free_nodes();
        if solution.len() != free_nodes.len() {
            return Err(Error::Length { expected: free_nodes.len(), found: solution.len() });
        }
        let mut field = Array1::from(self.fixed_values.clone());
        free_nodes.iter().zip(solution).for_each(|(&node, &value)| field[node] = value);
        Ok(field)
    }

    fn all_cells(&self) -> Vec<usize> {
        (0..self.cells.len()).collect()
    }

    /// `cells` ascend.
    fn assemble(
        &self,
        cells: &[usize],
        role: Role,
        medium: &(impl Fn(&Location) -> Medium + Sync),
    ) -> Result<Term, Error> {
        self.check_layer(cells, role, medium)?;
        let (space, mesh) = (self.space, self.space.mesh());
        let whole = role != Role::Change;
        let source = |&node: &usize| if whole { self.sources[node] } else { Complex64::ZERO };
        let mut load: Array1<Complex64> = space.free_nodes().iter().map(source).collect();
        let mut entries = vec![Complex64::ZERO; space.entry_count()];
        let mut add = |cell: usize, local: Option<&Local>| {
            let local = local.ok_or_else(|| Error::NonFiniteMedium { at: mesh.centroid(cell) })?;
            space.pattern.add(&mut entries, cell, &local.matrix);
            for (node, value) in mesh.triangles()[cell].into_iter().zip(local.load) {
                if let Some(unknown) = space.unknown(node) {
                    load[unknown] += value;
                }
            }
            Ok::<(), Error>(())
        };

        let mut locals = Vec::new();
        for batch in cells.chunks(BATCH) {
            let shares = batch.par_iter().with_min_len(BATCH / 16);
            shares.map(|&cell| self.cell_local(cell, role, medium)).collect_into_vec(&mut locals);
            batch.iter().zip(&locals).try_for_each(|(&cell, local)| add(cell, local.as_ref()))?;
        }
        for point in self.edges.iter().filter(|point| cells.binary_search(&point.at.cell).is_ok()) {
            let (fixed, incident) = self.known_fields(point.at.nodes);
            let local = point.local(medium(&point.at), fixed, incident.unwrap_or_default(), whole);
            let finite = local.load.iter().all(|value| value.is_finite());
            add(point.at.cell, finite.then_some(&local))?;
        }
        Ok(Term { matrix: space.pattern.matrix(entries), load })
    }

    /// Nothing if the medium is not finite on the cell.
    fn cell_local(
        &self,
        cell: usize,
        role: Role,
        medium: &impl Fn(&Location) -> Medium,
    ) -> Option<Local> {
        let (space, k2) = (self.space, self.wave.k2());
        let medium = sample(space.mesh(), cell, medium);
        if !medium.iter().all(|value| value.is_finite()) {
            return None;
        }
        let (shape, mut bubble) = self.cells[cell];
        if role == Role::Whole(SampleBubble::Sampled) {
            bubble = shape.bubble(space.element, k2, &medium);
        }
        let matrix = shape.matrix(k2, &medium, bubble);
        let (fixed, incident) = self.known_fields(space.mesh().triangles()[cell]);
        let mut load = [Complex64::ZERO; 3];
        if fixed != load {
            load = apply(&matrix, fixed).map(|value| -value);
        }
        if let Some(incident) = incident.filter(|_| !space.in_pml(cell)) {
            let own = apply(&matrix, incident);
            let background = match role {
                Role::Whole(_) => apply(&self.background_matrix(cell), incident),
                Role::Change => [Complex64::ZERO; 3],
            };
            load = [0, 1, 2].map(|i| load[i] - (own[i] - background[i]));
        }
        Some(Local { matrix, load })
    }

    fn background_matrix(&self, cell: usize) -> Matrix3 {
        let (shape, k2, medium) = (self.cells[cell].0, self.wave.k2(), [self.wave.background; 3]);
        shape.matrix(k2, &medium, shape.bubble(self.space.element, k2, &medium))
    }

    /// The fixed values and the incident wave at the corners of a cell.
    #[inline]
    fn known_fields(&self, nodes: [usize; 3]) -> ([Complex64; 3], Option<[Complex64; 3]>) {
        let at_corners = |field: &[Complex64]| nodes.map(|node| field[node]);
        (at_corners(&self.fixed_values), self.incident.as_deref().map(at_corners))
    }

    /// A plane wave of the background comes in from infinity only through the background.
    fn check_layer(
        &self,
        cells: &[usize],
        role: Role,
        medium: &(impl Fn(&Location) -> Medium + Sync),
    ) -> Result<(), Error> {
        let (Some(pml), Some(_)) = (self.space.pml(), &self.incident) else { return Ok(()) };
        let (mesh, background) = (self.space.mesh(), self.wave.background);
        let expected = if role == Role::Change { Medium::ZERO } else { background };
        let differs = |cell| {
            let medium = medium(&mesh.location(cell, [1.0 / 3.0; 3]));
            medium.contrast(expected, background) > PML_CONTRAST
        };
        match cells.par_iter().find_first(|&&cell| pml.contains(cell) && differs(cell)) {
            Some(&cell) => Err(Error::ContrastInPml { at: mesh.centroid(cell) }),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Assembler<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Assembler").field("wave", &self.wave).finish_non_exhaustive()
    }
}

/// The medium at the quadrature points of a cell.
fn sample(mesh: &TriangleMesh, cell: usize, medium: &impl Fn(&Location) -> Medium) -> [Medium; 3] {
    CELL_RULE.map(|weights| medium(&mesh.location(cell, weights)))
}
