//! Tells when a file holds only a part of a partitioned mesh.

use std::collections::HashSet;

use super::contents::{Contents, Owner};
use super::notice::Notice;

pub(super) fn missing(contents: &Contents) -> Option<Notice> {
    by_labels(contents).or_else(|| by_entities(contents))
}

/// Format 2 does not say how many partitions there are, but a whole mesh has cells in several.
fn by_labels(contents: &Contents) -> Option<Notice> {
    match contents.partition_labels[contents.dimension()] {
        Some([partition, highest]) if partition == highest && partition > 0 => {
            Some(Notice::OnePartition { partition })
        }
        _ => None,
    }
}

/// In format 4, each file lists the entities of all partitions, and the cells of its own.
fn by_entities(contents: &Contents) -> Option<Notice> {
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
