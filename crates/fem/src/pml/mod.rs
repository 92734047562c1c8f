//! Perfectly matched layers, by complex node coordinates.
//!
//! A node at depth ρ ∈ [0, 1] into the layer moves by −i (s/κ₀) ρ³ along the outward direction,
//! so an outgoing wave e^{−iκ₀r} has fallen by e^{−s} when it meets the outer edge. The corners of
//! a box move along both directions. The element formulas are those of any other cell.
//!
//! Any such map is free of reflection before discretisation, so depth may be counted in cells: ρ is
//! the number of edges between a node and the layer's inner edge, over the number of cells across.
//! Each cell then lies between two levels. At low frequencies the stretch is large, and cells with
//! corners at three different depths would lock, with errors up to tens of times as large.

mod faces;

use num_complex::Complex64;

use crate::element::ComplexPoint;
use crate::geometry::along;
use crate::mesh::sides;
use crate::{Error, Point, TriangleMesh};
use faces::Piece;

/// s. A wave that meets the layer head-on returns with e^{−2s} of its amplitude, from 0.25 % down
/// to 1e-6. Few cells cannot resolve a faster decay, and would reflect more.
fn strength(cells_across: f64) -> f64 {
    (0.5 * cells_across).clamp(3.0, 7.0)
}

/// A perfectly matched layer, recognised from the cells of a region.
///
/// Each connected piece is a ring or a sector of one, or else a frame around a box on one to four
/// of its sides, such as the end of a duct. The box may be rotated.
#[derive(Clone, Debug)]
pub struct Pml {
    holds: Vec<bool>,
    /// For each node: the greatest of its depths, and Σ s ρ³ times the outward direction.
    depths: Vec<f64>,
    shifts: Vec<Point>,
    outer_edges: Vec<[usize; 2]>,
    thickness: f64,
    cells_across: f64,
}

impl Pml {
    pub(crate) fn recognise(mesh: &TriangleMesh, name: &str) -> Result<Self, Error> {
        let cells = mesh.region(name).ok_or_else(|| Error::UnknownRegion {
            name: name.to_owned(),
            known: mesh.regions().map(|(name, _)| name.to_owned()).collect(),
        })?;
        let unrecognised = |reason| Error::PmlShape { region: name.to_owned(), reason };
        if cells.is_empty() {
            return Err(unrecognised("it has no cells"));
        }
        let mut holds = vec![false; mesh.triangles().len()];
        cells.iter().for_each(|&cell| holds[cell] = true);
        let pieces = mesh.pieces(&holds);
        let mut pml = Self {
            holds,
            depths: vec![0.0; mesh.nodes().len()],
            shifts: vec![[0.0; 2]; mesh.nodes().len()],
            outer_edges: Vec::new(),
            thickness: f64::INFINITY,
            cells_across: f64::INFINITY,
        };
        for cells in pieces {
            pml.add_piece(mesh, &cells).map_err(unrecognised)?;
        }
        Ok(pml)
    }

    fn add_piece(&mut self, mesh: &TriangleMesh, cells: &[usize]) -> Result<(), &'static str> {
        let (mut interface, mut exterior) = (Vec::new(), Vec::new());
        for [from, to] in cells.iter().flat_map(|&cell| sides(mesh.triangles()[cell])) {
            match mesh.cell_left_of([to, from]) {
                None => exterior.push([from, to]),
                Some(neighbour) if !self.holds[neighbour] => interface.push([from, to]),
                Some(_) => {}
            }
        }
        let piece = Piece::recognise(mesh, cells, &interface)?;
        let outer = piece.outer_edges(mesh, &exterior)?;
        self.outer_edges.extend(outer);

        let mut enclosed = vec![false; mesh.nodes().len()];
        for node in cells.iter().flat_map(|&cell| mesh.triangles()[cell]) {
            enclosed[node] = mesh.cells_at(node).iter().all(|&cell| self.holds[cell]);
        }
        for &(face, thickness) in &piece.faces {
            let height = |node: usize| face.height(mesh.nodes()[node]);
            let behind = |node: usize| enclosed[node] && height(node) > piece.tolerance;
            let levels = mesh.hops((0..enclosed.len()).filter(|&node| !behind(node)));
            let nodes = || (0..enclosed.len()).filter(|&node| behind(node));
            let deepest = nodes().filter(|&node| height(node) >= thickness - piece.tolerance);
            let across = deepest.map(|node| levels[node]).min().unwrap_or(1) as f64;
            for node in nodes() {
                let rho = (levels[node] as f64 / across).min(1.0);
                let (length, normal) =
                    (strength(across) * rho.powi(3), face.normal(mesh.nodes()[node]));
                self.shifts[node] = along(self.shifts[node], length, normal);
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
    pub fn contains(&self, cell: usize) -> bool {
        self.holds.get(cell) == Some(&true)
    }

    /// 0 outside the layer and on its inner edge, 1 on its outer edge.
    pub(crate) fn depth(&self, node: usize) -> f64 {
        self.depths[node]
    }

    pub(crate) fn outer_edges(&self) -> &[[usize; 2]] {
        &self.outer_edges
    }

    /// The complex coordinates of a node at `point`, for the background wavenumber `kappa`.
    pub(crate) fn stretch(&self, node: usize, point: Point, kappa: Complex64) -> ComplexPoint {
        let scale = -Complex64::I / kappa;
        [0, 1].map(|axis| point[axis] + scale * self.shifts[node][axis])
    }
}
