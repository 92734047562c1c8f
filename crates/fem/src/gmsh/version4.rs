//! Entities, nodes and elements of format 4, which come in one block for each entity.

use super::contents::{Contents, Owner, group_number};
use super::element_type::ElementType;
use super::error::Error;
use super::scanner::Scanner;

/// Format 4.0 or 4.1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Revision {
    Zero,
    One,
}

impl Revision {
    /// Tags and numbers of partitions are an `int` in 4.0 and a `size_t` in 4.1.
    fn widened(self, scanner: &mut Scanner) -> Result<u64, Error> {
        match self {
            Self::Zero => scanner.unsigned(),
            Self::One => scanner.size(),
        }
    }
}

pub(super) fn entities(
    scanner: &mut Scanner,
    revision: Revision,
    contents: &mut Contents,
) -> Result<(), Error> {
    for dimension in entity_dimensions(scanner)? {
        let tag = entity_tag(scanner)?;
        contents.entities.insert((dimension, tag), entity_groups(scanner, revision, dimension)?);
    }
    Ok(())
}

pub(super) fn partitioned_entities(
    scanner: &mut Scanner,
    revision: Revision,
    contents: &mut Contents,
) -> Result<(), Error> {
    let count = |scanner: &mut Scanner, items| {
        let count = revision.widened(scanner)?;
        scanner.believe(count, items)
    };
    let _partitions = revision.widened(scanner)?;
    let ghosts = count(scanner, "ghost entities")?;
    scanner.skip_integers(2 * ghosts)?;
    for dimension in entity_dimensions(scanner)? {
        let tag = entity_tag(scanner)?;
        let parent_dimension = scanner.integer()?;
        let _parent = scanner.integer()?;
        for _ in 0..count(scanner, "partitions")? {
            let partition = scanner.integer()?;
            contents.partitions[dimension].insert(tag, partition);
        }
        let groups = entity_groups(scanner, revision, dimension)?;
        // A cut between partitions may carry the numbers of the entity that it runs through.
        if parent_dimension <= dimension as i64 {
            contents.entities.insert((dimension, tag), groups);
        }
    }
    Ok(())
}

pub(super) fn nodes(
    scanner: &mut Scanner,
    revision: Revision,
    contents: &mut Contents,
) -> Result<(), Error> {
    let mut tags = Vec::new();
    for _ in 0..block_count(scanner, revision, "nodes")? {
        let entity @ (dimension, _) = block_entity(scanner, revision)?;
        let parameters = if scanner.integer()? == 0 { 0 } else { dimension };
        let count = scanner.count("nodes")?;
        // 4.1 lists a block's tags before its coordinates, and 4.0 each tag with its node.
        tags.clear();
        if revision == Revision::One {
            for _ in 0..count {
                tags.push(scanner.size()?);
            }
        }
        for index in 0..count {
            let tag = tags.get(index).map_or_else(|| scanner.unsigned(), |&tag| Ok(tag))?;
            contents.read_node(scanner, tag)?;
            scanner.skip_reals(parameters)?;
        }
        contents.node_entities.resize(contents.nodes.len(), entity);
    }
    Ok(())
}

pub(super) fn elements(
    scanner: &mut Scanner,
    revision: Revision,
    contents: &mut Contents,
) -> Result<(), Error> {
    for _ in 0..block_count(scanner, revision, "elements")? {
        let owner = Owner::Entity(block_entity(scanner, revision)?.1);
        let kind = ElementType::from_code(scanner.integer()?);
        let count = scanner.count("elements")?;
        if count == 0 {
            continue;
        }
        let kind = kind.map_err(|cause| scanner.error(cause))?;
        for _ in 0..count {
            let tag = revision.widened(scanner)?;
            contents
                .read_element(scanner, tag, kind, owner, |scanner| revision.widened(scanner))?;
        }
    }
    Ok(())
}

/// Reads the numbers of points, curves, surfaces and volumes, and gives each one's dimension.
fn entity_dimensions(scanner: &mut Scanner) -> Result<impl Iterator<Item = usize> + use<>, Error> {
    let mut counts = [0; 4];
    for count in &mut counts {
        *count = scanner.count("entities")?;
    }
    Ok((0..4).flat_map(move |dimension| std::iter::repeat_n(dimension, counts[dimension])))
}

/// Reads an entity's bounding box, physical groups and boundary, and gives the groups.
fn entity_groups(
    scanner: &mut Scanner,
    revision: Revision,
    dimension: usize,
) -> Result<Vec<u32>, Error> {
    scanner.skip_reals(if dimension == 0 && revision == Revision::One { 3 } else { 6 })?;
    let mut groups = Vec::new();
    for _ in 0..scanner.count("physical groups")? {
        let tag = scanner.integer()?;
        groups.push(group_number(scanner, tag)?);
    }
    if dimension > 0 {
        let count = scanner.count("bounding entities")?;
        scanner.skip_integers(count)?;
    }
    Ok(groups)
}

fn entity_tag(scanner: &mut Scanner) -> Result<i32, Error> {
    i32::try_from(scanner.integer()?).map_err(|_| scanner.unexpected("an entity's tag"))
}

/// Reads the header of `$Nodes` or `$Elements`, and gives the number of blocks.
fn block_count(
    scanner: &mut Scanner,
    revision: Revision,
    items: &'static str,
) -> Result<usize, Error> {
    let blocks = scanner.count("blocks")?;
    scanner.count(items)?;
    if revision == Revision::One {
        let _tag_range = (scanner.size()?, scanner.size()?);
    }
    Ok(blocks)
}

/// The dimension and the tag of a block's entity.
fn block_entity(scanner: &mut Scanner, revision: Revision) -> Result<(usize, i32), Error> {
    if revision == Revision::One {
        return Ok((scanner.dimension()?, entity_tag(scanner)?));
    }
    let tag = entity_tag(scanner)?;
    Ok((scanner.dimension()?, tag))
}
