//! Reads Gmsh's mesh files: formats 2.0 to 2.2, 4.0 and 4.1, as text or binary of either byte order.
//!
//! In a planar mesh, physical surfaces become regions and physical curves become boundaries. In a
//! volume mesh, physical volumes and surfaces do. A group without a name goes by its number.
//! Quadrangles are split into triangles, and hexahedra, prisms and pyramids into tetrahedra. The
//! corners of cells become the mesh's vertices, in the order of the file.
//!
//! An [`ArrayMesh`] does the same for cells that a program holds in arrays.
//!
//! Memory grows with the data that are read and never with a count that the file claims.
//!
//! ```
//! use stochelm_fem::gmsh::{Cells, read_mesh};
//!
//! let file = br#"$MeshFormat
//! 2.2 0 8
//! $EndMeshFormat
//! $PhysicalNames
//! 1
//! 1 7 "inlet"
//! $EndPhysicalNames
//! $Nodes
//! 4
//! 1 0 0 0
//! 2 3 0 0
//! 3 3 2 0
//! 4 0 2 0
//! $EndNodes
//! $Elements
//! 2
//! 1 1 2 7 1 4 1
//! 2 3 2 5 1 1 2 3 4
//! $EndElements"#;
//! let import = read_mesh(file, Cells::Curved)?;
//! let mesh = import.mesh;
//! assert_eq!((mesh.dimension(), mesh.order(), mesh.cell_count()), (2, 1, 2));
//! assert_eq!(mesh.boundary("inlet").map(<[_]>::len), Some(1));
//! assert_eq!(mesh.region("5"), Some(&[0, 1][..]));
//! assert!(import.notices.is_empty());
//! # Ok::<(), stochelm_fem::gmsh::Error>(())
//! ```

mod arrays;
mod cell_map;
mod cells;
mod contents;
mod element_type;
mod error;
mod groups;
mod notice;
mod partitions;
mod scanner;
mod seams;
mod sections;
mod shape;
mod smooth;
mod split;
mod version2;
mod version4;

pub use arrays::ArrayMesh;
pub use error::{Cause, Error, Position};
pub use notice::Notice;
pub use seams::unjoined;

use crate::mesh::Mesh;
use scanner::Scanner;

/// What becomes of cells of higher order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cells {
    /// They keep their shape. The mesh has the highest order among them, but at most 5.
    Curved,
    /// Only their corners are kept, with [`Notice::HigherOrder`]. The mesh has order 1.
    Straight,
    /// They are straight in a planar mesh, and curved in a volume mesh.
    StraightInPlane,
    /// As `Curved`. Straight cells are curved to order 2, wherever they are facets of a smooth surface
    /// of Gmsh's model. Only format 4 tells that.
    Smoothed,
}

/// What a Gmsh file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshImport {
    /// The mesh, with its regions and boundaries in the order of their numbers.
    pub mesh: Mesh,
    /// Where the mesh may differ from what its author meant.
    pub notices: Vec<Notice>,
}

/// Reads the bytes of a `.msh` file. Text may have any line ends and a UTF-8 byte-order mark.
///
/// The mesh is one of tetrahedra if the file has any volume cell, and otherwise planar.
///
/// # Errors
/// If the file is damaged or cut short, a cell is flat, a curved cell or a tetrahedron is inverted,
/// or a mesh without volume cells does not lie in a plane of constant z.
pub fn read_mesh(bytes: &[u8], cells: Cells) -> Result<MeshImport, Error> {
    let mut scanner = Scanner::new(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes));
    let contents = sections::read(&mut scanner)?;
    let mut order = contents.cells().iter().map(|cell| cell.kind.order).max().unwrap_or(1);
    let mut notices = Vec::new();
    let is_straight =
        matches!((cells, contents.dimension()), (Cells::Straight, _) | (Cells::StraightInPlane, 2));
    if is_straight && order > 1 {
        notices.push(Notice::HigherOrder);
        order = 1;
    }
    let error_at = |offset, cause| scanner.error_at(offset, cause);
    let (mut mesh, numbering) = cells::build(&contents, &error_at, order.into())?;
    notices.extend(partitions::missing(&contents));
    notices.extend(groups::attach(&mut mesh, &contents, &numbering)?);
    notices.extend(unjoined(&mesh));
    if cells == Cells::Smoothed {
        mesh = smooth::curved(&mesh, &contents.node_entities, &numbering).unwrap_or(mesh);
    }
    Ok(MeshImport { mesh, notices })
}
