//! The Gmsh reader, on files that Gmsh wrote (see `files/generate.py`) and on handwritten ones.

mod binary;
mod curved;
mod damage;
mod format2;
mod forms;
mod handwritten;
#[path = "../fem/measures.rs"]
mod measures;
mod solids;
mod splitting;

use std::path::Path;

use stochelm_fem::Mesh;
use stochelm_fem::gmsh::{Cells, Error, MeshImport, read_mesh};

fn read(bytes: &[u8]) -> Result<MeshImport, Error> {
    read_mesh(bytes, Cells::Straight)
}

/// The names and bytes of the files whose names start with `prefix`, in alphabetical order.
fn files(prefix: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/gmsh/files");
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let mut files: Vec<_> = names
        .map(|name| name.into_string().unwrap())
        .filter(|name| name.starts_with(prefix) && name.ends_with(".msh"))
        .map(|name| (name.clone(), std::fs::read(folder.join(name)).unwrap()))
        .collect();
    assert!(!files.is_empty(), "no file starts with {prefix}");
    files.sort();
    files
}

/// A file of format 2.2 with a line for each node and each element, after its tag. Tags count from
/// 1, and element n stands on line 8 + n + the number of nodes.
fn listing(nodes: &[[f64; 3]], elements: &[impl AsRef<str>]) -> String {
    let list = |lines: Vec<String>| {
        let tagged = lines.iter().zip(1..).map(|(line, tag)| format!("{tag} {line}\n"));
        format!("{}\n{}", lines.len(), tagged.collect::<String>())
    };
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}$EndNodes\n$Elements\n{}$EndElements\n",
        list(nodes.iter().map(|[x, y, z]| format!("{x} {y} {z}")).collect()),
        list(elements.iter().map(|line| line.as_ref().to_owned()).collect())
    )
}

fn volume(mesh: &Mesh) -> f64 {
    mesh.measure(0..mesh.cell_count())
}

/// The area of the faces that belong to one cell only, which grows if cells do not conform.
fn outer_area(mesh: &Mesh) -> f64 {
    mesh.facet_measure(mesh.exterior_facets().iter().copied())
}

fn text(name: &str) -> String {
    String::from_utf8(files(name).remove(0).1).unwrap()
}
