//! What writing a file does to whatever has its name.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use stochelm_formats::atomic::{self, Staged, commit, stage};
use stochelm_formats::{Error, Result};

fn new(path: &Path) -> Result<Staged> {
    stage(path, |file| file.write_all(b"new"))
}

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
            new(&first)?,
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
fn a_folder_that_takes_a_name_after_staging_stays_and_undoes_the_set() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["a", "b"].map(|name| folder.path().join(name));
    fs::write(&first, "old").unwrap();
    let staged = [new(&first).unwrap(), new(&second).unwrap()];
    fs::create_dir(&second).unwrap();
    assert!(matches!(commit(staged), Err(Error::Io { path, .. }) if path == second));
    assert_eq!(fs::read_to_string(first).unwrap(), "old");
    assert!(second.is_dir() && file_count(folder.path()) == 2);
}

#[test]
fn a_written_file_has_ordinary_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let [plain, ours] = ["plain", "ours"].map(|name| folder.path().join(name));
    fs::write(&plain, "").unwrap();
    atomic::write(&ours, |file| file.write_all(b"text")).unwrap();
    assert_eq!(fs::read_to_string(&ours).unwrap(), "text");
    assert_eq!(ours.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
}

#[test]
fn a_read_only_file_is_refused_and_kept() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "old").unwrap();
    let mut permissions = file.path().metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&file, permissions).unwrap();
    for error in
        [new(file.path()).unwrap_err(), atomic::ensure_replaceable(file.path()).unwrap_err()]
    {
        assert!(error.to_string().contains("read-only"), "{error}");
    }
    assert_eq!(fs::read_to_string(&file).unwrap(), "old");
}

#[test]
fn two_outputs_cannot_share_a_file_and_a_folder_is_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let staged = ["a", "./a"].map(|name| new(&folder.path().join(name)).unwrap());
    assert!(commit(staged).unwrap_err().to_string().contains("two outputs"));
    assert!(new(folder.path()).is_err() && new(&folder.path().join("absent/")).is_err());
    assert_eq!(file_count(folder.path()), 0);
}

#[cfg(unix)]
mod unix {
    use std::io::Seek;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn symbolic_links_stay_and_the_file_at_their_end_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        fs::create_dir(path("store")).unwrap();
        fs::write(path("store/old"), "old").unwrap();
        for (link, target) in [("a", "store/hop"), ("store/hop", "old"), ("b", "store/absent")] {
            symlink(target, path(link)).unwrap();
        }
        commit([new(&path("a")).unwrap(), new(&path("b")).unwrap()]).unwrap();
        assert!(["a", "store/hop", "b"].map(path).iter().all(|link| link.is_symlink()));
        let read = |name| fs::read_to_string(path(name)).unwrap();
        assert_eq!(["store/old", "store/absent"].map(read), ["new", "new"]);
        assert_eq!(file_count(&path("store")), 3);

        symlink("loop", path("loop")).unwrap();
        assert!(new(&path("loop")).is_err() && path("loop").is_symlink());
    }

    #[test]
    fn a_private_file_stays_private() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
        commit([new(file.path()).unwrap()]).unwrap();
        assert_eq!(file.path().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }

    #[test]
    fn a_fifo_stays_and_gets_even_content_that_was_written_out_of_order() {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&fifo).status().unwrap().success());
        let reader = std::thread::spawn({
            let fifo = fifo.clone();
            || fs::read_to_string(fifo).unwrap()
        });
        let content = |file: &mut io::BufWriter<fs::File>| {
            file.write_all(b"?ew")?;
            file.rewind()?;
            file.write_all(b"n")
        };
        atomic::write(&fifo, content).unwrap();
        assert!(fifo.metadata().unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), "new");
    }

    #[test]
    fn the_file_behind_an_open_descriptor_is_added_to() {
        use std::os::fd::AsRawFd;
        let mut log = tempfile::NamedTempFile::new().unwrap();
        log.write_all(b"old ").unwrap();
        commit([new(format!("/dev/fd/{}", log.as_raw_fd()).as_ref()).unwrap()]).unwrap();
        assert_eq!(fs::read_to_string(&log).unwrap(), "old new");
    }
}
