//! From the file's cells to a mesh that holds each simplex once, and only the nodes in use.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::cell_map::CellMap;
use super::contents::{Contents, Element};
use super::error::{Cause, Error};
use super::shape::Shape;
use super::split::{self, Precedence};
use crate::element::lagrange::Barycentric;
use crate::mesh::Mesh;
use crate::mesh::numbering::MAX_ORDER;
use crate::vector::{Point3, bounding_box};

/// A mesh is planar if z varies by less than this share of its diameter. CAD kernels and
/// single-precision exports leave noise of about 1e-7.
const PLANARITY: f64 = 1e-6;

/// Makes the error for a fault of the element at this offset.
pub(super) type ErrorAt<'a> = &'a dyn Fn(usize, Cause) -> Error;

/// A triangle or tetrahedron that is one of the file's cells, or a part of one.
pub(super) struct Piece {
    /// The index of that cell among the file's elements of its dimension.
    pub(super) parent: usize,
    /// The mesh's cell, which repeated pieces share.
    pub(super) cell: usize,
}

/// What became of the file's nodes and cells.
pub(super) struct Numbering {
    /// The mesh's vertex for each of [`Contents::nodes`] that is a corner of a cell.
    pub(super) vertices: Vec<Option<usize>>,
    pub(super) pieces: Vec<Piece>,
}

/// Builds the mesh without its names, at an order from 1 up.
pub(super) fn build(
    contents: &Contents,
    error_at: ErrorAt<'_>,
    order: usize,
) -> Result<(Mesh, Numbering), Error> {
    assemble(contents, error_at, order, &Precedence::default()).or_else(|error| {
        // A sound cell can have an unsound piece, which other cuts may avoid.
        let is_cut = |cell: &Element| cell.kind.shape.faces().iter().any(|face| face.len() == 4);
        if !contents.cells().iter().any(is_cut) {
            return Err(error);
        }
        assemble(contents, error_at, order, &Precedence::by_angle(contents))
    })
}

fn assemble(
    contents: &Contents,
    error_at: ErrorAt<'_>,
    order: usize,
    precedence: &Precedence,
) -> Result<(Mesh, Numbering), Error> {
    let (dimension, elements) = (contents.dimension(), contents.cells());
    let (points, vertices) = corners_in_use(contents)?;
    let (mut simplices, parents) = simplices(contents, error_at, precedence)?;
    for node in simplices.as_flattened_mut() {
        *node = vertices[*node].expect("a corner is in use");
    }

    let mut pieces: Vec<Piece> = Vec::with_capacity(parents.len());
    let (mut corners, mut parent_of_cell) = (Vec::new(), Vec::new());
    for (index, first) in first_occurrences(&simplices).into_iter().enumerate() {
        let cell = if first == index { parent_of_cell.len() } else { pieces[first].cell };
        if first == index {
            corners.extend(&simplices[index][..=dimension]);
            parent_of_cell.push(parents[index]);
        }
        pieces.push(Piece { parent: parents[index], cell });
    }
    drop((simplices, parents));

    let parent = |cell: usize| &elements[parent_of_cell[cell]];
    let blame = |cell, fault: crate::Error| {
        let Element { kind, tag, offset, .. } = *parent(cell);
        let (shape, fault) = (kind.shape.name(), Box::new(fault));
        error_at(offset, Cause::Element { tag, shape, fault })
    };
    let locate = |fault: crate::Error| match fault {
        crate::Error::DegenerateCell { cell, .. } | crate::Error::InvertedCell { cell, .. } => {
            blame(cell, fault)
        }
        _ => Cause::Mesh(fault).into(),
    };
    let mut mesh = Mesh::new(dimension, points, corners).map_err(locate)?;
    if dimension == 3
        && let Some(cell) = mesh.overlapping_cell()
    {
        let at = mesh.coordinates(mesh.centroid(cell));
        return Err(blame(cell, crate::Error::OverlappingCells { at }));
    }
    if order > 1 {
        mesh = curve(&mesh, order.min(MAX_ORDER), contents, &vertices, parent).map_err(locate)?;
    }
    Ok((mesh, Numbering { vertices, pieces }))
}

/// The corners of cells, and each node's index among them.
fn corners_in_use(contents: &Contents) -> Result<(Vec<Point3>, Vec<Option<usize>>), Cause> {
    let mut indices = vec![None; contents.nodes.len()];
    let corners = contents.cells().iter().flat_map(|cell| contents.corners_of(cell));
    corners.for_each(|&node| indices[node] = Some(0));

    let mut points = Vec::new();
    for (index, &point) in indices.iter_mut().zip(&contents.nodes) {
        if let Some(index) = index {
            *index = points.len();
            points.push(point);
        }
    }
    if points.is_empty() {
        return Err(Cause::NoCells);
    }
    let [[left, bottom, lowest], [right, top, highest]] = bounding_box(points.iter().copied());
    if contents.dimension() == 2
        && highest - lowest > PLANARITY * (right - left).hypot(top - bottom)
    {
        return Err(Cause::NotPlanar { lowest, highest });
    }
    Ok((points, indices))
}

