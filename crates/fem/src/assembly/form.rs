//! The element loop, which adds the shares of cells and walls up to a matrix and a load.

use std::fmt;
use std::sync::OnceLock;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;

use super::cells::Cells;
pub use super::cells::SampleBubble;
use super::coupling::Coupling;
use super::far_field::Radiation;
use super::frame::Frame;
use super::port::set::Ports;
use super::port::uniform::UniformPort;
use super::port::waves::PortWaves;
use super::shares::in_order;
use super::walls::{Block, Wall};
use super::{mirrors, opening, ring};
use crate::error::Error;
use crate::incident::IncidentWave;
use crate::medium::Medium;
use crate::space::points::QuadraturePoint;
use crate::vector::Point3;

pub(super) type MediumFn<'a> = Box<dyn Fn(&QuadraturePoint<'_>) -> Medium + Sync + 'a>;

/// A matrix and a load over the unknowns of a space.
///
/// The matrix is in compressed rows on the space's one pattern, with explicit zeros where a term
/// does not reach. It equals its transpose bit for bit, and is real if the data are. Periodic
/// sides keep that symmetry to rounding if no phase lies between them, and otherwise break it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Kₜ.
    pub matrix: CsMat<Complex64>,
    /// fₜ.
    pub load: Array1<Complex64>,
}

/// Assembles the terms of a [`WaveProblem`](crate::WaveProblem), one at a time and each in parallel.
pub struct WeakForm<'a> {
    pub(super) cells: Cells<'a>,
    pub(super) walls: Vec<Wall>,
    pub(super) ports: Ports<'a>,
    pub(super) mean: MediumFn<'a>,
    /// The wavenumber for which the layer was made, which is that of another form if it was taken over.
    pub(super) layer_wavenumber: f64,
    // The next three hold a value for every node.
    pub(super) fixed_values: Vec<Complex64>,
    pub(super) sources: Vec<Complex64>,
    /// Marks the nodes whose equations are those of the total field, with no share of the background.
    /// That share is the mesh's error on the incident wave, and it would do harm in two places: in
    /// cells that an interface of the background cuts through, where the wave has a kink; and inside
    /// a scatterer of far smaller a, such as steel in air, whose own terms it would swamp.
    pub(super) unaided: Vec<bool>,
    /// The incident wave at every node, once a total field has needed it.
    pub(super) incident_values: OnceLock<Vec<Complex64>>,
}

/// What a coefficient function describes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Whole(SampleBubble),
    /// A whole medium, without the ports and the ties of periodic sides.
    Uncoupled,
    Change,
}

/// What a share of the matrix is integrated over.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Cell,
    Wall,
}

/// Room for the work on one cell.
struct Scratch {
    media: Vec<Medium>,
    background: Vec<Complex64>,
}

