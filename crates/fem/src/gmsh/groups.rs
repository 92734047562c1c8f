//! From physical groups to named regions and boundaries.

use std::collections::BTreeMap;

use super::cells::Numbering;
use super::contents::{Contents, Element, Owner};
use super::{Cause, Notice};
use crate::TriangleMesh;

const CURVE: usize = 1;
const SURFACE: usize = 2;

/// Names the mesh's regions and boundaries, and tells what could not be carried over.
pub(super) fn attach(
    mesh: &mut TriangleMesh,
    contents: &Contents,
    numbering: &Numbering,
) -> Result<Vec<Notice>, Cause> {
    let mut notices = Vec::new();
    let mut names = decode_names(contents, &mut notices);
    let mut take_name =
        |dimension, number: u32| names.remove(&(dimension, number)).unwrap_or(number.to_string());

    for (number, triangles) in members(contents, &contents.triangles, SURFACE) {
        let cells = triangles.into_iter().map(|index| numbering.cells[index]).collect();
        mesh.add_region(&take_name(SURFACE, number), cells)?;
    }
    for (number, lines) in members(contents, &contents.lines, CURVE) {
        let edge = |&index: &usize| {
            let [from, to] = contents.lines[index].corners.map(|node| numbering.nodes[node]);
            let edge = [from?, to?];
            mesh.facet(edge).ok().map(|_| edge)
        };
        let edges: Vec<_> = lines.iter().filter_map(edge).collect();
        let (loose, total) = (lines.len() - edges.len(), lines.len());
        let boundary = take_name(CURVE, number);
        mesh.add_boundary(&boundary, edges)?;
        if loose > 0 {
            notices.push(Notice::LooseLines { boundary, loose, total });
        }
    }
    if !names.is_empty() {
        notices.push(Notice::EmptyGroups { names: names.into_values().collect() });
    }
    Ok(notices)
}

/// Gmsh copies a name's bytes from the `.geo` file, which on Windows is often not UTF-8.
fn decode_names(contents: &Contents, notices: &mut Vec<Notice>) -> BTreeMap<(usize, u32), String> {
    let mut decode = |bytes: &[u8]| {
        String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| {
            let name: String = bytes.iter().copied().map(char::from).collect();
            notices.push(Notice::LegacyName { name: name.clone() });
            name
        })
    };
    contents.names.iter().map(|(&group, bytes)| (group, decode(bytes))).collect()
}

/// The indices of the elements in each physical group of one dimension.
fn members<const CORNERS: usize>(
    contents: &Contents,
    elements: &[Element<CORNERS>],
    dimension: usize,
) -> BTreeMap<u32, Vec<usize>> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    let mut start = 0;
    for run in elements.chunk_by(|one, other| one.owner == other.owner) {
        let groups = match &run[0].owner {
            Owner::Group(number) => std::slice::from_ref(number),
            Owner::Entity(tag) => contents.entities.get(&(dimension, *tag)).map_or(&[][..], |g| g),
        };
        for &number in groups.iter().filter(|&&number| number != 0) {
            members.entry(number).or_default().extend(start..start + run.len());
        }
        start += run.len();
    }
    members
}
