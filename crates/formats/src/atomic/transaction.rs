//! Gives a set of staged files their names, and takes all back if one fails.
//!
//! Before a file is replaced, it gets a second name in a hidden folder. That is a hard link, so its
//! own name never lacks a file. Where the file system has no hard links, the file is moved there.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Seek};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{TempDir, TempPath};

use super::destination::{folder_of, open_stream};
use super::draft::hidden_folder;
use super::staging::{Change, Staged, stage};
use crate::error::{Error, Place, Result};

/// Virus scanners and indexers hold a file on Windows for a moment. These add up to 1.9 seconds.
const PAUSES_IN_MS: [u64; 6] = [10, 40, 150, 300, 500, 900];

/// Writes one file, replacing any earlier one.
pub fn write(
    path: &Path,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    commit([stage(path, content)?])
}

/// Gives staged files their names, in order. Put last the file that vouches for the others.
///
/// What goes into a FIFO or a device cannot be taken back, and is sent before any file changes.
///
/// # Errors
/// If two names lead to one file, or a rename fails again and again for two seconds. All files are
/// then as they were before, unless the message names some that could not be put back.
pub fn commit(files: impl IntoIterator<Item = Staged>) -> Result<()> {
    let system = System {
        rename: &|from, to| fs::rename(from, to),
        link: &|from, to| fs::hard_link(from, to),
        pause: &std::thread::sleep,
    };
    system.commit(files.into_iter().collect())
}

/// The calls to the operating system that tests replace, to make them fail.
struct System<'a> {
    rename: &'a dyn Fn(&Path, &Path) -> io::Result<()>,
    link: &'a dyn Fn(&Path, &Path) -> io::Result<()>,
    pause: &'a dyn Fn(Duration),
}

/// How to take back the change to one name.
struct Undo {
    target: PathBuf,
    /// None if there was no file.
    earlier: Option<Backup>,
}

/// An earlier file in a hidden folder, which is removed when this is dropped.
struct Backup {
    folder: TempDir,
    path: PathBuf,
    /// Whether the file has kept its own name too.
    is_linked: bool,
}

impl System<'_> {
    fn commit(&self, mut files: Vec<Staged>) -> Result<()> {
        let mut targets = HashSet::new();
        for Staged { path, change } in &files {
            if matches!(change, Change::Replace { target, .. } if !targets.insert(target)) {
                let cause = "two outputs would go to this one file; give each a name of its own";
                return Err(Place::new(path, None).error(cause));
            }
        }
        for Staged { path, change } in &mut files {
            if let Change::Send(content) = change {
                send(content, path).map_err(|source| Error::io(&*path, source))?;
            }
        }
        let (mut done, count) = (Vec::new(), files.len());
        for Staged { path, change } in files {
            let outcome = match change {
                Change::Send(_) => Ok(()),
                // A single rename has nothing to take back.
                Change::Replace { draft, target } if count == 1 => self.publish(draft, &target),
                Change::Replace { draft, target } => self.replace(draft, target, &mut done),
                Change::Remove => self.remove(path.clone(), &mut done),
            };
            if let Err(error) = outcome {
                let state = self.roll_back(done);
                let cause = format!("{error}; close any program that has the file open. {state}");
                return Err(Error::io(path, io::Error::new(error.kind(), cause)));
            }
        }
        Ok(())
    }

    fn replace(&self, draft: TempPath, target: PathBuf, done: &mut Vec<Undo>) -> io::Result<()> {
        let earlier = self.back_up(&target, true)?;
        let outcome = self.publish(draft, &target);
        if outcome.is_ok() || earlier.as_ref().is_some_and(|backup| !backup.is_linked) {
            done.push(Undo { target, earlier });
        }
        outcome
    }

    fn remove(&self, target: PathBuf, done: &mut Vec<Undo>) -> io::Result<()> {
        if let Some(backup) = self.back_up(&target, false)? {
            done.push(Undo { target, earlier: Some(backup) });
        }
        Ok(())
    }

    fn publish(&self, mut draft: TempPath, target: &Path) -> io::Result<()> {
        self.retry(|| (self.rename)(&draft, target))?;
        draft.disable_cleanup(true);
        Ok(())
    }

    /// Links the file at `target` into a hidden folder if it may and can, and else moves it there.
    fn back_up(&self, target: &Path, may_link: bool) -> io::Result<Option<Backup>> {
        match fs::symlink_metadata(target) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            // A folder that was moved aside would be removed with all that it holds.
            Ok(metadata) if metadata.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            other => _ = other?,
        }
        let folder = hidden_folder(folder_of(target))?;
        let path = folder.path().join(target.file_name().unwrap_or_default());
        let is_linked = may_link && (self.link)(target, &path).is_ok();
        match if is_linked { Ok(()) } else { self.retry(|| (self.rename)(target, &path)) } {
            // Another shard was quicker.
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            outcome => outcome.map(|()| Some(Backup { folder, path, is_linked })),
        }
    }

    /// Takes the changes back, and says in what state that leaves the files.
    fn roll_back(&self, done: Vec<Undo>) -> String {
        let mut stuck = Vec::new();
        for Undo { target, earlier } in done.into_iter().rev() {
            let name = target.display();
            match earlier {
                Some(Backup { folder, path, .. }) => {
                    if self.retry(|| (self.rename)(&path, &target)).is_err() {
                        _ = folder.keep();
                        stuck.push(format!("move {} to {name}", path.display()));
                    }
                }
                None => {
                    if self.retry(|| fs::remove_file(&target)).is_err() && target.exists() {
                        stuck.push(format!("remove {name}"));
                    }
                }
            }
        }
        if stuck.is_empty() {
            return "The earlier files are as they were".into();
        }
        format!("Earlier and new files are now mixed; to restore the earlier: {}", stuck.join(", "))
    }

    fn retry(&self, action: impl Fn() -> io::Result<()>) -> io::Result<()> {
        for pause in PAUSES_IN_MS {
            match action() {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    (self.pause)(Duration::from_millis(pause));
                }
                outcome => return outcome,
            }
        }
        action()
    }
}

