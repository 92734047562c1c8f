//! The shape functions of an element at the points of a rule.

use super::lagrange::{Lagrange, Shape};
use super::quadrature::Rule;

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) rule: Rule,
    /// For each point, each shape function.
    shapes: Vec<Shape>,
    width: usize,
}

impl Table {
    pub(crate) fn new(element: &Lagrange, rule: Rule) -> Self {
        let shapes = rule.points.iter().flat_map(|&point| element.shapes(point)).collect();
        Self { rule, shapes, width: element.nodes.len() }
    }

    /// A table for the facet opposite each corner, from a rule of the facets' dimension.
    pub(crate) fn on_facets(element: &Lagrange, rule: &Rule) -> Vec<Self> {
        (0..=element.dimension).map(|corner| Self::new(element, rule.on_facet(corner))).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.rule.weights.len()
    }

    #[inline]
    pub(crate) fn shapes(&self, point: usize) -> &[Shape] {
        &self.shapes[point * self.width..][..self.width]
    }

    /// The weight of each point, and the shape functions there.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (f64, &[Shape])> {
        self.rule.weights.iter().copied().zip(self.shapes.chunks_exact(self.width))
    }
}
