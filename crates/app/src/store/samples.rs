//! `samples.npz`: the quantities of a sweep's run in each realisation.
//!
//! All runs see the same realisations. So these files are all that a merge needs to follow one
//! realisation across the band, whichever job solved each run.

use std::path::Path;

use ndarray::{Array1, Array2, aview1};
use stochelm_formats::npz::{Reader, Writer};
use stochelm_uq::Variables;

use super::folder::OutputFile;
use super::{Fault, expect, load, read_json, write_json};
use crate::solution::Samples;

pub(crate) const NAME: &str = "samples.npz";

pub(crate) fn file(Samples { design, values }: &Samples) -> OutputFile<'_> {
    OutputFile::new(NAME, move |file| {
        let mut npz = Writer::new(file);
        write_json(&mut npz, "names", &Vec::from_iter(values.iter().map(|(name, _)| name)))?;
        npz.add(
            "design",
            &aview1(&[design.sample_count(), design.pair_count()].map(|count| count as i64)),
        )?;
        npz.add(
            "values",
            &Array2::from_shape_fn((values.0.len(), design.point_count()), |(i, j)| {
                values.0[i].1[j]
            }),
        )?;
        npz.finish()
    })
}

/// Those in a run's folder, if they are whole.
pub(crate) fn read(folder: &Path, variables: &Variables, seed: u64) -> Option<Samples> {
    let read = |mut npz: Reader<_>| {
        let (names, counts): (Vec<String>, Array1<i64>) =
            (read_json(&mut npz, "names")?, npz.array("design")?);
        let (design, values): (_, Array2<f32>) =
            (super::rows::design(&counts, variables, seed)?, npz.array("values")?);
        expect("values", values.raw_dim(), &[names.len(), design.point_count()])?;
        Ok::<_, Fault>(Samples {
            design,
            values: names.into_iter().zip(values.outer_iter().map(|row| row.to_vec())).collect(),
        })
    };
    load(&folder.join(NAME), |file, size| {
        Ok(Reader::new(file, size).ok().and_then(|npz| read(npz).ok()))
    })
    .ok()?
}
