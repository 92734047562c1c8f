//! Planar triangle meshes with named regions and boundaries.

use std::sync::Arc;

use super::{rhombus, subdivision};
use crate::error::Error;
use crate::geometry::{Point, bounding_box};
use crate::mesh::facets::Facet;
use crate::mesh::{Mesh, extend_group};

/// A point of a mesh. A P1 field there is `Σ weights[i] · field[nodes[i]]`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The cell that holds the point.
    pub cell: usize,
    /// The corners of that cell.
    pub nodes: [usize; 3],
    /// The barycentric coordinates, which are non-negative and add up to 1.
    pub weights: [f64; 3],
    /// The physical coordinates.
    pub point: Point,
}

/// A mesh of counter-clockwise triangles.
///
/// A *region* is a named set of cells and a *boundary* a named set of edges. Both may overlap,
/// and a boundary may run through the interior. Methods that take the index of a cell or a node
/// panic if it is out of range, as slices do.
#[derive(Clone, Debug)]
pub struct TriangleMesh {
    pub(crate) general: Arc<Mesh>,
    nodes: Vec<Point>,
    boundaries: Vec<(String, Vec<[usize; 2]>)>,
}

impl TriangleMesh {
    /// Builds a mesh without names, and turns clockwise triangles round.
    ///
    /// # Errors
    /// If there is no triangle, a coordinate is not finite, an index is out of range, a triangle
    /// has no area, or a node belongs to no triangle.
    pub fn new(nodes: Vec<Point>, triangles: Vec<[usize; 3]>) -> Result<Self, Error> {
        let nodes = nodes.into_iter().map(|[x, y]| [x, y, 0.0]).collect();
        Ok(Mesh::new(2, nodes, triangles.into_flattened())?.into())
    }

    /// The unit rhombus of equilateral cells with `points` nodes on each side.
    ///
    /// Node (i, j) lies at (s − t/2, t√3/2), with s = i/(points − 1) and t = j/(points − 1). The
    /// boundary `open` is the side s = 1 without its first and last edge, and `wall` is the rest.
    /// With a Dirichlet `wall` this gives points · (points − 3) unknowns, as in the paper.
    ///
    /// # Errors
    /// If `points` is below 5, which would leave `open` no free node, or is far too large.
    pub fn rhombus(points: usize) -> Result<Self, Error> {
        Ok(rhombus::mesh(points)?.into())
    }

    /// Adds cells to the region `name`, which is created if need be. Repeated cells count once.
    ///
    /// # Errors
    /// If a cell is out of range.
    pub fn add_region(&mut self, name: &str, cells: Vec<usize>) -> Result<(), Error> {
        Arc::make_mut(&mut self.general).add_region(name, cells)
    }

    /// Adds edges to the boundary `name`, which is created if need be. Repeated edges count once,
    /// in either direction.
    ///
    /// # Errors
    /// If a pair of nodes is not an edge of the mesh.
    pub fn add_boundary(&mut self, name: &str, edges: Vec<[usize; 2]>) -> Result<(), Error> {
        let facets: Vec<_> =
            edges.into_iter().map(|edge| self.facet(edge)).collect::<Result<_, _>>()?;
        let edges = facets.iter().map(|&facet| edge(&self.general, facet)).collect();
        extend_group(&mut self.boundaries, name, edges);
        Arc::make_mut(&mut self.general).add_boundary(name, facets)
    }

    /// The mesh with every coordinate multiplied by `factor`.
    ///
    /// # Errors
    /// If the factor is not positive, or takes the mesh out of the range of `f64`.
    pub fn scaled(self, factor: f64) -> Result<Self, Error> {
        Ok(Mesh::from(self).scaled(factor)?.into())
    }

    /// The coordinates of the nodes.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// The nodes of each cell, counter-clockwise.
    pub fn triangles(&self) -> &[[usize; 3]] {
        self.general.connectivity().as_chunks().0
    }

