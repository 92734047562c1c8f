//! Functions on the mesh, evaluated once so that assembly only looks them up.

use std::borrow::Cow;

use num_complex::Complex64;
use stochelm_fem::{FunctionSpace, Point3, QuadraturePoint};
use stochelm_formats::Result;
use stochelm_problem::{State, Value};

/// A complex function on the mesh.
#[derive(Clone, Debug)]
pub(crate) enum Profile<'a> {
    Uniform(Complex64),
    /// By its value at each quadrature point.
    Sampled(Vec<Complex64>),
    /// Real and continuous, by its value at each node.
    Nodal(Cow<'a, [f64]>),
}

impl Profile<'_> {
    /// A value on some cells, which ascend. It need not be defined elsewhere.
    pub(crate) fn of(
        value: &Value,
        state: State,
        space: &FunctionSpace,
        cells: &[usize],
    ) -> Result<Self> {
        if value.is_uniform() {
            return value.at_point(state, [0.0; 3]).map(Self::Uniform);
        }
        let (indices, positions) = sample_points(space, cells);
        let mut table = vec![Complex64::ZERO; space.point_count()];
        indices
            .into_iter()
            .zip(value.at(state, &positions)?)
            .for_each(|(i, value)| table[i] = value);
        Ok(Self::Sampled(table))
    }

    pub(crate) fn is_complex(&self) -> bool {
        match self {
            Self::Uniform(value) => value.im != 0.0,
            Self::Sampled(table) => table.iter().any(|value| value.im != 0.0),
            Self::Nodal(_) => false,
        }
    }

    #[inline]
    pub(crate) fn at(&self, point: &QuadraturePoint<'_>) -> Complex64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Sampled(table) => table[point.index],
            Self::Nodal(values) => point.interpolate(values).into(),
        }
    }

    /// The value at a node if it has one there, and otherwise that at a point of the same cell.
    #[inline]
    pub(crate) fn near(&self, point: &QuadraturePoint<'_>, node: usize) -> Complex64 {
        if let Self::Nodal(values) = self { values[node].into() } else { self.at(point) }
    }
}

/// The number and the position of each quadrature point of some cells, which ascend.
///
/// All lie inside their cells, so a formula may jump across a facet or be singular at a node.
pub(crate) fn sample_points(space: &FunctionSpace, cells: &[usize]) -> (Vec<usize>, Vec<Point3>) {
    space.points(cells).map(|point| (point.index, point.position())).unzip()
}
