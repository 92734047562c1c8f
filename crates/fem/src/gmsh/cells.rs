//! From the file's cells to a mesh that holds each triangle once, and only the nodes in use.

use rayon::prelude::*;

use super::contents::{Contents, Element};
use super::scanner::Scanner;
use super::{Cause, Error};
use crate::geometry::{bounding_box, distance, longest_side, signed_area};
use crate::{Point, TriangleMesh};

/// A mesh is planar if z varies by less than this share of its diameter. CAD kernels and
/// single-precision exports leave noise of about 1e-7.
const PLANARITY: f64 = 1e-6;

/// What became of the file's nodes and triangles.
pub(super) struct Numbering {
    /// The mesh's node for each of [`Contents::nodes`], if a cell uses it.
    pub(super) nodes: Vec<Option<usize>>,
    /// The mesh's cell for each of [`Contents::triangles`].
    pub(super) cells: Vec<usize>,
}

/// Builds the mesh without its names. The halves of quadrangles join `contents.triangles`.
pub(super) fn triangulate(
    contents: &mut Contents,
    scanner: &Scanner,
) -> Result<(TriangleMesh, Numbering), Error> {
    let (points, nodes) = planar_corners(contents)?;
    for Element { corners, owner, offset } in std::mem::take(&mut contents.quadrangles) {
        let at = |node: usize| [contents.nodes[node][0], contents.nodes[node][1]];
        let halves = split(corners, at)
            .ok_or_else(|| scanner.error_at(offset, Cause::DegenerateQuadrangle))?;
        contents.triangles.extend(halves.map(|corners| Element { corners, owner, offset }));
    }

    let mut cells = first_occurrences(&contents.triangles);
    let mut triangles = Vec::new();
    for (index, element) in contents.triangles.iter().enumerate() {
        if cells[index] == index {
            cells[index] = triangles.len();
            triangles.push(element.corners.map(|node| nodes[node].expect("a corner is in use")));
        } else {
            cells[index] = cells[cells[index]];
        }
    }
    let mesh = TriangleMesh::new(points, triangles).map_err(|fault| match fault {
        crate::Error::DegenerateCell { cell, .. } => {
            let index = cells.iter().position(|&other| other == cell).unwrap_or_default();
            scanner.error_at(contents.triangles[index].offset, fault.into())
        }
        _ => Cause::Mesh(fault).into(),
    })?;
    Ok((mesh, Numbering { nodes, cells }))
}

/// The corners of cells as points of the plane, and each node's index among them.
fn planar_corners(contents: &Contents) -> Result<(Vec<Point>, Vec<Option<usize>>), Cause> {
    let mut indices = vec![None; contents.nodes.len()];
    let of_triangles = contents.triangles.iter().flat_map(|cell| cell.corners);
    let of_quadrangles = contents.quadrangles.iter().flat_map(|cell| cell.corners);
    of_triangles.chain(of_quadrangles).for_each(|node| indices[node] = Some(0));

    let mut points = Vec::new();
    let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
    for (index, &[x, y, z]) in indices.iter_mut().zip(&contents.nodes) {
        if let Some(index) = index {
            *index = points.len();
            points.push([x, y]);
            (lowest, highest) = (lowest.min(z), highest.max(z));
        }
    }
    if points.is_empty() {
        return Err(Cause::NoCells);
    }
    let [low, high] = bounding_box(points.iter().copied());
    if highest - lowest > PLANARITY * distance(low, high) {
        return Err(Cause::NotPlanar { lowest, highest });
    }
    Ok((points, indices))
}

/// Cuts a quadrangle along the diagonal that leaves the better triangles. If it is not convex,
/// the outer diagonal gives one of negative area and so loses.
fn split(mut corners: [usize; 4], at: impl Fn(usize) -> Point) -> Option<[[usize; 3]; 2]> {
    // Format 2 may repeat a cell in reverse, and both copies must be cut alike.
    let first = (0..4).min_by_key(|&index| corners[index])?;
    corners.rotate_left(first);
    if corners[1] > corners[3] {
        corners.swap(1, 3);
    }
    let [p, q, r, s] = corners;
    let cuts = [[[p, q, r], [p, r, s]], [[p, q, s], [q, r, s]]];
    let area: f64 = cuts[0].iter().map(|half| signed_area(half.map(&at))).sum();
    let fatness = |half: [usize; 3]| {
        let half = half.map(&at);
        area.signum() * signed_area(half) / longest_side(half).powi(2)
    };
    let quality = cuts.map(|[one, other]| fatness(one).min(fatness(other)));
    // Rounding must not choose between the equal diagonals of a rectangle.
    let better = usize::from(quality[1] > quality[0] + 1e-9 * quality[0].abs());
    (quality[better] > 0.0).then_some(cuts[better])
}

/// For each triangle, the index of the first with the same corners.
fn first_occurrences(triangles: &[Element<3>]) -> Vec<usize> {
    let key = |(index, element): (usize, &Element<3>)| {
        let mut corners = element.corners;
        corners.sort_unstable();
        (corners, index)
    };
    let mut keys: Vec<_> = triangles.iter().enumerate().map(key).collect();
    keys.par_sort_unstable();
    let mut first = vec![0; triangles.len()];
    for copies in keys.chunk_by(|one, other| one.0 == other.0) {
        copies.iter().for_each(|&(_, index)| first[index] = copies[0].1);
    }
    first
}
