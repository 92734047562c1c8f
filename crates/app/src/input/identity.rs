//! Digests that tell one problem from another, so that a sweep never resumes from stale results.

use std::hash::{BuildHasher, RandomState};

use sha2::{Digest, Sha256};
use stochelm_fem::Mesh;
use stochelm_formats::document::Data;

use stochelm_problem::{Array, Tabulated};

use super::{Keys, given_mesh};

/// The text of a file, or a digest of what a program gave.
pub(super) fn of(keys: &Keys) -> String {
    match keys {
        Keys::Text(text) => text.clone(),
        Keys::Built(entries) => {
            let mut digest = Sha256::new();
            add_data(&mut digest, &Data::Table(entries.clone()));
            hexadecimal(digest)
        }
    }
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

/// Adds what a program gave. Nothing tells what a function does, so no two digests of one agree.
fn add_data(digest: &mut Sha256, data: &Data) {
    match data {
        Data::List(members) => {
            digest.update(format!("[{}", members.len()));
            members.iter().for_each(|member| add_data(digest, member));
        }
        Data::Table(entries) => {
            digest
                .update(format!("{:?}", entries.iter().map(|entry| &entry.0).collect::<Vec<_>>()));
            entries.iter().for_each(|(_, data)| add_data(digest, data));
        }
        Data::Object(object) => {
            match (object.downcast_ref().map(given_mesh), object.downcast_ref()) {
                (Some(mesh), _) => add_mesh(digest, mesh),
                (_, Some(Array { values, on_cells })) => {
                    digest.update(format!("{on_cells} {}", values.len()));
                    values
                        .iter()
                        .flat_map(|z| [z.re, z.im])
                        .for_each(|x| digest.update(x.to_le_bytes()));
                }
                _ => match object.downcast_ref() {
                    Some(Tabulated(quantiles)) => digest.update(format!("{quantiles:?}")),
                    None => digest.update(RandomState::new().hash_one(0).to_le_bytes()),
                },
            }
        }
        plain => digest.update(format!("{plain:?}")),
    }
}

pub(crate) fn hexadecimal(digest: Sha256) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
