//! Functions on the mesh, evaluated once so that assembly only looks them up.

use std::borrow::Cow;

use num_complex::Complex64;
use stochelm_fem::{Location, Point, TriangleMesh};
use stochelm_formats::Result;

use crate::problem::Tone;
use crate::problem::Value;

/// A complex function on the mesh.
#[derive(Clone, Debug)]
pub(super) enum Profile<'a> {
    Uniform(Complex64),
    /// Linear in each cell, through its values at the cell's [`sample_points`].
    Sampled(Vec<[Complex64; 3]>),
    /// Real, continuous and linear in each cell, through its values at the nodes.
    Nodal(Cow<'a, [f64]>),
}

impl Profile<'_> {
    /// A value on some cells. It need not be defined elsewhere.
    pub(super) fn of(
        value: &Value,
        tone: Tone,
        mesh: &TriangleMesh,
        cells: &[usize],
    ) -> Result<Self> {
        if value.is_uniform() {
            return value.at_point(tone, [0.0; 2]).map(Self::Uniform);
        }
        let values = value.at(tone, &sample_points(mesh, cells))?;
        let mut table = vec![[Complex64::ZERO; 3]; mesh.triangles().len()];
        cells.iter().zip(values.as_chunks().0).for_each(|(&cell, &values)| table[cell] = values);
        Ok(Self::Sampled(table))
    }

    #[inline]
    pub(super) fn at(&self, location: &Location) -> Complex64 {
        let weights = location.weights;
        match self {
            Self::Uniform(value) => *value,
            Self::Sampled(table) => {
                // In differences, so that a constant stays exactly that constant.
                let [p, q, r] = table[location.cell];
                let share = |corner: usize| 2.0 * weights[corner] - 1.0 / 3.0;
                p + share(1) * (q - p) + share(2) * (r - p)
            }
            Self::Nodal(values) => {
                let [p, q, r] = location.nodes.map(|node| values[node]);
                (weights[0] * p + weights[1] * q + weights[2] * r).into()
            }
        }
    }

    /// The three values that define the function on a cell, each at or near a corner.
    #[inline]
    pub(super) fn on(&self, mesh: &TriangleMesh, cell: usize) -> [Complex64; 3] {
        match self {
            Self::Uniform(value) => [*value; 3],
            Self::Sampled(table) => table[cell],
            Self::Nodal(values) => mesh.triangles()[cell].map(|node| values[node].into()),
        }
    }
}

/// For each cell, the three points halfway from its centroid to its corners.
///
/// They are the points of the quadrature rule, so integrals see a formula's own values, and they
/// are interior, so a formula may jump across an edge or be singular at a node.
pub(super) fn sample_points(mesh: &TriangleMesh, cells: &[usize]) -> Vec<Point> {
    let points = |&cell: &usize| {
        let corners @ [p, q, r] = mesh.corners(cell);
        corners.map(|corner| [0, 1].map(|i| corner[i] / 2.0 + (p[i] + q[i] + r[i]) / 6.0))
    };
    cells.iter().flat_map(points).collect()
}
