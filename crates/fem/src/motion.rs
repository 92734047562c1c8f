//! How the nodes follow walls and interfaces that move along their normals.
//!
//! Each component of the displacement is harmonic on the vertices. At a node of a wall, an interface
//! or a named boundary, only the normal component is given, so that the node can slide and the
//! surface keeps its shape. The other nodes of a cell follow its corners, and are then put back on
//! their surfaces.
//!
//! The two sides of a thin wall move as one. Small cells are stiffer, so that those at a corner or a rim turn with it and do not fold.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use crate::element::lagrange::Lagrange;
use crate::element::map::{Map, Setting};
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, difference, dot, norm, unit};

/// Two normals of one surface whose cosine is above this belong to one smooth piece of it.
const SMOOTH: f64 = 0.8;
/// A direction is fixed already if less than this share of it is still free.
const TAKEN: f64 = 0.25;
/// The weight of a given component, relative to the node's own stiffness.
const PENALTY: f64 = 1e8;

/// A cell is stiffened if it has less than this share of the measure of a typical one.
const SMALL: f64 = 0.125;

/// Something that moves.
#[derive(Clone, Debug)]
pub enum Mover {
    /// These facets, along their normals.
    Normal(Vec<Facet>),
    /// These facets, along each coordinate.
    Vector(Vec<Facet>),
    /// These nodes, along one unit vector.
    Rim(Vec<usize>, Point3),
}

impl Mover {
    /// Its facets. A rim has none.
    pub fn facets(&self) -> &[Facet] {
        if let Self::Normal(facets) | Self::Vector(facets) = self { facets } else { &[] }
    }

    /// Each node, with a direction in which it is guided.
    fn directions(&self, mesh: &Mesh, is_shown: impl Fn(&&Facet) -> bool) -> Vec<(usize, Point3)> {
        let facets = self.facets().iter().filter(is_shown);
        let axes = |node| {
            (0..mesh.dimension()).map(move |axis| (node, [0, 1, 2].map(|i| f64::from(i == axis))))
        };
        match self {
            Self::Normal(_) => facets.flat_map(|&it| normals(mesh, it)).collect(),
            Self::Vector(_) => facets.flat_map(|&it| mesh.facet_nodes(it)).flat_map(axes).collect(),
            Self::Rim(nodes, direction) => nodes.iter().map(|&node| (node, *direction)).collect(),
        }
    }
}

/// A node of a moving surface, whose distance along one direction the caller gives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Guide {
    /// The number of the surface.
    pub surface: usize,
    /// The node.
    pub node: usize,
    /// The unit vector along which it goes. A normal points out of the facets' cells.
    pub normal: Point3,
}

/// One given component of a node's displacement. Those of a node are orthonormal.
#[derive(Clone, Debug)]
struct Constraint {
    direction: Point3,
    /// The component is the sum of these guides' distances, times their weights.
    shares: Vec<(usize, f64)>,
}

/// The linear problem that extends the motion of some surfaces into a mesh.
#[derive(Clone, Debug)]
pub struct Motion {
    guides: Vec<Guide>,
    constraints: BTreeMap<usize, Vec<Constraint>>,
    /// For a node of a thin wall, the lowest node in its place.
    roots: BTreeMap<usize, usize>,
    /// The diagonal of the Laplacian.
    stiffness: Vec<f64>,
    dimension: usize,
}

