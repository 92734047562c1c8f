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
            let kind = element_type(scanner, contents)?;
            let run = int_count(scanner, "elements")?;
            left = left.checked_sub(run).ok_or_else(|| scanner.unexpected("fewer elements"))?;
            let labels = int_count(scanner, "labels")?;
            for _ in 0..run {
                let tag = scanner.unsigned()?;
                element(scanner, contents, tag, kind, labels)?;
            }
        } else {
            let tag = scanner.unsigned()?;
            let kind = element_type(scanner, contents)?;
            let labels = int_count(scanner, "labels")?;
            element(scanner, contents, tag, kind, labels)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The first label is the physical group; the entity and the partitions follow.
fn element(
    scanner: &mut Scanner,
    contents: &mut Contents,
    tag: u64,
    kind: ElementType,
    labels: usize,
) -> Result<(), Error> {
    let physical = if labels > 0 { scanner.integer()? } else { 0 };
    let owner = Owner::Group(group_number(scanner, physical)?);
    scanner.skip_integers(labels.saturating_sub(1))?;
    contents.read_element(scanner, tag, kind, owner, Scanner::unsigned)
}

fn element_type(scanner: &mut Scanner, contents: &Contents) -> Result<ElementType, Error> {
    contents.element_type(scanner.integer()?).map_err(|cause| scanner.error(cause))
}

fn int_count(scanner: &mut Scanner, items: &'static str) -> Result<usize, Error> {
    let count = scanner.unsigned()?;
    scanner.believe(count, items)
}
