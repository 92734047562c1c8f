//! Hidden files and folders that last only while a set of files is written.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use tempfile::{Builder, TempDir, TempPath};

use crate::error::{Place, Result};

const PREFIX: &str = ".stochelm-";
const SUFFIX: &str = ".draft";
/// A draft untouched for this long was left by a killed process.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);
const BUFFER_BYTES: usize = 1 << 16;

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
    remove_abandoned(folder);
    let trial = || {
        let (file, _draft) = hidden_file(folder)?;
        fill(file, |file| file.write_all(b"\n"))?.sync_all()
    };
    trial().map_err(|error| refuse(&error))
}

fn hidden_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(PREFIX).suffix(SUFFIX).rand_bytes(12);
    builder
}

/// A new, empty file, which is removed when its path is dropped.
pub(super) fn hidden_file(folder: &Path) -> io::Result<(File, TempPath)> {
    // `tempfile_in` would make the file private to its owner; `create_new` follows the umask.
    Ok(hidden_name().make_in(folder, |path| File::create_new(path))?.into_parts())
}

/// A new, empty folder, which is removed with its content when it is dropped.
pub(super) fn hidden_folder(folder: &Path) -> io::Result<TempDir> {
    hidden_name().tempdir_in(folder)
}

/// Writes content through a buffer, and gives the file back.
pub(super) fn fill(
    file: File,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<File> {
    let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
    content(&mut writer)?;
    Ok(writer.into_inner()?)
}

fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if name.starts_with(PREFIX)
            && name.ends_with(SUFFIX)
            && age().is_some_and(|age| age > ABANDONED_AFTER)
        {
            // Another shard may have been quicker.
            _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn a_folder_beneath_a_file_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let message = ensure_writable(&file.path().join("out")).unwrap_err().to_string();
        assert!(message.contains("cannot write to this folder"), "{message}");
    }

    #[test]
    fn only_abandoned_drafts_are_cleared() {
        let folder = tempfile::tempdir().unwrap();
        let long_ago = SystemTime::now() - 2 * ABANDONED_AFTER;
        for name in [".stochelm-old.draft", "notes.draft"] {
            File::create(folder.path().join(name)).unwrap().set_modified(long_ago).unwrap();
        }
        if cfg!(unix) {
            let backup = hidden_folder(folder.path()).unwrap().keep();
            fs::write(backup.join("earlier"), "").unwrap();
            File::open(backup).unwrap().set_modified(long_ago).unwrap();
        }
        let (_, in_progress) = hidden_file(folder.path()).unwrap();
        ensure_writable(folder.path()).unwrap();
        assert!(in_progress.exists() && folder.path().join("notes.draft").exists());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
