//! What the sections of a file say, in a form common to all versions.

use std::collections::{BTreeMap, HashMap};

use super::element_type::ElementType;
use super::error::{Cause, Error};
use super::scanner::Scanner;

/// How an element belongs to physical groups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// Format 2 names one group, or 0 for none, and repeats the element for each further group.
    Group(u32),
    /// Format 4 names a curve, surface or volume, whose groups `$Entities` lists.
    Entity(i32),
}

/// A point, curve, surface or volume of the model, by its dimension and its tag.
pub(super) type Entity = (usize, i32);

pub(super) struct Element {
    pub(super) kind: ElementType,
    pub(super) owner: Owner,
    pub(super) tag: u64,
    /// Where the element stands in the file.
    pub(super) offset: usize,
    /// Where its nodes begin in [`Contents::connectivity`].
    start: usize,
}

#[derive(Default)]
pub(super) struct Contents {
    /// The bytes of each group's name, by dimension and number. Format 2.0 gives no dimension.
    pub(super) names: BTreeMap<(Option<usize>, u32), Vec<u8>>,
    /// The groups of each entity, by dimension and tag.
    pub(super) entities: HashMap<(usize, i32), Vec<u32>>,
    pub(super) nodes: Vec<[f64; 3]>,
    /// The entity that holds each node, in format 4.
    pub(super) node_entities: Vec<Entity>,
    /// The elements of each dimension.
    pub(super) elements: [Vec<Element>; 4],
    /// For each dimension the partition of each entity, if a mesh of format 4 is partitioned.
    pub(super) partitions: [HashMap<i32, i64>; 4],
    /// For each dimension the lowest and the highest partition of an element of format 2, where 0
    /// stands for none.
    pub(super) partition_labels: [Option<[u64; 2]>; 4],
    /// The nodes of all elements, end to end, as indices into `nodes`.
    connectivity: Vec<usize>,
    tags: NodeTags,
}

impl Contents {
    /// 3 if there is a volume cell, and otherwise 2.
    pub(super) fn dimension(&self) -> usize {
        if self.elements[3].is_empty() { 2 } else { 3 }
    }

    /// The elements of the mesh's dimension.
    pub(super) fn cells(&self) -> &[Element] {
        &self.elements[self.dimension()]
    }

    /// The nodes of an element, which begin with its corners.
    pub(super) fn nodes_of(&self, element: &Element) -> &[usize] {
        &self.connectivity[element.start..][..element.kind.node_count()]
    }

    pub(super) fn corners_of(&self, element: &Element) -> &[usize] {
        &self.connectivity[element.start..][..element.kind.shape.corners().len()]
    }

    /// The numbers of the physical groups that an owner of this dimension stands for.
    pub(super) fn groups_of<'a>(&'a self, dimension: usize, owner: &'a Owner) -> &'a [u32] {
        match owner {
            Owner::Group(number) => std::slice::from_ref(number),
            Owner::Entity(tag) => self.entities.get(&(dimension, *tag)).map_or(&[], Vec::as_slice),
        }
    }

    /// Adds an element that comes from no file. Its index stands for its tag and its offset.
    pub(super) fn push(&mut self, kind: ElementType, nodes: &[usize]) {
        let (elements, start) =
            (&mut self.elements[kind.shape.dimension()], self.connectivity.len());
        let (owner, offset) = (Owner::Group(0), elements.len());
        elements.push(Element { kind, owner, tag: offset as u64, offset, start });
        self.connectivity.extend(nodes);
    }

    /// Reads the coordinates of the node with this tag.
    pub(super) fn read_node(&mut self, scanner: &mut Scanner, tag: u64) -> Result<(), Error> {
        let at = scanner.coordinates()?;
        match self.tags.get(tag) {
            None => {
                self.tags.insert(tag, self.nodes.len());
                self.nodes.push(at);
                Ok(())
            }
            // Each view that is appended to a file may repeat the mesh.
            Some(node) if self.nodes[node] == at => Ok(()),
            Some(_) => Err(scanner.error(Cause::RepeatedNode { tag })),
        }
    }

    /// Reads the nodes of one element, each by `read_tag`.
    pub(super) fn read_element<'a>(
        &mut self,
        scanner: &mut Scanner<'a>,
        tag: u64,
        kind: ElementType,
        owner: Owner,
        read_tag: impl Fn(&mut Scanner<'a>) -> Result<u64, Error>,
    ) -> Result<(), Error> {
        let (offset, start) = (scanner.offset(), self.connectivity.len());
        for _ in 0..kind.node_count() {
            let tag = read_tag(scanner)?;
            let node = self.tags.get(tag).ok_or_else(|| match scanner.remaining() {
                0 => scanner.unexpected("a whole tag"),
                _ => scanner.error(Cause::UnknownNode { tag }),
            })?;
            self.connectivity.push(node);
        }
        self.elements[kind.shape.dimension()].push(Element { kind, owner, tag, offset, start });
        Ok(())
    }
}

/// The index of the node with each tag: a table while tags are about as small as the number of
/// nodes, and a hash map for the rest.
#[derive(Default)]
struct NodeTags {
    table: Vec<Option<u32>>,
    others: HashMap<u64, usize>,
}

impl NodeTags {
    fn get(&self, tag: u64) -> Option<usize> {
        let listed = usize::try_from(tag).ok().and_then(|tag| *self.table.get(tag)?);
        listed.map(|node| node as usize).or_else(|| self.others.get(&tag).copied())
    }

    fn insert(&mut self, tag: u64, node: usize) {
        match (usize::try_from(tag), u32::try_from(node)) {
            (Ok(slot), Ok(short)) if slot / 16 <= node + 4096 => {
                self.table.resize(self.table.len().max(slot + 1), None);
                self.table[slot] = Some(short);
            }
            _ => _ = self.others.insert(tag, node),
        }
    }
}

/// The number of a physical group. Its sign only reverses the group's elements.
pub(super) fn group_number(scanner: &Scanner, tag: i64) -> Result<u32, Error> {
    u32::try_from(tag.unsigned_abs()).map_err(|_| scanner.unexpected("a physical group's number"))
}
