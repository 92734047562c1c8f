//! An output folder holds the files of one job.
//!
//! All files are staged before any takes its name, so a kill or a full disk leaves the earlier set.
//! `summary.json` comes last and lists the others with their sizes. That list is how the next job
//! knows which leftovers are ours to remove. The files of a sweep have digests too, so that it never resumes
//! from one that is damaged, or that a kill between two renames has left from another job.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::{panic, thread};

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use stochelm_formats::atomic::{self, Staged};
use stochelm_formats::{Error, Result, json};

use crate::input::identity::hexadecimal;

pub(crate) const SUMMARY: &str = "summary.json";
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

    pub(crate) fn picture(
        name: &str,
        draw: impl FnOnce() -> stochelm_plot::Picture + Send + 'a,
    ) -> Self {
        Self::new(name, |file| draw().write_png(file))
    }

    fn stage(self, folder: &Path, is_resumable: bool) -> Result<Written> {
        let (mut size, mut own) = (0, None);
        let staged = atomic::stage(&folder.join(&self.name), |file| {
            (self.content)(file)?;
            size = file.seek(SeekFrom::End(0))?;
            if is_resumable {
                file.rewind()?;
                own = Some(digest(file.get_ref())?);
            }
            Ok(())
        })?;
        Ok(Written { staged, name: self.name, size, digest: own })
    }
}

struct Written {
    staged: Staged,
    name: String,
    size: u64,
    digest: Option<String>,
}

fn digest(file: &File) -> io::Result<String> {
    let (mut reader, mut digest) = (BufReader::with_capacity(1 << 16, file), Sha256::new());
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let count = bytes.len();
        digest.update(bytes);
        reader.consume(count);
    }
    Ok(hexadecimal(digest))
}

/// The size in bytes of each file.
type Listing = BTreeMap<String, u64>;

/// A summary with the list of the files that belong to it.
#[derive(Serialize, Deserialize)]
struct Listed<S> {
    #[serde(flatten)]
    summary: S,
    files: Listing,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    digests: BTreeMap<String, String>,
}

/// Files that are complete, but hidden until their summary is known.
pub(crate) struct Draft<'a> {
    folder: &'a Path,
    files: Vec<Written>,
    is_resumable: bool,
}

impl<'a> Draft<'a> {
    /// A later job may take up one that `is_resumable`.
    pub(crate) fn new(folder: &'a Path, is_resumable: bool) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|source| Error::io(folder, source))?;
        Ok(Self { folder, files: Vec::new(), is_resumable })
    }

