//! The map of a source's level against frequency and angle.

use stochelm_plot::{Palette, Quantity, Spacing};

use super::axes::{Axes, Map, Ruler};
use super::pictures::{Plot, Topic};
use super::plots::distant_level_name;
use super::units::Units;
use crate::solution::Sampling;

/// The decibels that the colour bar spans.
const DEPTH: f64 = 40.0;

/// There is none unless two runs have levels at two angles.
pub(super) fn map(
    axes: &Axes<'_>,
    sampling: &Sampling,
    units: Units<'_>,
    caption: &str,
) -> Option<Plot<'static>> {
    let columns = axes
        .line
        .iter()
        .filter(|run| run.converged())
        .filter_map(|run| Some((axes.x.of(&run.swept), run.far_field.as_ref()?)));
    let signed = |angle: f64| 180.0 - (180.0 - angle).rem_euclid(360.0);
    let points = Vec::from_iter(columns.flat_map(|(x, far)| {
        far.angles
            .iter()
            .zip(&far.level_db)
            .map(move |(&angle, level)| ([x, signed(angle)], level.0))
    }));
    // A null has no level, so it gets one below the end of the colour bar.
    let lowest = points.iter().map(|it| it.1).fold(f64::MIN, f64::max) - 2.0 * DEPTH;
    let map = Map::new(
        points.into_iter().map(|(at, level)| (at, level.max(lowest))),
        [&axes.across, &Ruler { name: "angle (degrees)".into(), spacing: Spacing::Linear }],
    )?;
    Some(
        map.plot(
            "directivity.png",
            ["Directivity", &axes.caption(caption, 1)],
            Quantity::new(&distant_level_name(sampling, units), Palette::Magnitude).level(DEPTH),
        )
        .under(Topic::Answer),
    )
}
