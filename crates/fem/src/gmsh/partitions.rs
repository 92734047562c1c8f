//! Tells when a file holds only a part of a partitioned mesh.

use std::collections::HashSet;

use super::contents::{Contents, Owner};
use super::notice::Notice;

/// Each file of a split mesh lists the entities of all partitions, and the cells of its own.
pub(super) fn missing(contents: &Contents) -> Option<Notice> {
    let partitions = &contents.partitions[contents.dimension()];
    let mut missing: HashSet<_> = partitions.values().collect();
    for run in contents.cells().chunk_by(|one, other| one.owner == other.owner) {
        if let Owner::Entity(entity) = run[0].owner
            && let Some(partition) = partitions.get(&entity)
        {
            missing.remove(partition);
        }
    }
    (!missing.is_empty()).then_some(Notice::Partial { missing: missing.len() })
}
