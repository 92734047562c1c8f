//! The scattering matrix of the nominal problem, and its Touchstone file.

use std::f64::consts::TAU;
use std::io::{self, Write};

use ndarray::Array2;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_formats::json::Figure;
use stochelm_formats::{Result, touchstone};

use super::RunSummary;
use crate::input::Swept;
use crate::solution::Solution;
use crate::store::folder::OutputFile;
use crate::wave::outputs::{Key, Mode};

/// The matrix where each parameter has its median, under the problem's time factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Scattering {
    /// As in `left_0`.
    modes: Vec<String>,
    /// A row for each mode that leaves.
    nominal: Vec<Vec<[Figure; 2]>>,
}

impl Scattering {
    pub(super) fn of(solution: &Solution) -> Result<Option<Self>> {
        let entries = || {
            solution.outputs.iter().filter_map(|(key, rows)| {
                if let Key::Scattering(pair) = key { Some((pair, rows)) } else { None }
            })
        };
        let mut modes = Vec::<&Mode>::new();
        for ([_, sent], _) in entries() {
            modes.extend((!modes.contains(&sent)).then_some(sent));
        }
        let mut nominal = vec![vec![Figure::pair(Complex64::ZERO); modes.len()]; modes.len()];
        for (pair, rows) in entries() {
            let [Some(row), Some(column)] =
                pair.each_ref().map(|own| modes.iter().position(|&it| it == own))
            else {
                continue;
            };
            // Samples in blocks hold no nominal one.
            let value = if solution.tabled.is_some() {
                rows.mean()
            } else {
                solution.realise_one(rows, &solution.surrogate.variables().origin())?
            };
            nominal[row][column] = Figure::pair(value[0]);
        }
        let names = modes.iter().map(|it| it.name("s")["s_".len()..].to_owned()).collect();
        Ok((!modes.is_empty()).then_some(Self { modes: names, nominal }))
    }
}

/// `scattering.sNp`, or `scattering_1.sNp` and so on for each combination of the swept parameters.
pub(super) fn files(runs: &[RunSummary], is_conjugate: bool) -> Vec<OutputFile<'_>> {
    let rows = Vec::from_iter(runs.chunk_by(|p, q| p.swept.parameters == q.swept.parameters));
    let file = |(number, row): (usize, &&[RunSummary])| {
        let mut own = Vec::from_iter(
            row.iter()
                .filter(|it| it.converged())
                .filter_map(|it| Some((it.swept.clone(), it.scattering_matrix.clone()?))),
        );
        own.sort_by(|p, q| p.0.wavenumber.total_cmp(&q.0.wavenumber));
        let mut modes = Vec::new();
        for mode in own.iter().rev().flat_map(|it| &it.1.modes) {
            modes.extend((!modes.contains(mode)).then(|| mode.clone()));
        }
        let stem =
            if rows.len() > 1 { format!("scattering_{}", number + 1) } else { "scattering".into() };
        let name = format!("{stem}.s{}p", modes.len());
        (!modes.is_empty())
            .then(|| OutputFile::new(&name, move |file| write(file, &modes, &own, is_conjugate)))
    };
    rows.iter().enumerate().filter_map(file).collect()
}

fn write(
    file: impl Write,
    modes: &[String],
    runs: &[(Swept, Scattering)],
    is_conjugate: bool,
) -> io::Result<()> {
    let mut comments = vec!["The scattering matrix of the nominal problem, in power waves under the time factor exp(+iwt).".to_owned(), "A mode that is cut off has zeros.".into()];
    comments.extend(
        runs[0].0.frequency.is_none().then(|| {
            "The problem has no frequencies, so each line starts with 1/wavelength.".into()
        }),
    );
    comments.extend(
        (!runs[0].0.parameters.is_empty()).then(|| Swept::equations(&runs[0].0.parameters.0)),
    );
    let matrix = |(swept, own): &(Swept, Scattering)| {
        let places =
            Vec::from_iter(modes.iter().map(|mode| own.modes.iter().position(|it| it == mode)));
        let entry = |(i, j): (usize, usize)| {
            places[i].zip(places[j]).map_or(Complex64::ZERO, |(i, j)| {
                let [re, im] = own.nominal[i][j];
                Complex64::new(re.0, if is_conjugate { -im.0 } else { im.0 })
            })
        };
        (
            swept.frequency.unwrap_or(swept.wavenumber / TAU),
            Array2::from_shape_fn((modes.len(), modes.len()), entry),
        )
    };
    touchstone::write(file, &comments, modes, runs.iter().map(matrix))
}
