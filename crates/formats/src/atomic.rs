//! Files that are written whole or not at all.
//!
//! The content goes to a hidden draft with a random name in the same folder, is flushed to the
//! disk, and then takes the final name in one step. Readers and other writers, also on other
//! machines that share the folder, see the old file or the new one and never a part.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempPath;

use crate::error::{Error, Place, Result};

const DRAFT_PREFIX: &str = ".stochelm-";
const DRAFT_SUFFIX: &str = ".draft";
/// A draft untouched for this long was left by a killed process.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);
const BUFFER_BYTES: usize = 1 << 16;

/// A complete file that has yet to take its name. Dropping it removes it.
#[derive(Debug)]
#[must_use = "a staged file appears only when it is committed"]
pub struct Staged {
    draft: TempPath,
    path: PathBuf,
}

/// Writes one file, replacing any earlier one.
pub fn write(
    path: &Path,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    commit([stage(path, content)?])
}

/// Writes a file's content beside `path` and leaves `path` itself alone until [`commit`].
pub fn stage(
    path: &Path,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<Staged> {
    let attempt = || {
        // The rename would find this only after other files of the set had been replaced.
        if path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        draft(path.parent().unwrap_or(Path::new(".")), content)
    };
    let draft = attempt().map_err(|source| Error::Io { path: path.to_owned(), source })?;
    Ok(Staged { draft, path: path.to_owned() })
}

/// Gives staged files their names, in order. Put last the file that vouches for the others.
pub fn commit(files: impl IntoIterator<Item = Staged>) -> Result<()> {
    files.into_iter().try_for_each(|Staged { draft, path }| {
        draft.persist(&path).map_err(|failure| Error::Io { path, source: failure.error })
    })
}

/// Creates the folder if need be, proves that it takes a file, and clears abandoned drafts.
pub fn ensure_writable(folder: &Path) -> Result<()> {
    let refuse = |reason: &dyn std::fmt::Display| {
        Place::new(folder, None)
            .error(format!("cannot write to this folder ({reason}); choose another with --out"))
    };
    if folder.is_file() {
        return Err(refuse(&"it is a file"));
    }
    fs::create_dir_all(folder).map_err(|error| refuse(&error))?;
    remove_abandoned_drafts(folder);
    draft(folder, |file| file.write_all(b"\n")).map(drop).map_err(|error| refuse(&error))
}

fn draft(
    folder: &Path,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<TempPath> {
    // `tempfile_in` would make the file private to its owner; `create_new` follows the umask.
    let (file, draft) = tempfile::Builder::new()
        .prefix(DRAFT_PREFIX)
        .suffix(DRAFT_SUFFIX)
        .rand_bytes(12)
        .make_in(folder, |path| File::create_new(path))?
        .into_parts();
    let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
    content(&mut writer)?;
    // A network file system may report a full disk only now.
    writer.into_inner()?.sync_all()?;
    Ok(draft)
}

fn remove_abandoned_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if name.starts_with(DRAFT_PREFIX)
            && name.ends_with(DRAFT_SUFFIX)
            && age().is_some_and(|age| age > ABANDONED_AFTER)
        {
            // Another shard may have been quicker.
            _ = fs::remove_file(entry.path());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    fn file_count(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn a_full_disk_leaves_all_earlier_files_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second] = ["a", "b"].map(|name| folder.path().join(name));
        fs::write(&first, "old").unwrap();
        fs::write(&second, "old").unwrap();
        let attempt = || {
            commit([
                stage(&first, |file| file.write_all(b"new"))?,
                stage(&second, |file| {
                    file.write_all(b"ne")?;
                    Err(io::ErrorKind::StorageFull.into())
                })?,
            ])
        };
        assert!(matches!(attempt(), Err(Error::Io { path, .. }) if path == second));
        assert_eq!([first, second].map(|path| fs::read_to_string(path).unwrap()), ["old", "old"]);
        assert_eq!(file_count(folder.path()), 2);
    }

    #[test]
    fn a_written_file_has_ordinary_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [plain, ours] = ["plain", "ours"].map(|name| folder.path().join(name));
        fs::write(&plain, "").unwrap();
        write(&ours, |file| file.write_all(b"text")).unwrap();
        assert_eq!(fs::read_to_string(&ours).unwrap(), "text");
        assert_eq!(ours.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
    }

    #[test]
    fn a_folder_beneath_a_file_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let message = ensure_writable(&file.path().join("out")).unwrap_err().to_string();
        assert!(message.contains("cannot write to this folder"), "{message}");
    }

    #[test]
    fn only_abandoned_drafts_are_cleared() {
        let folder = tempfile::tempdir().unwrap();
        for name in [".stochelm-old.draft", "notes.draft"] {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_modified(SystemTime::now() - 2 * ABANDONED_AFTER).unwrap();
        }
        let in_progress = stage(&folder.path().join("a"), |_| Ok(())).unwrap();
        ensure_writable(folder.path()).unwrap();
        commit([in_progress]).unwrap();
        assert!(folder.path().join("notes.draft").exists());
        assert_eq!(file_count(folder.path()), 2);
    }
}
