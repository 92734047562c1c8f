//! From physical groups to named regions and boundaries.

use std::collections::BTreeMap;

use super::cells::{Numbering, Piece};
use super::contents::{Contents, Element, Owner};
use super::error::Cause;
use super::notice::Notice;
use super::split;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;

/// Names the mesh's regions and boundaries, and tells what could not be carried over.
pub(super) fn attach(
    mesh: &mut Mesh,
    contents: &Contents,
    numbering: &Numbering,
) -> Result<Vec<Notice>, Cause> {
    let (dimension, mut notices) = (mesh.dimension(), Vec::new());
    let names = decode_names(contents, &mut notices);
    let mut unused = names.clone();
    let mut name_of = |dimension, number: u32| {
        let keys = [(Some(dimension), number), (None, number)];
        keys.iter().for_each(|key| _ = unused.remove(key));
        keys.iter().find_map(|key| names.get(key).cloned()).unwrap_or(number.to_string())
    };

    let owner = |piece: &Piece| contents.cells()[piece.parent].owner;
    for (number, pieces) in members(contents, dimension, &numbering.pieces, owner) {
        let cells = pieces.into_iter().map(|piece| piece.cell).collect();
        mesh.add_region(&name_of(dimension, number), cells)?;
    }
    let sides = &contents.elements[dimension - 1];
    for (number, sides) in members(contents, dimension - 1, sides, |side| side.owner) {
        let found = |side: &&Element| facets(mesh, contents.corners_of(side), numbering);
        let found: Vec<_> = sides.iter().filter_map(found).collect();
        let (loose, total) = (sides.len() - found.len(), sides.len());
        let boundary = name_of(dimension - 1, number);
        mesh.add_boundary(&boundary, found.into_flattened())?;
        match (loose, dimension) {
            (0, _) => {}
            (_, 2) => notices.push(Notice::LooseLines { boundary, loose, total }),
            _ => notices.push(Notice::LooseFaces { boundary, loose, total }),
        }
    }
    if !unused.is_empty() {
        notices.push(Notice::EmptyGroups { names: unused.into_values().collect() });
    }
    Ok(notices)
}

/// The two facets that cover a quadrangle, or twice the one that is a line or a triangle.
pub(super) fn facets(mesh: &Mesh, corners: &[usize], numbering: &Numbering) -> Option<[Facet; 2]> {
    let mut vertices = [0; 4];
    for (vertex, &node) in vertices.iter_mut().zip(corners) {
        *vertex = numbering.vertices[node]?;
    }
    if corners.len() < 4 {
        return Some([mesh.facet(&vertices[..corners.len()])?; 2]);
    }
    let halves = |[one, other]: [[usize; 3]; 2]| Some([mesh.facet(&one)?, mesh.facet(&other)?]);
    split::halvings(vertices).into_iter().find_map(halves)
}

/// The names that may be those of regions or boundaries. Gmsh copies their bytes from the `.geo`
/// file, which on Windows is often not UTF-8.
fn decode_names(
    contents: &Contents,
    notices: &mut Vec<Notice>,
) -> BTreeMap<(Option<usize>, u32), String> {
    let mut decode = |bytes: &[u8]| {
        String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| {
            let name: String = bytes.iter().copied().map(char::from).collect();
            notices.push(Notice::LegacyName { name: name.clone() });
            name
        })
    };
    let wanted = contents.dimension() - 1..=contents.dimension();
    let is_wanted = |dimension: Option<usize>| dimension.is_none_or(|it| wanted.contains(&it));
    let names = contents.names.iter().filter(|((dimension, _), _)| is_wanted(*dimension));
    names.map(|(&group, bytes)| (group, decode(bytes))).collect()
}

/// The items in each physical group of one dimension.
fn members<'a, T>(
    contents: &Contents,
    dimension: usize,
    items: &'a [T],
    owner: impl Fn(&T) -> Owner,
) -> BTreeMap<u32, Vec<&'a T>> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for run in items.chunk_by(|one, other| owner(one) == owner(other)) {
        for &number in contents.groups_of(dimension, &owner(&run[0])) {
            members.entry(number).or_default().extend(run);
        }
    }
    members.remove(&0);
    members
}
