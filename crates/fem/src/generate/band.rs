//! Meshes the band between the outlines and the untouched core of the lattice.
//!
//! The band holds few nodes, about the square root of all, so it can be triangulated and smoothed
//! several times over at no real cost.

use std::collections::BTreeSet;

use spade::handles::FixedVertexHandle;
use spade::{AngleLimit, RefinementParameters, Triangulation};

use super::arrangement::{Piece, VOID, Zone};
use super::delaunay::{Delaunay, triangulate};
use super::lattice::Lattice;
use super::skeleton::Skeleton;
use crate::error::Error;
use crate::geometry::{Point, bounding_box, distance, signed_area};
use crate::mesh::buckets::Buckets;

/// Cells with an angle below this, in degrees, get a new node where there is room.
const SMALLEST_ANGLE: f64 = 27.0;
/// Sweeps of smoothing between two triangulations.
const SWEEPS: usize = 4;
/// Smoothing may lower the quality of a node's worst cell as far as this.
const GOOD_QUALITY: f64 = 0.6;

type Cell = ([usize; 3], Zone);

/// All nodes, the skeleton's first, and all cells. Some nodes may be unused.
pub(super) fn mesh(
    skeleton: &Skeleton,
    pieces: &[Piece],
    lattice: &Lattice,
) -> Result<(Vec<Point>, Vec<Cell>), Error> {
    let offset = skeleton.points.len();
    let mut points: Vec<Point> = skeleton.points.iter().copied().chain(lattice.points()).collect();
    let mut cells = lattice.core();
    let mut core_cells = vec![0_u8; points.len()];
    for node in cells.iter_mut().flat_map(|(nodes, _)| nodes) {
        *node += offset;
        core_cells[*node] += 1;
    }
    let mut numbers: Vec<usize> = (0..points.len()).filter(|&node| core_cells[node] < 6).collect();
    let local = |node: usize| numbers.partition_point(|&other| other < node);

    let mut walls: Vec<_> =
        skeleton.edges.iter().map(|e| (e.ends, pieces[e.piece].zones)).collect();
    let edges = cells.iter().flat_map(|&(nodes, zone)| sides(nodes).map(|edge| (edge, zone)));
    let outer: BTreeSet<_> =
        edges.filter(|(edge, _)| edge.iter().all(|&i| core_cells[i] < 6)).collect();
    let rim = outer.iter().filter(|&&([from, to], zone)| !outer.contains(&([to, from], zone)));
    walls.extend(rim.map(|&(edge, zone)| (edge.map(local), [VOID, zone])));

    let mut band = Band::new(numbers.iter().map(|&node| points[node]).collect(), walls);
    for refine in [false, false, true, false, false] {
        band.improve(refine)?;
    }
    let band_cells = band.cells(&band.triangulate()?)?;

    let added = band.points.len() - numbers.len();
    numbers.extend(points.len()..points.len() + added);
    points.resize(points.len() + added, Point::default());
    numbers.iter().zip(band.points).for_each(|(&node, point)| points[node] = point);
    cells.extend(band_cells.into_iter().map(|(nodes, zone)| (nodes.map(|i| numbers[i]), zone)));
    Ok((points, cells))
}

struct Band {
    points: Vec<Point>,
    /// The edges that must stay, with the zones on their left and right. The core counts as void.
    walls: Vec<([usize; 2], [Zone; 2])>,
}

impl Band {
    fn new(mut points: Vec<Point>, walls: Vec<([usize; 2], [Zone; 2])>) -> Self {
        // Four far corners keep the walls off the convex hull, whose edges refinement would split.
        let [low, high] = bounding_box(points.iter().copied());
        let margin = distance(low, high);
        let ([left, bottom], [right, top]) = (low.map(|x| x - margin), high.map(|x| x + margin));
        points.extend([[left, bottom], [right, bottom], [right, top], [left, top]]);
        Self { points, walls }
    }

    fn triangulate(&self) -> Result<Delaunay, Error> {
        triangulate(&self.points, self.walls.iter().map(|&(ends, _)| ends).collect())
    }

