//! Finds the cells near a point, through a uniform grid of bins over the mesh.
//!
//! An R-tree of a million cells takes three to six times the work to build, and at least twice the
//! memory to keep.

use super::buckets::Buckets;
use crate::vector::{Point3, difference};

/// Bins of equal sides, about one for every four cells.
#[derive(Clone, Copy, Debug)]
struct Grid {
    origin: Point3,
    width: f64,
    counts: [usize; 3],
}

impl Grid {
    fn new([low, high]: [Point3; 2], cells: usize) -> Self {
        let (size, bins) = (difference(high, low), cells.div_ceil(4) as f64);
        let mut sides = size;
        sides.sort_by(|p, q| q.total_cmp(p));
        // A thin mesh is only one bin across, so the bins may fill one, two or three directions.
        let width = |d: usize| (sides[..d].iter().product::<f64>() / bins).powf(1.0 / d as f64);
        let width = (1..=3).map(width).fold(0.0, f64::max);
        Self { origin: low, width, counts: size.map(|side| (side / width) as usize + 1) }
    }

    /// The place in each direction of the bin that is nearest to the point.
    fn bin(&self, point: Point3) -> [usize; 3] {
        let offset = difference(point, self.origin);
        [0, 1, 2].map(|axis| ((offset[axis] / self.width) as usize).min(self.counts[axis] - 1))
    }

    fn key(&self, [i, j, k]: [usize; 3]) -> usize {
        (k * self.counts[1] + j) * self.counts[0] + i
    }
}

#[derive(Clone, Debug)]
pub(super) struct Locator {
    grid: Grid,
    cells: Buckets,
}

impl Locator {
    /// Files each of `count` cells under the bins that its box meets.
    pub(super) fn new(
        bounds: [Point3; 2],
        count: usize,
        box_of: impl Fn(usize) -> [Point3; 2],
    ) -> Self {
        let grid = Grid::new(bounds, count);
        let mut pairs = Vec::new();
        for cell in 0..count {
            let [low, high] = box_of(cell).map(|corner| grid.bin(corner));
            for k in low[2]..=high[2] {
                for j in low[1]..=high[1] {
                    pairs.extend((low[0]..=high[0]).map(|i| (grid.key([i, j, k]), cell)));
                }
            }
        }
        Self { grid, cells: Buckets::new(grid.counts.iter().product(), pairs.iter().copied()) }
    }

    /// The cells in the point's bin and in those around it. Some come several times.
    pub(super) fn around(&self, point: Point3) -> impl Iterator<Item = usize> {
        let bin = self.grid.bin(point);
        let [x, y, z] =
            [0, 1, 2].map(|i| bin[i].saturating_sub(1)..(bin[i] + 2).min(self.grid.counts[i]));
        let bins = z.flat_map(move |k| y.clone().map(move |j| (j, k)));
        let bins = bins.flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]));
        bins.flat_map(|bin| self.cells.get(self.grid.key(bin)))
    }

    /// The cells whose boxes may hold the point, in ascending order.
    pub(super) fn candidates(&self, point: Point3) -> impl Iterator<Item = usize> {
        self.cells.get(self.grid.key(self.grid.bin(point)))
    }
}
