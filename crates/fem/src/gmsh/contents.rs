//! What the sections of a file say, in a form common to all versions.

use std::collections::{BTreeMap, HashMap};

use super::element_type::{ElementType, Shape};
use super::scanner::Scanner;
use super::{Cause, Error};

/// How an element belongs to physical groups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// Format 2 names one group, or 0 for none, and repeats the element for each further group.
    Group(u32),
    /// Format 4 names a curve or surface, whose groups `$Entities` lists.
    Entity(i32),
}

pub(super) struct Element<const CORNERS: usize> {
    /// Indices into [`Contents::nodes`].
    pub(super) corners: [usize; CORNERS],
    pub(super) owner: Owner,
    /// Where the element stands in the file.
    pub(super) offset: usize,
}

#[derive(Default)]
pub(super) struct Contents {
    /// The bytes of each group's name, by dimension and number.
    pub(super) names: BTreeMap<(usize, u32), Vec<u8>>,
    /// The groups of each entity, by dimension and tag.
    pub(super) entities: HashMap<(usize, i32), Vec<u32>>,
    pub(super) nodes: Vec<[f64; 3]>,
    pub(super) lines: Vec<Element<2>>,
    pub(super) triangles: Vec<Element<3>>,
    pub(super) quadrangles: Vec<Element<4>>,
    pub(super) has_higher_order: bool,
    /// The partition of each surface, if the mesh is partitioned.
    pub(super) partitions: HashMap<i32, i64>,
    tags: NodeTags,
}

impl Contents {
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
        ElementType { shape, nodes }: ElementType,
        owner: Owner,
        read_tag: impl Fn(&mut Scanner<'a>) -> Result<u64, Error>,
    ) -> Result<(), Error> {
        let offset = scanner.offset();
        let mut corners = [0; 4];
        for index in 0..nodes {
            let tag = read_tag(scanner)?;
            let node = self.tags.get(tag).ok_or_else(|| match scanner.remaining() {
                0 => scanner.unexpected("a whole tag"),
                _ => scanner.error(Cause::UnknownNode { tag }),
            })?;
            if let Some(corner) = corners.get_mut(index) {
                *corner = node;
            }
        }
        let [p, q, r, _] = corners;
        match shape {
            Shape::Point => {}
            Shape::Line => self.lines.push(Element { corners: [p, q], owner, offset }),
            Shape::Triangle => self.triangles.push(Element { corners: [p, q, r], owner, offset }),
            Shape::Quadrangle => self.quadrangles.push(Element { corners, owner, offset }),
        }
        if matches!((shape, nodes), (Shape::Triangle, 4..) | (Shape::Quadrangle, 5..)) {
            self.has_higher_order = true;
        }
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
