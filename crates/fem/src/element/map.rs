//! The map x(ξ) = Σ xᵢ φᵢ(ξ) from the reference cell to a cell with the nodes xᵢ.
//!
//! Curved cells, the complex coordinates of a perfectly matched layer and a moved mesh differ only
//! in their nodes. A triangle's map is completed by z = ξ₃, so that one 3 × 3 Jacobian serves all.

use std::f64::consts::TAU;

use super::lagrange::Shape;
use crate::vector::{Scalar, along, cross, difference, dot};

/// The coordinate axis about which a planar mesh is revolved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// The line y = 0.
    X,
    /// The line x = 0.
    Y,
}

impl Axis {
    /// The number of the coordinate that runs along the axis: 0 for x, and 1 for y.
    pub fn axial(self) -> usize {
        self as usize
    }

    /// The number of the coordinate that runs away from the axis.
    pub fn radial(self) -> usize {
        1 - self.axial()
    }
}

/// What the cells of a mesh stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Setting {
    Plane,
    /// Rings about an axis. `side` is 1 or −1, as the mesh's radial coordinates are.
    Revolved {
        axis: Axis,
        side: f64,
    },
    Solid,
}

impl Setting {
    /// The factor of every integrand: 2πr on a body of revolution, and otherwise 1.
    #[inline]
    pub(crate) fn weight<T: Scalar>(self, position: [T; 3]) -> T {
        match self {
            Self::Revolved { axis, side } => position[axis.radial()] * (TAU * side),
            Self::Plane | Self::Solid => T::from(1.0),
        }
    }
}

/// The map at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Map<T> {
    pub(crate) position: [T; 3],
    pub(crate) determinant: T,
    /// The gradient of each reference coordinate: the rows of the inverse Jacobian.
    pub(crate) inverse: [[T; 3]; 3],
    /// The volume that a unit of reference volume stands for.
    pub(crate) scale: T,
    dimension: usize,
}

impl<T: Scalar> Map<T> {
    #[inline]
    pub(crate) fn new(setting: Setting, nodes: &[[T; 3]], shapes: &[Shape]) -> Self {
        let zero = [T::from(0.0); 3];
        let (mut position, mut tangents) = (nodes[0], [zero; 3]);
        // Differences keep their digits on a mesh that lies far from the origin.
        for (&node, shape) in nodes.iter().zip(shapes).skip(1) {
            let offset = difference(node, nodes[0]);
            position = along(position, shape.value, offset);
            for (tangent, slope) in tangents.iter_mut().zip(shape.gradient) {
                *tangent = along(*tangent, slope, offset);
            }
        }
        if setting != Setting::Solid {
            tangents[2][2] = T::from(1.0);
        }
        let [p, q, r] = tangents;
        let cofactors = [cross(q, r), cross(r, p), cross(p, q)];
        let determinant = dot(tangents[0], cofactors[0]);
        let (reciprocal, mut inverse) = (T::from(1.0) / determinant, cofactors);
        inverse.as_flattened_mut().iter_mut().for_each(|entry| *entry = *entry * reciprocal);
        Self {
            position,
            determinant,
            inverse,
            scale: determinant * setting.weight(position),
            dimension: if setting == Setting::Solid { 3 } else { 2 },
        }
    }

    /// A shape function of the reference cell, on the cell.
    #[inline]
    pub(crate) fn carry(&self, &Shape { value, gradient }: &Shape) -> Shape<T> {
        let sum = |sum, k: usize| along(sum, gradient[k], self.inverse[k]);
        Shape { value, gradient: (0..3).fold([T::from(0.0); 3], sum) }
    }

    /// ν dS for a unit of reference area, on the facet opposite a corner. By Nanson's formula that
    /// is −∇λ dV, where λ is the corner's barycentric coordinate.
    pub(crate) fn normal(&self, corner: usize) -> [T; 3] {
        let fall =
            |k| if corner == 0 { f64::from(k <= self.dimension) } else { -f64::from(k == corner) };
        let outward = self.carry(&Shape { value: 0.0, gradient: [1, 2, 3].map(fall) }).gradient;
        outward.map(|component| component * self.scale)
    }
}
