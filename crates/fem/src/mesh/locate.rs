//! Finds the cell that holds a point, through a uniform grid of bins over the mesh.

use super::{Buckets, TriangleMesh};
use crate::geometry::{Point, bounding_box, difference, longest_side, signed_area};

/// How far a barycentric coordinate may fall below zero for a point that counts as inside.
const TOLERANCE: f64 = 1e-6;

/// A point of a mesh. A P1 field there is `Σ weights[i] · field[nodes[i]]`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The cell that holds the point.
    pub cell: usize,
    /// The corners of that cell.
    pub nodes: [usize; 3],
    /// The barycentric coordinates, which are non-negative and add up to 1.
    pub weights: [f64; 3],
    /// The physical coordinates.
    pub point: Point,
}

/// Square bins, about one for every four cells.
#[derive(Clone, Copy, Debug)]
struct Grid {
    origin: Point,
    width: f64,
    counts: [usize; 2],
}

impl Grid {
    /// The column and row of the bin that is nearest to the point.
    fn bin(&self, point: Point) -> [usize; 2] {
        let offset = difference(point, self.origin);
        [0, 1].map(|axis| ((offset[axis] / self.width) as usize).min(self.counts[axis] - 1))
    }

    fn key(&self, [column, row]: [usize; 2]) -> usize {
        row * self.counts[0] + column
    }
}

#[derive(Clone, Debug)]
pub(super) struct Locator {
    grid: Grid,
    cells: Buckets,
}

impl Locator {
    pub(super) fn new(mesh: &TriangleMesh) -> Self {
        let [low, high] = mesh.bounding_box();
        let size = difference(high, low);
        let bins = mesh.triangles.len().div_ceil(4) as f64;
        let width = (size[0] * size[1] / bins).sqrt().max(size[0].max(size[1]) / bins);
        let grid =
            Grid { origin: low, width, counts: size.map(|side| (side / width) as usize + 1) };
        let pairs = (0..mesh.triangles.len()).flat_map(|cell| {
            let corners = mesh.corners(cell);
            let margin = 2.0 * TOLERANCE * longest_side(corners);
            let [low, high] = bounding_box(corners);
            let [left, bottom] = grid.bin(low.map(|x| x - margin));
            let [right, top] = grid.bin(high.map(|x| x + margin));
            (bottom..=top).flat_map(move |row| {
                (left..=right).map(move |column| (grid.key([column, row]), cell))
            })
        });
        Self { grid, cells: Buckets::new(grid.counts[0] * grid.counts[1], pairs) }
    }

    /// Among the cells that touch the point, picks the one in which it lies deepest.
    pub(super) fn locate(&self, mesh: &TriangleMesh, point: Point) -> Option<Location> {
        let depth = |weights: &[f64; 3]| weights[0].min(weights[1]).min(weights[2]);
        let (cell, weights) = (self.cells.get(self.grid.key(self.grid.bin(point))).iter())
            .map(|&cell| (cell, barycentric(mesh.corners(cell), point)))
            .filter(|(_, weights)| weights.iter().all(|&weight| weight >= -TOLERANCE))
            .max_by(|(_, first), (_, second)| depth(first).total_cmp(&depth(second)))?;
        let weights = weights.map(|weight| weight.max(0.0));
        let total: f64 = weights.iter().sum();
        let weights = weights.map(|weight| weight / total);
        Some(Location { cell, nodes: mesh.triangles[cell], weights, point })
    }
}

fn barycentric([p, q, r]: [Point; 3], point: Point) -> [f64; 3] {
    let area = signed_area([p, q, r]);
    [[q, r, point], [r, p, point], [p, q, point]].map(|part| signed_area(part) / area)
}
