//! What can go wrong with a mesh or a discretisation.

use std::fmt;

use num_complex::Complex64;

use crate::geometry::Point;

/// A fault in a mesh, a shape or the statement of a boundary value problem.
///
/// A place is `at: [x, y]`. In three dimensions the fault comes inside [`Error::InSolid`], which
/// adds z.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each field holds")]
pub enum Error {
    EmptyMesh,
    NonFiniteNode { node: usize, at: Point },
    NodeIndex { node: usize, count: usize },
    CellIndex { cell: usize, count: usize },
    UnusedNode { node: usize, at: Point },
    DegenerateCell { cell: usize, corners: [Point; 3] },
    NotAnEdge { from: Point, to: Point },
    NotPositive { name: &'static str, value: f64 },
    NotFinite { name: &'static str, value: f64 },
    TooManyNodes { nodes: f64 },
    RhombusPoints { points: usize },
    TooFewVertices { count: usize },
    SelfIntersection { at: Point },
    SideNames { sides: usize, names: usize },
    IdleHole { name: String },
    EmptyRegion { name: String },
    ReservedRegion { name: &'static str },
    PmlCorner { at: Point },
    Unmeshable { at: Point },
    Length { expected: usize, found: usize },
    UnknownRegion { name: String, known: Vec<String> },
    UnknownBoundary { name: String, known: Vec<String> },
    OverlappingCells { at: Point },
    InteriorBoundary { name: String, at: Point },
    NoUnknowns,
    Port { name: String, at: Point, reason: &'static str },
    PortMode { name: String, mode: usize, propagating: usize },
    PortAngle { name: String, reason: &'static str },
    IncidentWithPort { name: String },
    Unpaired { name: String },
    PeriodicMismatch { name: String, partner: String, at: Point },
    AperiodicIncident { at: Point },
    PmlShape { region: String, reason: &'static str },
    Wavenumber { wavenumber: f64 },
    ZeroWavenumber { feature: &'static str },
    Background { feature: &'static str, a: Complex64, b: Complex64 },
    Floating { at: Point },
    UnusedData { name: String, data: &'static str },
    NonFiniteData { name: String, data: &'static str, at: Point },
    NonFiniteMedium { at: Point },
    NonFiniteSource { at: Point },
    SourceOutsideMesh { at: Point },
    SourceInPml { at: Point },
    ContrastInPml { at: Point },
    ClosedDomain,
    NoRoomForFarField { at: Point },
    Dimension { dimension: usize },
    Order { order: usize },
    FlatTetrahedron { cell: usize, corners: Box<[[f64; 3]; 4]> },
    InvertedCell { cell: usize, at: Point },
    SolidRevolved,
    AcrossAxis { at: Point },
    BeyondAxis,
    BoundaryOnAxis { name: String },
    SourceOffAxis { at: Point },
    IncidentOffAxis,
    Direction,
    Bubble,
    UnevenOpening { at: Point, reason: &'static str },
    InSolid { fault: Box<Error>, z: f64 },
}

impl Error {
    /// The kind of fault, whatever the dimension of the mesh.
    pub fn kind(&self) -> &Self {
        if let Self::InSolid { fault, .. } = self { fault } else { self }
    }

    /// A fault at a point of a mesh of this dimension.
    pub(crate) fn at(
        dimension: usize,
        [x, y, z]: [f64; 3],
        fault: impl FnOnce(Point) -> Self,
    ) -> Self {
        let fault = fault([x, y]);
        if dimension == 3 { Self::InSolid { fault: Box::new(fault), z } } else { fault }
    }

    pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { expected, found }) }
    }

    fn describe(&self, f: &mut fmt::Formatter<'_>, z: Option<f64>) -> fmt::Result {
        let show = |at: &Point| point(at, z);
        match self {
            Self::EmptyMesh => write!(f, "the mesh has no cells"),
            Self::NonFiniteNode { node, at } => {
                write!(f, "node {node} lies at {}; coordinates must be finite", show(at))
            }
            Self::NodeIndex { node, count } => {
                write!(f, "there is no node {node}; the mesh has {count} nodes, numbered from 0")
            }
            Self::CellIndex { cell, count } => {
                write!(f, "there is no cell {cell}; the mesh has {count} cells, numbered from 0")
            }
            Self::UnusedNode { node, at } => {
                write!(f, "no cell uses node {node} at {}; remove it", show(at))
            }
            Self::DegenerateCell { corners, .. } => write!(
                f,
                "the triangle with corners {}, {} and {} is degenerate: it has no area; remesh there",
                show(&corners[0]),
                show(&corners[1]),
                show(&corners[2])
            ),
            Self::NotAnEdge { from, to } => write!(
                f,
                "the line from {} to {} is no edge of a triangle; embed its curve in the surface",
                show(from),
                show(to)
            ),
            Self::NotPositive { name, value } => {
                write!(f, "{name} must be positive and finite, but is {value}")
            }
            Self::NotFinite { name, value } => write!(f, "{name} must be finite, but is {value}"),
            Self::TooManyNodes { nodes } => {
                write!(f, "a mesh of {} nodes is too large; use a coarser spacing", short(*nodes))
            }
            Self::RhombusPoints { points } => {
                write!(f, "the rhombus needs at least 5 points a side, not {points}")
            }
            Self::TooFewVertices { count } => {
                write!(f, "a polygon needs at least 3 vertices, but has {count}")
            }
            Self::SelfIntersection { at } => write!(
                f,
                "the outline crosses or touches itself at {}; list each vertex once, in order around it",
                show(at)
            ),
            Self::SideNames { sides, names } => write!(
                f,
                "the outline has {sides} sides but {names} names; give one name for each side"
            ),
            Self::IdleHole { name } => write!(
                f,
                "hole {name:?} cuts nothing out: it lies outside the domain, or inside another hole"
            ),
            Self::EmptyRegion { name } => write!(
                f,
                "region {name:?} has no cells: it lies outside the domain, in a hole or under a later \
                 region; list an inner region after the one around it"
            ),
            Self::ReservedRegion { name } => write!(
                f,
                "the region name {name:?} is taken by the layer around the domain; choose another"
            ),
            Self::PmlCorner { at } => write!(
                f,
                "the PML does not fit at {}: its sides must meet in a straight line or an outer right \
                 angle, and must not run into the domain; choose other sides, or surround the whole domain",
                show(at)
            ),
            Self::Unmeshable { at } => write!(
                f,
                "the outlines near {} are too close together to mesh; let them coincide or move them apart",
                show(at)
            ),
            Self::Length { expected, found } => {
                write!(f, "expected {expected} values, but got {found}")
            }
            Self::UnknownRegion { name, known } => {
                write!(f, "the mesh has no region {name:?}; it has {}", list(known))
            }
            Self::UnknownBoundary { name, known } => {
                write!(f, "the mesh has no boundary {name:?}; it has {}", list(known))
            }
            Self::OverlappingCells { at } => write!(
                f,
                "cells overlap at {}: one is inverted, or an inner part was not cut out of the outer one \
                 before meshing",
                show(at)
            ),
            Self::InteriorBoundary { name, at } => write!(
                f,
                "boundary {name:?} runs through the inside of the mesh at {}, where only a Dirichlet \
                 condition can act; model a thin wall as a narrow hole",
                show(at)
            ),
            Self::NoUnknowns => write!(
                f,
                "every node has a Dirichlet value, so nothing is left to solve for; refine the mesh"
            ),
            Self::PmlShape { region, reason } => write!(
                f,
                "region {region:?} is not recognised as a PML: {reason}; make it a ring, a spherical or \
                 cylindrical shell, or a rectangular frame on one or more sides of the domain"
            ),
            Self::Wavenumber { wavenumber } => {
                write!(f, "the wavenumber must be finite and not negative, but is {wavenumber}")
            }
            Self::ZeroWavenumber { feature } => write!(
                f,
                "{feature} needs waves, but the wavenumber is 0; give a positive one, or do without it"
            ),
            Self::Background { feature, a, b } => write!(
                f,
                "{feature} needs a background with finite, non-zero a and b, not a = {a} and b = {b}"
            ),
            Self::Floating { at } => write!(
                f,
                "the problem is singular: at wavenumber 0 nothing fixes the level of the solution around \
                 {}; give a boundary there a Dirichlet condition",
                show(at)
            ),
            Self::UnusedData { name, data } => {
                write!(f, "boundary {name:?} has no condition that takes {data}")
            }
            Self::NonFiniteData { name, data, at } => {
                write!(f, "the {data} of boundary {name:?} is not finite at {}", show(at))
            }
            Self::NonFiniteMedium { at } => {
                write!(f, "a, b or the index √(b/a) is not finite near {}", show(at))
            }
            Self::NonFiniteSource { at } => write!(f, "the source is not finite at {}", show(at)),
            Self::SourceOutsideMesh { at } => {
                write!(f, "the source at {} is outside the mesh; move it inside", show(at))
            }
            Self::SourceInPml { at } => write!(
                f,
                "the source at {} is inside the PML, which would absorb it; move it, or enlarge the domain",
                show(at)
            ),
            Self::ContrastInPml { at } => write!(
                f,
                "the medium at {} in the PML is not the background, nor one of flat layers across the way of \
                 the incident wave; keep other regions and random fields out of the PML",
                show(at)
            ),
            Self::ClosedDomain => write!(
                f,
                "a far field needs an open domain; surround it with a PML or an absorbing boundary"
            ),
            Self::NoRoomForFarField { at } => write!(
                f,
                "a far field needs background all around the scatterers, but a wall, source, material or \
                 random field reaches the open boundary at {}; leave a gap there, or surround the whole \
                 domain with a PML",
                show(at)
            ),
            Self::Dimension { dimension } => {
                write!(f, "a mesh has two or three dimensions, not {dimension}")
            }
            Self::Order { order } => write!(f, "the order of a mesh is from 1 to 5, not {order}"),
            Self::FlatTetrahedron { corners, .. } => write!(
                f,
                "the tetrahedron with corners {} is flat: it has no volume; remesh there",
                corners.map(|[x, y, z]| point(&[x, y], Some(z))).join(", ")
            ),
            Self::InvertedCell { at, .. } => write!(
                f,
                "the cell at {} is inverted: it is turned inside out, wholly or in part; remesh there, and \
                 if it is curved, use smaller cells or Gmsh's Mesh.HighOrderOptimize",
                show(at)
            ),
            Self::SolidRevolved => write!(
                f,
                "only a planar mesh can be revolved about an axis, and this one has tetrahedra"
            ),
            Self::AcrossAxis { at } => write!(
                f,
                "the mesh crosses its axis, as at {}; mesh the half on one side of the axis only",
                show(at)
            ),
            Self::BeyondAxis => write!(
                f,
                "the shape lies wholly on the negative side of its axis; draw it on the positive side"
            ),
            Self::BoundaryOnAxis { name } => write!(
                f,
                "boundary {name:?} lies on the axis, which needs no condition; remove the condition"
            ),
            Self::SourceOffAxis { at } => write!(
                f,
                "the point source at {} is off the axis, so its field is no body of revolution; move it \
                 onto the axis, or use a mesh in three dimensions",
                show(at)
            ),
            Self::IncidentOffAxis => write!(
                f,
                "the incident wave does not travel along the axis, so its field is no body of revolution; \
                 send it along the axis, or use a mesh in three dimensions"
            ),
            Self::Direction => write!(
                f,
                "the incident wave needs a finite direction that is not zero, and on a planar mesh one in its plane"
            ),
            Self::Bubble => {
                write!(f, "the bubble needs straight triangles of order 1 that are not revolved")
            }
            Self::UnevenOpening { at, reason } => write!(
                f,
                "{reason} reaches the open boundary at {}, where an incident wave can pass only \
                 flat layers, flat ground beneath them, and rigid walls along its way; end it \
                 further inside, or drive the problem by a boundary's value or a source",
                show(at)
            ),
            Self::Port { name, at, reason } => write!(f, "at {}, port {name:?} {reason}", show(at)),
            Self::PortMode { name, mode, propagating } => write!(
                f,
                "mode {mode} does not propagate in port {name:?}, which carries {propagating} at this \
                 wavenumber; modes count from 0, so send in a lower one, or raise the wavenumber"
            ),
            Self::PortAngle { name, reason } => write!(f, "the angle at port {name:?} {reason}"),
            Self::IncidentWithPort { name } => write!(
                f,
                "an incident wave from outside cannot be combined with port {name:?}; send the wave \
                 in through a port, or make that boundary absorbing"
            ),
            Self::Unpaired { name } => {
                write!(f, "boundary {name:?} is not one of a pair of periodic sides")
            }
            Self::PeriodicMismatch { name, partner, at } => write!(
                f,
                "the periodic sides {name:?} and {partner:?} do not match at {}; one must be a shifted \
                 copy of the other, with the same mesh (in Gmsh, use Periodic Curve or Periodic Surface)",
                show(at)
            ),
            Self::AperiodicIncident { at } => write!(
                f,
                "the incident wave does not repeat between the periodic sides at {}; its layers and \
                 its ground must run from one side to the other",
                show(at)
            ),
            Self::InSolid { fault, z } => fault.describe(f, Some(*z)),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(f, None)
    }
}

impl std::error::Error for Error {}

fn list(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
    if quoted.is_empty() { "none".to_owned() } else { quoted.join(", ") }
}

/// A point with six significant digits.
fn point(at: &Point, z: Option<f64>) -> String {
    format!("({})", at.iter().copied().chain(z).map(short).collect::<Vec<_>>().join(", "))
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
