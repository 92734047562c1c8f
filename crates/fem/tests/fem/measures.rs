//! The sizes of a mesh's named parts, for both suites of tests.

use stochelm_fem::Mesh;

pub(crate) trait Measures {
    fn area(&self) -> f64;
    fn region_area(&self, name: &str) -> Option<f64>;
    fn boundary_length(&self, name: &str) -> Option<f64>;
}

impl Measures for Mesh {
    fn area(&self) -> f64 {
        self.measure(0..self.cell_count())
    }

    fn region_area(&self, name: &str) -> Option<f64> {
        Some(self.measure(self.region(name)?.iter().copied()))
    }

    fn boundary_length(&self, name: &str) -> Option<f64> {
        Some(self.facet_measure(self.boundary(name)?.iter().copied()))
    }
}
