//! Recognises the shape of one connected piece of a layer from its inner edge.

use crate::TriangleMesh;
use crate::geometry::{Point, cross, difference, distance, dot, unit};

/// Nodes may miss a line or circle by this share of an edge's length.
const POSITION_TOLERANCE: f64 = 0.05;
/// Directions are parallel or perpendicular to within this angle, in radians.
const ANGLE_TOLERANCE: f64 = 1e-3;
/// A wall may lean by this angle and still count as running straight through the layer.
const WALL_TOLERANCE: f64 = 0.05;

/// A curve beyond which coordinates are stretched.
#[derive(Clone, Copy, Debug)]
pub(super) enum Face {
    Line { normal: Point, through: Point },
    Circle { centre: Point, radius: f64 },
}

impl Face {
    /// The signed distance from the face, positive in the layer.
    pub(super) fn height(self, point: Point) -> f64 {
        match self {
            Self::Line { normal, through } => dot(normal, difference(point, through)),
            Self::Circle { centre, radius } => distance(point, centre) - radius,
        }
    }

    /// The direction in which the height grows.
    pub(super) fn normal(self, point: Point) -> Point {
        match self {
            Self::Line { normal, .. } => normal,
            Self::Circle { centre, .. } => unit(difference(point, centre)),
        }
    }
}

pub(super) struct Piece {
    /// Each face, with the thickness of the layer behind it.
    pub(super) faces: Vec<(Face, f64)>,
    /// How far a node may miss a face.
    pub(super) tolerance: f64,
}

impl Piece {
    /// `interface` holds the edges towards the rest of the mesh, with the layer on their left.
    pub(super) fn recognise(
        mesh: &TriangleMesh,
        cells: &[usize],
        interface: &[[usize; 2]],
    ) -> Result<Self, &'static str> {
        if interface.is_empty() {
            return Err("it shares no edge with the rest of the mesh");
        }
        let length: f64 = interface.iter().map(|&edge| mesh.edge_length(edge)).sum();
        let tolerance = POSITION_TOLERANCE * length / interface.len() as f64;
        let segments: Vec<_> = interface.iter().map(|edge| edge.map(|i| mesh.nodes()[i])).collect();
        let faces = box_faces(&segments, tolerance)
            .or_else(|| Some(vec![circle_face(segments.as_flattened(), tolerance)?]))
            .ok_or("its inner edge is neither one circle nor sides of one rectangle")?;

        let points = || cells.iter().flat_map(|&cell| mesh.corners(cell));
        let behind_a_face = |point| faces.iter().any(|face| face.height(point) >= -tolerance);
        let thickness = |face: Face| points().map(|point| face.height(point)).fold(0.0, f64::max);
        if !points().all(behind_a_face) || faces.iter().any(|&f| thickness(f) <= tolerance) {
            return Err("it does not lie on the outside of the rest of the mesh");
        }
        Ok(Self { faces: faces.iter().map(|&face| (face, thickness(face))).collect(), tolerance })
    }

    /// Picks the edges at full depth. The others must be walls that run straight through the layer.
    pub(super) fn outer_edges(
        &self,
        mesh: &TriangleMesh,
        exterior: &[[usize; 2]],
    ) -> Result<Vec<[usize; 2]>, &'static str> {
        let mut outer = Vec::new();
        for &edge in exterior {
            let [p, q] = edge.map(|node| mesh.nodes()[node]);
            let is_outer = |&(face, thickness): &(Face, f64)| {
                face.height(p).min(face.height(q)) >= thickness - self.tolerance
            };
            let is_wall = |&(face, _): &(Face, f64)| {
                cross(face.normal(p), unit(difference(q, p))).abs() <= WALL_TOLERANCE
            };
            if self.faces.iter().any(is_outer) {
                outer.push(edge);
            } else if !self.faces.iter().any(is_wall) {
                return Err("its outer edge does not keep one distance from its inner edge");
            }
        }
        if outer.is_empty() {
            return Err("it does not reach the boundary of the mesh");
        }
        Ok(outer)
    }
}

/// The sides of a rectangle, if all the segments lie on them and have the rectangle on their right.
fn box_faces(segments: &[[Point; 2]], tolerance: f64) -> Option<Vec<Face>> {
    let mut faces: Vec<Face> = Vec::new();
    for &[p, q] in segments {
        let [x, y] = unit(difference(q, p));
        let normal = [-y, x];
        let square = |face: &Face| {
            let other = face.normal(p);
            dot(normal, other).abs().min(cross(normal, other).abs()) <= ANGLE_TOLERANCE
        };
        if !faces.iter().all(square) {
            return None;
        }
        match faces.iter().find(|face| dot(normal, face.normal(p)) > 0.5) {
            Some(face) if face.height(p).abs() > tolerance => return None,
            Some(_) => {}
            None => faces.push(Face::Line { normal, through: p }),
        }
    }
    let inside = |&point: &Point| faces.iter().all(|face| face.height(point) <= tolerance);
    segments.as_flattened().iter().all(inside).then_some(faces)
}

/// The circle through the points, by least squares on |p|² = 2 p·centre + constant.
fn circle_face(points: &[Point], tolerance: f64) -> Option<Face> {
    let average = |f: &dyn Fn(Point) -> f64| {
        points.iter().map(|&point| f(point)).sum::<f64>() / points.len() as f64
    };
    let middle = [average(&|p| p[0]), average(&|p| p[1])];
    let moment = |f: fn(Point) -> f64| average(&|point| f(difference(point, middle)));
    let (xx, xy, yy) = (moment(|p| p[0] * p[0]), moment(|p| p[0] * p[1]), moment(|p| p[1] * p[1]));
    let (xr, yr) = (moment(|p| p[0] * dot(p, p)), moment(|p| p[1] * dot(p, p)));
    let scale = 0.5 / (xx * yy - xy * xy);
    let centre = [middle[0] + scale * (yy * xr - xy * yr), middle[1] + scale * (xx * yr - xy * xr)];
    let face = Face::Circle { centre, radius: average(&|point| distance(point, centre)) };
    points.iter().all(|&point| face.height(point).abs() <= tolerance).then_some(face)
}