/// The file's nodes at the corners of each piece, and its parent. A triangle gives its lowest node
/// once more as a fourth, and the halves of quadrangles follow all whole triangles.
fn simplices(
    contents: &Contents,
    error_at: ErrorAt<'_>,
    precedence: &Precedence,
) -> Result<(Vec<[usize; 4]>, Vec<usize>), Error> {
    let (mut simplices, mut parents) = (Vec::new(), Vec::new());
    let cells = contents.cells().iter().enumerate();
    let is_quadrangle = |(_, cell): &(usize, &Element)| cell.kind.shape == Shape::Quadrangle;
    let others = cells.clone().filter(|cell| !is_quadrangle(cell));
    let padded = |[p, q, r]: [usize; 3]| [p, q, r, p.min(q).min(r)];
    for (parent, cell) in others.chain(cells.filter(is_quadrangle)) {
        match (cell.kind.shape, contents.corners_of(cell)) {
            (Shape::Triangle, &[p, q, r]) => simplices.push(padded([p, q, r])),
            (Shape::Quadrangle, &[p, q, r, s]) => {
                let at = |node: usize| [contents.nodes[node][0], contents.nodes[node][1]];
                let halves = split::quadrangle([p, q, r, s], at)
                    .ok_or_else(|| error_at(cell.offset, Cause::DegenerateQuadrangle))?;
                simplices.extend(halves.map(padded));
            }
            (shape, corners) => split::solid(shape, corners, precedence, &mut simplices),
        }
        parents.resize(simplices.len(), parent);
    }
    Ok((simplices, parents))
}

/// For each simplex, the index of the first with the same corners.
fn first_occurrences(simplices: &[[usize; 4]]) -> Vec<usize> {
    let key = |(index, mut corners): (usize, [usize; 4])| {
        corners.sort_unstable();
        (corners, index)
    };
    let mut keys: Vec<_> = simplices.iter().copied().enumerate().map(key).collect();
    keys.par_sort_unstable();
    let mut first = vec![0; simplices.len()];
    for copies in keys.chunk_by(|one, other| one.0 == other.0) {
        copies.iter().for_each(|&(_, index)| first[index] = copies[0].1);
    }
    first
}

/// Raises the order of a straight mesh, with each new node where the parent of its cell puts it.
fn curve<'a>(
    mesh: &Mesh,
    order: usize,
    contents: &Contents,
    vertices: &[Option<usize>],
    parent: impl Fn(usize) -> &'a Element + Sync,
) -> Result<Mesh, crate::Error> {
    let mut maps = BTreeMap::new();
    for cell in contents.cells() {
        maps.entry(cell.kind).or_insert_with(|| CellMap::new(cell.kind));
    }
    mesh.curved(order, |cell, weights| {
        let (parent, piece) = (parent(cell), mesh.corners_of(cell));
        let nodes = contents.nodes_of(parent);
        let slot = |corner: usize| piece.iter().position(|&v| vertices[nodes[corner]] == Some(v));
        let at = reference_point(parent.kind.shape, slot, weights);
        maps[&parent.kind].position(at, |index| contents.nodes[nodes[index]])
    })
}

/// Where a point of a piece lies in its parent's reference cell. `slot` tells which corner of the
/// piece, if any, each corner of the parent is.
///
/// A node that the parent repeats is a collapsed edge, and has no say in the coordinate along it.
pub(super) fn reference_point(
    shape: Shape,
    slot: impl Fn(usize) -> Option<usize>,
    weights: Barycentric,
) -> Point3 {
    // For each axis and each corner of the piece: whether it lies at 0, and whether it lies at 1.
    let mut sides = [[[false; 2]; 4]; 3];
    for (corner, at) in shape.corners().iter().enumerate() {
        if let Some(slot) = slot(corner) {
            (0..3).for_each(|axis| sides[axis][slot][at[axis] as usize] = true);
        }
    }
    sides.map(|sides| {
        let share =
            |side| sides.iter().zip(weights).filter(|it| *it.0 == side).map(|it| it.1).sum();
        let [low, high]: [f64; 2] = [[true, false], [false, true]].map(share);
        if high > 0.0 { high / (low + high) } else { 0.0 }
    })
}
