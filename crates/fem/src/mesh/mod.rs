//! Planar triangle meshes with named regions and boundaries.

mod buckets;
mod graph;
mod locate;

use std::sync::OnceLock;

use rayon::prelude::*;

pub(crate) use buckets::Buckets;
pub(crate) use graph::UNREACHED;
pub use locate::Location;
use locate::Locator;

use crate::error::{Error, positive};
use crate::geometry::{Point, bounding_box, distance, longest_side, signed_area};

/// A cell is degenerate if its area is below this share of its longest side squared.
const FLATNESS: f64 = 1e-12;

/// A mesh of counter-clockwise triangles.
///
/// A *region* is a named set of cells and a *boundary* a named set of edges. Both may overlap,
/// and a boundary may run through the interior. Methods that take the index of a cell or a node
/// panic if it is out of range, as slices do.
#[derive(Clone, Debug)]
pub struct TriangleMesh {
    nodes: Vec<Point>,
    triangles: Vec<[usize; 3]>,
    regions: Vec<(String, Vec<usize>)>,
    boundaries: Vec<(String, Vec<[usize; 2]>)>,
    cells_of_node: Buckets,
    locator: OnceLock<Locator>,
}

impl TriangleMesh {
    /// Builds a mesh without names, and turns clockwise triangles round.
    ///
    /// # Errors
    /// If there is no triangle, a coordinate is not finite, an index is out of range, a triangle
    /// has no area, or a node belongs to no triangle.
    pub fn new(nodes: Vec<Point>, mut triangles: Vec<[usize; 3]>) -> Result<Self, Error> {
        if triangles.is_empty() {
            return Err(Error::EmptyMesh);
        }
        if let Some(node) = nodes.iter().position(|at| !at.iter().all(|x| x.is_finite())) {
            return Err(Error::NonFiniteNode { node, at: nodes[node] });
        }
        if let Some(&node) = triangles.as_flattened().iter().find(|&&node| node >= nodes.len()) {
            return Err(Error::NodeIndex { node, count: nodes.len() });
        }
        for (cell, triangle) in triangles.iter_mut().enumerate() {
            let corners = triangle.map(|node| nodes[node]);
            let area = signed_area(corners);
            if !area.is_normal() || area.abs() <= FLATNESS * longest_side(corners).powi(2) {
                return Err(Error::DegenerateCell { cell, corners });
            }
            if area < 0.0 {
                triangle.swap(1, 2);
            }
        }
        let corners = triangles.as_flattened().iter().enumerate();
        let cells_of_node = Buckets::new(nodes.len(), corners.map(|(i, &node)| (node, i / 3)));
        if let Some(node) = (0..nodes.len()).find(|&node| cells_of_node.get(node).is_empty()) {
            return Err(Error::UnusedNode { node, at: nodes[node] });
        }
        let (regions, boundaries, locator) = Default::default();
        Ok(Self { nodes, triangles, regions, boundaries, cells_of_node, locator })
    }

    /// Adds cells to the region `name`, which is created if need be. Repeated cells count once.
    ///
    /// # Errors
    /// If a cell is out of range.
    pub fn add_region(&mut self, name: &str, cells: Vec<usize>) -> Result<(), Error> {
        self.check_cells(&cells)?;
        extend_group(&mut self.regions, name, cells);
        Ok(())
    }

    /// Adds edges to the boundary `name`, which is created if need be. Repeated edges count once,
    /// in either direction.
    ///
    /// # Errors
    /// If a pair of nodes is not an edge of the mesh.
    pub fn add_boundary(&mut self, name: &str, edges: Vec<[usize; 2]>) -> Result<(), Error> {
        let edges = edges.into_iter().map(|edge| self.oriented(edge)).collect::<Result<_, _>>()?;
        extend_group(&mut self.boundaries, name, edges);
        Ok(())
    }

    /// The mesh with every coordinate multiplied by `factor`.
    ///
    /// # Errors
    /// If the factor is not positive, or takes the mesh out of the range of `f64`.
    pub fn scaled(self, factor: f64) -> Result<Self, Error> {
        positive("the scale", factor)?;
        let nodes = self.nodes.into_iter().map(|node| node.map(|x| x * factor)).collect();
        let mesh = Self::new(nodes, self.triangles)?;
        Ok(Self { regions: self.regions, boundaries: self.boundaries, ..mesh })
    }

    /// The coordinates of the nodes.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// The nodes of each cell, counter-clockwise.
    pub fn triangles(&self) -> &[[usize; 3]] {
        &self.triangles
    }