    /// Triangulates, adds nodes to skinny cells if `refine` is set, and smooths.
    fn improve(&mut self, refine: bool) -> Result<(), Error> {
        let mut delaunay = self.triangulate()?;
        if refine {
            let lengths =
                self.walls.iter().map(|&([p, q], _)| distance(self.points[p], self.points[q]));
            let shortest = lengths.fold(f64::INFINITY, f64::min);
            delaunay.refine(
                RefinementParameters::new()
                    .with_angle_limit(AngleLimit::from_deg(SMALLEST_ANGLE))
                    .with_min_required_area(0.05 * shortest * shortest)
                    .keep_constraint_edges(),
            );
            self.points = delaunay.vertices().map(|vertex| vertex.position().into()).collect();
        }
        let cells = self.cells(&delaunay)?;
        self.smooth(&cells);
        Ok(())
    }

    /// The faces that can be reached from the meshed side of a wall without crossing another.
    fn cells(&self, delaunay: &Delaunay) -> Result<Vec<Cell>, Error> {
        let mut stack = Vec::new();
        for &(ends, [left, right]) in &self.walls {
            let [from, to] = ends.map(FixedVertexHandle::from_index);
            let edge = delaunay.get_edge_from_neighbors(from, to);
            let edge = edge.ok_or(Error::Unmeshable { at: self.points[ends[0]].into() })?;
            stack.extend([(edge, left), (edge.rev(), right)].into_iter().filter(|e| e.1 != VOID));
        }
        let mut zones = vec![VOID; delaunay.num_all_faces()];
        let mut cells = Vec::new();
        while let Some((edge, zone)) = stack.pop() {
            let tangled = || Error::Unmeshable { at: Point::from(edge.from().position()).into() };
            let face = edge.face().as_inner().ok_or_else(tangled)?;
            match std::mem::replace(&mut zones[face.index()], zone) {
                VOID => cells.push((face.vertices().map(|vertex| vertex.index()), zone)),
                earlier if earlier == zone => continue,
                _ => return Err(tangled()),
            }
            let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
            stack.extend(open.map(|edge| (edge.rev(), zone)));
        }
        Ok(cells)
    }

    /// Moves each free node to the mean of its neighbours, unless that spoils one of its cells.
    fn smooth(&mut self, cells: &[Cell]) {
        let corners =
            cells.iter().enumerate().flat_map(|(cell, (nodes, _))| nodes.map(|i| (i, cell)));
        let stars = Buckets::new(self.points.len(), corners);
        let mut free: Vec<bool> = (0..self.points.len()).map(|i| stars.get(i).len() > 0).collect();
        self.walls.iter().flat_map(|&(ends, _)| ends).for_each(|node| free[node] = false);

        for node in (0..SWEEPS).flat_map(|_| 0..free.len()).filter(|&node| free[node]) {
            let star = || stars.get(node).map(|cell| cells[cell].0);
            let worst = |points: &[Point]| {
                star().map(|nodes| quality(nodes.map(|i| points[i]))).fold(f64::INFINITY, f64::min)
            };
            let (before, home) = (worst(&self.points), self.points[node]);
            let share = 0.5 / stars.get(node).len() as f64;
            self.points[node] = [0, 1].map(|axis| {
                let pulls = star().flatten().map(|other| self.points[other][axis] - home[axis]);
                home[axis] + share * pulls.sum::<f64>()
            });
            if worst(&self.points) < before.min(GOOD_QUALITY) {
                self.points[node] = home;
            }
        }
    }
}

/// 1 for an equilateral triangle, 0 for a flat one, and negative for a clockwise one.
fn quality(corners @ [p, q, r]: [Point; 3]) -> f64 {
    let squares = [distance(p, q), distance(q, r), distance(r, p)].map(|side| side * side);
    48.0_f64.sqrt() * signed_area(corners) / squares.iter().sum::<f64>()
}

/// The edges of a triangle, each with the triangle on its left.
fn sides([p, q, r]: [usize; 3]) -> [[usize; 2]; 3] {
    [[p, q], [q, r], [r, p]]
}
