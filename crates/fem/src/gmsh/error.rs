//! Why a Gmsh file cannot be used, and where.

use std::fmt;

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// A line of a text file, counted from 1.
    Line(usize),
    /// An offset into a binary file, counted from 0.
    Byte(usize),
    /// A cell of an [`ArrayMesh`](super::ArrayMesh), counted from 0.
    Cell(usize),
}

/// A fault in a Gmsh file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Error {
    /// Where it lies, unless the file as a whole is at fault.
    pub position: Option<Position>,
    /// What is wrong, and what to do.
    pub cause: Cause,
}

/// The kinds of fault in a Gmsh file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each field holds")]
pub enum Cause {
    #[error(
        "this is not a Gmsh mesh, which starts with $MeshFormat; make one from a .geo file with \
         `gmsh -2 FILE.geo` or `gmsh -3 FILE.geo`, or convert another mesh with \
         `gmsh FILE -save -format msh41`"
    )]
    NotGmsh,

    #[error(
        "the file has format {version}, but only 2.0 to 2.2, 4.0 and 4.1 are read; \
         convert it with `gmsh FILE -save -format msh41`"
    )]
    Version { version: String },

    #[error("the file is truncated: it ends before $End{section}; save or copy it again")]
    Truncated { section: String },

    #[error("the file has no ${section} section: it is truncated, or was saved before meshing")]
    MissingSection { section: &'static str },

    #[error(
        "the header claims {count} {items}, but only {bytes} bytes follow: \
         the file is truncated or damaged; save or copy it again"
    )]
    Claim { count: u64, items: &'static str, bytes: usize },

    #[error("expected {expected} in ${section}, but found {found:?}; {}", cure(.found))]
    Unexpected { expected: &'static str, found: String, section: String },

    #[error("node {tag} is listed twice, at different places; renumber the nodes")]
    RepeatedNode { tag: u64 },

    #[error("an element uses node {tag}, which $Nodes does not list; save the mesh again")]
    UnknownNode { tag: u64 },

    #[error(
        "elements of type {code} are not supported; mesh with triangles, quadrangles, \
         tetrahedra, hexahedra, prisms or pyramids"
    )]
    ElementType { code: i64 },

    #[error(
        "the mesh is not planar at constant z: z runs from {lowest} to {highest}, and it has no \
         volume cells; for a solid, mesh in 3D with `gmsh -3` and add a Physical Volume, since \
         Gmsh saves only physical groups once there is one; turn a tilted plane into the x-y plane"
    )]
    NotPlanar { lowest: f64, highest: f64 },

    #[error(
        "the file has no triangles or quadrangles, and no volume cells; mesh with `gmsh -2` or \
         `gmsh -3`, and add a Physical Surface or Volume, since Gmsh saves only physical groups \
         once there is one"
    )]
    NoCells,

    #[error("this quadrangle is degenerate: it is collapsed or crosses itself; remesh there")]
    DegenerateQuadrangle,

    #[error(transparent)]
    Mesh(#[from] crate::Error),

    #[error("element {tag}, a {shape}, cannot be used: {fault}")]
    Element { tag: u64, shape: &'static str, fault: Box<crate::Error> },
}

fn cure(found: &str) -> &'static str {
    if found.replacen(',', ".", 1).parse::<f64>().is_ok() && found.contains(',') {
        "write numbers with a decimal point, not a comma"
    } else if found.starts_with('$') {
        "the section holds less than its header says, so save the mesh again"
    } else {
        "the file is damaged, so save the mesh again"
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self { position: None, cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(Position::Line(line)) => write!(f, "line {line}: {}", self.cause),
            Some(Position::Byte(byte)) => write!(f, "byte {byte}: {}", self.cause),
            Some(Position::Cell(cell)) => write!(f, "cell {cell}: {}", self.cause),
            None => self.cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
