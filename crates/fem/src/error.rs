//! What can go wrong with a mesh or a discretisation.

use std::fmt;
use std::ops::Deref;

use num_complex::Complex64;

use crate::geometry::Point;
use crate::vector::Point3;

/// A fault in a mesh, a shape or the statement of a boundary value problem.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each field holds")]
pub enum Error {
    #[error("the mesh has no cells")]
    EmptyMesh,
    #[error("node {node} lies at {at}; coordinates must be finite")]
    NonFiniteNode { node: usize, at: Coordinates },
    #[error("there is no node {node}; the mesh has {count} nodes, numbered from 0")]
    NodeIndex { node: usize, count: usize },
    #[error("there is no cell {cell}; the mesh has {count} cells, numbered from 0")]
    CellIndex { cell: usize, count: usize },
    #[error("no cell uses node {node} at {at}; remove it")]
    UnusedNode { node: usize, at: Coordinates },
    #[error(
        "the cell with corners {} is degenerate: it is flat, with no {}; remesh there",
        .corners.iter().map(Coordinates::to_string).collect::<Vec<_>>().join(", "),
        if .corners.len() == 3 { "area" } else { "volume" }
    )]
    DegenerateCell { cell: usize, corners: Vec<Coordinates> },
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
        "the outline crosses or touches itself at {at}; list each vertex once, in order around it"
    )]
    SelfIntersection { at: Coordinates },
    #[error("the outline has {sides} sides but {names} names; give one name for each side")]
    SideNames { sides: usize, names: usize },
    #[error("hole {name:?} cuts nothing out: it lies outside the domain, or inside another hole")]
    IdleHole { name: String },
    #[error("the line {name:?} has no part in the domain; give it two or more points there")]
    IdleLine { name: String },
    #[error(
        "in a box, give two opposite corners of a rectangle, which agree in just one coordinate"
    )]
    Plate,
    #[error(
        "the sheet {name:?} has cells on one side only at {at}; a sheet must lie inside the mesh, and an outer wall takes type = \"impedance\""
    )]
    OuterSheet { name: String, at: Coordinates },
    #[error(
        "region {name:?} has no cells: it lies outside the domain, in a hole or under a later \
         region; list an inner region after the one around it"
    )]
    EmptyRegion { name: String },
    #[error("the region name {name:?} is taken by the layer around the domain; choose another")]
    ReservedRegion { name: &'static str },
    #[error(
        "the PML does not fit at {at}: its sides must meet in a straight line or an outer right \
         angle, and must not run into the domain; choose other sides, or surround the whole domain"
    )]
    PmlCorner { at: Coordinates },
    #[error(
        "the outlines near {at} are too close together to mesh; let them coincide or move them \
         apart"
    )]
    Unmeshable { at: Coordinates },
    #[error("expected {expected} values, but got {found}")]
    Length { expected: usize, found: usize },
    #[error("the mesh has no region {name:?}; it has {}", list(.known))]
    UnknownRegion { name: String, known: Vec<String> },
    #[error("the mesh has no boundary {name:?}; it has {}", list(.known))]
    UnknownBoundary { name: String, known: Vec<String> },
    #[error(
        "cells overlap at {at}: one is inverted, or an inner part was not cut out of the outer one \
         before meshing"
    )]
    OverlappingCells { at: Coordinates },
    #[error(
        "boundary {name:?} runs through the inside of the mesh at {at}, where this \
         condition cannot act; make it a Dirichlet boundary, a thin wall or a sheet"
    )]
    InteriorBoundary { name: String, at: Coordinates },
    #[error("every node has a Dirichlet value, so nothing is left to solve for; refine the mesh")]
    NoUnknowns,
    #[error("at {at}, port {name:?} {reason}")]
    Port { name: String, at: Coordinates, reason: &'static str },
    #[error(
        "mode {mode} does not propagate in port {name:?}, which carries {propagating} at this \
         wavenumber; modes count from 0, so send in a lower one, or raise the wavenumber"
    )]
    PortMode { name: String, mode: usize, propagating: usize },
    #[error("the angle at port {name:?} {reason}")]
    PortAngle { name: String, reason: &'static str },
    #[error(
        "an incident wave from outside cannot be combined with port {name:?}; send the wave in \
         through a port, or make that boundary absorbing"
    )]
    IncidentWithPort { name: String },
    #[error("boundary {name:?} is not one of a pair of periodic sides")]
    Unpaired { name: String },
    #[error(
        "the periodic sides {name:?} and {partner:?} do not match at {at}; one must be a shifted \
         copy of the other, with the same mesh (in Gmsh, use Periodic Curve or Periodic Surface)"
    )]
    PeriodicMismatch { name: String, partner: String, at: Coordinates },
    #[error(
        "the incident wave does not repeat between the periodic sides at {at}; its layers and its \
         ground must run from one side to the other"
    )]
    AperiodicIncident { at: Coordinates },
    #[error(
        "region {region:?} is not recognised as a PML: {reason}; make it a ring, a spherical or \
         cylindrical shell, or a rectangular frame on one or more sides of the domain"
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
         {at}; give a boundary there a Dirichlet condition"
    )]
    Floating { at: Coordinates },
    #[error("boundary {name:?} has no condition that takes {data}")]
    UnusedData { name: String, data: &'static str },
    #[error("the {data} of boundary {name:?} is not finite at {at}")]
    NonFiniteData { name: String, data: &'static str, at: Coordinates },
    #[error("a, b or the index √(b/a) is not finite near {at}")]
    NonFiniteMedium { at: Coordinates },
    #[error("the source is not finite at {at}")]
    NonFiniteSource { at: Coordinates },
    #[error("the source at {at} is outside the mesh; move it inside")]
    SourceOutsideMesh { at: Coordinates },
    #[error(
        "the source at {at} is inside the PML, which would absorb it; move it, or enlarge the \
         domain"
    )]
    SourceInPml { at: Coordinates },
    #[error(
        "the medium at {at} in the PML is not the background, nor one of flat layers across the \
         way of the incident wave; keep other regions and random fields out of the PML"
    )]
    ContrastInPml { at: Coordinates },
    #[error("a far field needs an open domain; surround it with a PML or an absorbing boundary")]
    ClosedDomain,
    #[error(
        "a far field needs background all around the scatterers, but a wall, source, material or \
         random field reaches the open boundary at {at}; leave a gap there, or surround the whole \
         domain with a PML. Only flat walls that are rigid or soft, and at right angles to each other, may reach it"
    )]
    NoRoomForFarField { at: Coordinates },
    #[error("a mesh has two or three dimensions, not {dimension}")]
    Dimension { dimension: usize },
    #[error("the order of a mesh is from 1 to 5, not {order}")]
    Order { order: usize },
    #[error(
        "the cell at {at} is inverted: it is turned inside out, wholly or in part; remesh there, \
         and if it is curved, use smaller cells or Gmsh's Mesh.HighOrderOptimize"
    )]
    InvertedCell { cell: usize, at: Coordinates },
    #[error("only a planar mesh can be revolved about an axis, and this one has tetrahedra")]
    SolidRevolved,
    #[error("the mesh crosses its axis, as at {at}; mesh the half on one side of the axis only")]
    AcrossAxis { at: Coordinates },
    #[error("the shape lies wholly on the negative side of its axis; draw it on the positive side")]
    BeyondAxis,
    #[error("boundary {name:?} lies on the axis, which needs no condition; remove the condition")]
    BoundaryOnAxis { name: String },
    #[error(
        "the point source at {at} is off the axis, so its field is no body of revolution; move it \
         onto the axis, or use a mesh in three dimensions"
    )]
    SourceOffAxis { at: Coordinates },
    #[error(
        "the incident wave does not travel along the axis; it then needs azimuthal orders, and \
         whatever runs out into the open must lie across the axis"
    )]
    IncidentOffAxis,
    #[error(
        "the incident wave needs a finite direction that is not zero, and on a planar mesh one in \
         its plane"
    )]
    Direction,
    #[error("the bubble needs straight triangles of order 1 that are not revolved")]
    Bubble,
    #[error(
        "{reason} reaches the open boundary at {at}, where an incident wave can pass only flat \
         layers, flat ground beneath them, and rigid walls along its way; end it further inside, \
         or drive the problem by a boundary's value or a source"
    )]
    UnevenOpening { at: Coordinates, reason: &'static str },
}

impl Error {
    pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { expected, found }) }
    }
}

/// Where a fault lies: a slice of two coordinates in the plane, or of three in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinates {
    point: Point3,
    dimension: usize,
}

impl Coordinates {
    pub(crate) fn new(dimension: usize, mut point: Point3) -> Self {
        point[dimension..].fill(0.0);
        Self { point, dimension }
    }
}

impl From<Point> for Coordinates {
    fn from([x, y]: Point) -> Self {
        Self::new(2, [x, y, 0.0])
    }
}

impl Deref for Coordinates {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.point[..self.dimension]
    }
}

/// Each coordinate has six significant digits.
impl fmt::Display for Coordinates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({})", self.iter().copied().map(short).collect::<Vec<_>>().join(", "))
    }
}

fn list(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
    if quoted.is_empty() { "none".to_owned() } else { quoted.join(", ") }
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

/// More nodes than this would overflow the 32-bit positions in a sparsity pattern.
pub(crate) fn check_node_count(nodes: f64) -> Result<(), Error> {
    if nodes <= 5e8 { Ok(()) } else { Err(Error::TooManyNodes { nodes }) }
}
