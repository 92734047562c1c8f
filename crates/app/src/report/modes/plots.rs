//! Pictures of the modes: all of them against frequency, and the shape of each.

use std::sync::Arc;

use stochelm_formats::Result;
use stochelm_plot::{BLUE, Band, Curve, ORANGE, Palette, Panel, Scene, Spacing};
use stochelm_problem::figures::number;

use super::{Mode, Modes};
use crate::report::Subject;
use crate::report::cuts::{self, Cut};
use crate::report::pictures::{Chart, Drawn, Plot, Topic};
use crate::report::quantity_tables::{chance, range_name};
use crate::solution::Quantity;

/// Only so many modes get a picture, the lowest ones.
const PICTURED: usize = 24;
/// The page shows so many of those.
pub(super) const SHOWN: usize = 6;
/// Half of all modes vanish on a plane of symmetry, so a solid is cut this share of the way across.
const OFF_CENTRE: f64 = 0.2;

/// There are none without a mode, or if the problem wants no pictures.
pub(super) fn draw(found: &Modes) -> Result<Vec<Drawn>> {
    if found.modes().is_empty() || !found.grid.problem.output.pictures {
        return Ok(Vec::new());
    }
    let subject = &Subject::of(&found.grid);
    Plot::draw_all([overview(found, subject)].into_iter().chain(shapes(found, subject)).collect())
}

/// Each mode's frequency between its outer quantiles, and its decay time likewise.
fn overview(found: &Modes, subject: &Subject) -> Plot<'static> {
    let sampling = &found.setting.sampling;
    let ends = |it: &Quantity| {
        sampling
            .outer_quantiles()
            .and_then(|[low, high]| Some([it.quantiles.get(low)?.0, it.quantiles.get(high)?.0]))
            .unwrap_or([it.mean(); 2])
    };
    let (label, gap, top) = (
        range_name(sampling).map_or(String::new(), |it| format!("{it} quantile")),
        [f64::NAN; 2],
        found.modes().len() as f64 + 1.0,
    );
    let numbered = || found.modes().iter().zip((1..).map(f64::from));
    let frame = |name: &str| {
        Panel::new("frequency (Hz)", name)
            .including([found.band[0], 0.0])
            .including([found.band[1], 0.0])
    };
    let forbidden = found.avoid.iter().enumerate().map(|(i, band)| {
        Band::new(if i == 0 { "forbidden" } else { "" }, ORANGE, band.map(|x| [x, 0.0, top]).into())
    });
    let bars = numbered().flat_map(|(mode, y)| {
        let [low, high] = ends(&mode.frequency);
        [[low, y], [high, y], gap]
    });
    let means = numbered().flat_map(|(mode, y)| [[mode.frequency.mean(), y], gap]);
    let counted = forbidden
        .fold(frame("number of the mode").spacing(Spacing::Linear, Spacing::Count), Panel::band)
        .including([found.band[1], top]);
    let mut panels = vec![
        counted
            .curve(Curve::solid(&label, BLUE, bars.collect()).without_dots())
            .curve(Curve::solid("", BLUE, means.collect())),
    ];

    let decays = Vec::from_iter(
        found.modes().iter().filter_map(|it| Some((it.frequency.mean(), it.decay_time()?))),
    );
    if !decays.is_empty() {
        let bars = decays.iter().flat_map(|&(x, it)| [[x, ends(it)[0]], [x, ends(it)[1]], gap]);
        let means = decays.iter().flat_map(|&(x, it)| [[x, it.mean()], gap]);
        panels.push(
            frame("decay time for 60 dB (s)")
                .curve(Curve::solid(&label, BLUE, bars.collect()).without_dots())
                .curve(Curve::solid("", BLUE, means.collect())),
        );
    }
    let mut caption = subject.name();
    caption.extend(
        found.within_limits.map(|it| {
            format!("; {} have no mode in a forbidden band", chance(it, found.yield_error))
        }),
    );
    Plot::chart("modes.png", Chart::new("Modes", &caption, panels)).under(Topic::Answer)
}

/// `mode_1.png` and so on.
fn shapes(found: &Modes, subject: &Subject) -> Vec<Plot<'static>> {
    let Subject { problem, mesh, physical_cells } = subject;
    let planes = cuts::planes(mesh, physical_cells, &problem.output.slices, OFF_CENTRE);
    let cuts = Cut::all(mesh, physical_cells, planes.into_iter().take(cuts::PER_PICTURE));
    let scene = Arc::new(Scene::new(cuts.iter().map(|it| it.view(subject.units())).collect()));
    let plot = |(mode, count): (&Mode, usize)| {
        let real = Vec::from_iter(mode.shape().iter().map(|it| it.re));
        // Half a turn about the axis changes the sign of cos mφ if m is odd.
        let is_odd = mode.azimuthal_order.is_some_and(|order| order % 2 == 1);
        let opposite = is_odd.then(|| Vec::from_iter(real.iter().map(|it| -it)));
        let values = Vec::from_iter(cuts.iter().map(|it| it.sample(&real, opposite.as_deref())));
        let mut caption = subject.name();
        caption.extend(mode.q().map(|it| format!("; Q = {}", number(it.mean()))));
        caption.extend(mode.azimuthal_order.map(|it| format!("; azimuthal order {it}")));
        let title = mode.title(count);
        let quantity = stochelm_plot::Quantity::new("Re u", Palette::Signed).reaching(1.0);
        let (scene, heading) = (scene.clone(), title.clone());
        let draw = move || {
            (*scene).as_ref().map_err(Clone::clone)?.draw(&heading, &caption, &quantity, &values)
        };
        Plot::picture(&format!("mode_{count}.png"), &title, draw)
            .under((count <= SHOWN).then_some(Topic::Fields))
    };
    found.modes().iter().zip(1..=PICTURED).map(plot).collect()
}