fn send(content: &mut File, path: &Path) -> io::Result<()> {
    content.rewind()?;
    io::copy(content, &mut open_stream(path)?).map(drop)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::io::Write;

    use super::super::staging::stage_removal;
    use super::*;

    const EARLIER: [&str; 4] = ["a: old", "b: old", "stale: old", "summary: old"];
    const LATER: [&str; 4] = ["a: new", "added: new", "b: new", "summary: new"];

    /// Replaces the files `EARLIER` with `LATER`. `fails` gets the number of each rename, from 0,
    /// and the name that it is to give.
    fn attempt(has_links: bool, fails: impl Fn(usize, &Path) -> bool) -> (Result<()>, TempDir) {
        let folder = tempfile::tempdir().unwrap();
        for name in ["a", "b", "stale", "summary"] {
            fs::write(folder.path().join(name), "old").unwrap();
        }
        let new = |name| stage(&folder.path().join(name), |file| file.write_all(b"new")).unwrap();
        let mut files =
            Vec::from(["stale", "gone"].map(|name| stage_removal(&folder.path().join(name))));
        files.extend(["a", "added", "b", "summary"].map(new));
        let (calls, busy) = (Cell::new(0), || Err(ErrorKind::ResourceBusy.into()));
        let system = System {
            rename: &|from, to| {
                if fails(calls.replace(calls.get() + 1), to) {
                    busy()
                } else {
                    fs::rename(from, to)
                }
            },
            link: &|from, to| if has_links { fs::hard_link(from, to) } else { busy() },
            pause: &|_| (),
        };
        (system.commit(files), folder)
    }

    /// The name and content of all that is in the folder, hidden or not.
    fn contents(folder: &TempDir) -> Vec<String> {
        let describe = |entry: fs::DirEntry| {
            let content = fs::read_to_string(entry.path()).unwrap_or_default();
            format!("{}: {content}", entry.file_name().display())
        };
        let mut all: Vec<_> = fs::read_dir(folder).unwrap().flatten().map(describe).collect();
        all.sort();
        all
    }

    #[test]
    fn a_rename_that_fails_for_a_moment_is_tried_again() {
        for has_links in [true, false] {
            let (outcome, folder) = attempt(has_links, |call, _| call % 4 != 3);
            outcome.unwrap();
            assert_eq!(contents(&folder), LATER);
        }
    }

    #[test]
    fn a_rename_that_keeps_failing_at_any_step_leaves_the_earlier_files() {
        for (has_links, renames) in [(true, 5), (false, 8)] {
            for first in 0..renames {
                let failing = first..=first + PAUSES_IN_MS.len();
                let (outcome, folder) = attempt(has_links, |call, _| failing.contains(&call));
                let message = outcome.unwrap_err().to_string();
                assert!(message.ends_with("The earlier files are as they were"), "{message}");
                assert_eq!(contents(&folder), EARLIER, "{has_links} {first}");
            }
        }
    }

    #[test]
    fn a_file_that_another_program_holds_is_named_and_nothing_changes() {
        for has_links in [true, false] {
            let (outcome, folder) = attempt(has_links, |_, to| to.ends_with("b"));
            assert!(
                matches!(outcome, Err(Error::Io { path, .. }) if path == folder.path().join("b"))
            );
            assert_eq!(contents(&folder), EARLIER);
        }
    }

    #[test]
    fn an_earlier_file_that_cannot_be_put_back_is_kept_and_named() {
        let (outcome, _folder) = attempt(true, |call, to| call >= 2 && !to.ends_with("stale"));
        let message = outcome.unwrap_err().to_string();
        let kept = message.split_once(": move ").unwrap().1.split_once(" to ").unwrap().0;
        assert!(kept.ends_with('a') && message.contains("mixed"), "{message}");
        assert_eq!(fs::read_to_string(kept).unwrap(), "old");
    }
}
