//! Local refinement of triangles and tetrahedra, by halving edges.
//!
//! Every cell with a halved edge has its longest edge halved too, which keeps the angles from
//! shrinking. Each cell is then cut through its halved edges, the longest first. That order is the
//! same in all cells, so the facets between them are cut alike. An edge of a periodic side is halved
//! with its copies and ranks as they do, so those sides are cut alike too.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::element::lagrange::EDGES;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::twins::Twins;
use crate::vector::{Point3, distance};

/// Two vertices, in ascending order.
pub(super) type Edge = [usize; 2];

pub(super) struct Bisection<'a> {
    mesh: &'a Mesh,
    /// The copies of each edge of a periodic side that lie one period away.
    copies: BTreeMap<Edge, Vec<Edge>>,
}

impl<'a> Bisection<'a> {
    /// Periodic sides that do not match to begin with are refined like any others.
    pub(super) fn new(mesh: &'a Mesh, periodic: &[[String; 2]]) -> Self {
        let mut copies = BTreeMap::<Edge, Vec<Edge>>::new();
        for [side, partner] in periodic {
            let Some((side, partner)) = mesh.boundary(side).zip(mesh.boundary(partner)) else {
                continue;
            };
            let Ok(Twins { nodes, .. }) = Twins::new(mesh, [side, partner]) else { continue };
            for &facet in side {
                for edge in edges(&mesh.facet_vertices(facet).collect::<Vec<_>>()) {
                    let [from, to] = edge.map(|end| nodes[&end]);
                    let copy = [from.min(to), from.max(to)];
                    copies.entry(edge).or_default().push(copy);
                    copies.entry(copy).or_default().push(edge);
                }
            }
        }
        Self { mesh, copies }
    }

    /// The new vertex on each edge that is halved so that all edges of the marked cells are.
    pub(super) fn midpoints(&self, marked: &[usize]) -> BTreeMap<Edge, usize> {
        let mesh = self.mesh;
        let mut waiting: Vec<Edge> =
            marked.iter().flat_map(|&cell| edges(mesh.corners_of(cell))).collect();
        let mut halved = BTreeMap::new();
        while let Some(edge @ [from, to]) = waiting.pop() {
            if halved.insert(edge, 0).is_none() {
                let around = mesh.topology.cells_at(from).map(|cell| mesh.corners_of(cell));
                let sharing = around.filter(|corners| corners.contains(&to));
                waiting
                    .extend(sharing.filter_map(|it| edges(it).max_by(|p, q| self.by_length(p, q))));
                waiting.extend(self.copies.get(&edge).into_iter().flatten());
            }
        }
        halved.values_mut().zip(mesh.vertex_count()..).for_each(|(number, next)| *number = next);
        halved
    }

    /// The mesh of order 1 with those vertices, at these `positions`, and with the same names.
    pub(super) fn bisected(
        &self,
        midpoints: &BTreeMap<Edge, usize>,
        positions: impl Iterator<Item = Point3>,
    ) -> Result<Mesh, Error> {
        let mesh = self.mesh;
        let (dimension, mut cells, mut starts) = (mesh.dimension(), Vec::new(), vec![0]);
        for cell in 0..mesh.cell_count() {
            self.cut(midpoints, mesh.corners_of(cell), &mut cells);
            starts.push(cells.len() / (dimension + 1));
        }
        let nodes = mesh.nodes()[..mesh.vertex_count()].iter().copied().chain(positions).collect();
        let mut fine = Mesh::new(dimension, nodes, cells)?;
        for (name, cells) in mesh.regions() {
            fine.add_region(
                name,
                cells.iter().flat_map(|&cell| starts[cell]..starts[cell + 1]).collect(),
            )?;
        }
        for (name, facets) in mesh.boundaries() {
            let mut parts = Vec::new();
            for &facet in facets {
                self.cut(midpoints, &mesh.facet_vertices(facet).collect::<Vec<_>>(), &mut parts);
            }
            let facets =
                parts.chunks_exact(dimension).filter_map(|part| fine.facet(part)).collect();
            fine.add_boundary(name, facets)?;
        }
        mesh.axis().into_iter().try_fold(fine, Mesh::revolved)
    }

    /// The cell that each cell of that mesh is a part of.
    pub(super) fn parents(&self, midpoints: &BTreeMap<Edge, usize>) -> Vec<usize> {
        let (mut parents, mut corners) = (Vec::new(), Vec::new());
        for cell in 0..self.mesh.cell_count() {
            self.cut(midpoints, self.mesh.corners_of(cell), &mut corners);
            parents.resize(corners.len() / (self.mesh.dimension() + 1), cell);
        }
        parents
    }

    /// Appends the corners of the parts of a simplex.
    fn cut(&self, midpoints: &BTreeMap<Edge, usize>, corners: &[usize], parts: &mut Vec<usize>) {
        let halved = edges(corners).filter(|edge| midpoints.contains_key(edge));
        let Some(edge) = halved.max_by(|p, q| self.by_length(p, q)) else {
            return parts.extend(corners);
        };
        for end in edge {
            let half: Vec<_> =
                corners.iter().map(|&v| if v == end { midpoints[&edge] } else { v }).collect();
            self.cut(midpoints, &half, parts);
        }
    }

    fn by_length(&self, p: &Edge, q: &Edge) -> Ordering {
        let length = |[from, to]: Edge| distance(self.mesh.nodes()[from], self.mesh.nodes()[to]);
        let [first, second] = [p, q].map(|&edge| self.lowest_copy(edge));
        length(first).total_cmp(&length(second)).then((first, p).cmp(&(second, q)))
    }

    /// The lowest of an edge and its copies. Where two periodic sides meet, one lies two periods away.
    fn lowest_copy(&self, edge: Edge) -> Edge {
        let near = |edge: &Edge| self.copies.get(edge).into_iter().flatten();
        near(&edge).chain(near(&edge).flat_map(near)).copied().fold(edge, Edge::min)
    }
}

fn edges(corners: &[usize]) -> impl Iterator<Item = Edge> {
    let own = EDGES.into_iter().filter(|edge| edge[0].max(edge[1]) < corners.len());
    own.map(|[i, j]| [corners[i].min(corners[j]), corners[i].max(corners[j])])
}
