//! Reads Gmsh's mesh files: formats 2.2, 4.0 and 4.1, as text or as binary of either byte order.
//!
//! Physical surfaces become regions and physical curves become boundaries; a group without a
//! name goes by its number. Quadrangles are split in two, cells of higher order keep their
//! corners, and nodes that no cell uses are dropped. The others keep the order of the file.
//!
//! Memory grows with the data that are read and never with a count that the file claims.
//!
//! ```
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
//! let import = stochelm_fem::gmsh::read(file)?;
//! assert_eq!(import.mesh.boundary_length("inlet"), Some(2.0));
//! assert_eq!(import.mesh.region_area("5"), Some(6.0));
//! assert!(import.notices.is_empty());
//! # Ok::<(), stochelm_fem::gmsh::Error>(())
//! ```

mod cells;
mod contents;
mod element_type;
mod error;
mod groups;
mod notice;
mod scanner;
mod sections;
mod version2;
mod version4;

pub use error::{Cause, Error, Position};
pub use notice::Notice;

use crate::TriangleMesh;
use scanner::Scanner;

/// What a Gmsh file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The mesh, with its regions and boundaries in the order of their numbers.
    pub mesh: TriangleMesh,
    /// Where the mesh may differ from what its author meant.
    pub notices: Vec<Notice>,
}

/// Reads the bytes of a `.msh` file. Text may have any line ends and a UTF-8 byte-order mark.
///
/// # Errors
/// If the file is damaged or cut short, or is not a mesh of sound cells in a plane of constant z.
pub fn read(bytes: &[u8]) -> Result<Import, Error> {
    let mut scanner = Scanner::new(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes));
    let mut contents = sections::read(&mut scanner)?;
    let (mut mesh, numbering) = cells::triangulate(&mut contents, &scanner)?;
    let mut notices = Vec::new();
    if contents.has_higher_order {
        notices.push(Notice::HigherOrder);
    }
    notices.extend(notice::missing_partitions(&contents));
    notices.extend(groups::attach(&mut mesh, &contents, &numbering)?);
    notices.extend(notice::unjoined_surfaces(&mesh));
    Ok(Import { mesh, notices })
}