    /// Writes more files, in parallel.
    pub(crate) fn add(&mut self, files: Vec<OutputFile>) -> Result<()> {
        let files = files
            .into_par_iter()
            .with_max_len(1)
            .map(|file| file.stage(self.folder, self.is_resumable));
        self.files.extend(files.collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    /// Writes a large file while `work` runs. It mostly waits for the disk, so it gets a thread of
    /// its own rather than one of rayon's.
    pub(crate) fn add_during<T>(
        &mut self,
        file: OutputFile,
        work: impl FnOnce() -> T,
    ) -> Result<T> {
        let (folder, is_resumable) = (self.folder, self.is_resumable);
        thread::scope(|scope| {
            let writer = thread::Builder::new()
                .spawn_scoped(scope, move || file.stage(folder, is_resumable));
            let writer = writer.map_err(|source| Error::io(folder, source))?;
            let result = work();
            self.files.push(writer.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?);
            Ok(result)
        })
    }

    /// Replaces the earlier job's files with these, and with `summary`, which serialises as a map.
    pub(crate) fn publish(self, summary: &impl Serialize) -> Result<()> {
        let digests = self
            .files
            .iter()
            .filter_map(|it| Some((it.name.clone(), it.digest.clone()?)))
            .collect();
        let (staged, files): (Vec<_>, Listing) =
            self.files.into_iter().map(|it| (it.staged, (it.name, it.size))).unzip();
        let mut earlier = listing(self.folder).unwrap_or_default();
        earlier.retain(|name, _| !files.contains_key(name));
        let listed = Listed { summary, files, digests };
        let summary = atomic::stage(&self.folder.join(SUMMARY), |file| json::write(file, &listed))?;
        earlier.retain(|name, size| is_unchanged(self.folder, name, *size));
        let removals = earlier.keys().map(|name| atomic::stage_removal(&self.folder.join(name)));
        atomic::commit(removals.chain(staged).chain([summary]))
    }
}

/// Adds files to those of the job in a folder, or replaces some of them. A `summary` takes the place of its own.
pub(crate) fn amend(
    folder: &Path,
    summary: Option<Map<String, Value>>,
    files: Vec<OutputFile>,
) -> Result<()> {
    let path = folder.join(SUMMARY);
    let mut listed: Listed<Map<String, Value>> = read_summary(folder).ok_or_else(|| {
        Error::argument(format!("{} is gone or damaged; solve again", path.display()))
    })?;
    listed.summary = summary.unwrap_or(listed.summary);
    let mut draft = Draft::new(folder, !listed.digests.is_empty())?;
    draft.add(files)?;
    for Written { name, size, digest, .. } in &draft.files {
        listed.files.insert(name.clone(), *size);
        listed.digests.extend(digest.clone().map(|it| (name.clone(), it)));
    }
    let summary = atomic::stage(&path, |file| json::write(file, &listed))?;
    atomic::commit(draft.files.into_iter().map(|it| it.staged).chain([summary]))
}

/// The bytes of a file, if it is the one that the folder's summary lists.
pub(crate) fn read_listed(folder: &Path, name: &str) -> Option<Vec<u8>> {
    let path = Some(folder.join(name)).filter(|it| it.is_file())?;
    let size = *listing(folder)?.get(name)?;
    fs::read(path).ok().filter(|it| it.len() as u64 == size)
}

/// The summary in a folder, if there is one and its files are all there.
pub(crate) fn published<S: DeserializeOwned>(folder: &Path) -> Option<S> {
    let Listed { summary, files, digests } = read_summary(folder)?;
    // A name may be a symbolic link, or lead to a device that keeps nothing.
    let is_there = |(name, &size): (&String, &u64)| {
        let path = folder.join(name);
        let is_same =
            || File::open(&path).and_then(|it| digest(&it)).ok().as_ref() == digests.get(name);
        fs::metadata(&path)
            .is_ok_and(|it| !it.is_dir() && (!it.is_file() || it.len() == size && is_same()))
    };
    files.iter().all(is_there).then_some(summary)
}

/// The folder of a sweep's run. `index` counts from 0, and the names from 1.
pub(crate) fn run_folder(folder: &Path, index: usize) -> PathBuf {
    folder.join(RUNS).join(format!("{:05}", index + 1))
}

/// Gives the folders of an earlier sweep's runs the indices that `wanted` finds for their summaries. The
/// others come after the first `count`.
pub(crate) fn renumber_runs<S: DeserializeOwned>(
    folder: &Path,
    count: usize,
    wanted: impl Fn(S) -> Option<usize>,
) -> Result<()> {
    let entries = fs::read_dir(folder.join(RUNS)).into_iter().flatten().flatten();
    let index = |entry: fs::DirEntry| {
        let index = entry.file_name().to_str()?.parse::<usize>().ok()?.checked_sub(1)?;
        (run_folder(folder, index) == entry.path()).then_some(index)
    };
    let taken = BTreeSet::from_iter(entries.filter_map(index));
    let targets = BTreeMap::from_iter(
        taken.iter().filter_map(|&it| Some((wanted(read_summary(&run_folder(folder, it))?)?, it))),
    );
    let moves = Vec::from_iter(targets.into_iter().filter(|(to, from)| to != from));
    // All that move or are in the way go to spare numbers first, where a job that is killed finds them again.
    let involved = BTreeSet::from_iter(
        moves.iter().flat_map(|it| [it.0, it.1]).filter(|it| taken.contains(it)),
    );
    let spare = BTreeMap::from_iter(
        involved.into_iter().zip(count.max(taken.last().map_or(0, |it| it + 1))..),
    );
    let steps = spare
        .iter()
        .map(|(&from, &to)| [from, to])
        .chain(moves.iter().map(|(to, from)| [spare[from], *to]));
    steps
        .map(|it| it.map(|index| run_folder(folder, index)))
        .try_for_each(|[from, to]| fs::rename(&from, to).map_err(|it| Error::io(from, it)))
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
        Err(source) if source.kind() != io::ErrorKind::NotFound => Err(Error::io(path, source)),
        _ => Ok(()),
    }
}
