//! The picture of an optimum: the quantities that matter to it, before and after.

use stochelm_plot::{BLUE, Band, Curve, GREY, ORANGE, Panel};

use crate::report::Subject;
use crate::report::Summary;
use crate::report::axes::Axes;
use crate::report::outputs::Output;
use crate::report::pictures::{Chart, Plot};
use crate::report::units::labelled;

/// The most quantities that are drawn.
const DRAWN: usize = 3;

/// There is none unless the problem is a sweep.
pub(super) fn comparison(
    subject: &Subject,
    [before, after]: [&Summary; 2],
) -> Option<Plot<'static>> {
    let (problem, units) = (&subject.problem, subject.units());
    let (request, axes) = (
        &problem.output.request,
        [Axes::new(&before.runs, problem, units)?, Axes::new(&after.runs, problem, units)?],
    );
    let ranked = Output::ranked(&after.runs);
    let (used, others): (Vec<_>, Vec<_>) = ranked.iter().partition(|it| request.uses(&it.name));
    let panel = |output: &&Output| {
        let panel = axes[1].panel(&labelled(
            &output.title,
            units.of(&output.name, &after.setting.sampling).as_deref(),
        ));
        let with = |panel: Panel, (axes, (label, colour)): (&Axes<'_>, (&str, _))| {
            let figures = axes.along(|run| {
                let quantity = run.quantity(&output.name)?;
                let ends = after
                    .setting
                    .sampling
                    .outer_quantiles()
                    .map(|ends| ends.map(|it| quantity.quantiles[it].0));
                let [low, high] = ends.unwrap_or([quantity.mean(); 2]);
                Some([quantity.mean(), low, high])
            });
            panel
                .band(Band::new(
                    "",
                    colour,
                    figures.iter().map(|&(x, [_, low, high])| [x, low, high]).collect(),
                ))
                .curve(Curve::solid(
                    label,
                    colour,
                    figures.iter().map(|&(x, [mean, ..])| [x, mean]).collect(),
                ))
        };
        let limit = |side: usize| {
            let bounds = axes[1].along(|run| {
                Some([request.bounds(&output.name, run.swept.stated())?[side]])
                    .filter(|it| it[0].is_finite())
            });
            Curve::dashed("limit", ORANGE, bounds.into_iter().map(|(x, [y])| [x, y]).collect())
        };
        let panel = axes.iter().zip([("before", GREY), ("after", BLUE)]).fold(panel, with);
        if request.limits.iter().any(|it| it.quantity == output.name) {
            panel.curve(limit(0)).curve(limit(1))
        } else {
            panel
        }
    };
    let drawn = if used.is_empty() {
        &others[..others.len().min(1)]
    } else {
        &used[..used.len().min(DRAWN)]
    };
    let caption = axes[1].caption(&subject.name(), 1);
    (!drawn.is_empty()).then(|| {
        Plot::chart(
            "design.png",
            Chart::new("Before and after", &caption, drawn.iter().map(panel).collect()),
        )
    })
}