impl Motion {
    /// The motion and its real matrix. Where `surfaces` meet, the earlier one has its way. The nodes that are `held` do not
    /// slide, and nor do the rims of thin walls.
    pub fn new(mesh: &Mesh, surfaces: &[Mover], held: &[usize]) -> (Self, CsMat<Complex64>) {
        let (dimension, still) = (mesh.dimension(), still_surfaces(mesh, surfaces));
        let (seams, mut roots, mut held) = (
            mesh.seams(mesh.exterior_facets()),
            BTreeMap::new(),
            BTreeSet::from_iter(held.iter().copied()),
        );
        for (own, other) in seams.iter().flat_map(|&it| {
            mesh.across(it).map(move |(local, other)| (mesh.nodes_of(it[0].cell)[local], other))
        }) {
            held.extend((own == other).then_some(own));
            let [p, q] = [own, other].map(|it| root(&roots, it));
            roots.extend((p != q).then_some((p.max(q), p.min(q))));
        }
        let second_sides = BTreeSet::from_iter(seams.iter().map(|it| it[1]));
        let on_seams = BTreeSet::from_iter(
            seams.iter().flat_map(|it| mesh.facet_nodes(it[0])).map(|it| root(&roots, it)),
        );
        let mut pieces: BTreeMap<usize, Vec<(usize, Point3)>> = BTreeMap::new();
        for (surface, mover) in surfaces.iter().chain(&still).enumerate() {
            for (node, mut normal) in mover.directions(mesh, |it| !second_sides.contains(it)) {
                let node = root(&roots, node);
                let pieces = pieces.entry(node).or_default();
                // Either side of a thin wall may be its first.
                if on_seams.contains(&node)
                    && pieces.iter().any(|it| it.0 == surface && dot(unit(it.1), normal) < -SMOOTH)
                {
                    normal = normal.map(|x| -x);
                }
                match pieces
                    .iter_mut()
                    .find(|it| it.0 == surface && dot(unit(it.1), normal) > SMOOTH)
                {
                    Some((_, sum)) => *sum = along(*sum, 1.0, normal),
                    None => pieces.push((surface, normal)),
                }
            }
        }
        // Nothing drags the nodes along a surface without an edge, and on a curve sliding costs accuracy.
        let mut slides = vec![false; surfaces.len() + still.len()];
        pieces
            .values()
            .filter(|it| it.len() > 1)
            .flatten()
            .for_each(|piece| slides[piece.0] = true);

        let (mut guides, mut constraints) = (Vec::new(), BTreeMap::new());
        for (node, pieces) in pieces {
            let (mut own, mut is_pinned) =
                (Vec::new(), !slides[pieces[0].0] || held.contains(&node));
            for (surface, normal) in pieces.into_iter().map(|(surface, sum)| (surface, unit(sum))) {
                let guide = (surface < surfaces.len()).then_some(guides.len());
                guides.extend(guide.map(|_| Guide { surface, node, normal }));
                // Where two surfaces meet without a corner, their border stays where it is.
                is_pinned |= !constrain(&mut own, normal, guide) && guide.is_none();
            }
            for axis in (0..dimension).filter(|_| is_pinned) {
                if constrain(&mut own, [0, 1, 2].map(|i| f64::from(i == axis)), None) {
                    // It is the part across the normals that is held, and not the whole coordinate.
                    own.iter_mut().rev().take(1).for_each(|last| last.shares.clear());
                }
            }
            constraints.insert(node, own);
        }
        let mut motion = Self {
            guides,
            constraints,
            roots,
            stiffness: vec![0.0; mesh.vertex_count()],
            dimension,
        };
        let matrix = motion.assemble(mesh);
        (motion, matrix)
    }

    /// The nodes whose distances are needed.
    pub fn guides(&self) -> &[Guide] {
        &self.guides
    }

    fn assemble(&mut self, mesh: &Mesh) -> CsMat<Complex64> {
        let (d, linear) = (self.dimension, Lagrange::new(self.dimension, 1));
        let shapes: Vec<_> = linear.shapes([1.0, 0.0, 0.0, 0.0]).collect();
        let mut entries = TriMat::new((d * mesh.vertex_count(), d * mesh.vertex_count()));
        let measures =
            Vec::from_iter((0..mesh.cell_count()).map(|cell| mesh.simplex(cell).signed_measure()));
        let small =
            SMALL * measures.iter().map(|it| it * it).sum::<f64>() / measures.iter().sum::<f64>();
        for &vertex in self.roots.keys().take_while(|&&it| it < mesh.vertex_count()) {
            (d * vertex..d * (vertex + 1)).for_each(|row| {
                entries.add_triplet(row, row, (small.powf(1.0 - 2.0 / d as f64)).into())
            });
        }
        for (cell, measure) in measures.iter().enumerate() {
            let corners =
                &Vec::from_iter(mesh.corners_of(cell).iter().map(|&it| root(&self.roots, it)));
            let points: Vec<_> = corners.iter().map(|&vertex| mesh.nodes()[vertex]).collect();
            let map = Map::new(flat(mesh), &points, &shapes);
            let gradients = || {
                corners.iter().zip(&shapes).map(|(&vertex, it)| (vertex, map.carry(it).gradient))
            };
            for ((i, p), (j, q)) in gradients().flat_map(|p| gradients().map(move |q| (p, q))) {
                let entry = (small / measure).max(1.0) * map.scale * dot(p, q);
                self.stiffness[i] += f64::from(i == j) * entry;
                (0..d).for_each(|k| entries.add_triplet(d * i + k, d * j + k, entry.into()));
            }
        }
        for (vertex, Constraint { direction: n, .. }) in self.on_vertices() {
            for (k, l) in (0..d * d).map(|i| (i / d, i % d)).filter(|&(k, l)| n[k] * n[l] != 0.0) {
                let entry = PENALTY * self.stiffness[vertex] * (n[k] * n[l]);
                entries.add_triplet(d * vertex + k, d * vertex + l, entry.into());
            }
        }
        entries.to_csr()
    }

