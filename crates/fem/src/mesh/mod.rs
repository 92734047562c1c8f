//! Meshes of triangles or tetrahedra, straight or curved, with named regions and boundaries.

pub(crate) mod buckets;
mod build;
pub(crate) mod cell;
pub(crate) mod facets;
mod locate;
mod measures;
pub(crate) mod numbering;
mod search;
mod slit;
pub(crate) mod topology;

use std::sync::{Arc, OnceLock};

use crate::element::lagrange::{Barycentric, Lagrange};
use crate::element::map::{Axis, Setting};
use crate::error::{Coordinates, Error};
use crate::vector::{Point3, average, bounding_box, cross, difference, unit};
use cell::Simplex;
use facets::Facet;
use locate::Locator;
use topology::Topology;

/// How far a barycentric coordinate may fall below zero for a point that counts as inside.
pub(crate) const INSIDE: f64 = 1e-6;

/// A point of a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeshPoint {
    /// The cell that holds it.
    pub cell: usize,
    /// Its place in that cell.
    pub barycentric: Barycentric,
    /// Its coordinates.
    pub position: Point3,
}

/// Triangles in the xy-plane, which may be revolved about an axis, or tetrahedra.
///
/// Each cell has the nodes of a Lagrange element of the mesh's *order*. They give the cell its
/// shape, and a field is a value at each of them. The vertices come first among the nodes, and keep
/// their numbers at every order.
///
/// A *region* is a named set of cells and a *boundary* a named set of facets. Both may overlap, and
/// a boundary may run through the interior. Methods that take the index of a cell or a node panic
/// if it is out of range, as slices do.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) topology: Arc<Topology>,
    pub(crate) element: Lagrange,
    pub(crate) setting: Setting,
    nodes: Vec<Point3>,
    /// The nodes of each cell; empty at order 1, where the topology holds them.
    cells: Vec<usize>,
    regions: Vec<(String, Vec<usize>)>,
    boundaries: Vec<(String, Vec<Facet>)>,
    locator: OnceLock<Locator>,
}

impl Mesh {
    /// Adds cells to the region `name`, which is created if need be. Repeated cells count once.
    ///
    /// # Errors
    /// If a cell is out of range.
    pub fn add_region(&mut self, name: &str, cells: Vec<usize>) -> Result<(), Error> {
        self.check_cells(&cells)?;
        extend_group(&mut self.regions, name, cells);
        Ok(())
    }

    /// Adds facets to the boundary `name`, which is created if need be. Repeated ones count once.
    ///
    /// # Errors
    /// If a facet is not one of this mesh.
    pub fn add_boundary(&mut self, name: &str, facets: Vec<Facet>) -> Result<(), Error> {
        let count = self.cell_count();
        let is_stray = |facet: &&Facet| facet.cell >= count || facet.corner > self.dimension();
        if let Some(facet) = facets.iter().find(is_stray) {
            return Err(Error::CellIndex { cell: facet.cell, count });
        }
        extend_group(&mut self.boundaries, name, facets);
        Ok(())
    }

    /// 2 for triangles, revolved or not, and 3 for tetrahedra.
    pub fn dimension(&self) -> usize {
        self.topology.dimension
    }

    /// The polynomial degree of the cells' shapes and of fields on them.
    pub fn order(&self) -> usize {
        self.element.order
    }

    /// The axis, if the mesh is revolved.
    pub fn axis(&self) -> Option<Axis> {
        if let Setting::Revolved { axis, .. } = self.setting { Some(axis) } else { None }
    }

    /// The coordinates of the nodes.
    pub fn nodes(&self) -> &[Point3] {
        &self.nodes
    }

    /// How many of the nodes are corners of cells.
    pub fn vertex_count(&self) -> usize {
        self.topology.vertex_count
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.topology.cell_count()
    }

    /// Where the nodes of a cell lie in it, in the order of VTK's Lagrange cells.
    pub fn reference_nodes(&self) -> impl ExactSizeIterator<Item = Barycentric> {
        self.element.points()
    }

    /// The nodes of all cells, end to end.
    #[inline]
    pub fn connectivity(&self) -> &[usize] {
        if self.cells.is_empty() { &self.topology.corners } else { &self.cells }
    }

    /// The nodes of a cell, which begin with its corners.
    #[inline]
    pub fn nodes_of(&self, cell: usize) -> &[usize] {
        let count = self.element.nodes.len();
        &self.connectivity()[cell * count..][..count]
    }

    /// The corners of a cell, in positive orientation.
    pub fn corners_of(&self, cell: usize) -> &[usize] {
        self.topology.corners_of(cell)
    }

