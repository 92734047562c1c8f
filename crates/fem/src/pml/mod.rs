//! Perfectly matched layers, by complex node coordinates.
//!
//! Each node moves into the complex plane along the outward direction, by a [`stretch`] that grows
//! with its depth ρ ∈ [0, 1]. The corners of a box move along several directions. The element
//! formulas are those of any other cell.
//!
//! Any such map is free of reflection before discretisation, so at order 1 depth is counted in
//! cells: ρ is the number of edges between a node and the layer's inner surface, over the number of
//! cells across. Each cell then lies between two levels. At low frequencies the stretch is large,
//! and linear cells with corners at three different depths would lock, with errors up to tens of
//! times as large. Higher orders need a smooth map, and take the distance as the depth.

mod faces;
pub(crate) mod stretch;

use num_complex::Complex64;

use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{across, bounding_box, distance, dot};
use faces::Piece;
use stretch::{Part, Stretch};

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
    /// For each node, the greatest of its depths.
    depths: Vec<f64>,
    parts: Vec<Part>,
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
            parts: Vec::new(),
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

        let has_walls = piece.faces.len() == 1 && exterior.len() > piece.outer.len();
        for &(face, thickness) in &piece.faces {
            let height = |node: usize| face.height(mesh.nodes()[node]);
            let behind = |node: usize| enclosed[node] && height(node) > piece.tolerance;
            let vertices = 0..mesh.vertex_count();
            let levels = mesh.topology.hops(vertices.clone().filter(|&vertex| !behind(vertex)));
            let deepest =
                vertices.filter(|&v| behind(v) && height(v) >= thickness - piece.tolerance);
            let steps = deepest.map(|vertex| levels[vertex]).min().unwrap_or(1) as f64;
            let strength = strength(steps * mesh.order() as f64);
            let is_behind =
                |&cell: &usize| mesh.corners_of(cell).iter().any(|&vertex| behind(vertex));
            let cells: Vec<usize> = cells.iter().copied().filter(is_behind).collect();
            let corners =
                cells.iter().flat_map(|&cell| mesh.corners_of(cell)).map(|&v| mesh.nodes()[v]);
            let [low, high] = bounding_box(corners.map(|at| across(at, face.normal(at))));
            let (nodes, width) = (Vec::new(), distance(low, high));
            let mut part = Part { face, cells, nodes, strength, thickness, width, has_walls };
            for node in (0..enclosed.len()).filter(|&node| behind(node)) {
                let rho = match mesh.order() {
                    1 => (levels[node] as f64 / steps).min(1.0),
                    _ => height(node) / thickness,
                };
                part.nodes.push((node, rho));
                self.depths[node] = self.depths[node].max(rho);
            }
            self.parts.push(part);
            self.cells_across = self.cells_across.min(steps);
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

    /// Pairs of neighbouring cells of which a wave passes one and then the other on its way out. The
    /// first of each lies in the layer.
    pub fn crossings<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = [usize; 2]> + 'a {
        self.parts.iter().flat_map(move |Part { face, cells, .. }| {
            let faces_out = move |&facet: &Facet| {
                dot(face.normal(mesh.facet_centroid(facet)), mesh.facet_normal(facet)).abs() > 0.5
            };
            let facets =
                cells.iter().flat_map(|&cell| mesh.topology.facets_of(cell)).filter(faces_out);
            facets.filter_map(|facet| Some([facet.cell, mesh.topology.neighbour(facet)?.cell]))
        })
    }

    /// 0 outside the layer and on its inner surface, 1 on its outside.
    pub(crate) fn depth(&self, node: usize) -> f64 {
        self.depths[node]
    }

    /// The facets on the outside, in ascending order.
    pub(crate) fn outer(&self) -> &[Facet] {
        &self.outer
    }

    /// The complex coordinates, given the wavenumber in each cell. `margin` lengthens the far end.
    pub(crate) fn stretch(
        &self,
        mesh: &Mesh,
        kappa: impl Fn(usize) -> Complex64,
        margin: f64,
    ) -> Stretch {
        let shifts = vec![[Complex64::ZERO; 3]; self.depths.len()];
        let mut stretch = Stretch { shifts, lengthened: Vec::new() };
        self.parts.iter().for_each(|part| part.stretch(mesh, &kappa, margin, &mut stretch));
        stretch
    }
}
