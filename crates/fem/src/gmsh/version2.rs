//! Nodes and elements of format 2: flat lists, in which each element names its physical group.

use super::contents::{Contents, Owner, group_number};
use super::element_type::ElementType;
use super::error::Error;
use super::scanner::Scanner;

pub(super) fn nodes(scanner: &mut Scanner, contents: &mut Contents) -> Result<(), Error> {
    for _ in 0..scanner.text_count("nodes")? {
        let tag = scanner.unsigned()?;
        contents.read_node(scanner, tag)?;
    }
    Ok(())
}

/// Each node is followed by its entity and, on a curve or surface, by its parameters there.
pub(super) fn parametric_nodes(
    scanner: &mut Scanner,
    contents: &mut Contents,
) -> Result<(), Error> {
    for _ in 0..scanner.text_count("nodes")? {
        let tag = scanner.unsigned()?;
        contents.read_node(scanner, tag)?;
        let dimension = scanner.dimension()?;
        let _entity = scanner.integer()?;
        scanner.skip_reals(if dimension == 3 { 0 } else { dimension })?;
    }
    Ok(())
}

/// Text states the type and the number of labels for each element, binary for each run of them.
pub(super) fn elements(scanner: &mut Scanner, contents: &mut Contents) -> Result<(), Error> {
    let mut left = scanner.text_count("elements")?;
    while left > 0 {
        if scanner.is_binary() {
            let kind = element_type(scanner)?;
            let run = int_count(scanner, "elements")?;
            left = left.checked_sub(run).ok_or_else(|| scanner.unexpected("fewer elements"))?;
            let labels = int_count(scanner, "labels")?;
            for _ in 0..run {
                let tag = scanner.unsigned()?;
                element(scanner, contents, tag, kind, labels)?;
            }
        } else {
            let tag = scanner.unsigned()?;
            let kind = element_type(scanner)?;
            let labels = int_count(scanner, "labels")?;
            element(scanner, contents, tag, kind, labels)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The labels are the physical group, the entity, the number of partitions, the element's own
/// partition, and those in which it is a ghost. The list may stop anywhere.
fn element(
    scanner: &mut Scanner,
    contents: &mut Contents,
    tag: u64,
    kind: ElementType,
    labels: usize,
) -> Result<(), Error> {
    let physical = if labels > 0 { scanner.integer()? } else { 0 };
    let owner = Owner::Group(group_number(scanner, physical)?);
    let mut label = |index| if index < labels { scanner.integer() } else { Ok(0) };
    let [_entity, partitions, own] = [label(1)?, label(2)?, label(3)?];
    scanner.skip_integers(labels.saturating_sub(4))?;
    let partition = if partitions > 0 { own.unsigned_abs() } else { 0 };
    let [lowest, highest] =
        contents.partition_labels[kind.shape.dimension()].get_or_insert([partition; 2]);
    (*lowest, *highest) = (partition.min(*lowest), partition.max(*highest));
    contents.read_element(scanner, tag, kind, owner, Scanner::unsigned)
}

fn element_type(scanner: &mut Scanner) -> Result<ElementType, Error> {
    ElementType::from_code(scanner.integer()?).map_err(|cause| scanner.error(cause))
}

fn int_count(scanner: &mut Scanner, items: &'static str) -> Result<usize, Error> {
    let count = scanner.unsigned()?;
    scanner.believe(count, items)
}
