//! Where the realisations of a sweep's runs wait for the merge.

use std::path::Path;

use super::{folder, realisations};
use crate::quantity::Named;

#[derive(Clone, Copy)]
pub(crate) enum Store<'a> {
    /// The sweep's folder.
    Folder(&'a Path),
    /// The quantities of each run.
    Memory(&'a [Named<Vec<f32>>]),
}

impl Store<'_> {
    /// The quantities of a run, if there are `count` realisations of each.
    pub(super) fn read(self, run: usize, count: usize) -> Option<Named<Vec<f32>>> {
        match self {
            Self::Folder(root) => realisations::read(&folder::run_folder(root, run), count),
            Self::Memory(runs) => runs.get(run).cloned(),
        }
    }
}
