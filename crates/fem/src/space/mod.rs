//! What a problem keeps from one wavenumber and one sample to the next.

mod pattern;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::mesh::{UNREACHED, sides};
use crate::{Element, Error, Pml, TriangleMesh};
pub(crate) use pattern::Pattern;

/// The kind of condition on a boundary. [`Helmholtz`](crate::Helmholtz) takes its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// u = value.
    Dirichlet,
    /// ∂u/∂ν = value. An edge without a condition is rigid: it has this one, with the value 0.
    Neumann,
    /// ∂u/∂ν + ikβu = value.
    Impedance,
    /// The impedance condition with β = √(b/a) of the mean medium, on the scattered field alone.
    Absorbing,
}

/// An exterior edge that is neither a Dirichlet edge nor the outer edge of the layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NaturalEdge {
    /// Directed so that `cell` is on the left.
    pub(crate) nodes: [usize; 2],
    pub(crate) cell: usize,
    pub(crate) condition: Condition,
    /// The index of its boundary among the space's; none for an unnamed, rigid edge.
    pub(crate) boundary: Option<usize>,
}

/// A mesh with its element, its kinds of boundary and its layer: the numbering of the unknowns and
/// the sparsity pattern, which serve every wavenumber, term and sample.
#[derive(Clone, Debug)]
pub struct Space {
    mesh: Arc<TriangleMesh>,
    pub(crate) element: Element,
    /// Whether edges take the Gauss rule, rather than the rule that suits the bubble.
    pub(crate) gauss_edges: bool,
    pub(crate) boundaries: Vec<(String, Condition)>,
    pub(crate) natural_edges: Vec<NaturalEdge>,
    /// The Dirichlet nodes that take data, each with the index of its boundary.
    pub(crate) dirichlet_nodes: Vec<(usize, usize)>,
    pub(crate) pattern: Pattern,
    pml: Option<Pml>,
    free_nodes: Vec<usize>,
    unknowns: Vec<Option<usize>>,
}

/// Collects the choices that make a [`Space`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SpaceBuilder {
    mesh: Arc<TriangleMesh>,
    element: Element,
    gauss_edges: bool,
    boundaries: Vec<(String, Condition)>,
    pml: Option<String>,
}

impl Space {
    /// Starts a space with the default element, rigid edges and no layer.
    pub fn builder(mesh: impl Into<Arc<TriangleMesh>>) -> SpaceBuilder {
        let (element, gauss_edges, boundaries, pml) = Default::default();
        SpaceBuilder { mesh: mesh.into(), element, gauss_edges, boundaries, pml }
    }

    /// The mesh.
    pub fn mesh(&self) -> &TriangleMesh {
        &self.mesh
    }

    /// The perfectly matched layer, if there is one.
    pub fn pml(&self) -> Option<&Pml> {
        self.pml.as_ref()
    }

    /// The node of each unknown, in ascending order.
    pub fn free_nodes(&self) -> &[usize] {
        &self.free_nodes
    }

    /// The unknown of a node; none if its value is fixed, or there is no such node.
    #[inline]
    pub fn unknown(&self, node: usize) -> Option<usize> {
        *self.unknowns.get(node)?
    }

    /// The number of entries that each matrix stores.
    pub fn entry_count(&self) -> usize {
        self.pattern.entry_count()
    }

    pub(crate) fn in_pml(&self, cell: usize) -> bool {
        self.pml().is_some_and(|pml| pml.contains(cell))
    }

    pub(crate) fn fixed_nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.unknowns.len()).filter(|&node| self.unknowns[node].is_none())
    }

    /// A node that no path joins to a fixed one.
    pub(crate) fn floating_node(&self) -> Option<usize> {
        self.mesh.hops(self.fixed_nodes()).iter().position(|&hops| hops == UNREACHED)
    }
}

impl SpaceBuilder {
    /// Chooses the element.
    pub fn element(self, element: Element) -> Self {
        Self { element, ..self }
    }

    /// Integrates boundary terms by the Gauss rule, as plain P1 and other codes do. The bubble's
    /// default is a partly lumped rule, which about halves the error of a plane wave.
    pub fn gauss_edges(self) -> Self {
        Self { gauss_edges: true, ..self }
    }

    /// Puts a condition on a named boundary of the mesh.
    ///
    /// Where boundaries overlap or meet, a Dirichlet condition wins, and otherwise the later call.
    pub fn boundary(mut self, name: &str, condition: Condition) -> Self {
        self.boundaries.retain(|(other, _)| other != name);
        self.boundaries.push((name.to_owned(), condition));
        self
    }

