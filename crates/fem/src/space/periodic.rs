//! Which nodes of periodic sides repeat which.

use std::collections::BTreeMap;

use super::conditions::{Condition, Conditions};
use super::unknowns::Unknowns;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::twins::Twins;
use crate::vector::{Point3, norm};

/// On a body of revolution a period may miss the axis by this angle.
const ALIGNED: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(crate) struct Periodicity {
    /// The shift from each side to its partner.
    pub(crate) periods: Vec<Point3>,
    /// Each free node that repeats another, with the lowest of the nodes that it repeats. At a
    /// corner that one lies several periods away.
    pub(crate) ties: BTreeMap<usize, usize>,
}

impl Periodicity {
    pub(super) fn new(
        mesh: &Mesh,
        conditions: &Conditions,
        pairs: &[[String; 2]],
        unknowns: &Unknowns,
    ) -> Result<Self, Error> {
        for (name, condition) in &conditions.boundaries {
            let is_paired = pairs.iter().flatten().any(|side| side == name);
            if is_paired != (*condition == Condition::Periodic) {
                return Err(Error::Unpaired { name: name.clone() });
            }
        }
        let mut all = Self::default();
        for [name, partner] in pairs {
            let refuse = |at| {
                let (name, partner) = (name.clone(), partner.clone());
                Error::PeriodicMismatch { name, partner, at: mesh.coordinates(at) }
            };
            let sides = [name, partner].map(|side| mesh.boundary(side).unwrap_or_default());
            if sides.iter().any(|facets| facets.is_empty()) {
                return Err(Error::Unpaired { name: name.clone() });
            }
            let Twins { period, nodes } = Twins::new(mesh, sides).map_err(refuse)?;
            if mesh.axis().is_some_and(|it| period[it.radial()].abs() > ALIGNED * norm(period)) {
                return Err(refuse(mesh.facet_centroid(sides[0][0])));
            }
            all.periods.push(period);
            for (node, twin) in nodes {
                let (p, q) = (all.root(node), all.root(twin));
                if p != q && unknowns.of(p).and(unknowns.of(q)).is_some() {
                    all.ties.insert(p.max(q), p.min(q));
                }
            }
        }
        all.ties = all.ties.keys().map(|&node| (node, all.root(node))).collect();
        Ok(all)
    }

    /// The node that this one repeats, or else itself.
    pub(crate) fn root(&self, mut node: usize) -> usize {
        while let Some(&lower) = self.ties.get(&node) {
            node = lower;
        }
        node
    }
}
