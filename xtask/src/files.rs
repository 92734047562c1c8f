//! Writing pages and pictures.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use stochelm_plot::Picture;

/// Writes a file whole or not at all.
pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let partial = path.with_added_extension("partial");
    let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, path));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a picture as PNG.
pub(crate) fn save(path: &Path, picture: &Picture) -> Result<()> {
    let mut bytes = Vec::new();
    picture.write_png(&mut bytes)?;
    write(path, bytes)
}