    /// The facet with these vertices, in any order. Between two cells it is that of the first.
    pub fn facet(&self, vertices: &[usize]) -> Option<Facet> {
        let is_sound = |(i, vertex): (usize, &usize)| {
            *vertex < self.vertex_count() && !vertices[..i].contains(vertex)
        };
        let sound = vertices.len() == self.dimension() && vertices.iter().enumerate().all(is_sound);
        sound.then(|| self.topology.facets_through(vertices).next())?
    }

    /// The corners of a facet: with its cell on the left in the plane, and counter-clockwise as
    /// seen from outside that cell in space.
    pub fn facet_vertices(&self, facet: Facet) -> impl Iterator<Item = usize> {
        self.topology.vertices_of(facet)
    }

    /// All nodes of a facet.
    pub fn facet_nodes(&self, facet: Facet) -> impl Iterator<Item = usize> {
        self.element.facet_nodes(facet.corner).map(move |node| self.nodes_of(facet.cell)[node])
    }

    /// The facets that belong to one cell only, in ascending order.
    pub fn exterior_facets(&self) -> &[Facet] {
        self.topology.exterior()
    }

    /// A cell that lies on the same side of one of its facets as another does.
    pub fn overlapping_cell(&self) -> Option<usize> {
        self.topology.fold().map(Facet::cell)
    }

    /// Each region's name and cells, in the order in which the regions were added.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (&str, &[usize])> {
        self.regions.iter().map(|(name, cells)| (name.as_str(), cells.as_slice()))
    }

    /// The cells of a region, in ascending order.
    pub fn region(&self, name: &str) -> Option<&[usize]> {
        self.regions().find_map(|(other, cells)| (other == name).then_some(cells))
    }

    /// Each boundary's name and facets, in the order in which the boundaries were added.
    pub fn boundaries(&self) -> impl ExactSizeIterator<Item = (&str, &[Facet])> {
        self.boundaries.iter().map(|(name, facets)| (name.as_str(), facets.as_slice()))
    }

    /// The facets of a boundary, in ascending order.
    pub fn boundary(&self, name: &str) -> Option<&[Facet]> {
        self.boundaries().find_map(|(other, facets)| (other == name).then_some(facets))
    }

    /// The least and the greatest corner of the smallest box around the nodes.
    pub fn bounding_box(&self) -> [Point3; 2] {
        bounding_box(self.nodes.iter().copied())
    }

    /// The average of a cell's corners.
    pub fn centroid(&self, cell: usize) -> Point3 {
        average(self.simplex(cell).corners().iter().copied())
    }

    /// The average of a facet's corners.
    pub fn facet_centroid(&self, facet: Facet) -> Point3 {
        average(self.facet_vertices(facet).map(|vertex| self.nodes[vertex]))
    }

    /// The unit vector out of a cell, across the flat facet between its corners.
    pub fn facet_normal(&self, facet: Facet) -> Point3 {
        let mut corners = self.facet_vertices(facet).map(|vertex| self.nodes[vertex]);
        let origin = corners.next().unwrap_or_default();
        let mut edge =
            || corners.next().map_or([0.0, 0.0, 1.0], |corner| difference(corner, origin));
        unit(cross(edge(), edge()))
    }

    /// The straight cell between a cell's corners.
    #[inline]
    pub(crate) fn simplex(&self, cell: usize) -> Simplex {
        Simplex::new(&self.nodes, self.corners_of(cell))
    }

    pub(crate) fn positions(&self, cell: usize) -> Vec<Point3> {
        self.nodes_of(cell).iter().map(|&node| self.nodes[node]).collect()
    }

    /// Whether the cells are plane triangles of order 1.
    pub(crate) fn is_linear(&self) -> bool {
        (self.order(), self.setting) == (1, Setting::Plane)
    }

    /// Whether a facet lies on the axis of a revolved mesh, where it has no area.
    pub fn is_on_axis(&self, facet: Facet) -> bool {
        let on =
            |axis: Axis| self.facet_vertices(facet).all(|v| self.nodes[v][axis.radial()] == 0.0);
        self.axis().is_some_and(on)
    }

    pub(crate) fn check_cells(&self, cells: &[usize]) -> Result<(), Error> {
        let count = self.cell_count();
        let stray = cells.iter().find(|&&cell| cell >= count);
        stray.map_or(Ok(()), |&cell| Err(Error::CellIndex { cell, count }))
    }

    /// A point as an error names it.
    pub(crate) fn coordinates(&self, point: Point3) -> Coordinates {
        Coordinates::new(self.dimension(), point)
    }
}

fn extend_group<T: Ord>(groups: &mut Vec<(String, Vec<T>)>, name: &str, items: Vec<T>) {
    let index = groups.iter().position(|(other, _)| other == name).unwrap_or_else(|| {
        groups.push((name.to_owned(), Vec::new()));
        groups.len() - 1
    });
    let group = &mut groups[index].1;
    group.extend(items);
    group.sort_unstable();
    group.dedup();
}
