//! Pairs the nodes of two boundaries, of which one is a shifted copy of the other.

use std::collections::{BTreeMap, BTreeSet};

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, bounding_box, difference, distance};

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

        // The two sides of a thin wall have nodes in one place, so the facets are matched first.
        let centre = |&facet: &Facet| GeomWithData::new(mesh.facet_centroid(facet), facet);
        let (tree, mut nodes) =
            (RTree::bulk_load(sides[1].iter().map(centre).collect()), BTreeMap::new());
        let mut unmatched = BTreeSet::from_iter(sides[1]);
        for &facet in sides[0] {
            let place = mesh.facet_centroid(facet);
            let mut near = tree.locate_within_distance(along(place, 1.0, period), reach * reach);
            let copy = near.find(|it| it.data != facet).ok_or(place)?.data;
            unmatched.remove(&copy);
            for node in mesh.facet_nodes(facet) {
                let is_twin =
                    |&other: &usize| distance(at(other), along(at(node), 1.0, period)) <= reach;
                nodes.insert(node, mesh.facet_nodes(copy).find(is_twin).ok_or(at(node))?);
            }
        }
        match unmatched.first() {
            Some(&&facet) => Err(mesh.facet_centroid(facet)),
            None => Ok(Self { period, nodes }),
        }
    }
}
