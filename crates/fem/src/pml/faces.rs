//! Recognises the shape of one connected piece of a layer from its inner surface.

use std::collections::BTreeMap;

use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, across, along, average, cross, difference, dot, norm, unit};

/// Vertices may miss a face by this share of an edge's length.
const POSITION_TOLERANCE: f64 = 0.05;
/// Directions are parallel or perpendicular to within this angle, in radians.
const ANGLE_TOLERANCE: f64 = 1e-3;
/// A wall may lean by this angle and still count as running straight through the layer: in the
/// plane, and in space, where the flat triangles of a round wall lean although the wall does not.
const WALL_TOLERANCE: [f64; 2] = [0.05, 0.3];
/// The most directions that are tried as the axis of a cylinder.
const AXES_TRIED: usize = 200;

/// A surface beyond which coordinates are stretched.
#[derive(Clone, Copy, Debug)]
pub(super) enum Face {
    Plane {
        normal: Point3,
        through: Point3,
    },
    /// A cylinder about a unit vector, or a sphere if the axis is zero.
    Round {
        centre: Point3,
        axis: Point3,
        radius: f64,
    },
}

impl Face {
    /// The signed distance from the face, positive in the layer.
    pub(super) fn height(self, point: Point3) -> f64 {
        match self {
            Self::Plane { normal, through } => dot(normal, difference(point, through)),
            Self::Round { centre, axis, radius } => {
                norm(across(difference(point, centre), axis)) - radius
            }
        }
    }

    /// The direction in which the height grows.
    pub(super) fn normal(self, point: Point3) -> Point3 {
        match self {
            Self::Plane { normal, .. } => normal,
            Self::Round { centre, axis, .. } => unit(across(difference(point, centre), axis)),
        }
    }
}

/// A facet as the flat patch between its vertices.
struct Patch {
    corners: Vec<Point3>,
    /// The unit vector that points into the facet's cell.
    normal: Point3,
    /// The length, or twice the area.
    size: f64,
}

impl Patch {
    fn new(mesh: &Mesh, facet: Facet) -> Self {
        let corners: Vec<_> = mesh.facet_vertices(facet).map(|v| mesh.nodes()[v]).collect();
        let second = corners.get(2).map_or([0.0, 0.0, 1.0], |&r| difference(r, corners[0]));
        let inward = cross(second, difference(corners[1], corners[0]));
        Self { corners, normal: unit(inward), size: norm(inward) }
    }
}

pub(super) struct Piece {
    /// Each face, with the thickness of the layer behind it.
    pub(super) faces: Vec<(Face, f64)>,
    /// How far a vertex may miss a face.
    pub(super) tolerance: f64,
    /// The exterior facets at full depth.
    pub(super) outer: Vec<Facet>,
}

impl Piece {
    /// `interface` holds the facets of `cells` towards the rest of the mesh, and `exterior` those
    /// on its boundary.
    pub(super) fn recognise(
        mesh: &Mesh,
        cells: &[usize],
        interface: &[Facet],
        exterior: &[Facet],
    ) -> Result<Self, &'static str> {
        let planar = mesh.dimension() == 2;
        if interface.is_empty() {
            return Err(if planar {
                "it shares no edge with the rest of the mesh"
            } else {
                "it shares no face with the rest of the mesh"
            });
        }
        let patches = |facets: &[Facet]| facets.iter().map(|&f| Patch::new(mesh, f)).collect();
        let (inner, outer): (Vec<_>, Vec<_>) = (patches(interface), patches(exterior));
        let size = inner.iter().map(|patch| patch.size).sum::<f64>() / inner.len() as f64;
        let tolerance = POSITION_TOLERANCE * if planar { size } else { size.sqrt() };
        let round = |axis| round_faces(&inner, axis, tolerance);
        let faces = box_faces(inner.iter(), tolerance).or_else(|| {
            if planar {
                return round([0.0, 0.0, 1.0]);
            }
            round([0.0; 3]).or_else(|| flat_directions(inner.iter().chain(&outer)).find_map(round))
        });
        let faces = faces.ok_or(if planar {
            "its inner edge is neither one circle nor sides of one rectangle"
        } else {
            "its inner surface is not one sphere, one cylinder or sides of one box"
        })?;