    /// Each region's name and cells, in the order in which the regions were added.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (&str, &[usize])> {
        self.regions.iter().map(|(name, cells)| (name.as_str(), cells.as_slice()))
    }

    /// The cells of a region, in ascending order.
    pub fn region(&self, name: &str) -> Option<&[usize]> {
        self.regions().find_map(|(other, cells)| (other == name).then_some(cells))
    }

    /// Each boundary's name and edges, in the order in which the boundaries were added.
    pub fn boundaries(&self) -> impl ExactSizeIterator<Item = (&str, &[[usize; 2]])> {
        self.boundaries.iter().map(|(name, edges)| (name.as_str(), edges.as_slice()))
    }

    /// The edges of a boundary. Each has a cell on its left.
    pub fn boundary(&self, name: &str) -> Option<&[[usize; 2]]> {
        self.boundaries().find_map(|(other, edges)| (other == name).then_some(edges))
    }

    /// The coordinates of a cell's corners.
    #[inline]
    pub fn corners(&self, cell: usize) -> [Point; 3] {
        self.triangles[cell].map(|node| self.nodes[node])
    }

    /// The area of a cell.
    pub fn cell_area(&self, cell: usize) -> f64 {
        signed_area(self.corners(cell))
    }

    /// The longest side of a cell.
    pub fn cell_diameter(&self, cell: usize) -> f64 {
        longest_side(self.corners(cell))
    }

    /// The area of the whole mesh.
    pub fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|cell| self.cell_area(cell)).sum()
    }

    /// The area of a region.
    pub fn region_area(&self, name: &str) -> Option<f64> {
        Some(self.region(name)?.iter().fold(0.0, |area, &cell| area + self.cell_area(cell)))
    }

    /// The length of a boundary.
    pub fn boundary_length(&self, name: &str) -> Option<f64> {
        let lengths = self.boundary(name)?.iter().map(|&edge| self.edge_length(edge));
        Some(lengths.fold(0.0, |total, length| total + length))
    }

    /// The lower left and upper right corners of the smallest box around the mesh.
    pub fn bounding_box(&self) -> [Point; 2] {
        bounding_box(self.nodes.iter().copied())
    }

    /// The edges that belong to one cell only, each with that cell on its left.
    pub fn exterior_edges(&self) -> Vec<[usize; 2]> {
        let edges = self.triangles.par_iter().flat_map_iter(|&triangle| sides(triangle));
        edges.filter(|&[from, to]| self.cell_left_of([to, from]).is_none()).collect()
    }

    /// The nodes of the given cells in ascending order, and for each a third of the area of those
    /// cells that touch it: the weights of the trapezoidal rule on that part of the mesh.
    pub fn lumped_weights(&self, cells: impl IntoIterator<Item = usize>) -> (Vec<usize>, Vec<f64>) {
        let mut weights = vec![0.0; self.nodes.len()];
        for cell in cells {
            let third = self.cell_area(cell) / 3.0;
            self.triangles[cell].iter().for_each(|&node| weights[node] += third);
        }
        weights.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0).unzip()
    }

    /// Finds a point in the mesh. Points on the boundary count as inside, to within a millionth
    /// of a cell. The first call builds a search grid; later calls take constant time.
    pub fn locate(&self, point: Point) -> Option<Location> {
        self.locator.get_or_init(|| Locator::new(self)).locate(self, point)
    }

    /// The point of a cell that has the given barycentric coordinates.
    #[inline]
    pub fn location(&self, cell: usize, weights: [f64; 3]) -> Location {
        let [p, q, r] = self.corners(cell);
        let point = [0, 1].map(|i| weights[0] * p[i] + weights[1] * q[i] + weights[2] * r[i]);
        Location { cell, nodes: self.triangles[cell], weights, point }
    }

    /// The centre of gravity of a cell.
    pub fn centroid(&self, cell: usize) -> Point {
        self.location(cell, [1.0 / 3.0; 3]).point
    }

    pub(crate) fn edge_length(&self, [from, to]: [usize; 2]) -> f64 {
        distance(self.nodes[from], self.nodes[to])
    }

    /// The cells that touch a node, in ascending order.
    pub(crate) fn cells_at(&self, node: usize) -> &[usize] {
        self.cells_of_node.get(node)
    }

    pub(crate) fn cell_left_of(&self, edge: [usize; 2]) -> Option<usize> {
        let mut cells = self.cells_at(edge[0]).iter().copied();
        cells.find(|&cell| sides(self.triangles[cell]).contains(&edge))
    }

    pub(crate) fn check_cells(&self, cells: &[usize]) -> Result<(), Error> {
        let count = self.triangles.len();
        let stray = cells.iter().find(|&&cell| cell >= count);
        stray.map_or(Ok(()), |&cell| Err(Error::CellIndex { cell, count }))
    }

    /// Directs an edge so that a cell is on its left; an interior edge ascends.
    pub(crate) fn oriented(&self, [p, q]: [usize; 2]) -> Result<[usize; 2], Error> {
        let (low, high) = (p.min(q), p.max(q));
        if high >= self.nodes.len() {
            return Err(Error::NodeIndex { node: high, count: self.nodes.len() });
        }
        let edge = [[low, high], [high, low]].into_iter().find(|&e| self.cell_left_of(e).is_some());
        edge.ok_or(Error::NotAnEdge { from: self.nodes[p], to: self.nodes[q] })
    }
}

/// The edges of a triangle, each with the triangle on its left.
pub(crate) fn sides([p, q, r]: [usize; 3]) -> [[usize; 2]; 3] {
    [[p, q], [q, r], [r, p]]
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
