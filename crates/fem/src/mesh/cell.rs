//! The geometry of one cell, from the coordinates of its nodes.

use crate::element::lagrange::{Barycentric, EDGES, Lagrange, Shape};
use crate::element::map::{Map, Setting};
use crate::vector::{Point3, cross, difference, distance, dot};

/// A straight triangle in the xy-plane, or a straight tetrahedron.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simplex {
    corners: [Point3; 4],
    dimension: usize,
}

impl Simplex {
    #[inline]
    pub(crate) fn new(nodes: &[Point3], vertices: &[usize]) -> Self {
        let corners = [0, 1, 2, 3].map(|i| vertices.get(i).map_or([0.0; 3], |&v| nodes[v]));
        Self { corners, dimension: vertices.len() - 1 }
    }

    pub(crate) fn corners(&self) -> &[Point3] {
        &self.corners[..=self.dimension]
    }

    /// The edges from the first corner, and for a triangle the z axis.
    #[inline]
    fn tangents(&self) -> [Point3; 3] {
        let edge = |i: usize| difference(self.corners[i], self.corners[0]);
        [edge(1), edge(2), if self.dimension == 3 { edge(3) } else { [0.0, 0.0, 1.0] }]
    }

    /// The area or volume, which is negative if the corners are in the wrong order.
    #[inline]
    pub(crate) fn signed_measure(&self) -> f64 {
        let [u, v, w] = self.tangents();
        dot(cross(u, v), w) / if self.dimension == 3 { 6.0 } else { 2.0 }
    }

    #[inline]
    pub(crate) fn edge_lengths(&self) -> impl ExactSizeIterator<Item = f64> {
        let edges = EDGES[..3 * (self.dimension - 1)].iter();
        edges.map(|&[from, to]| distance(self.corners[from], self.corners[to]))
    }

    #[inline]
    pub(crate) fn diameter(&self) -> f64 {
        self.edge_lengths().fold(0.0, f64::max)
    }

    pub(crate) fn barycentric(&self, point: Point3) -> Barycentric {
        let ([u, v, w], offset) = (self.tangents(), difference(point, self.corners[0]));
        let volume = dot(cross(u, v), w);
        let [x, y, z] = [cross(v, w), cross(w, u), cross(u, v)].map(|n| dot(n, offset) / volume);
        let z = if self.dimension == 3 { z } else { 0.0 };
        [1.0 - x - y - z, x, y, z]
    }
}

/// The point of a curved cell that its map takes to `point`, by Newton's method from `start`.
/// There is none if the iteration leaves the neighbourhood of the cell.
pub(super) fn invert(
    setting: Setting,
    element: &Lagrange,
    nodes: &[Point3],
    point: Point3,
    start: Barycentric,
) -> Option<Barycentric> {
    const STEPS: usize = 30;
    let mut at = start;
    for _ in 0..STEPS {
        let shapes: Vec<Shape> = element.shapes(at).collect();
        let map = Map::new(setting, nodes, &shapes);
        let step = map.inverse.map(|row| dot(row, difference(point, map.position)));
        let size = step[..element.dimension].iter().map(|x| x.abs()).sum::<f64>();
        // Far from the solution a whole step could cross a fold of the map beyond the cell.
        let damping = (0.5 / size).min(1.0);
        for k in 0..element.dimension {
            at[k + 1] += damping * step[k];
            at[0] -= damping * step[k];
        }
        if size < 1e-8 {
            return Some(at);
        }
        if !at.iter().all(|&lambda| lambda > -1.0) {
            return None;
        }
    }
    None
}
