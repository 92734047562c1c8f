//! Digests that tell one problem from another, so that a sweep never resumes from stale results.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use sha2::{Digest, Sha256};
use stochelm_fem::Mesh;
use stochelm_formats::document::{Item, Table};
use stochelm_problem::{Array, Field, Function, Statement, Tabulated};

use super::given_mesh;

/// A digest of all that the result of one run depends on. Comments, the layout and the other runs are not
/// part of that, unless those shape a mesh that the modes of a field are found on. Nor are the `ignored` keys.
pub(super) fn of(root: &Table, statement: &Statement, ignored: &[&str]) -> Arc<str> {
    let has_modes = statement.random.iter().any(|it| matches!(it.field, Field::Correlated(_)));
    let mut digest = Sha256::new_with_prefix([u8::from(statement.band.is_sweep)]);
    for item in root.items().iter().filter(|it| !ignored.contains(&it.key())) {
        digest.update(format!("{:?}", item.key()));
        if has_modes || !["frequency", "wavenumber", "wavelength"].contains(&item.key()) {
            add_item(&mut digest, item);
        }
    }
    statement.files.iter().for_each(|file| digest.update(format!("{file:?}")));
    hexadecimal(digest).into()
}

/// Adds a mesh's nodes, cells and names.
pub(crate) fn add_mesh(digest: &mut Sha256, mesh: &Mesh) {
    mesh.nodes().as_flattened().iter().for_each(|x| digest.update(x.to_le_bytes()));
    let mut add = |name: &str, indices: &[usize]| {
        digest.update(format!("{name:?} {}", indices.len()));
        indices.iter().for_each(|&index| digest.update((index as u64).to_le_bytes()));
    };
    add("", mesh.connectivity());
    mesh.regions().for_each(|(name, cells)| add(name, cells));
    for (name, facets) in mesh.boundaries() {
        add(name, &facets.iter().flat_map(|&facet| mesh.facet_vertices(facet)).collect::<Vec<_>>());
    }
}

/// Nothing tells what a function does, so no two digests of one agree.
fn add_item(digest: &mut Sha256, item: &Item) {
    if let Some(members) = item.as_list().or(item.as_table().map(Table::items)) {
        digest.update(format!("{:?}", Vec::from_iter(members.iter().map(Item::key))));
        members.iter().for_each(|member| add_item(digest, member));
    } else if let Some(given) = item.as_object() {
        add_mesh(digest, given_mesh(&given));
    } else if let Some(Array { values, on_cells }) = item.as_object().as_deref() {
        digest.update(format!("{on_cells} {}", values.len()));
        values.iter().flat_map(|z| [z.re, z.im]).for_each(|x| digest.update(x.to_le_bytes()));
    } else if let Some(Tabulated(quantiles)) = item.as_object().as_deref() {
        digest.update(format!("{quantiles:?}"));
    } else if item.as_object::<Function>().is_some() {
        digest.update(RandomState::new().hash_one(0).to_le_bytes());
    } else {
        digest.update(format!("{:?}", (item.as_text(), item.as_flag(), item.number().ok())));
    }
}

pub(crate) fn hexadecimal(digest: Sha256) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
