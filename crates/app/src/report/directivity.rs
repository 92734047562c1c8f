//! The map of a source's level against frequency and angle.

use std::io;

use stochelm_plot::{Palette, Quantity, Scene, View};

use super::plots::{distant_level_name, in_order};
use super::run_summary::RunSummary;
use crate::solution::Sampling;
use crate::store::folder::OutputFile;

/// The decibels that the colour bar spans.
const DEPTH: f64 = 40.0;

/// There is none unless two runs have levels at two angles.
pub(super) fn map(
    runs: &[RunSummary],
    sampling: &Sampling,
    caption: &str,
) -> Option<OutputFile<'static>> {
    let (runs, x_name) = in_order(runs);
    let runs = runs.into_iter().filter(|run| run.converged());
    let mut columns = Vec::from_iter(runs.filter_map(|run| {
        Some((run.frequency.unwrap_or(run.wavenumber), run.far_field.as_ref()?))
    }));
    columns.retain(|it| !it.1.level_db.is_empty());
    let signed = |angle: f64| 180.0 - (180.0 - angle).rem_euclid(360.0);
    let mut angles =
        Vec::from_iter(columns.get(1)?.1.angles.iter().copied().map(signed).enumerate());
    angles.sort_by(|p, q| p.1.total_cmp(&q.1));
    angles.dedup_by_key(|it| it.1);
    let count = Some(angles.len()).filter(|&it| it > 1)?;
    let corners = columns.iter().flat_map(|(x, far)| {
        angles.iter().map(move |&(i, angle)| ([*x, angle], far.level_db[i].0))
    });
    let (points, mut levels): (Vec<_>, Vec<_>) = corners.unzip();
    // A null has no level, so it gets one below the end of the colour bar.
    let lowest = levels.iter().copied().fold(f64::MIN, f64::max) - 2.0 * DEPTH;
    levels.iter_mut().for_each(|it| *it = it.max(lowest));
    let cells = (0..points.len() - count).filter(|i| (i + 1) % count > 0);
    let triangles =
        cells.flat_map(|i| [[i, i + count, i + 1], [i + 1, i + count, i + count + 1]]).collect();
    let view = View::new(points, triangles).axes(x_name, "angle (degrees)").graph();
    let (quantity, caption) = (
        Quantity::new(&distant_level_name(sampling), Palette::Magnitude).level(DEPTH),
        caption.to_owned(),
    );
    Some(OutputFile::new("directivity.png", move |file| {
        let picture = Scene::new(vec![view.clone()])
            .and_then(|it| it.draw("Directivity", &caption, &quantity, &[&levels]));
        picture.map_err(io::Error::other)?.write_png(file)
    }))
}