    /// Each region's name and cells, in the order in which the regions were added.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (&str, &[usize])> {
        self.general.regions()
    }

    /// The cells of a region, in ascending order.
    pub fn region(&self, name: &str) -> Option<&[usize]> {
        self.general.region(name)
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
        self.triangles()[cell].map(|node| self.nodes[node])
    }

    /// The area of a cell.
    pub fn cell_area(&self, cell: usize) -> f64 {
        self.general.simplex(cell).signed_measure()
    }

    /// The longest side of a cell.
    pub fn cell_diameter(&self, cell: usize) -> f64 {
        self.general.cell_diameter(cell)
    }

    /// The area of the whole mesh.
    pub fn area(&self) -> f64 {
        (0..self.triangles().len()).map(|cell| self.cell_area(cell)).sum()
    }

    /// The area of a region.
    pub fn region_area(&self, name: &str) -> Option<f64> {
        Some(self.region(name)?.iter().fold(0.0, |area, &cell| area + self.cell_area(cell)))
    }

    /// The length of a boundary.
    pub fn boundary_length(&self, name: &str) -> Option<f64> {
        Some(self.general.facet_measure(self.general.boundary(name)?.iter().copied()))
    }

    /// The lower left and upper right corners of the smallest box around the mesh.
    pub fn bounding_box(&self) -> [Point; 2] {
        bounding_box(self.nodes.iter().copied())
    }

    /// The edges that belong to one cell only, each with that cell on its left.
    pub fn exterior_edges(&self) -> Vec<[usize; 2]> {
        let mut facets = self.general.exterior_facets().to_vec();
        facets.sort_by_key(|facet| (facet.cell, (facet.corner + 1) % 3));
        facets.into_iter().map(|facet| edge(&self.general, facet)).collect()
    }

    /// The nodes of the given cells in ascending order, and for each a third of the area of those
    /// cells that touch it: the weights of the trapezoidal rule on that part of the mesh.
    pub fn lumped_weights(&self, cells: impl IntoIterator<Item = usize>) -> (Vec<usize>, Vec<f64>) {
        let weights = self.general.nodal_weights(cells).into_iter();
        weights.enumerate().filter(|&(_, weight)| weight > 0.0).unzip()
    }

    /// Finds a point in the mesh. Points on the boundary count as inside, to within a millionth
    /// of a cell. The first call builds a search grid; later calls take constant time.
    pub fn locate(&self, point: Point) -> Option<Location> {
        let found = self.general.locate([point[0], point[1], 0.0])?;
        let [p, q, r, _] = found.barycentric;
        Some(Location { point, ..self.location(found.cell, [p, q, r]) })
    }

    /// The point of a cell that has the given barycentric coordinates.
    #[inline]
    pub fn location(&self, cell: usize, weights: [f64; 3]) -> Location {
        let [p, q, r] = self.corners(cell);
        let point = [0, 1].map(|i| weights[0] * p[i] + weights[1] * q[i] + weights[2] * r[i]);
        Location { cell, nodes: self.triangles()[cell], weights, point }
    }

    /// The centre of gravity of a cell.
    pub fn centroid(&self, cell: usize) -> Point {
        self.location(cell, [1.0 / 3.0; 3]).point
    }

    pub(crate) fn facet(&self, [p, q]: [usize; 2]) -> Result<Facet, Error> {
        if p.max(q) >= self.nodes.len() {
            return Err(Error::NodeIndex { node: p.max(q), count: self.nodes.len() });
        }
        self.general
            .facet(&[p, q])
            .ok_or(Error::NotAnEdge { from: self.nodes[p], to: self.nodes[q] })
    }
}

/// The straight triangles between the nodes of a planar mesh, which keep their numbers. A mesh of
/// tetrahedra gives a mesh without nodes or cells.
impl From<Arc<Mesh>> for TriangleMesh {
    fn from(mesh: Arc<Mesh>) -> Self {
        let general = match (mesh.dimension(), mesh.order(), mesh.axis()) {
            (2, 1, None) => mesh,
            (2, ..) => Arc::new(subdivision::triangles(&mesh)),
            _ => Arc::new(Mesh::unchecked(2, Vec::new(), Vec::new())),
        };
        let edges = |(name, facets): (&str, &[Facet])| {
            let mut edges: Vec<_> = facets.iter().map(|&facet| edge(&general, facet)).collect();
            edges.sort_unstable();
            (name.to_owned(), edges)
        };
        let boundaries = general.boundaries().map(edges).collect();
        Self {
            nodes: general.nodes().iter().map(|&[x, y, _]| [x, y]).collect(),
            boundaries,
            general,
        }
    }
}

impl From<Mesh> for TriangleMesh {
    fn from(mesh: Mesh) -> Self {
        Arc::new(mesh).into()
    }
}

impl From<TriangleMesh> for Mesh {
    fn from(mesh: TriangleMesh) -> Self {
        Arc::unwrap_or_clone(mesh.general)
    }
}

/// The ends of a facet, with a cell on the left. Between two cells they ascend.
fn edge(mesh: &Mesh, facet: Facet) -> [usize; 2] {
    let [from, to] = [1, 2].map(|step| mesh.corners_of(facet.cell)[(facet.corner + step) % 3]);
    if from > to && mesh.topology.neighbour(facet).is_some() { [to, from] } else { [from, to] }
}
