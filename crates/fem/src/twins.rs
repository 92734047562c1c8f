//! Pairs the nodes of two boundaries, of which one is a shifted copy of the other.

use std::collections::{BTreeMap, BTreeSet};

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, bounding_box, difference};

/// Two nodes coincide if they lie within this share of the smallest step between nodes.
const COINCIDENT: f64 = 1e-3;

/// Two boundaries that match.
pub(crate) struct Twins {
    /// The shift from the first to the second.
    pub(crate) period: Point3,
    /// The node of the second for each node of the first.
    pub(crate) nodes: BTreeMap<usize, usize>,
}

impl Twins {
    /// Fails with a place at which the nodes or the facets differ. Neither boundary may be empty.
    pub(crate) fn new(mesh: &Mesh, sides: [&[Facet]; 2]) -> Result<Self, Point3> {
        let at = |node: usize| mesh.nodes()[node];
        let [own, other] = sides.map(|facets| {
            facets.iter().flat_map(|&facet| mesh.facet_nodes(facet)).collect::<BTreeSet<_>>()
        });
        let [from, to] = [&own, &other].map(|nodes| bounding_box(nodes.iter().map(|&i| at(i)))[0]);
        let period = difference(to, from);
        let steps = sides.into_iter().flatten().map(|facet| mesh.node_spacing(facet.cell));
        let reach = COINCIDENT * steps.fold(f64::INFINITY, f64::min);

        let tree = RTree::bulk_load(other.iter().map(|&i| GeomWithData::new(at(i), i)).collect());
        let twin = |&node: &usize| {
            let mut near = tree.locate_within_distance(along(at(node), 1.0, period), reach * reach);
            near.find(|it| it.data != node).map(|it| (node, it.data)).ok_or(at(node))
        };
        let nodes: BTreeMap<_, _> = own.iter().map(twin).collect::<Result<_, _>>()?;

        let corners = |facet| mesh.facet_vertices(facet);
        let copies: BTreeSet<BTreeSet<usize>> =
            sides[0].iter().map(|&facet| corners(facet).map(|v| nodes[&v]).collect()).collect();
        match sides[1].iter().find(|&&facet| !copies.contains(&corners(facet).collect())) {
            Some(&facet) => Err(mesh.facet_centroid(facet)),
            None => Ok(Self { period, nodes }),
        }
    }
}
