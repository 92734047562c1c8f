//! From coordinates to the points of a mesh, and back.

use super::locate::Locator;
use super::{INSIDE, Mesh, MeshPoint, cell};
use crate::element::lagrange::Barycentric;
use crate::element::map::Setting;
use crate::vector::{Point3, along, bounding_box, difference, distance};

impl Mesh {
    /// The point of a cell with these barycentric coordinates.
    pub fn point(&self, cell: usize, barycentric: Barycentric) -> MeshPoint {
        let origin = self.nodes[self.nodes_of(cell)[0]];
        let mut point = MeshPoint { cell, barycentric, position: origin };
        for (node, weight) in self.interpolation(point) {
            point.position = along(point.position, weight, difference(self.nodes[node], origin));
        }
        point
    }

    /// The nodes and weights whose sum is a field's value at a point.
    pub fn interpolation(&self, point: MeshPoint) -> impl Iterator<Item = (usize, f64)> {
        let weights = self.element.shapes(point.barycentric).map(|shape| shape.value);
        self.nodes_of(point.cell).iter().copied().zip(weights)
    }

    /// Finds a point, in the cell in which it lies deepest. Points on the boundary count as inside,
    /// to within a millionth of a cell. A revolved mesh holds its mirror image too. The first call
    /// builds a search grid, and later calls take constant time.
    pub fn locate(&self, position: Point3) -> Option<MeshPoint> {
        let position = self.folded(position);
        let depth = |at: &Barycentric| at[..=self.dimension()].iter().copied().fold(1.0, f64::min);
        let is_inside = |at: &Barycentric| at.iter().all(|&weight| weight >= -INSIDE);
        let (cell, at) = (self.locator().candidates(position))
            .filter_map(|cell| Some((cell, self.barycentric(cell, position).filter(is_inside)?)))
            .max_by(|(_, p), (_, q)| depth(p).total_cmp(&depth(q)))?;
        let at = at.map(|weight| weight.max(0.0));
        let total: f64 = at.iter().sum();
        Some(MeshPoint { cell, barycentric: at.map(|weight| weight / total), position })
    }

    /// The point, or its mirror image if that is on the mesh's side of the axis.
    pub(crate) fn folded(&self, mut position: Point3) -> Point3 {
        if let Setting::Revolved { axis, side } = self.setting {
            position[axis.radial()] = side * position[axis.radial()].abs();
        }
        position
    }

    /// Cells that lie around a point, some of them several times.
    pub(crate) fn cells_near(&self, position: Point3) -> impl Iterator<Item = usize> {
        self.locator().around(position)
    }

    /// The place of a point in a cell, which it may lie outside of. A curved cell gives none for a
    /// distant point.
    pub(crate) fn barycentric(&self, cell: usize, position: Point3) -> Option<Barycentric> {
        let straight = self.simplex(cell).barycentric(position);
        if self.order() == 1 {
            return Some(straight);
        }
        let [low, high] = self.cell_box(cell);
        if (0..3).any(|i| !(low[i]..=high[i]).contains(&position[i])) {
            return None;
        }
        let start = straight.map(|weight| weight.max(0.0));
        let total: f64 = start.iter().sum();
        let start = start.map(|weight| weight / total);
        cell::invert(self.setting, &self.element, &self.positions(cell), position, start)
    }

    fn locator(&self) -> &Locator {
        let build = || Locator::new(self.bounding_box(), self.cell_count(), |c| self.cell_box(c));
        self.locator.get_or_init(build)
    }

    /// A box around a cell. A curved one may bulge beyond its nodes.
    pub(crate) fn cell_box(&self, cell: usize) -> [Point3; 2] {
        let [low, high] = bounding_box(self.nodes_of(cell).iter().map(|&node| self.nodes[node]));
        let margin = distance(low, high) * if self.order() == 1 { 2.0 * INSIDE } else { 0.1 };
        [low.map(|x| x - margin), high.map(|x| x + margin)]
    }
}
