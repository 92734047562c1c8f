//! What the author of a usable mesh should still be told.

use std::fmt;

use crate::error::Coordinates;

/// A way in which the mesh may differ from what its author meant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text says what its fields hold")]
pub enum Notice {
    /// Cells are of higher order, and only their corners are kept.
    HigherOrder,
    /// So many partitions of the mesh have no cells in this file.
    Partial { missing: usize },
    /// So many of a boundary's lines are no edge of a cell, and are left out.
    LooseLines { boundary: String, loose: usize, total: usize },
    /// These physical groups have a name but no elements, and are left out.
    EmptyGroups { names: Vec<String> },
    /// A group's name is not UTF-8, and is read as Latin-1.
    LegacyName { name: String },
    /// So many outer edges or faces have a cell beyond them that does not share their nodes.
    Unjoined { facets: usize, near: Coordinates },
    /// So many of a boundary's triangles and quadrangles are no face of a cell, and are left out.
    LooseFaces { boundary: String, loose: usize, total: usize },
    /// All cells of a file of format 2 lie in this one partition, so the others may be missing.
    OnePartition { partition: u64 },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::HigherOrder => write!(
                f,
                "the cells are of higher order; only their corners are kept, \
                 so judge the spacing by the corners"
            ),
            Self::Partial { missing } => write!(
                f,
                "{missing} of the mesh's partitions are not in this file, so it may be only a \
                 part; save the mesh without Mesh.PartitionSplitMeshFiles"
            ),
            Self::OnePartition { partition } => write!(
                f,
                "all cells lie in partition {partition}, so this file may be only a part of the \
                 mesh; save the mesh without Mesh.PartitionSplitMeshFiles"
            ),
            Self::LooseLines { boundary, loose, total } => write!(
                f,
                "{loose} of the {total} lines of boundary {boundary:?} are no edge of a cell and \
                 are left out; embed the curve in its surface, and make that a Physical Surface"
            ),
            Self::EmptyGroups { names } => write!(
                f,
                "the groups {names:?} have no elements and are left out; format 2.2 loses all \
                 groups when it is saved with all elements, and format 4.1 keeps them"
            ),
            Self::LegacyName { name } => write!(
                f,
                "a group's name is not UTF-8 and is read as Latin-1, giving {name:?}; \
                 if that is wrong, save the .geo file as UTF-8 and mesh again"
            ),
            Self::Unjoined { facets, near } => {
                let [parts, sides] =
                    if near.len() == 2 { ["surfaces", "edges"] } else { ["volumes", "faces"] };
                write!(
                    f,
                    "{parts} overlap or touch without sharing nodes along {facets} {sides}, first \
                     near {near}, and no wave crosses there; unless that is a thin wall, join them \
                     with BooleanFragments or Coherence"
                )
            }
            Self::LooseFaces { boundary, loose, total } => write!(
                f,
                "{loose} of the {total} elements of boundary {boundary:?} are no face of a cell \
                 and are left out; embed the surface in its volume, and make that a Physical Volume"
            ),
        }
    }
}
