//! The Gmsh reader, on files that Gmsh wrote (see `files/generate.py`) and on handwritten ones.

mod binary;
mod damage;
mod forms;
mod handwritten;

use std::path::Path;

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

fn text(name: &str) -> String {
    String::from_utf8(files(name).remove(0).1).unwrap()
}