        let points = || cells.iter().flat_map(|&c| mesh.corners_of(c)).map(|&v| mesh.nodes()[v]);
        let behind_a_face = |point| faces.iter().any(|face| face.height(point) >= -tolerance);
        let thickness = |face: Face| points().map(|point| face.height(point)).fold(0.0, f64::max);
        if !points().all(behind_a_face) || faces.iter().any(|&f| thickness(f) <= tolerance) {
            return Err("it does not lie on the outside of the rest of the mesh");
        }
        let faces = faces.iter().map(|&face| (face, thickness(face))).collect();
        let mut piece = Self { faces, tolerance, outer: Vec::new() };
        for (&facet, patch) in exterior.iter().zip(&outer) {
            if piece.is_at_full_depth(patch) {
                piece.outer.push(facet);
            } else if !piece.is_wall(patch) {
                return Err(if planar {
                    "its outer edge does not keep one distance from its inner edge"
                } else {
                    "its outer surface does not keep one distance from its inner surface"
                });
            }
        }
        if piece.outer.is_empty() {
            return Err("it does not reach the boundary of the mesh");
        }
        Ok(piece)
    }

    fn is_at_full_depth(&self, patch: &Patch) -> bool {
        self.faces.iter().any(|&(face, thickness)| {
            patch.corners.iter().all(|&corner| face.height(corner) >= thickness - self.tolerance)
        })
    }

    /// Whether a patch runs straight through the layer.
    fn is_wall(&self, patch: &Patch) -> bool {
        let (middle, most) =
            (average(patch.corners.iter().copied()), WALL_TOLERANCE[patch.corners.len() - 2]);
        self.faces.iter().any(|(face, _)| dot(face.normal(middle), patch.normal).abs() <= most)
    }
}

/// The sides of a box, if all the patches lie on them and face outwards.
fn box_faces<'a>(
    patches: impl Iterator<Item = &'a Patch> + Clone,
    tolerance: f64,
) -> Option<Vec<Face>> {
    let mut faces: Vec<Face> = Vec::new();
    for Patch { corners, normal, .. } in patches.clone() {
        let (normal, through) = (*normal, corners[0]);
        let square = |face: &Face| {
            let other = face.normal(through);
            dot(normal, other).abs().min(norm(cross(normal, other))) <= ANGLE_TOLERANCE
        };
        if !faces.iter().all(square) {
            return None;
        }
        match faces.iter().find(|face| dot(normal, face.normal(through)) > 0.5) {
            Some(face) if face.height(through).abs() > tolerance => return None,
            Some(_) => {}
            None => faces.push(Face::Plane { normal, through }),
        }
    }
    let inside = |&point: &Point3| faces.iter().all(|face| face.height(point) <= tolerance);
    patches.flat_map(|patch| &patch.corners).all(inside).then_some(faces)
}

/// The sphere, or the cylinder about an axis with its flat ends, on which all the patches lie.
fn round_faces(patches: &[Patch], axis: Point3, tolerance: f64) -> Option<Vec<Face>> {
    let is_end = |patch: &&Patch| dot(patch.normal, axis).abs() > 0.9;
    let mantle = patches.iter().filter(|patch| !is_end(patch));
    let points: Vec<_> = mantle.flat_map(|patch| patch.corners.iter().copied()).collect();
    let round = fit(&points, axis);
    let mut faces = box_faces(patches.iter().filter(is_end), tolerance)?;
    faces.push(round);
    let fits = points.iter().all(|&point| round.height(point).abs() <= tolerance);
    (fits && !points.is_empty()).then_some(faces)
}

/// The sphere or cylinder through the points, by least squares on |p|² = 2 p·centre + constant.
fn fit(points: &[Point3], axis: Point3) -> Face {
    let middle = average(points.iter().copied());
    let (mut rows, mut right) = ([[0.0; 3]; 3], [0.0; 3]);
    for p in points.iter().map(|&point| across(difference(point, middle), axis)) {
        // The term along the axis holds the centre in the plane of the middle.
        rows = [0, 1, 2].map(|i| along(along(rows[i], p[i], p), dot(p, p) * axis[i], axis));
        right = along(right, 0.5 * dot(p, p), p);
    }
    let cofactors = [0, 1, 2].map(|k| cross(rows[(k + 1) % 3], rows[(k + 2) % 3]));
    let centre = along(middle, 1.0 / dot(rows[0], cofactors[0]), cofactors.map(|c| dot(c, right)));
    let radii = points.iter().map(|&point| norm(across(difference(point, centre), axis)));
    Face::Round { centre, axis, radius: radii.sum::<f64>() / points.len() as f64 }
}

/// The normals that patches share, by falling area. A cylindrical layer has flat ends or lies
/// between flat walls, so its axis is one of them.
fn flat_directions<'a>(patches: impl Iterator<Item = &'a Patch>) -> impl Iterator<Item = Point3> {
    let mut groups = BTreeMap::new();
    for patch in patches {
        let key = patch.normal.map(|x| (x / ANGLE_TOLERANCE).round() as i64);
        groups.entry(key).or_insert((0.0, patch.normal)).0 += patch.size;
    }
    let mut groups: Vec<(f64, Point3)> = groups.into_values().collect();
    groups.sort_by(|p, q| q.0.total_cmp(&p.0));
    groups.into_iter().take(AXES_TRIED).map(|(_, normal)| normal)
}
