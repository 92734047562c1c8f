//! What can go wrong with a mesh or a discretisation.

use num_complex::Complex64;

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

    #[error("{name} must be finite, but is {value}")]
    NotFinite { name: &'static str, value: f64 },

    #[error("a mesh of {} nodes is too large; use a coarser spacing", short(*.nodes))]
    TooManyNodes { nodes: f64 },

    #[error("the rhombus needs at least 5 points a side, not {points}")]
    RhombusPoints { points: usize },

    #[error("a polygon needs at least 3 vertices, but has {count}")]
    TooFewVertices { count: usize },

    #[error(
        "the outline crosses or touches itself at {}; list each vertex once, in order around it",
        show(.at)
    )]
    SelfIntersection { at: Point },

    #[error("the outline has {sides} sides but {names} names; give one name for each side")]
    SideNames { sides: usize, names: usize },

    #[error("hole {name:?} cuts nothing out: it lies outside the domain, or inside another hole")]
    IdleHole { name: String },

    #[error(
        "region {name:?} has no cells: it lies outside the domain, in a hole or under a later \
         region; list an inner region after the one around it"
    )]
    EmptyRegion { name: String },

    #[error("the region name {name:?} is taken by the layer around the domain; choose another")]
    ReservedRegion { name: &'static str },

    #[error(
        "the PML does not fit at {}: its sides must meet in a straight line or an outer right \
         angle, and must not run into the domain; choose other sides, or surround the whole domain",
        show(.at)
    )]
    PmlCorner { at: Point },

    #[error(
        "the outlines near {} are too close together to mesh; let them coincide or move them apart",
        show(.at)
    )]
    Unmeshable { at: Point },

    #[error("expected {expected} values, but got {found}")]
    Length { expected: usize, found: usize },

    #[error("the mesh has no region {name:?}; it has {}", list(.known))]
    UnknownRegion { name: String, known: Vec<String> },

    #[error("the mesh has no boundary {name:?}; it has {}", list(.known))]
    UnknownBoundary { name: String, known: Vec<String> },

    #[error(
        "cells overlap at {}; cut the inner surface out of the outer one before meshing",
        show(.at)
    )]
    OverlappingCells { at: Point },

    #[error(
        "boundary {name:?} runs through the inside of the mesh at {}, where only a Dirichlet \
         condition can act; model a thin wall as a narrow hole",
        show(.at)
    )]
    InteriorBoundary { name: String, at: Point },

    #[error("every node has a Dirichlet value, so nothing is left to solve for; refine the mesh")]
    NoUnknowns,

    #[error(
        "region {region:?} is not recognised as a PML: {reason}; make it a circular ring, or a \
         rectangular frame on one or more sides of the domain"
    )]
    PmlShape { region: String, reason: &'static str },

    #[error("the wavenumber must be finite and not negative, but is {wavenumber}")]
    Wavenumber { wavenumber: f64 },

    #[error(
        "{feature} needs waves, but the wavenumber is 0; give a positive one, or do without it"
    )]
    ZeroWavenumber { feature: &'static str },

    #[error("{feature} needs a background with finite, non-zero a and b, not a = {a} and b = {b}")]
    Background { feature: &'static str, a: Complex64, b: Complex64 },

    #[error(
        "the problem is singular: at wavenumber 0 nothing fixes the level of the solution around \
         {}; give a boundary there a Dirichlet condition",
        show(.at)
    )]
    Floating { at: Point },

    #[error("boundary {name:?} has no condition that takes {data}")]
    UnusedData { name: String, data: &'static str },

    #[error("the {data} of boundary {name:?} is not finite at {}", show(.at))]
    NonFiniteData { name: String, data: &'static str, at: Point },

    #[error("a, b or the index √(b/a) is not finite near {}", show(.at))]
    NonFiniteMedium { at: Point },

    #[error("the source is not finite at {}", show(.at))]
    NonFiniteSource { at: Point },

    #[error("the source at {} is outside the mesh; move it inside", show(.at))]
    SourceOutsideMesh { at: Point },

    #[error(
        "the source at {} is inside the PML, which would absorb it; move it, or enlarge the domain",
        show(.at)
    )]
    SourceInPml { at: Point },

    #[error(
        "the medium at {} in the PML is not the background, through which the incident wave \
         arrives; keep regions and random fields out of the PML",
        show(.at)
    )]
    ContrastInPml { at: Point },

    #[error("a far field needs an open domain; surround it with a PML or an absorbing boundary")]
    ClosedDomain,

    #[error(
        "a far field needs background all around the scatterers, but a wall, source, material or \
         random field reaches the open boundary at {}; leave a gap there, or surround the whole \
         domain with a PML",
        show(.at)
    )]
    NoRoomForFarField { at: Point },
}

fn list(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
    if quoted.is_empty() { "none".to_owned() } else { quoted.join(", ") }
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
