//! The cells of a shape before the order of their elements is chosen.

use std::collections::BTreeMap;

use super::bisection::Bisection;
use crate::element::lagrange::{Barycentric, EDGES};
use crate::error::Error;
use crate::geometry::{Point, cross, difference, dot};
use crate::mesh::Mesh;
use crate::vector::{Point3, along};

/// Cells that remember the ellipses on which their edges lie, and follow them at every order.
#[derive(Clone, Debug)]
pub struct ShapeMesh {
    pub(crate) mesh: Mesh,
    /// The centre and the radii of each edge that stands for an arc, by its vertices in ascending order.
    pub(crate) centres: BTreeMap<[usize; 2], [Point; 2]>,
    /// The pairs of boundaries that are refined alike.
    pub(crate) periodic: Vec<[String; 2]>,
}

/// A mesh whose own cells are all that is known of the shape.
impl From<Mesh> for ShapeMesh {
    fn from(mesh: Mesh) -> Self {
        Self { mesh, centres: BTreeMap::new(), periodic: Vec::new() }
    }
}

impl ShapeMesh {
    /// The cells as they were made or read.
    pub fn cells(&self) -> &Mesh {
        &self.mesh
    }

    /// The mesh for elements of an order. An arc that would turn a thin cell inside out stays
    /// straight.
    ///
    /// # Errors
    /// As [`Mesh::curved`].
    pub fn at_order(mut self, order: usize) -> Result<Mesh, Error> {
        while order > 1 && !self.centres.is_empty() {
            let curved = self.mesh.curved(order, |cell, at| self.position(cell, at));
            let Err(Error::InvertedCell { cell, .. }) = curved else { return curved };
            let (corners, arcs) = (self.mesh.corners_of(cell), self.centres.len());
            self.centres.retain(|ends, _| !ends.iter().all(|end| corners.contains(end)));
            if self.centres.len() == arcs {
                return curved;
            }
        }
        self.mesh.with_order(order)
    }

    /// The mesh with all edges of some cells halved, and as many others as keep its cells joined and
    /// well shaped. The curved cells of a mesh from a file become straight.
    ///
    /// # Errors
    /// If a cell is out of range, or the new cells are too small for their coordinates' digits.
    pub fn refined(&self, cells: &[usize]) -> Result<Self, Error> {
        self.mesh.check_cells(cells)?;
        let bisection = Bisection::new(&self.mesh, &self.periodic);
        self.halved(&bisection, &bisection.midpoints(cells))
    }

    /// The same cells with the few edges halved that [`Mesh::slit`] would leave shut. They keep their shape.
    ///
    /// # Errors
    /// As [`Self::refined`].
    pub fn ready_to_slit(self, boundaries: &[&str]) -> Result<Self, Error> {
        let (old, edges) = (&self.mesh, self.mesh.shut_edges(boundaries));
        if edges.is_empty() {
            return Ok(self);
        }
        let (bisection, edges) = (Bisection::new(old, &self.periodic), Vec::from_iter(edges));
        let midpoints = edges.iter().copied().zip(old.vertex_count()..).collect();
        let (fine, parents) = (self.halved(&bisection, &midpoints)?, bisection.parents(&midpoints));
        let mesh = fine.mesh.curved(old.order(), |cell, at| {
            let mut weights = [0.0; 4];
            for (&vertex, weight) in fine.mesh.corners_of(cell).iter().zip(at) {
                let ends =
                    vertex.checked_sub(old.vertex_count()).map_or([vertex; 2], |it| edges[it]);
                for (own, corner) in weights.iter_mut().zip(old.corners_of(parents[cell])) {
                    *own += 0.5 * weight * ends.iter().filter(|it| *it == corner).count() as f64;
                }
            }
            old.point(parents[cell], weights).position
        })?;
        Ok(Self { mesh, ..fine })
    }

    fn halved(
        &self,
        bisection: &Bisection<'_>,
        midpoints: &BTreeMap<[usize; 2], usize>,
    ) -> Result<Self, Error> {
        let middle = |&[from, to]: &[usize; 2]| {
            let mut around = self.mesh.topology.cells_at(from);
            let cell = around.find(|&cell| self.mesh.corners_of(cell).contains(&to))?;
            let is_end =
                |i| self.mesh.corners_of(cell).get(i).is_some_and(|v| [from, to].contains(v));
            Some(self.position(cell, [0, 1, 2, 3].map(|i| if is_end(i) { 0.5 } else { 0.0 })))
        };
        let mesh = bisection.bisected(midpoints, midpoints.keys().filter_map(middle))?;
        let halves = |(&edge, &centre): (&[usize; 2], &[Point; 2])| match midpoints.get(&edge) {
            Some(&middle) => edge.map(|end| ([end, middle], centre)),
            None => [(edge, centre); 2],
        };
        let centres = self.centres.iter().flat_map(halves).collect();
        Ok(Self { mesh, centres, periodic: self.periodic.clone() })
    }

    /// Szabó and Babuška's blending, which is smooth enough to keep the elements' full order: an
    /// edge from corner i to corner j that leaves its chord by d(t) adds λᵢ λⱼ d(t) / (t (1 − t)),
    /// at t = (1 + λⱼ − λᵢ)/2.
    fn position(&self, cell: usize, at: Barycentric) -> Point3 {
        let (corners, mut position) =
            (self.mesh.corners_of(cell), self.mesh.point(cell, at).position);
        for &[i, j] in EDGES[..3].iter().filter(|&&[i, j]| at[i] * at[j] > 0.0) {
            let (from, to) = (corners[i], corners[j]);
            let Some(&[centre, radii]) = self.centres.get(&[from.min(to), from.max(to)]) else {
                continue;
            };
            let [p, q] = [from, to]
                .map(|v| self.mesh.nodes()[v])
                .map(|[x, y, _]| difference([x, y], centre));
            let [from, to] = [p, q].map(|it| [it[0] / radii[0], it[1] / radii[1]]);
            let (angle, t) = (cross(from, to).atan2(dot(from, to)), 0.5 * (1.0 + at[j] - at[i]));
            let excess = |t: f64| libm::sin(t * angle) / libm::sin(angle) - t;
            let [x, y] = [0, 1].map(|k| excess(1.0 - t) * p[k] + excess(t) * q[k]);
            position = along(position, at[i] * at[j] / (t * (1.0 - t)), [x, y, 0.0]);
        }
        position
    }
}
