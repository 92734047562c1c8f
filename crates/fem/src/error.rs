//! What can go wrong with a mesh or a discretisation.

use crate::Point;

/// A fault in a mesh, a shape or the statement of a boundary value problem.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each field holds")]
pub enum Error {
    #[error("the mesh has no triangles")]
    EmptyMesh,

    #[error("node {node} lies at {}; coordinates must be finite", show(.at))]
    NonFiniteNode { node: usize, at: Point },

    #[error("there is no node {node}; the mesh has {count} nodes, numbered from 0")]
    NodeIndex { node: usize, count: usize },

    #[error("there is no cell {cell}; the mesh has {count} cells, numbered from 0")]
    CellIndex { cell: usize, count: usize },

    #[error("no triangle uses node {node} at {}; remove it", show(.at))]
    UnusedNode { node: usize, at: Point },

    #[error(
        "the triangle with corners {}, {} and {} is degenerate: it has no area; remesh there",
        show(&.corners[0]), show(&.corners[1]), show(&.corners[2])
    )]
    DegenerateCell { cell: usize, corners: [Point; 3] },

    #[error(
        "the line from {} to {} is no edge of a triangle; embed its curve in the surface",
        show(.from), show(.to)
    )]
    NotAnEdge { from: Point, to: Point },

    #[error("{name} must be positive and finite, but is {value}")]
    NotPositive { name: &'static str, value: f64 },
}

/// A point with six significant digits.
fn show(point: &Point) -> String {
    let [x, y] = point.map(short);
    format!("({x}, {y})")
}

/// A number with six significant digits.
fn short(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-5..1e9).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// Passes on a positive, finite value.
pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::NotPositive { name, value })
    }
}
