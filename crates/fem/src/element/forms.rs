//! The bilinear forms on one cell. Each adds to a square matrix over the cell's nodes.

use num_complex::Complex64;

use super::lagrange::Shape;
use super::map::{Map, Setting};
use super::table::Table;
use crate::medium::Medium;
use crate::vector::{Scalar, dot};

/// ∫ a ∇u·∇v − k² b u v over the cell with these nodes, for the medium at each point of the table.
pub(crate) fn helmholtz<T: Scalar>(
    setting: Setting,
    nodes: &[[T; 3]],
    table: &Table,
    k2: f64,
    media: &[Medium],
    matrix: &mut [Complex64],
) {
    let mut shapes = Vec::with_capacity(nodes.len());
    for ((weight, reference), medium) in table.iter().zip(media) {
        let map = Map::new(setting, nodes, reference);
        shapes.clear();
        shapes.extend(reference.iter().map(|shape| map.carry(shape)));
        let dx = map.scale * weight;
        let (a, k2_b) = (dx * medium.a, dx * (k2 * medium.b));
        add(matrix, &shapes, |u, v| dot(u.gradient, v.gradient) * a - (u.value * v.value) * k2_b);
    }
    mirror(matrix, nodes.len());
}

/// ∫ c u v, where `factors` holds c times the measure at each point of the table.
pub(crate) fn mass(table: &Table, factors: &[Complex64], matrix: &mut [Complex64]) {
    for ((_, shapes), c) in table.iter().zip(factors) {
        add(matrix, shapes, |u, v| (u.value * v.value) * c);
    }
    mirror(matrix, table.shapes(0).len());
}

/// ∫ f v, where `factors` holds f times the measure at each point of the table.
pub(crate) fn load(table: &Table, factors: &[Complex64], load: &mut [Complex64]) {
    for ((_, shapes), f) in table.iter().zip(factors) {
        load.iter_mut().zip(shapes).for_each(|(entry, v)| *entry += v.value * f);
    }
}

/// Adds a symmetric integrand at one point to the lower triangle.
#[inline]
fn add<T>(
    matrix: &mut [Complex64],
    shapes: &[Shape<T>],
    integrand: impl Fn(&Shape<T>, &Shape<T>) -> Complex64,
) {
    for (i, (row, v)) in matrix.chunks_exact_mut(shapes.len()).zip(shapes).enumerate() {
        row[..=i].iter_mut().zip(shapes).for_each(|(entry, u)| *entry += integrand(u, v));
    }
}

/// Writes a symmetric matrix from the rows of its lower triangle.
#[inline]
pub(crate) fn fill_symmetric(
    matrix: &mut [Complex64],
    size: usize,
    mut lower: impl Iterator<Item = Complex64>,
) {
    for i in 0..size {
        for (j, entry) in (0..=i).zip(&mut lower) {
            (matrix[i * size + j], matrix[j * size + i]) = (entry, entry);
        }
    }
}

/// Copies the lower triangle to the upper one, so that the matrix is symmetric bit for bit.
fn mirror(matrix: &mut [Complex64], size: usize) {
    for i in 0..size {
        (0..i).for_each(|j| matrix[j * size + i] = matrix[i * size + j]);
    }
}
