//! The files of `stochelm modes`.

use std::io;
use std::path::Path;

use stochelm_formats::{Result, csv};

use super::{Mode, Modes, page, plots};
use crate::named::Named;
use crate::report::page::Page;
use crate::report::pictures::Drawn;
use crate::report::{quantity_tables, vtu};
use crate::solution::Quantity;
use crate::store::folder::{self, Draft, OutputFile};

pub(super) fn publish(found: &Modes, folder: &Path) -> Result<()> {
    let pictures = plots::draw(found)?;
    let page = found.grid.problem.output.report.then(|| page::of(found, &pictures)).transpose()?;
    let mut files = vec![OutputFile::new("modes.csv", |file| table(file, found))];
    if !found.modes().is_empty() {
        files.push(OutputFile::new("modes.vtu", |file| vtu::write_modes(file, found)));
    }
    files.extend(page.iter().map(Page::file).chain(pictures.iter().map(Drawn::file)));
    let mut draft = Draft::new(folder, false)?;
    draft.add(files)?;
    draft.publish(found)?;
    folder::remove_runs(folder, 0)
}

fn quantities(mode: &Mode) -> Named<Quantity> {
    [("frequency", Some(mode.frequency())), ("q", mode.q()), ("decay_time", mode.decay_time())]
        .into_iter()
        .filter_map(|(name, it)| Some((name, it?.clone())))
        .collect()
}

/// A row for each quantity of each mode.
fn table(file: impl io::Write, found: &Modes) -> io::Result<()> {
    let (sampling, all) =
        (&found.setting.sampling, Vec::from_iter(found.modes().iter().map(quantities)));
    let rows = found.modes().iter().zip(&all).zip(1..).flat_map(|((mode, own), number)| {
        quantity_tables::rows(
            vec![
                number.to_string(),
                mode.azimuthal_order.map(|it| it.to_string()).unwrap_or_default(),
            ],
            own,
            sampling,
        )
    });
    csv::write(
        file,
        quantity_tables::header(
            &["mode", "azimuthal_order"],
            sampling,
            &found.setting.random_entries,
        ),
        rows,
    )
}
