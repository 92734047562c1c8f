//! Changes to files that are prepared, but not yet made.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::destination::{Destination, folder_of};
use super::draft::{fill, hidden_file};
use crate::error::{Error, Result};

/// A complete file that has yet to take its name, or a removal. Dropping it changes nothing.
#[derive(Debug)]
#[must_use = "a staged file appears only when it is committed"]
pub struct Staged {
    /// The name as the caller gave it.
    pub(super) path: PathBuf,
    pub(super) change: Change,
}

#[derive(Debug)]
pub(super) enum Change {
    /// Renames a draft to the file that the name leads to.
    Replace {
        draft: TempPath,
        target: PathBuf,
    },
    /// Copies a file that has no name into a FIFO or a device.
    Send(File),
    Remove,
}

/// Writes a file's content to a draft, and leaves `path` alone until [`commit`](super::commit).
///
/// # Errors
/// If `path` is a folder or a read-only file, or the draft cannot be written.
pub fn stage(
    path: &Path,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<Staged> {
    let attempt = || match Destination::of(path)? {
        Destination::Stream => fill(tempfile::tempfile()?, content).map(Change::Send),
        Destination::File(target, permissions) => {
            let (file, draft) = hidden_file(folder_of(&target))?;
            if let Some(permissions) = permissions {
                // A file system without permissions, such as FAT, may refuse this.
                _ = file.set_permissions(permissions);
            }
            // A network file system may report a full disk only now.
            fill(file, content)?.sync_all()?;
            Ok(Change::Replace { draft, target })
        }
    };
    let change = attempt().map_err(|source| Error::io(path, source))?;
    Ok(Staged { path: path.to_owned(), change })
}

/// Has [`commit`](super::commit) remove a file, if it is still there, as a part of its set.
pub fn stage_removal(path: &Path) -> Staged {
    Staged { path: path.to_owned(), change: Change::Remove }
}
