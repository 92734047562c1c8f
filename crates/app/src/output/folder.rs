//! An output folder holds the files of one job.
//!
//! All files are staged before any takes its name, so a kill or a full disk leaves the earlier set.
//! `summary.json` comes last and lists the others with their sizes. That list is how the next job
//! knows which leftovers are ours to remove.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::json;
use crate::atomic::{self, Staged};
use crate::error::{Error, Result};
use crate::picture::Canvas;

const SUMMARY: &str = "summary.json";
/// The folder that holds a numbered folder for each run of a sweep.
const RUNS: &str = "runs";

type Content<'a> = Box<dyn FnOnce(&mut BufWriter<File>) -> io::Result<()> + Send + 'a>;

/// A file that has yet to be written.
pub(crate) struct OutputFile<'a> {
    name: String,
    content: Content<'a>,
}

impl<'a> OutputFile<'a> {
    pub(crate) fn new(
        name: &str,
        content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()> + Send + 'a,
    ) -> Self {
        Self { name: name.to_owned(), content: Box::new(content) }
    }

    pub(crate) fn picture(name: &str, draw: impl FnOnce() -> Canvas + Send + 'a) -> Self {
        Self::new(name, |file| draw().write_png(file))
    }
}

/// The size in bytes of each file.
type Listing = BTreeMap<String, u64>;

/// A summary with the list of the files that belong to it.
#[derive(Serialize, Deserialize)]
struct Listed<S> {
    #[serde(flatten)]
    summary: S,
    files: Listing,
}

/// Files that are complete, but hidden until their summary is known.
pub(crate) struct Draft<'a> {
    folder: &'a Path,
    staged: Vec<Staged>,
    files: Listing,
}

impl<'a> Draft<'a> {
    /// Writes the files in parallel.
    pub(crate) fn new(folder: &'a Path, files: Vec<OutputFile>) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|source| Error::Io { path: folder.into(), source })?;
        let stage = |OutputFile { name, content }| {
            let mut size = 0;
            let staged = atomic::stage(&folder.join(&name), |file| {
                content(file)?;
                io::Write::flush(file)?;
                file.get_ref().metadata().map(|metadata| size = metadata.len())
            })?;
            Ok((staged, (name, size)))
        };
        let files: Vec<_> =
            files.into_par_iter().with_max_len(1).map(stage).collect::<Result<_>>()?;
        let (staged, files) = files.into_iter().unzip();
        Ok(Self { folder, staged, files })
    }

    /// Replaces the earlier job's files with these, and with `summary`, which serialises as a map.
    pub(crate) fn publish(self, summary: &impl Serialize) -> Result<()> {
        let mut earlier = listing(self.folder).unwrap_or_default();
        earlier.retain(|name, _| !self.files.contains_key(name));
        let listed = Listed { summary, files: self.files };
        let summary = atomic::stage(&self.folder.join(SUMMARY), |file| json::write(file, &listed))?;
        remove(self.folder, &earlier)?;
        atomic::commit(self.staged.into_iter().chain([summary]))
    }
}

/// The summary in a folder, if there is one and its files are all there.
pub(crate) fn published<S: DeserializeOwned>(folder: &Path) -> Option<S> {
    let Listed { summary, files } = read_summary(folder)?;
    files.iter().all(|(name, &size)| is_unchanged(folder, name, size)).then_some(summary)
}

/// The folder of a sweep's run. `index` counts from 0, and the names from 1.
pub(crate) fn run_folder(folder: &Path, index: usize) -> PathBuf {
    folder.join(RUNS).join(format!("{:05}", index + 1))
}

/// Removes what an earlier sweep wrote for its runs from the index `first` onward.
pub(crate) fn remove_runs(folder: &Path, first: usize) -> Result<()> {
    let runs = folder.join(RUNS);
    let mut emptied = false;
    for entry in fs::read_dir(&runs).into_iter().flatten().flatten() {
        let number = entry.file_name().to_str().and_then(|name| name.parse::<usize>().ok());
        let run = number.filter(|&number| number > first).map(|n| run_folder(folder, n - 1));
        if let Some(run) = run.filter(|run| *run == entry.path())
            && let Some(files) = listing(&run)
        {
            remove(&run, &files)?;
            remove_file(run.join(SUMMARY))?;
            // A folder in which the user keeps something is not empty, and stays.
            emptied |= fs::remove_dir(&run).is_ok();
        }
    }
    if emptied {
        _ = fs::remove_dir(runs);
    }
    Ok(())
}

fn read_summary<S: DeserializeOwned>(folder: &Path) -> Option<S> {
    let path = Some(folder.join(SUMMARY)).filter(|path| path.is_file())?;
    serde_json::from_reader(BufReader::new(File::open(path).ok()?)).ok()
}

fn listing(folder: &Path) -> Option<Listing> {
    #[derive(Deserialize)]
    struct Ours {
        #[serde(rename = "format")]
        _format: u32,
        files: Listing,
    }
    read_summary(folder).map(|summary: Ours| summary.files)
}

/// Whether `name` is a plain file directly in the folder, of the size at which it was written.
fn is_unchanged(folder: &Path, name: &str, size: u64) -> bool {
    Path::new(name).file_name().is_some_and(|plain| plain == name)
        && fs::symlink_metadata(folder.join(name)).is_ok_and(|it| it.is_file() && it.len() == size)
}

fn remove(folder: &Path, files: &Listing) -> Result<()> {
    let mut ours = files.iter().filter(|&(name, &size)| is_unchanged(folder, name, size));
    ours.try_for_each(|(name, _)| remove_file(folder.join(name)))
}

fn remove_file(path: PathBuf) -> Result<()> {
    match fs::remove_file(&path) {
        // Another shard may have been quicker.
        Err(source) if source.kind() != io::ErrorKind::NotFound => Err(Error::Io { path, source }),
        _ => Ok(()),
    }
}
