//! The flat views of a mesh: itself if it is planar, both halves of a body of revolution, or slices through a solid.

use std::iter::Sum;
use std::ops::Mul;

use stochelm_fem::{Facet, Mesh, Point3, Section};
use stochelm_plot::View;
use stochelm_problem::Slice;
use stochelm_problem::figures::precise;

use super::units::{Units, labelled};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The most cuts in one picture.
pub(super) const PER_PICTURE: usize = 3;

type Segment = [[f64; 2]; 2];

/// Where the coordinate with the number `normal` has the value `level`.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub(super) normal: usize,
    pub(super) level: f64,
}

pub(super) struct Cut<'a> {
    mesh: &'a Mesh,
    pub(super) plane: Plane,
    section: Section<'a>,
}

impl<'a> Cut<'a> {
    /// One for each of the planes that meets some of the cells.
    pub(super) fn all(
        mesh: &'a Mesh,
        cells: &[usize],
        planes: impl IntoIterator<Item = Plane>,
    ) -> Vec<Self> {
        let cut = |plane: Plane| Self {
            mesh,
            plane,
            section: Section::new(mesh, cells, plane.normal, plane.level),
        };
        planes.into_iter().map(cut).filter(|it| !it.section.triangles.is_empty()).collect()
    }

    /// A field at the points of the view. The other half of a body of revolution shows the `opposite` field.
    pub(super) fn sample<T: Copy + Mul<f64, Output = T> + Sum>(
        &self,
        field: &[T],
        opposite: Option<&[T]>,
    ) -> Vec<T> {
        let mut values = self.section.sample(field);
        match (self.mesh.axis(), opposite) {
            (None, _) => {}
            (_, Some(opposite)) => values.extend(self.section.sample(opposite)),
            (_, None) => values.extend_from_within(..),
        }
        values
    }

    /// The triangles and their outlines, on named axes.
    pub(super) fn view(&self, units: Units<'_>) -> View {
        let Section { points, triangles, axes, .. } = &self.section;
        let shifted =
            |offset: usize| triangles.iter().map(move |it| it.map(|corner| corner + offset));
        let view = View::new(
            self.halves()
                .flat_map(|signs| points.iter().map(move |&it| mirrored(it, signs)))
                .collect(),
            (0..self.halves().count()).flat_map(|half| shifted(half * points.len())).collect(),
        );
        let [across, up] = axes.map(|axis| labelled(AXES[axis], Some(units.length())));
        let view = view.outlines(self.segments(|_| true)).axes(&across, &up);
        match self.mesh.dimension() {
            2 => view,
            _ => view.caption(&format!(
                "{} = {}",
                AXES[self.plane.normal],
                precise(self.plane.level)
            )),
        }
    }

    /// The numbers of the view's triangles that lie in some cells, which ascend.
    pub(super) fn triangles(&self, cells: &[usize]) -> Vec<usize> {
        let all = self.halves().flat_map(|_| &self.section.cells).enumerate();
        all.filter(|it| cells.binary_search(it.1).is_ok()).map(|it| it.0).collect()
    }

    /// The outline on some facets. The axis of a body of revolution is no wall, and is left out.
    pub(super) fn segments(&self, is_wanted: impl Fn(&Facet) -> bool) -> Vec<Segment> {
        let all = self.section.outline.iter().zip(&self.section.facets);
        let own = Vec::from_iter(all.filter(|it| is_wanted(it.1) && !self.mesh.is_on_axis(*it.1)));
        self.halves()
            .flat_map(|signs| own.iter().map(move |it| it.0.map(|end| mirrored(end, signs))))
            .collect()
    }

    /// Where a point appears, when it is seen along the normal.
    pub(super) fn place(&self, at: Point3) -> [f64; 2] {
        self.section.axes.map(|axis| at[axis])
    }

    /// The signs of the two coordinates in each half that is drawn.
    fn halves(&self) -> impl Iterator<Item = [f64; 2]> {
        let other = self
            .mesh
            .axis()
            .map(|axis| [0, 1].map(|i| if i == axis.radial() { -1.0 } else { 1.0 }));
        [[1.0; 2]].into_iter().chain(other)
    }
}

fn mirrored(point: [f64; 2], signs: [f64; 2]) -> [f64; 2] {
    [point[0] * signs[0], point[1] * signs[1]]
}

/// The least and the greatest corner of the box around some cells.
pub(super) fn bounds(mesh: &Mesh, cells: &[usize]) -> [Point3; 2] {
    let nodes = cells.iter().flat_map(|&cell| mesh.nodes_of(cell)).map(|&node| mesh.nodes()[node]);
    nodes.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], at| {
        [[0, 1, 2].map(|i| low[i].min(at[i])), [0, 1, 2].map(|i| high[i].max(at[i]))]
    })
}

/// The planes that are drawn. By default they lie this `share` of the way across.
pub(super) fn planes(mesh: &Mesh, cells: &[usize], slices: &[Slice], share: f64) -> Vec<Plane> {
    match slices {
        _ if mesh.dimension() == 2 => vec![Plane { normal: 2, level: 0.0 }],
        [] => default_planes(mesh, cells, share).into(),
        _ => slices.iter().map(|it| Plane { normal: it.normal, level: it.level }).collect(),
    }
}

/// A plane across each axis, the largest slice first.
fn default_planes(mesh: &Mesh, cells: &[usize], share: f64) -> [Plane; 3] {
    let ([low, high], mut normals) = (bounds(mesh, cells), [2, 1, 0]);
    // The margin keeps this order where sizes differ only as the nodes of a round solid do.
    normals.sort_by_key(|&i| ((high[i] - low[i]).ln() * 20.0).round() as i64);
    normals.map(|i| {
        let (middle, width) = ((1.0 - share) * low[i] + share * high[i], high[i] - low[i]);
        let unit = 10f64.powf(width.log10().floor() - 1.0);
        let level = (middle / unit).round() * unit;
        // Between two separate parts there may be nothing to cut.
        let heights =
            |&cell: &usize| mesh.corners_of(cell).iter().map(move |&v| mesh.nodes()[v][i]);
        let is_cut = |cell| heights(cell).any(|x| x < level) && heights(cell).any(|x| x >= level);
        let level = if cells.iter().any(is_cut) { level } else { mesh.centroid(cells[0])[i] };
        Plane { normal: i, level }
    })
}
