//! Perfectly matched layers, by complex node coordinates.
//!
//! A node at depth ρ ∈ [0, 1] into the layer moves by −i (s/κ₀) ρ³ along the outward direction,
//! so an outgoing wave e^{−iκ₀r} has fallen by e^{−s} when it meets the outer edge. The corners of
//! a box move along both directions. The element formulas are those of any other cell.

mod faces;

use num_complex::Complex64;

use crate::element::ComplexPoint;
use crate::mesh::sides;
use crate::{Error, Point, TriangleMesh};
use faces::Piece;

/// s: a wave that meets the layer head-on returns with e^{−2s} ≈ 1e-6 of its amplitude.
const STRENGTH: f64 = 7.0;

/// A perfectly matched layer, recognised from the cells of a region.
///
/// Each connected piece is a ring or a sector of one, or else a frame around a box on one to four
/// of its sides, such as the end of a duct. The box may be rotated.
#[derive(Clone, Debug)]
pub struct Pml {
    holds: Vec<bool>,
    /// For each node: the greatest of its depths, and Σ ρ³ times the outward direction.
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

        let mut nodes: Vec<usize> = cells.iter().flat_map(|&c| mesh.triangles()[c]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&node| mesh.cells_at(node).iter().all(|&cell| self.holds[cell]));
        for &(face, thickness) in &piece.faces {
            let depth = |point| (face.height(point) / thickness).max(0.0);
            for &node in &nodes {
                let point = mesh.nodes()[node];
                let (rho, [x, y], shift) = (depth(point), face.normal(point), self.shifts[node]);
                self.shifts[node] = [shift[0] + rho.powi(3) * x, shift[1] + rho.powi(3) * y];
                self.depths[node] = self.depths[node].max(rho);
            }
            let spans = cells.iter().map(|&cell| mesh.corners(cell).map(depth));
            let spans = spans.map(|[p, q, r]| p.max(q).max(r) - p.min(q).min(r));
            let spans: Vec<f64> = spans.filter(|&span| span > 1e-6).collect();
            self.cells_across =
                self.cells_across.min(spans.len() as f64 / spans.iter().sum::<f64>());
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
        let scale = Complex64::new(0.0, -STRENGTH) / kappa;
        [0, 1].map(|axis| point[axis] + scale * self.shifts[node][axis])
    }
}
