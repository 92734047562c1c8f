//! Perfectly matched layers, by complex node coordinates.
//!
//! A node at depth ρ ∈ [0, 1] into the layer moves by −i (s/κ₀) ρ³ along the outward direction,
//! so an outgoing wave e^{−iκ₀r} has fallen by e^{−s} when it meets the outside. The corners of a
//! box move along several directions. The element formulas are those of any other cell.
//!
//! Any such map is free of reflection before discretisation, so at order 1 depth is counted in
//! cells: ρ is the number of edges between a node and the layer's inner surface, over the number of
//! cells across. Each cell then lies between two levels. At low frequencies the stretch is large,
//! and linear cells with corners at three different depths would lock, with errors up to tens of
//! times as large. Higher orders need a smooth map, and take the distance as the depth.

mod faces;

use num_complex::Complex64;

use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along};
use faces::Piece;

/// s. A wave that meets the layer head-on returns with e^{−2s} of its amplitude, from 0.25 % down
/// to 1e-6. Few nodes cannot resolve a faster decay, and would reflect more.
fn strength(nodes_across: f64) -> f64 {
    (0.5 * nodes_across).clamp(3.0, 7.0)
}

/// A perfectly matched layer, recognised from the cells of a region.
///
/// Each connected piece is a ring, a spherical shell, a cylindrical shell with or without ends, or
/// a sector of one of these; or else a frame on some sides of a box, such as the end of a duct. It
/// may lie in any direction.
#[derive(Clone, Debug)]
pub struct Pml {
    holds: Vec<bool>,
    /// For each node: the greatest of its depths, and Σ s ρ³ times the outward direction.
    depths: Vec<f64>,
    shifts: Vec<Point3>,
    outer: Vec<Facet>,
    thickness: f64,
    cells_across: f64,
}

impl Pml {
    pub(crate) fn recognise(mesh: &Mesh, name: &str) -> Result<Self, Error> {
        let cells = mesh.region(name).ok_or_else(|| Error::UnknownRegion {
            name: name.to_owned(),
            known: mesh.regions().map(|(name, _)| name.to_owned()).collect(),
        })?;
        let unrecognised = |reason| Error::PmlShape { region: name.to_owned(), reason };
        if cells.is_empty() {
            return Err(unrecognised("it has no cells"));
        }
        let mut holds = vec![false; mesh.cell_count()];
        cells.iter().for_each(|&cell| holds[cell] = true);
        let pieces = mesh.topology.pieces(&holds);
        let mut pml = Self {
            holds,
            depths: vec![0.0; mesh.nodes().len()],
            shifts: vec![[0.0; 3]; mesh.nodes().len()],
            outer: Vec::new(),
            thickness: f64::INFINITY,
            cells_across: f64::INFINITY,
        };
        for cells in pieces {
            pml.add_piece(mesh, &cells).map_err(unrecognised)?;
        }
        pml.outer.sort_unstable();
        Ok(pml)
    }

    fn add_piece(&mut self, mesh: &Mesh, cells: &[usize]) -> Result<(), &'static str> {
        let (mut interface, mut exterior) = (Vec::new(), Vec::new());
        for facet in cells.iter().flat_map(|&cell| mesh.topology.facets_of(cell)) {
            match mesh.topology.neighbour(facet) {
                None if !mesh.is_on_axis(facet) => exterior.push(facet),
                Some(neighbour) if !self.holds[neighbour.cell] => interface.push(facet),
                _ => {}
            }
        }
        let piece = Piece::recognise(mesh, cells, &interface, &exterior)?;
        self.outer.extend(&piece.outer);

        // The nodes that belong to this piece alone.
        let mut enclosed = vec![false; mesh.nodes().len()];
        cells.iter().flat_map(|&cell| mesh.nodes_of(cell)).for_each(|&node| enclosed[node] = true);
        let others = (0..mesh.cell_count()).filter(|&cell| !self.holds[cell]);
        others.flat_map(|cell| mesh.nodes_of(cell)).for_each(|&node| enclosed[node] = false);

        for &(face, thickness) in &piece.faces {
            let height = |node: usize| face.height(mesh.nodes()[node]);
            let behind = |node: usize| enclosed[node] && height(node) > piece.tolerance;
            let vertices = 0..mesh.vertex_count();
            let levels = mesh.topology.hops(vertices.clone().filter(|&vertex| !behind(vertex)));
            let deepest =
                vertices.filter(|&v| behind(v) && height(v) >= thickness - piece.tolerance);
            let across = deepest.map(|vertex| levels[vertex]).min().unwrap_or(1) as f64;
            let strength = strength(across * mesh.order() as f64);
            for node in (0..enclosed.len()).filter(|&node| behind(node)) {
                let rho = match mesh.order() {
                    1 => (levels[node] as f64 / across).min(1.0),
                    _ => height(node) / thickness,
                };
                let normal = face.normal(mesh.nodes()[node]);
                self.shifts[node] = along(self.shifts[node], strength * rho.powi(3), normal);
                self.depths[node] = self.depths[node].max(rho);
            }
            self.cells_across = self.cells_across.min(across);
            self.thickness = self.thickness.min(thickness);
        }
        Ok(())
    }

    /// The thickness of the layer on its thinnest side.
    pub fn thickness(&self) -> f64 {
        self.thickness
    }

    /// How many cells a wave crosses on its way through the layer, on the side with the fewest.
    pub fn cells_across(&self) -> f64 {
        self.cells_across
    }

    /// Whether a cell belongs to the layer.
    #[inline]
    pub fn contains(&self, cell: usize) -> bool {
        self.holds.get(cell) == Some(&true)
    }

    /// 0 outside the layer and on its inner surface, 1 on its outside.
    pub(crate) fn depth(&self, node: usize) -> f64 {
        self.depths[node]
    }

    /// The facets on the outside, in ascending order.
    pub(crate) fn outer(&self) -> &[Facet] {
        &self.outer
    }

    /// The complex coordinates of a node at `point`, for the background wavenumber `kappa`.
    pub(crate) fn stretch(&self, node: usize, point: Point3, kappa: Complex64) -> [Complex64; 3] {
        let scale = -Complex64::I / kappa;
        [0, 1, 2].map(|axis| point[axis] + scale * self.shifts[node][axis])
    }
}
