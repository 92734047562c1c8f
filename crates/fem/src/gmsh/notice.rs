//! What the author of a usable mesh should still be told.

use std::collections::HashSet;
use std::fmt;

use super::contents::{Contents, Owner};
use crate::geometry::difference;
use crate::{Point, TriangleMesh};

/// How far beyond an outer edge to look for another cell, in lengths of that edge.
const REACH: f64 = 1e-4;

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
    /// So many outer edges have a cell beyond them that does not share their nodes.
    Unjoined { edges: usize, near: Point },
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
            Self::Unjoined { edges, near } => write!(
                f,
                "surfaces overlap or touch without sharing nodes along {edges} edges, first near \
                 ({}, {}), and no wave crosses there; unless that is a thin wall, join them with \
                 BooleanFragments or Coherence",
                near[0] as f32, near[1] as f32
            ),
        }
    }
}

/// Each file of a split mesh lists the surfaces of all partitions, and the cells of its own.
pub(super) fn missing_partitions(contents: &Contents) -> Option<Notice> {
    let mut missing: HashSet<_> = contents.partitions.values().collect();
    for run in contents.triangles.chunk_by(|one, other| one.owner == other.owner) {
        if let Owner::Entity(surface) = run[0].owner
            && let Some(partition) = contents.partitions.get(&surface)
        {
            missing.remove(partition);
        }
    }
    (!missing.is_empty()).then_some(Notice::Partial { missing: missing.len() })
}

/// Finds seams and overlaps, which both show as an outer edge with a cell just beyond it.
pub(super) fn unjoined_surfaces(mesh: &TriangleMesh) -> Option<Notice> {
    let mut seam = mesh.exterior_edges().into_iter().filter_map(|edge| {
        let [from, to] = edge.map(|node| mesh.nodes()[node]);
        let [dx, dy] = difference(to, from);
        let middle = [from[0] + dx / 2.0, from[1] + dy / 2.0];
        mesh.locate([middle[0] + REACH * dy, middle[1] - REACH * dx]).map(|_| middle)
    });
    let near = seam.next()?;
    Some(Notice::Unjoined { edges: 1 + seam.count(), near })
}
