//! `samples.npz`: the quantities of a sweep's run in each realisation.
//!
//! All runs see the same realisations. So these files are all that a merge needs to follow one
//! realisation across the band, whichever job solved each run.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use ndarray::{Array1, Array2};
use stochelm_formats::npz::{Reader, Writer};

use super::folder::OutputFile;
use crate::quantity::{Named, Request};

const NAME: &str = "samples.npz";

/// Single precision halves the files, and is still far finer than the solver's error.
pub(super) fn file(mut values: Named<Vec<f64>>, request: &Request) -> OutputFile<'static> {
    values.0.retain(|(name, _)| !request.widths.is_empty() || request.uses(name));
    OutputFile::new(NAME, move |file| {
        let names: Vec<_> = values.iter().map(|(name, _)| name).collect();
        let shape = (names.len(), values.0.first().map_or(0, |(_, row)| row.len()));
        let mut npz = Writer::new(file);
        npz.add("names", &Array1::from(serde_json::to_vec(&names)?))?;
        npz.add("values", &Array2::from_shape_fn(shape, |(i, j)| values.0[i].1[j] as f32))?;
        npz.finish()
    })
}

/// The values in a run's folder, if they are whole and there are `count` of each quantity.
pub(super) fn read(folder: &Path, count: usize) -> Option<Named<Vec<f32>>> {
    let file = File::open(folder.join(NAME)).ok()?;
    let size = file.metadata().ok()?.len();
    let mut npz = Reader::new(BufReader::new(file), size).ok()?;
    let names: Array1<u8> = npz.array("names").ok()?;
    let names: Vec<String> = serde_json::from_slice(&names.to_vec()).ok()?;
    let values: Array2<f32> = npz.array("values").ok()?;
    let rows = values.outer_iter().map(|row| row.to_vec());
    (names.is_empty() || values.dim() == (names.len(), count))
        .then(|| names.into_iter().zip(rows).collect())
}