impl WeakForm<'_> {
    /// K₀ and f₀, of the mean medium.
    ///
    /// # Errors
    /// If a coefficient is not finite, or an incident wave meets a layer that is not background.
    pub fn mean(&self) -> Result<Term, Error> {
        self.sample(SampleBubble::Linearised, &self.mean)
    }

    /// Kₜ and fₜ for a change (aₜ, bₜ) in the medium, on the given cells or else on all. The
    /// function is called on those cells only. Ports are not linear in the medium, and are left out.
    ///
    /// # Errors
    /// If a cell is out of range, a coefficient is not finite, or the change reaches into the layer
    /// under an incident wave.
    pub fn perturbation(
        &self,
        cells: Option<&[usize]>,
        change: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
    ) -> Result<Term, Error> {
        let mut cells = cells.map_or_else(|| self.all_cells(), <[usize]>::to_vec);
        self.cells.space.mesh().check_cells(&cells)?;
        cells.sort_unstable();
        cells.dedup();
        self.assemble(&cells, Role::Change, &change)
    }

    /// The whole system for one realisation of the medium. Absorbing walls keep the mean's β.
    ///
    /// # Errors
    /// As [`Self::mean`].
    pub fn sample(
        &self,
        bubble: SampleBubble,
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
    ) -> Result<Term, Error> {
        self.assemble(&self.all_cells(), Role::Whole(bubble), &medium)
    }

    /// The modes of each port in one realisation of the medium, as [`Self::sample`] has them.
    ///
    /// # Errors
    /// If the medium on a port is not finite, or a mode that is sent in does not propagate in it.
    pub fn port_waves(
        &self,
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium,
    ) -> Result<Vec<PortWaves>, Error> {
        self.ports.waves(&medium)
    }

    /// The same in the mean medium.
    ///
    /// # Errors
    /// As [`Self::port_waves`].
    pub fn mean_port_waves(&self) -> Result<Vec<PortWaves>, Error> {
        if let Some(waves) = self.ports.mean_waves.get() {
            return Ok(waves.clone());
        }
        let waves = self.ports.waves(&self.mean)?;
        Ok(self.ports.mean_waves.get_or_init(|| waves).clone())
    }

    /// The ports with their modes apart from the medium, if each lies in a uniform one. There are none
    /// if the modes depend on more than that. The form must have found its modes itself.
    pub fn uniform_ports(&self) -> Option<Vec<UniformPort>> {
        self.ports.uniform(&self.mean)
    }

    /// The layer and the modes of the ports, for other forms to take over.
    pub fn frame(&self) -> Frame {
        let (stretch, gauges) = (self.cells.wave.stretch.clone(), self.ports.gauges.clone());
        Frame { stretch, layer_wavenumber: self.layer_wavenumber, gauges }
    }

    /// The scattered field at every node where it is fixed, and zero at the free nodes.
    pub fn fixed_values(&self) -> &[Complex64] {
        &self.fixed_values
    }

    /// The incident wave at a point; zero if there is none. The total field is the scattered field
    /// plus this.
    pub fn incident(&self, point: Point3) -> Complex64 {
        self.cells.wave.incident(point)
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.cells.wave.wavenumber
    }

    /// The incident wave at a point beyond the mesh, which many orders would reach. So the order 0 has all of it.
    pub fn incident_beyond(&self, point: Point3) -> Complex64 {
        self.cells
            .wave
            .incident
            .iter()
            .filter(|_| self.cells.wave.order() == 0)
            .map(|it| it.at(point))
            .sum()
    }

    pub(super) fn has_incident(&self) -> bool {
        self.cells.wave.incident.is_some()
    }

    pub(super) fn incident_at(&self, node: usize) -> Complex64 {
        match self.incident_values.get() {
            Some(values) => values[node],
            None => self.incident(self.cells.space.mesh().nodes()[node]),
        }
    }

    /// The total field at a node where all unknowns are zero.
    pub fn known_at(&self, node: usize) -> Complex64 {
        self.fixed_values[node] + self.incident_at(node)
    }

    /// The incident wave as a whole. A harmonic has none.
    pub fn incident_wave(&self) -> Option<&IncidentWave> {
        self.cells.wave.incident.as_ref().filter(|_| self.cells.wave.slant.is_none())
    }

    /// The scattered field at every node, from a solution over the unknowns.
    ///
    /// # Errors
    /// If the solution does not have one value for each unknown.
    pub fn scattered_field(
        &self,
        solution: ArrayView1<'_, Complex64>,
    ) -> Result<Array1<Complex64>, Error> {
        let free_nodes = self.cells.space.free_nodes();
        Error::check_length(free_nodes.len(), solution.len())?;
        let mut field = Array1::from(self.fixed_values.clone());
        free_nodes.iter().zip(solution).for_each(|(&node, &value)| field[node] = value);
        Ok(field)
    }

    /// The same with the incident wave added.
    ///
    /// # Errors
    /// As [`Self::scattered_field`].
    pub fn total_field(
        &self,
        solution: ArrayView1<'_, Complex64>,
    ) -> Result<Array1<Complex64>, Error> {
        let mut field = self.scattered_field(solution)?;
        if self.has_incident() {
            if self.incident_values.get().is_none() {
                // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
                let values = self
                    .cells
                    .space
                    .mesh()
                    .nodes()
                    .par_iter()
                    .map(|&at| self.incident(at))
                    .collect();
                self.incident_values.get_or_init(|| values);
            }
            field.indexed_iter_mut().for_each(|(node, u)| *u += self.incident_at(node));
        }
        Ok(field)
    }

    /// Lays a ring of cells around the holes, the sources, the cells where the mean medium is not
    /// the background, and `perturbed_cells`, which must hold every cell that a perturbation
    /// reaches. The far field follows from the scattered field on it.
    ///
    /// # Errors
    /// If the wavenumber is zero, the domain is not open through a layer or absorbing walls, or anything reaches
    /// the opening but flat rigid or soft walls at right angles. Those are mirrors.
    pub fn radiation(&self, perturbed_cells: &[usize]) -> Result<Radiation, Error> {
        let Cells { space, wave, .. } = &self.cells;
        wave.check_travels("a far field")?;
        space.mesh().check_cells(perturbed_cells)?;
        let mut scatterers = ring::scatterers(space, wave.background, &self.mean, &self.sources);
        let (mirrors, on_walls) = mirrors::find(self);
        scatterers.extend(on_walls);
        scatterers.extend(perturbed_cells.iter().flat_map(|&cell| space.mesh().corners_of(cell)));
        Radiation::new(&self.cells, &ring::cutoff(space, scatterers)?, mirrors)
    }

    pub(super) fn all_cells(&self) -> Vec<usize> {
        (0..self.cells.space.mesh().cell_count()).collect()
    }

    /// `cells` ascend.
    pub(super) fn assemble(
        &self,
        cells: &[usize],
        role: Role,
        medium: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
    ) -> Result<Term, Error> {
        let (space, pattern) = (self.cells.space, self.cells.space.cell_pattern());
        let mut matrix: CsMat<Complex64> = pattern.entries.to_other_types();
        let entries = matrix.data_mut();
        let (coupling, load) =
            self.add_up(cells, role, medium, |_, cell, own| pattern.add(entries, cell, own))?;
        Ok(Term { matrix: coupling.matrix(space, matrix), load })
    }

    /// Shows `take` the matrix of each of these cells, and then of each of their walls, with its cell.
    /// Returns what is to become of their sum, and the load.
    pub(super) fn add_up(
        &self,
        cells: &[usize],
        role: Role,
        medium: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
        mut take: impl FnMut(Part, usize, &[Complex64]) + Send,
    ) -> Result<(Coupling, Array1<Complex64>), Error> {
        self.check_layer(cells, role, medium)?;
        let (space, mesh) = (self.cells.space, self.cells.space.mesh());
        let whole = role != Role::Change;
        let source = |&node: &usize| if whole { self.sources[node] } else { Complex64::ZERO };
        let mut load: Vec<Complex64> = space.free_nodes().iter().map(source).collect();

        // A share is a cell's matrix, followed by its load.
        let width = mesh.reference_nodes().len();
        let (square, size) = (width * width, width * width + width);
        let mut add = |part: Part, cell: usize, share: &[Complex64]| {
            if !(share[0].is_finite() && share[square].is_finite()) {
                return Err(Error::NonFiniteMedium { at: mesh.coordinates(mesh.centroid(cell)) });
            }
            take(part, cell, &share[..square]);
            for (&node, &value) in mesh.nodes_of(cell).iter().zip(&share[square..]) {
                if value != Complex64::ZERO
                    && let Some(unknown) = space.unknown(node)
                {
                    load[unknown] += value;
                }
            }
            Ok(())
        };
        let scratch = || Scratch { media: Vec::new(), background: vec![Complex64::ZERO; square] };
        let fill = |scratch: &mut Scratch, i: usize, share: &mut [Complex64]| {
            scratch.media.clear();
            scratch.media.extend(space.cell_points(cells[i]).map(|at| medium(&at)));
            self.integrate_cell(cells[i], role, scratch, share.split_at_mut(square));
        };
        in_order((cells.len(), size), scratch, fill, |i, share| add(Part::Cell, cells[i], share))?;
        let (mut share, mut sheets) = (vec![Complex64::ZERO; size], Vec::<Block>::new());
        let walls = self.walls.iter().filter(|wall| whole || !wall.is_absolute);
        for wall in walls.filter(|wall| cells.binary_search(&wall.facet.cell).is_ok()) {
            let (matrix, load) = share.split_at_mut(square);
            let nodes = mesh.nodes_of(wall.facet.cell);
            wall.integrate(space, medium, matrix, load);
            if let Some(block) = wall.on_jump(space, matrix) {
                matrix.fill(Complex64::ZERO);
                sheets.push(block);
            }
            lift(matrix, nodes, |node| self.fixed_values[node], load);
            if self.has_incident() && wall.meets_incident {
                lift(matrix, nodes, |node| self.incident_at(node), load);
            }
            if whole && wall.meets_incident {
                let mut flux = vec![Complex64::ZERO; width];
                wall.incident_flux(space, &mut flux);
                (0..width).filter(|&i| !self.is_unaided(nodes[i])).for_each(|i| load[i] -= flux[i]);
            }
            add(Part::Wall, wall.facet.cell, &share)?;
        }
        let is_coupled = matches!(role, Role::Whole(_));
        for (node, share) in sheets.iter().flat_map(|it| it.times(&self.fixed_values)) {
            space.unknown(node).into_iter().for_each(|unknown| load[unknown] -= share);
        }
        let sheets = sheets.iter().flat_map(|it| it.entries(space)).collect();
        Ok((
            Coupling { sheets, ..self.ports.couple(&mut load, is_coupled.then_some(medium))? },
            load.into(),
        ))
    }

    #[inline]
    fn integrate_cell(
        &self,
        cell: usize,
        role: Role,
        Scratch { media, background }: &mut Scratch,
        (matrix, load): (&mut [Complex64], &mut [Complex64]),
    ) {
        let bubble = match role {
            Role::Whole(bubble) => bubble,
            Role::Uncoupled => SampleBubble::Sampled,
            Role::Change => SampleBubble::Linearised,
        };
        let nodes = self.cells.space.mesh().nodes_of(cell);
        self.cells.matrix(cell, media, bubble, matrix);
        load.fill(Complex64::ZERO);
        lift(matrix, nodes, |node| self.fixed_values[node], load);
        if !self.has_incident() || self.cells.space.in_pml(cell) {
            return;
        }
        if role == Role::Change {
            return lift(matrix, nodes, |node| self.incident_at(node), load);
        }
        let unperturbed = self.cells.wave.unperturbed(self.cells.space, cell);
        let is_aided = || nodes.iter().all(|&node| !self.is_unaided(node));
        let is_own = bubble == SampleBubble::Sampled || !self.cells.space.bubble;
        if is_own && media.iter().all(|&medium| medium == unperturbed) && is_aided() {
            return;
        }
        self.cells.uniform_matrix(cell, unperturbed, media, background);
        for i in (0..nodes.len()).filter(|&i| self.is_unaided(nodes[i])) {
            background[i..]
                .iter_mut()
                .step_by(nodes.len())
                .for_each(|entry| *entry = Complex64::ZERO);
        }
        background.iter_mut().zip(matrix).for_each(|(entry, own)| *entry = *own - *entry);
        lift(background, nodes, |node| self.incident_at(node), load);
    }

    #[inline]
    pub(super) fn is_unaided(&self, node: usize) -> bool {
        self.unaided.get(node) == Some(&true)
    }

    /// The incident wave comes in from infinity only through the media that it was made for.
    fn check_layer(
        &self,
        cells: &[usize],
        role: Role,
        medium: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
    ) -> Result<(), Error> {
        let space = self.cells.space;
        let Some(pml) = space.pml().filter(|_| self.has_incident()) else { return Ok(()) };
        let differs = |cell| {
            let background = self.cells.wave.unperturbed(space, cell);
            let expected = if role == Role::Change { Medium::ZERO } else { background };
            let points = space.cell_points(cell);
            let count = points.len() as f64;
            let contrasts = points.map(|at| medium(&at).contrast(expected, background));
            contrasts.sum::<f64>() > opening::CONTRAST * count
        };
        let fault = |&cell| Error::ContrastInPml {
            at: space.mesh().coordinates(space.mesh().centroid(cell)),
        };
        let found = cells.par_iter().find_first(|&&cell| pml.contains(cell) && differs(cell));
        found.map(fault).map_or(Ok(()), Err)
    }
}

impl fmt::Debug for WeakForm<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("WeakForm")
            .field("wavenumber", &self.cells.wave.wavenumber)
            .finish_non_exhaustive()
    }
}

/// Moves a known field to the right-hand side: subtracts a matrix, stored by columns, times its values.
#[inline]
pub(super) fn lift(
    matrix: &[Complex64],
    nodes: &[usize],
    known: impl Fn(usize) -> Complex64,
    load: &mut [Complex64],
) {
    for (j, value) in nodes.iter().map(|&node| known(node)).enumerate() {
        if value != Complex64::ZERO {
            let column = &matrix[j * nodes.len()..];
            load.iter_mut().zip(column).for_each(|(entry, factor)| *entry -= factor * value);
        }
    }
}
