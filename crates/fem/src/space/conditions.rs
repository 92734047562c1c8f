//! Which condition holds on each facet and node of the boundary.

use std::collections::BTreeMap;

use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;

/// The kind of condition on a boundary. [`WaveProblem`](crate::WaveProblem) takes its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// u = value.
    Dirichlet,
    /// ∂u/∂ν = value. A facet without a condition is rigid: it has this one, with the value 0.
    Neumann,
    /// ∂u/∂ν + ikβu = value.
    Impedance,
    /// The impedance condition with β = √(b/a) of the mean medium, on the scattered field alone.
    Absorbing,
    /// The two sides of a [slit](Mesh::slit), which are joined by a ∂u/∂ν + ikβ Δu = 0. Here Δu is the field on
    /// this side less that on the other.
    Sheet,
    /// A flat end of a duct or waveguide, which lets all its modes out. See
    /// [`WaveProblem::port`](crate::WaveProblem::port).
    Port,
    /// One of two sides that [`FunctionSpaceBuilder::periodic`](crate::FunctionSpaceBuilder::periodic)
    /// pairs.
    Periodic,
}

/// An exterior facet whose condition enters the weak form: one that is not fixed, and not on the
/// axis of a body of revolution.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NaturalFacet {
    pub(crate) facet: Facet,
    pub(crate) condition: Condition,
    /// The index of its boundary; none for an unnamed, rigid facet.
    pub(crate) boundary: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub(crate) boundaries: Vec<(String, Condition)>,
    /// In ascending order of their cells.
    pub(crate) natural: Vec<NaturalFacet>,
    /// The second side of each facet of a sheet, by its first. Only the first has the condition.
    pub(crate) sheets: BTreeMap<Facet, Facet>,
    /// The Dirichlet facets, but for those on the outside of the layer.
    pub(crate) soft: Vec<Facet>,
    /// The fixed nodes in ascending order, each with the boundary that gives its value. Those on
    /// the outside of the layer have none.
    pub(crate) fixed: Vec<(usize, Option<usize>)>,
}

impl Conditions {
    /// `outer` holds the facets on the outside of the layer, in ascending order.
    pub(super) fn new(
        mesh: &Mesh,
        boundaries: Vec<(String, Condition)>,
        outer: &[Facet],
    ) -> Result<Self, Error> {
        let mut owners = owners(mesh, &boundaries)?;
        let is_sheet = |boundary: usize| boundaries[boundary].1 == Condition::Sheet;
        let sides = Vec::from_iter(owners.iter().filter(|it| is_sheet(*it.1)).map(|it| *it.0));
        let sheets = BTreeMap::from_iter(mesh.seams(&sides).into_iter().map(Into::into));
        sheets.values().for_each(|second| _ = owners.remove(second));
        if let Some((&facet, &boundary)) =
            owners.iter().find(|it| is_sheet(*it.1) && !sheets.contains_key(it.0))
        {
            let at = mesh.coordinates(mesh.facet_centroid(facet));
            return Err(Error::OuterSheet { name: boundaries[boundary].0.clone(), at });
        }
        let (mut fixed, mut soft) = (BTreeMap::new(), Vec::new());
        for (&facet, &boundary) in &owners {
            if boundaries[boundary].1 == Condition::Dirichlet {
                soft.extend(outer.binary_search(&facet).is_err().then_some(facet));
                for node in mesh.facet_nodes(facet) {
                    let owner = fixed.entry(node).or_insert(None);
                    *owner = Some(boundary).max(*owner);
                }
            }
        }
        fixed.extend(outer.iter().flat_map(|&f| mesh.facet_nodes(f)).map(|node| (node, None)));

        let natural = (mesh.exterior_facets().iter().copied())
            .filter(|&facet| outer.binary_search(&facet).is_err() && !mesh.is_on_axis(facet))
            .map(|facet| {
                let boundary = owners.get(&facet).copied();
                let condition = boundary.map_or(Condition::Neumann, |i| boundaries[i].1);
                NaturalFacet { facet, condition, boundary }
            })
            .filter(|natural| natural.condition != Condition::Dirichlet)
            .collect();
        Ok(Self { boundaries, natural, sheets, soft, fixed: fixed.into_iter().collect() })
    }

    /// The nodes between which a facet has a jump: each by its number in the cell, with the node across the sheet.
    pub(crate) fn jumps(&self, mesh: &Mesh, facet: Facet) -> Vec<(usize, usize)> {
        let pairs =
            self.sheets.get(&facet).into_iter().flat_map(|&other| mesh.across([facet, other]));
        pairs.filter(|&(local, other)| mesh.nodes_of(facet.cell)[local] != other).collect()
    }

    /// The index and the condition of a boundary that has one.
    pub(crate) fn find(&self, name: &str) -> Option<(usize, Condition)> {
        let index = self.boundaries.iter().position(|(other, _)| other == name)?;
        Some((index, self.boundaries[index].1))
    }

    /// The nodes to which a Dirichlet boundary gives their values.
    pub(crate) fn nodes_of(&self, boundary: usize) -> impl Iterator<Item = usize> {
        self.fixed.iter().filter(move |(_, owner)| *owner == Some(boundary)).map(|&(node, _)| node)
    }

    /// The facets on which a natural boundary's condition holds.
    pub(crate) fn facets_of(&self, boundary: usize) -> impl Iterator<Item = Facet> {
        self.natural.iter().filter(move |it| it.boundary == Some(boundary)).map(|it| it.facet)
    }
}

/// For each facet that has a condition, the index of the boundary that wins it.
fn owners(
    mesh: &Mesh,
    boundaries: &[(String, Condition)],
) -> Result<BTreeMap<Facet, usize>, Error> {
    let is_dirichlet = |boundary: usize| boundaries[boundary].1 == Condition::Dirichlet;
    let mut owners = BTreeMap::new();
    for (boundary, (name, condition)) in boundaries.iter().enumerate() {
        let facets = mesh.boundary(name).ok_or_else(|| Error::UnknownBoundary {
            name: name.clone(),
            known: mesh.boundaries().map(|(name, _)| name.to_owned()).collect(),
        })?;
        let on_axis = !facets.is_empty() && facets.iter().all(|&facet| mesh.is_on_axis(facet));
        if on_axis && *condition != Condition::Neumann {
            return Err(Error::BoundaryOnAxis { name: name.clone() });
        }
        for &facet in facets.iter().filter(|&&facet| !mesh.is_on_axis(facet)) {
            let owner = owners.entry(facet).or_insert(boundary);
            if is_dirichlet(boundary) || !is_dirichlet(*owner) {
                *owner = boundary;
            }
        }
    }
    for (&facet, &boundary) in &owners {
        if !is_dirichlet(boundary) && mesh.topology.neighbour(facet).is_some() {
            let name = boundaries[boundary].0.clone();
            let at = mesh.coordinates(mesh.facet_centroid(facet));
            return Err(Error::InteriorBoundary { name, at });
        }
    }
    Ok(owners)
}
