//! The variance of weighted samples, and its distance from a reference.

use ndarray::{Array1, ArrayView1, Zip};
use num_complex::Complex64;

/// Weighted sums of 1, u and |u|².
pub(super) struct Moments {
    weight: f64,
    first: Array1<Complex64>,
    second: Array1<f64>,
}

impl Moments {
    pub(super) fn new(size: usize) -> Self {
        Self { weight: 0.0, first: Array1::zeros(size), second: Array1::zeros(size) }
    }

    pub(super) fn add(&mut self, sample: ArrayView1<Complex64>, weight: f64) {
        self.weight += weight;
        Zip::from(&mut self.first).and(&mut self.second).and(sample).for_each(
            |first, second, u| {
                *first += weight * u;
                *second += weight * u.norm_sqr();
            },
        );
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        self.first += &other.first;
        self.second += &other.second;
    }

    pub(super) fn variance(&self) -> Array1<f64> {
        &self.second / self.weight - self.first.mapv(|sum| (sum / self.weight).norm_sqr())
    }
}

/// The relative L² distance of a variance field from a reference, on nodes with these areas.
pub(crate) fn field_error(
    field: &Array1<f64>,
    reference: &Array1<f64>,
    areas: &Array1<f64>,
) -> f64 {
    (areas.dot(&(field - reference).pow2()) / areas.dot(&reference.pow2())).sqrt()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn field_error_weighs_nodes_by_area() {
        assert_eq!(field_error(&array![2.0, 4.0], &array![2.0, 2.0], &array![3.0, 1.0]), 0.5);
    }
}
