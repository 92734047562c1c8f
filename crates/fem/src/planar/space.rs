//! The function space of a [`TriangleMesh`].

use std::sync::Arc;

use super::mesh::TriangleMesh;
use crate::error::Error;
use crate::pml::Pml;
use crate::space::conditions::Condition;
use crate::space::{FunctionSpace, FunctionSpaceBuilder};

/// The finite element on each triangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element {
    /// Linear shape functions.
    P1,
    /// Linear shape functions and a condensed bubble, which removes most of their phase error on
    /// near-equilateral cells. Cells longer than half a wavelength go without it.
    #[default]
    P1Bubble,
}

/// A [`FunctionSpace`] on a [`TriangleMesh`].
#[derive(Clone, Debug)]
pub struct Space {
    mesh: Arc<TriangleMesh>,
    pub(super) general: FunctionSpace,
}

/// Collects the choices that make a [`Space`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SpaceBuilder {
    mesh: Arc<TriangleMesh>,
    general: FunctionSpaceBuilder,
}

impl Space {
    /// Starts a space with the default element, rigid edges and no layer.
    pub fn builder(mesh: impl Into<Arc<TriangleMesh>>) -> SpaceBuilder {
        let mesh = mesh.into();
        let general = FunctionSpace::builder(mesh.general.clone());
        SpaceBuilder { mesh, general }.element(Element::default())
    }

    /// The mesh.
    pub fn mesh(&self) -> &TriangleMesh {
        &self.mesh
    }

    /// The perfectly matched layer, if there is one.
    pub fn pml(&self) -> Option<&Pml> {
        self.general.pml()
    }

    /// The node of each unknown, in ascending order.
    pub fn free_nodes(&self) -> &[usize] {
        self.general.free_nodes()
    }

    /// The unknown of a node; none if its value is fixed, or there is no such node.
    #[inline]
    pub fn unknown(&self, node: usize) -> Option<usize> {
        self.general.unknown(node)
    }

    /// The number of entries that each matrix stores.
    pub fn entry_count(&self) -> usize {
        self.general.entry_count()
    }
}

impl SpaceBuilder {
    /// Chooses the element.
    pub fn element(self, element: Element) -> Self {
        Self { general: self.general.bubble(element == Element::P1Bubble), ..self }
    }

    /// Integrates boundary terms by the Gauss rule, as plain P1 and other codes do. The bubble's
    /// default is a partly lumped rule, which about halves the error of a plane wave.
    pub fn gauss_edges(self) -> Self {
        Self { general: self.general.gauss_edges(), ..self }
    }

    /// As [`FunctionSpaceBuilder::boundary`].
    pub fn boundary(self, name: &str, condition: Condition) -> Self {
        Self { general: self.general.boundary(name, condition), ..self }
    }

    /// As [`FunctionSpaceBuilder::pml`].
    pub fn pml(self, region: &str) -> Self {
        Self { general: self.general.pml(region), ..self }
    }

    /// Numbers the unknowns and finds the sparsity pattern.
    ///
    /// # Errors
    /// As [`FunctionSpaceBuilder::build`].
    pub fn build(self) -> Result<Space, Error> {
        Ok(Space { general: self.general.build()?, mesh: self.mesh })
    }
}
