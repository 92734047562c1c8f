//! Plots of the quantities against frequency: each with its band and its limits, and their causes.

use stochelm_plot::Palette;
use stochelm_plot::{BLUE, Band, Colour, Curve, GREEN, GREY, ORANGE, Panel, chart};
use stochelm_problem::request::{Request, Width, names};

use super::axes::Axes;
use super::bands::BandSummary;
use super::plots::{level_name, pages};
use super::quantity_tables::{chance, range_name};
use super::summary::Summary;
use crate::solution::Quantity;
use crate::store::folder::OutputFile;

/// Only this many quantities are plotted, the first ones.
const PLOTTED: usize = 32;
const INK: Colour = [30, 30, 30, 255];
/// One for each of the strongest causes.
const COLOURS: [Colour; 6] = [BLUE, ORANGE, GREEN, [204, 121, 167, 255], [230, 159, 0, 255], GREY];
const GAP: [f64; 2] = [f64::NAN; 2];

struct Sweep<'a> {
    summary: &'a Summary,
    request: &'a Request,
    axes: &'a Axes<'a>,
}

/// `quantity_NAME.png` for each quantity, its maps if there are two axes, and `causes.png` if there are several random entries.
pub(super) fn all(
    summary: &Summary,
    axes: &Axes<'_>,
    request: &Request,
    whole: &str,
) -> Vec<OutputFile<'static>> {
    let (runs, caption) = (&summary.runs, &*axes.caption(whole, 1));
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in runs.iter().flat_map(|run| run.quantities.iter()) {
        // The names of ports may be long, or differ only in case, which those of files cannot.
        let is_new = !names.iter().any(|known| known.to_lowercase() == name.to_lowercase());
        if names.len() < PLOTTED && name.len() < 200 && is_new {
            names.push(name);
        }
    }
    let sweep = Sweep { summary, request, axes };
    let picture = |&name: &&str| {
        let panels: Vec<_> = [sweep.values(name)].into_iter().chain(sweep.yields(name)).collect();
        let (title, mut caption) = (title(name).to_owned(), caption.to_owned());
        if let Some(sent) = axes.line.iter().find_map(|run| run.sent.as_ref()) {
            caption += &format!("; {sent} is sent in");
        }
        if let Some(it) = summary.overall.within_limits.filter(|_| panels.len() > 1) {
            caption +=
                &format!("; {} meet all limits at once", chance(it, summary.overall.yield_error));
        }
        OutputFile::picture(&format!("quantity_{name}.png"), move || {
            chart(&title, &caption, &panels, 1)
        })
    };
    let mut files: Vec<_> = names.iter().map(picture).collect();
    files.extend(names.iter().flat_map(|name| sweep.maps(name, &axes.caption(whole, 2))));
    files.extend(pages("causes", ["Causes of the spread", caption], sweep.causes(&names), 1));
    files
}

fn title(name: &str) -> &str {
    names::BUILT_IN.iter().find(|it| it.0 == name).map_or(name, |it| it.2)
}

