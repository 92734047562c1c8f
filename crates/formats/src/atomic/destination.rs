//! What stands behind the name of an output file.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Destination {
    /// A plain file, by a path without links, with its permissions if it exists.
    File(PathBuf, Option<Permissions>),
    /// A FIFO, a device or an open descriptor, which can be written into but not replaced.
    Stream,
}

/// Refuses a name that [`stage`](super::stage) would refuse, so that long work need not come first.
pub fn ensure_replaceable(path: &Path) -> Result<()> {
    Destination::of(path).map(drop).map_err(|source| Error::io(path, source))
}

impl Destination {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(metadata) if !metadata.is_file() => return Ok(Self::Stream),
            Ok(metadata) => Some(metadata.permissions()),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let Some(target) = follow_links(path)? else { return Ok(Self::Stream) };
        if existing.as_ref().is_some_and(|permissions| is_read_only(&target, permissions)) {
            let cause = "the file is read-only; make it writable, or write to another place";
            return Err(io::Error::new(ErrorKind::PermissionDenied, cause));
        }
        Ok(Self::File(target, existing))
    }
}

/// The folder that holds a file.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that a name leads to, which need not exist. None if the name stands for a descriptor
/// that is already open, as `/dev/stdout` does: its owner would not see a file that replaced it.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let name = path.file_name().ok_or(ErrorKind::IsADirectory)?;
        if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(ErrorKind::IsADirectory.into());
        }
        // Some network drives have no canonical paths. A missing folder shows when it is written to.
        let folder = folder_of(&path).canonicalize().unwrap_or_else(|_| folder_of(&path).into());
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        if !path.is_symlink() {
            return Ok(Some(folder.join(name)));
        }
        path = folder.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// A rename asks only for the right to write to the folder, so the file's own is tested here.
/// The administrator may open any file, and is held to its permissions all the same.
fn is_read_only(path: &Path, permissions: &Permissions) -> bool {
    let opened = || File::options().write(true).open(path);
    permissions.readonly()
        || opened().is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
}

/// Opens a [`Destination::Stream`]. A FIFO makes this wait for its reader.
pub(super) fn open_stream(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    if let Some(output) = as_standard_output(path) {
        return Ok(output);
    }
    File::options().append(true).open(path)
}

/// Standard output, if `path` leads to it. Opened anew, a file would have a position of its own,
/// and what is printed later would overwrite what is written now.
#[cfg(unix)]
fn as_standard_output(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let output = File::from(io::stdout().as_fd().try_clone_to_owned().ok()?);
    let (ours, named) = (output.metadata().ok()?, fs::metadata(path).ok()?);
    ((ours.dev(), ours.ino()) == (named.dev(), named.ino())).then_some(output)
}
