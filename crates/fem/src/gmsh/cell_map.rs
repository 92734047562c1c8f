//! The map from a reference cell to a cell of the file, through all its nodes.
//!
//! Each shape is bounded by planes λᵢ = 0, such as x, 1 − x, y and 1 − y for the square. In a
//! complete cell of order p, the node at which λ = α/p has the shape function
//!
//! φ_α = Πᵢ Π_{j < αᵢ} (p λᵢ − j)/(j + 1).
//!
//! That does not hold for a pyramid, which is taken as two tetrahedra.
//!
//! A cell with nodes on its edges only is the straight cell, plus the bulge of each edge, which
//! fades towards the others. At order 2 that gives the usual serendipity cells.

use super::element_type::ElementType;
use super::shape::{Lattice, Shape};
use crate::vector::{Point3, along, difference};

pub(super) struct CellMap {
    kind: ElementType,
    /// Where each node lies in the reference cell, times the order.
    lattice: Vec<Lattice>,
}

impl CellMap {
    pub(super) fn new(kind: ElementType) -> Self {
        let mut lattice = kind.shape.lattice(kind.order.into());
        lattice.truncate(kind.node_count());
        Self { kind, lattice }
    }

    /// The image of a point of the reference cell, given the position of each of the cell's nodes.
    pub(super) fn position(&self, at: Point3, node: impl Fn(usize) -> Point3) -> Point3 {
        let scaled = at.map(|x| x * f64::from(self.kind.order));
        let is_here =
            |alpha: &Lattice| (0..3).all(|i| (scaled[i] - f64::from(alpha[i])).abs() < 1e-9);
        if let Some(index) = self.lattice.iter().position(is_here) {
            return node(index);
        }
        // Offsets from a corner keep their digits in a mesh that lies far from the origin.
        let origin = node(0);
        let offset = |index| difference(node(index), origin);
        let sum = if self.kind.edges_only {
            self.blend_edges(at, offset)
        } else {
            self.interpolate(scaled, offset)
        };
        along(origin, 1.0, sum)
    }

    fn interpolate(&self, scaled: Point3, node: impl Fn(usize) -> Point3) -> Point3 {
        let p = f64::from(self.kind.order);
        let planes = |[x, y, z]: Point3| match self.kind.shape {
            Shape::Quadrangle => [x, p - x, y, p - y, 0.0, 0.0],
            Shape::Hexahedron => [x, p - x, y, p - y, z, p - z],
            Shape::Prism => [x, y, p - x - y, z, p - z, 0.0],
            Shape::Pyramid if scaled[0] >= scaled[1] => [x - y, y, z, p - x - z, 0.0, 0.0],
            Shape::Pyramid => [y - x, x, z, p - y - z, 0.0, 0.0],
            _ => [x, y, z, p - x - y - z, 0.0, 0.0],
        };
        let here = planes(scaled);
        let factor = |(alpha, lambda): (f64, f64)| match alpha {
            // The node belongs to the other half of a pyramid.
            ..0.0 => 0.0,
            _ => (0..alpha as u8).map(f64::from).map(|j| (lambda - j) / (j + 1.0)).product(),
        };
        self.lattice.iter().enumerate().fold([0.0; 3], |sum, (index, alpha)| {
            let factors = planes(alpha.map(f64::from)).into_iter().zip(here).map(factor);
            along(sum, factors.product(), node(index))
        })
    }

    fn blend_edges(&self, at: Point3, node: impl Fn(usize) -> Point3) -> Point3 {
        let ElementType { shape, order, .. } = self.kind;
        let (weights, corners) = (corner_weights(shape, at), shape.corners().len());
        let mut sum = (0..corners).fold([0.0; 3], |sum, i| along(sum, weights[i], node(i)));
        let stops = || (1..order).map(|step| f64::from(step) / f64::from(order));
        for (edge, &[a, b]) in shape.edges().iter().enumerate() {
            if weights[a] * weights[b] <= 0.0 {
                continue;
            }
            // The bulge is fade · λₐ λ_b · q(t), for a polynomial q and t from 0 to 1 along the edge.
            let fade = match shape {
                Shape::Prism if a / 3 == b / 3 => weights[a / 3 * 3..][..3].iter().sum(),
                Shape::Quadrangle | Shape::Hexahedron | Shape::Prism => weights[a] + weights[b],
                Shape::Pyramid if b < 4 => (weights[a] + weights[b]) / (1.0 - weights[4]),
                _ => 1.0,
            };
            let [from, to] = [a, b].map(|corner| weights[corner] / fade);
            let t = (1.0 + to - from) / 2.0;
            for (index, stop) in (corners + edge * usize::from(order - 1)..).zip(stops()) {
                let on_chord = along(node(a), stop, difference(node(b), node(a)));
                let others = stops().filter(|&other| other != stop);
                let q: f64 = others.map(|other| (t - other) / (stop - other)).product();
                let weight = fade * from * to * q / (stop * (1.0 - stop));
                sum = along(sum, weight, difference(node(index), on_chord));
            }
        }
        sum
    }
}

/// The shape functions of order 1. The point must not be the apex of a pyramid.
fn corner_weights(shape: Shape, [x, y, z]: Point3) -> [f64; 8] {
    let square = |x: f64, y: f64| [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y];
    let mut weights = [0.0; 8];
    let mut extrude = |base: &[f64]| {
        for (corner, weight) in base.iter().enumerate() {
            (weights[corner], weights[corner + base.len()]) = (weight * (1.0 - z), weight * z);
        }
    };
    match shape {
        Shape::Quadrangle | Shape::Hexahedron => extrude(&square(x, y)),
        Shape::Prism => extrude(&[1.0 - x - y, x, y]),
        Shape::Pyramid => {
            extrude(&square(x / (1.0 - z), y / (1.0 - z)));
            weights[4..].copy_from_slice(&[z, 0.0, 0.0, 0.0]);
        }
        _ => weights[..4].copy_from_slice(&[1.0 - x - y - z, x, y, z]),
    }
    weights
}