impl Sweep<'_> {
    /// A figure of a quantity at each run.
    fn curve(&self, name: &str, figure: impl Fn(&Quantity) -> Option<f64>) -> Vec<[f64; 2]> {
        let values = self.axes.along(|run| figure(run.quantities.get(name)?).map(|it| [it]));
        values.into_iter().map(|(x, [y])| [x, y]).collect()
    }

    /// The mean and the standard deviation over two axes.
    fn maps(&self, name: &str, caption: &str) -> Vec<OutputFile<'static>> {
        let map = |figure: fn(&Quantity) -> f64| {
            self.axes.map(|run| run.quantities.get(name).map(figure))
        };
        let mean = map(Quantity::mean).map(|it| {
            let quantity = it.scale(&self.y_name(name), names::is_in_decibels(name));
            it.file(&format!("map_{name}.png"), [title(name), caption], quantity)
        });
        let std = map(Quantity::std)
            .filter(|_| !self.summary.setting.random_entries.is_empty())
            .map(|it| {
                let quantity = stochelm_plot::Quantity::new(
                    &format!("std of {}", self.y_name(name)),
                    Palette::Spread,
                );
                it.file(
                    &format!("std_map_{name}.png"),
                    [&format!("{}: standard deviation", title(name)), caption],
                    quantity,
                )
            });
        mean.into_iter().chain(std).collect()
    }

    /// A level stretch across each band, for the bands of each width.
    fn steps(&self, name: &str, figure: impl Fn(&Quantity) -> Option<f64>) -> Vec<Curve> {
        let [first, last] = self.axes.ends();
        let curve = |&width: &Width| {
            let step = |band: &BandSummary| {
                let y = band.quantities.get(name).and_then(&figure).unwrap_or(f64::NAN);
                [[band.edges[0].max(first), y], [band.edges[1].min(last), y]]
            };
            let bands = self.summary.overall.bands.iter().filter(|band| {
                band.width == width
                    && self.axes.x.0.is_none()
                    && band.parameters == self.axes.line[0].swept.parameters
            });
            let colour = if width == Width::Octave { GREEN } else { INK };
            Curve::solid(&format!("{} bands", width.name()), colour, bands.flat_map(step).collect())
        };
        self.request.widths.iter().map(|width| curve(width).width(1.5).without_dots()).collect()
    }

    fn y_name(&self, name: &str) -> String {
        let sampling = &self.summary.setting.sampling;
        let is_level =
            self.request.probes.iter().any(|it| name.strip_suffix("_db") == Some(&it.name));
        match title(name).to_lowercase() {
            _ if is_level => level_name(sampling),
            _ if title(name) == name
                && self
                    .summary
                    .runs
                    .iter()
                    .filter_map(|it| it.quantities.get(name))
                    .any(|it| it.complex_mean.is_some()) =>
            {
                format!("|{name}|")
            }
            _ if title(name) == name => name.into(),
            title if names::is_in_decibels(name) => format!("{title} (dB)"),
            title => title,
        }
    }

    fn values(&self, name: &str) -> Panel {
        let sampling = &self.summary.setting.sampling;
        let mut panel = Panel::new(self.axes.x_name, &self.y_name(name));
        let is_random = !self.summary.setting.random_entries.is_empty();
        if let Some((ends, label)) =
            sampling.outer_quantiles().zip(range_name(sampling)).filter(|_| is_random)
        {
            let [low, high] = ends.map(|i| self.curve(name, |it| Some(it.quantiles.get(i)?.0)));
            let points = low.into_iter().zip(high).map(|([x, low], [_, high])| [x, low, high]);
            panel = panel.band(Band::new(&format!("{label} quantile"), BLUE, points.collect()));
        }
        let label = if is_random { "mean" } else { "value" };
        panel = panel.curve(Curve::solid(label, BLUE, self.curve(name, |it| Some(it.mean()))));
        panel = self.steps(name, |it| Some(it.mean())).into_iter().fold(panel, Panel::curve);
        let [first, last] = self.axes.ends();
        let limits = self.request.limits.iter().filter(|limit| limit.quantity == name);
        let lines = limits.flat_map(|limit| {
            let here = self.axes.line[0].swept.stated();
            let [from, to] = match self.axes.x.0 {
                None => [limit.span[0].max(first), limit.span[1].min(last)],
                Some(_) if (limit.span[0]..=limit.span[1]).contains(&here) => [first, last],
                Some(_) => GAP,
            };
            let bounds = limit.bounds.into_iter().filter(|it| it.is_finite());
            bounds.flat_map(move |y| [[from, y], [to, y], GAP])
        });
        panel.curve(Curve::dashed("limit", ORANGE, lines.collect()).width(2.0))
    }

    fn yields(&self, name: &str) -> Option<Panel> {
        let per_cent = |it: &Quantity| it.within_limits.map(|chance| 100.0 * chance);
        let points = self.curve(name, per_cent);
        points.iter().find(|point| point[1].is_finite())?;
        let panel = frame(self.axes.x_name, "yield (%)", self.axes.ends(), 100.0);
        let panel = panel.curve(Curve::solid("", BLUE, points));
        Some(self.steps(name, per_cent).into_iter().fold(panel, Panel::curve))
    }

    /// The total indices of the entries that matter most, in a panel for each quantity that varies.
    fn causes(&self, names: &[&str]) -> Vec<Panel> {
        let entries = &self.summary.setting.random_entries;
        if entries.len() < 2 {
            return Vec::new();
        }
        let quantities = || self.axes.line.iter().flat_map(|run| run.quantities.iter());
        let weight =
            |entry: &str| quantities().filter_map(|it| it.1.sobol_total(entry)).sum::<f64>();
        let mut strongest: Vec<_> = entries.iter().map(|it| (&it.name, weight(&it.name))).collect();
        strongest.sort_by(|a, b| b.1.total_cmp(&a.1));
        let panel = |&name: &&str| {
            quantities().find(|it| it.0 == name && it.1.spread.main_cause().is_some())?;
            let curves = strongest.iter().zip(COLOURS).map(|((entry, _), colour)| {
                Curve::solid(entry, colour, self.curve(name, |it| it.sobol_total(entry)))
            });
            let panel = frame(self.axes.x_name, "total Sobol index", self.axes.ends(), 1.0);
            Some(curves.fold(panel.title(title(name)), Panel::curve))
        };
        names.iter().filter_map(panel).collect()
    }
}

/// Axes that span the whole sweep and reach from 0 to `top`, whatever is drawn on them.
fn frame(x_name: &str, y_name: &str, [first, last]: [f64; 2], top: f64) -> Panel {
    Panel::new(x_name, y_name).including([first, 0.0]).including([last, top])
}