    /// Makes a named region a perfectly matched layer. The scattered field is zero on its outer
    /// edge, whatever condition is put there; walls that run through it keep theirs.
    pub fn pml(self, region: &str) -> Self {
        Self { pml: Some(region.to_owned()), ..self }
    }

    /// Numbers the unknowns and finds the sparsity pattern.
    ///
    /// # Errors
    /// If a name is not in the mesh, cells overlap, the layer's shape is not recognised, a condition
    /// other than Dirichlet's is on an interior edge, or no node is left free.
    pub fn build(self) -> Result<Space, Error> {
        let mesh = &*self.mesh;
        check_overlap(mesh)?;
        let pml = self.pml.as_deref().map(|region| Pml::recognise(mesh, region)).transpose()?;
        let mut owners = self.edge_owners()?;
        let mut fixed = BTreeMap::new();
        for (edge, &boundary) in &owners {
            if self.boundaries[boundary].1 == Condition::Dirichlet {
                for &node in edge {
                    let owner = fixed.entry(node).or_insert(None);
                    *owner = Some(boundary).max(*owner);
                }
            }
        }
        let mut outer = pml.as_ref().map_or(Vec::new(), |pml| pml.outer_edges().to_vec());
        outer.sort_unstable();
        fixed.extend(outer.as_flattened().iter().map(|&node| (node, None)));

        let natural_edges = (mesh.exterior_edges().into_iter())
            .filter(|nodes| outer.binary_search(nodes).is_err())
            .filter_map(|nodes| {
                let boundary = owners.remove(&nodes);
                let condition = boundary.map_or(Condition::Neumann, |i| self.boundaries[i].1);
                let edge =
                    NaturalEdge { nodes, cell: mesh.cell_left_of(nodes)?, condition, boundary };
                (condition != Condition::Dirichlet).then_some(edge)
            })
            .collect();

        let free_nodes: Vec<_> =
            (0..mesh.nodes().len()).filter(|i| !fixed.contains_key(i)).collect();
        if free_nodes.is_empty() {
            return Err(Error::NoUnknowns);
        }
        let mut unknowns = vec![None; mesh.nodes().len()];
        free_nodes.iter().enumerate().for_each(|(unknown, &node)| unknowns[node] = Some(unknown));
        Ok(Space {
            pattern: Pattern::new(mesh, &free_nodes, &unknowns)?,
            dirichlet_nodes: fixed.into_iter().filter_map(|(node, i)| Some((node, i?))).collect(),
            mesh: self.mesh,
            element: self.element,
            gauss_edges: self.gauss_edges || self.element == Element::P1,
            boundaries: self.boundaries,
            natural_edges,
            pml,
            free_nodes,
            unknowns,
        })
    }

    /// For each edge that has a condition, the index of the boundary that wins it.
    fn edge_owners(&self) -> Result<BTreeMap<[usize; 2], usize>, Error> {
        let mesh = &*self.mesh;
        let is_dirichlet = |boundary: usize| self.boundaries[boundary].1 == Condition::Dirichlet;
        let mut owners = BTreeMap::new();
        for (boundary, (name, _)) in self.boundaries.iter().enumerate() {
            let edges = mesh.boundary(name).ok_or_else(|| Error::UnknownBoundary {
                name: name.clone(),
                known: mesh.boundaries().map(|(name, _)| name.to_owned()).collect(),
            })?;
            for &edge in edges {
                let owner = owners.entry(edge).or_insert(boundary);
                if is_dirichlet(boundary) || !is_dirichlet(*owner) {
                    *owner = boundary;
                }
            }
        }
        for (&[from, to], &boundary) in &owners {
            if !is_dirichlet(boundary) && mesh.cell_left_of([to, from]).is_some() {
                let name = self.boundaries[boundary].0.clone();
                return Err(Error::InteriorBoundary { name, at: mesh.nodes()[from] });
            }
        }
        Ok(owners)
    }
}

/// Two cells on the same side of an edge cover the same ground.
fn check_overlap(mesh: &TriangleMesh) -> Result<(), Error> {
    let shared = mesh.triangles().par_iter().enumerate().find_map_first(|(cell, &triangle)| {
        sides(triangle).into_iter().find(|&edge| mesh.cell_left_of(edge) != Some(cell))
    });
    shared.map_or(Ok(()), |[node, _]| Err(Error::OverlappingCells { at: mesh.nodes()[node] }))
}