    fn on_vertices(&self) -> impl Iterator<Item = (usize, &Constraint)> {
        let vertices = self.constraints.range(..self.stiffness.len());
        vertices.flat_map(|(&vertex, own)| own.iter().map(move |constraint| (vertex, constraint)))
    }

    /// The right-hand side for a distance of each guide.
    pub fn load(&self, distances: &[f64]) -> Array1<Complex64> {
        let mut load = Array1::zeros(self.dimension * self.stiffness.len());
        for (vertex, constraint) in self.on_vertices() {
            let force = PENALTY * self.stiffness[vertex] * constraint.component(distances);
            (0..self.dimension)
                .for_each(|k| load[self.dimension * vertex + k] += force * constraint.direction[k]);
        }
        load
    }

    /// The displacement of each node, from the solution for those distances.
    pub fn displacements(
        &self,
        mesh: &Mesh,
        distances: &[f64],
        solution: ArrayView1<'_, Complex64>,
    ) -> Vec<Point3> {
        let (d, vertices) = (self.dimension, mesh.vertex_count());
        let mut all = vec![[0.0; 3]; mesh.nodes().len()];
        let put_back = |all: &mut [Point3], nodes: Range<usize>| {
            for (&node, own) in self.constraints.range(nodes) {
                for it in own {
                    all[node] = along(
                        all[node],
                        it.component(distances) - dot(all[node], it.direction),
                        it.direction,
                    );
                }
            }
        };
        for (vertex, own) in all[..vertices].iter_mut().enumerate() {
            (0..d).for_each(|k| own[k] = solution[d * vertex + k].re);
        }
        // The penalty leaves a small error, which would bend the cells along every flat wall.
        put_back(&mut all, 0..vertices);
        self.roots
            .range(..vertices)
            .for_each(|(&vertex, _)| all[vertex] = all[root(&self.roots, vertex)]);
        let places = Vec::from_iter(mesh.reference_nodes());
        for nodes in (0..mesh.cell_count()).map(|cell| mesh.nodes_of(cell)) {
            let corners = [0, 1, 2, d].map(|corner| all[nodes[corner]]);
            for (&node, weights) in nodes.iter().zip(&places).skip(d + 1) {
                all[node] = (0..4).fold([0.0; 3], |sum, i| along(sum, weights[i], corners[i]));
            }
        }
        put_back(&mut all, vertices..mesh.nodes().len());
        self.roots.keys().for_each(|&node| all[node] = all[root(&self.roots, node)]);
        all
    }
}

fn root(roots: &BTreeMap<usize, usize>, node: usize) -> usize {
    roots.get(&node).map_or(node, |&lower| root(roots, lower))
}

impl Constraint {
    fn component(&self, distances: &[f64]) -> f64 {
        self.shares.iter().map(|&(guide, weight)| weight * distances[guide]).sum()
    }
}

