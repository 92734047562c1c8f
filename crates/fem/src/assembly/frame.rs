//! What one form hands on to the forms of other wavenumbers and samples, and the geometry of single
//! points on a mesh that moves.

use num_complex::Complex64;

use super::cells::linear_matrix;
use super::port::set::Gauges;
use crate::element::linear::{BubbleForm, CellShape};
use crate::element::map::Map;
use crate::medium::Medium;
use crate::pml::stretch::Stretch;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, Scalar, across, dot, unit};

/// The complex coordinates of a layer and the modes of the ports, from [`WeakForm::frame`](crate::WeakForm::frame).
/// Forms that share them are smooth functions of the wavenumber, the medium and the nodes.
#[derive(Clone, Default)]
pub struct Frame {
    pub(super) stretch: Stretch,
    /// The wavenumber for which the layer was made.
    pub(super) layer_wavenumber: f64,
    pub(super) gauges: Gauges,
}

/// The factors by which the shape of a cell enters the integrals at one point.
#[derive(Clone, Copy, Debug)]
pub struct Metric {
    /// The measure of the cell, or of the facet on which the point lies.
    pub measure: Complex64,
    /// That times ∇ξₖ·∇ξₗ, along a facet if it lies on one, for the pairs of reference coordinates. A triangle has the first three,
    /// and if it is revolved, the measure over r² as the fourth.
    pub stiffness: [Complex64; 6],
}

impl Frame {
    /// The metric at a point, if the nodes of its cell lie at these places.
    pub fn metric(
        &self,
        space: &FunctionSpace,
        at: &QuadraturePoint<'_>,
        nodes: &[Point3],
    ) -> Metric {
        let normal = at.corner().map(|corner| {
            (corner, unit(Map::new(space.mesh().setting, nodes, at.shapes()).normal(corner)))
        });
        match space.in_pml(at.cell) {
            true => metric(space, at, &self.stretched(space, at.cell, nodes), normal),
            false => metric(space, at, nodes, normal),
        }
    }

    /// What [`WeakForm::bubbles`](crate::WeakForm::bubbles) adds to the lower triangle of a straight
    /// triangle's matrix, for its corners and the medium at its three points.
    pub fn bubble(
        &self,
        space: &FunctionSpace,
        cell: usize,
        corners: &[Point3],
        wavenumber: f64,
        background: Medium,
        media: &[Medium; 3],
    ) -> [Complex64; 6] {
        let real = CellShape::new([0, 1, 2].map(|i| [corners[i][0], corners[i][1]]));
        let shape = match space.in_pml(cell) {
            true => {
                let corners = self.stretched(space, cell, corners);
                CellShape::new([0, 1, 2].map(|i| [corners[i][0], corners[i][1]]))
            }
            false => real,
        };
        let (k2, is_lengthened) = (wavenumber * wavenumber, self.stretch.is_lengthened(cell));
        let bubble = match space.bubble {
            true => if is_lengthened { real } else { shape }.bubble(k2, media),
            false => BubbleForm::default(),
        };
        let lumping = is_lengthened.then(|| (real, k2 * background.index().norm_sqr()));
        let whole = linear_matrix(shape, k2, media, bubble, lumping);
        let plain = shape.matrix(k2, media, BubbleForm::default());
        [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)].map(|(i, j)| whole[i][j] - plain[i][j])
    }

    /// Whether a cell's matrix holds more than its stiffness and its mass.
    pub fn has_bubble(&self, space: &FunctionSpace, cell: usize) -> bool {
        space.bubble || space.mesh().is_linear() && self.stretch.is_lengthened(cell)
    }

    fn stretched(
        &self,
        space: &FunctionSpace,
        cell: usize,
        nodes: &[Point3],
    ) -> Vec<[Complex64; 3]> {
        let each = space.mesh().nodes_of(cell).iter().zip(nodes);
        each.map(|(&node, at)| [0, 1, 2].map(|i| at[i] + self.stretch.shifts[node][i])).collect()
    }
}

/// `normal` holds the corner opposite the point's facet, and that facet's real unit normal.
fn metric<T: Scalar>(
    space: &FunctionSpace,
    at: &QuadraturePoint<'_>,
    nodes: &[[T; 3]],
    normal: Option<(usize, Point3)>,
) -> Metric {
    let map = Map::new(space.mesh().setting, nodes, at.shapes());
    let measure =
        normal.map_or(map.scale, |(corner, real)| dot(map.normal(corner), real.map(T::from)));
    let pairs = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]];
    let slopes = map.inverse.map(|it| normal.map_or(it, |(_, real)| across(it, real)));
    let mut stiffness = pairs.map(|[k, l]| (measure * dot(slopes[k], slopes[l])).into());
    if space.mesh().axis().is_some() {
        stiffness[3] = space.mesh().setting.turning(1, map.position.map(Into::into))
            * Into::<Complex64>::into(measure);
    }
    Metric { measure: measure.into(), stiffness }
}

impl std::fmt::Debug for Frame {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Frame").finish_non_exhaustive()
    }
}