/// Gives a node's component along `normal`, as a guide's distance or as 0, unless it is fixed already.
fn constrain(own: &mut Vec<Constraint>, normal: Point3, guide: Option<usize>) -> bool {
    let (mut free, mut shares) = (normal, Vec::from_iter(guide.map(|guide| (guide, 1.0))));
    for earlier in own.iter() {
        let cosine = dot(normal, earlier.direction);
        free = along(free, -cosine, earlier.direction);
        shares.extend(earlier.shares.iter().map(|&(guide, weight)| (guide, -cosine * weight)));
    }
    let size = norm(free);
    if size > TAKEN {
        shares.iter_mut().for_each(|share| share.1 /= size);
        own.push(Constraint { direction: unit(free), shares });
    }
    size > TAKEN
}

fn flat(mesh: &Mesh) -> Setting {
    if mesh.dimension() == 3 { Setting::Solid } else { Setting::Plane }
}

/// Each node of a facet, with the unit normal of the curved facet there.
fn normals(mesh: &Mesh, facet: Facet) -> Vec<(usize, Point3)> {
    let (positions, places) = (mesh.positions(facet.cell), Vec::from_iter(mesh.reference_nodes()));
    let straight = mesh.facet_normal(facet);
    let normal = |local: usize| {
        let shapes: Vec<_> = mesh.element.shapes(places[local]).collect();
        let curved = unit(Map::new(flat(mesh), &positions, &shapes).normal(facet.corner));
        // A flat facet keeps the exact zeros of its normal, which hold nodes on an axis.
        (
            mesh.nodes_of(facet.cell)[local],
            if norm(difference(curved, straight)) > 1e-9 { curved } else { straight },
        )
    };
    mesh.element.facet_nodes(facet.corner).map(normal).collect()
}

/// The walls, interfaces and named boundaries that do not move, parted by the names that they carry.
fn still_surfaces(mesh: &Mesh, moving: &[Mover]) -> Vec<Mover> {
    let mut moving = Vec::from_iter(moving.iter().flat_map(Mover::facets).copied());
    moving.sort_unstable();
    let mut surfaces: BTreeMap<Vec<bool>, Vec<Facet>> = BTreeMap::new();
    for (facet, other) in mesh.surface_facets() {
        let holds = |facets: &[Facet]| {
            [Some(facet), other].iter().flatten().any(|it| facets.binary_search(it).is_ok())
        };
        if !holds(&moving) {
            let within = |side: Option<Facet>| {
                mesh.regions().map(move |(_, cells)| {
                    side.is_some_and(|it| cells.binary_search(&it.cell).is_ok())
                })
            };
            let sides =
                other.map(|_| within(Some(facet)).chain(within(other))).into_iter().flatten();
            let names = mesh.boundaries().map(|(_, facets)| holds(facets)).chain(sides);
            surfaces.entry(names.collect()).or_default().push(facet);
        }
    }
    surfaces.into_values().map(Mover::Normal).collect()
}

impl Mesh {
    /// The facets that some cells, which ascend, share with other cells.
    pub fn border(&self, cells: &[usize]) -> Vec<Facet> {
        let is_shared = |&facet: &Facet| {
            self.topology
                .neighbour(facet)
                .is_some_and(|other| cells.binary_search(&other.cell).is_err())
        };
        cells.iter().flat_map(|&cell| self.topology.facets_of(cell)).filter(is_shared).collect()
    }

    /// Each facet on the outside, between unlike regions or on a named boundary, once. With it comes
    /// the same facet of the cell beyond, if there is one.
    pub fn surface_facets(&self) -> impl Iterator<Item = (Facet, Option<Facet>)> {
        let regions = move |facet: Facet| {
            self.regions().map(move |(_, cells)| cells.binary_search(&facet.cell).is_ok())
        };
        let is_named = move |facet: Facet| {
            self.boundaries().any(|(_, facets)| facets.binary_search(&facet).is_ok())
        };
        let facets = (0..self.cell_count()).flat_map(|cell| self.topology.facets_of(cell));
        facets.map(|facet| (facet, self.topology.neighbour(facet))).filter(
            move |&(facet, other)| {
                // All facets of one interface are seen from the same side.
                other.is_none_or(|other| match regions(facet).cmp(regions(other)) {
                    std::cmp::Ordering::Equal => {
                        facet < other && (is_named(facet) || is_named(other))
                    }
                    order => order.is_gt(),
                })
            },
        )
    }
}
