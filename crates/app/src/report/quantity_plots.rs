//! Plots of the quantities against frequency: each with its band and its limits, and their causes.

use stochelm_plot::{BLUE, Band, Colour, Curve, GREEN, GREY, ORANGE, Palette, Panel};
use stochelm_problem::request::{Request, Width, names};

use super::axes::Axes;
use super::bands::BandSummary;
use super::outputs::{Interest, Output};
use super::pictures::{Chart, Plot, Topic};
use super::quantity_tables::{chance, range_name};
use super::summary::Summary;
use super::units::{Units, labelled};
use crate::input::Problem;
use crate::solution::Quantity;

/// The page shows no more quantities than this.
const SHOWN: usize = 12;
/// Only this many quantities are plotted, the most wanted ones.
const PLOTTED: usize = 32;
const INK: Colour = [30, 30, 30, 255];
/// One for each of the strongest causes.
const COLOURS: [Colour; 6] = [BLUE, ORANGE, GREEN, [204, 121, 167, 255], [230, 159, 0, 255], GREY];
const GAP: [f64; 2] = [f64::NAN; 2];

struct Sweep<'a> {
    summary: &'a Summary,
    request: &'a Request,
    axes: &'a Axes<'a>,
    units: Units<'a>,
}

/// `quantity_NAME.png` for each quantity, its maps if there are two axes, and `causes.png` if there are several random entries.
pub(super) fn all(
    problem: &Problem,
    summary: &Summary,
    axes: &Axes<'_>,
    units: Units<'_>,
    caption: &str,
) -> Vec<Plot<'static>> {
    let (runs, mut outputs) = (&summary.runs, Vec::<Output>::new());
    for output in Output::ranked(runs) {
        let is_quantity = runs.iter().any(|run| run.quantities.get(&output.name).is_some());
        let is_wanted = output.interest != Interest::Amplitude || problem.output.amplitudes;
        // The names of ports may be long, or differ only in case, which those of files cannot.
        let is_new = outputs.iter().all(|it| it.name.to_lowercase() != output.name.to_lowercase());
        if outputs.len() < PLOTTED && output.name.len() < 200 && is_quantity && is_wanted && is_new
        {
            outputs.push(output);
        }
    }
    let (sweep, mut plots) =
        (Sweep { summary, request: &problem.output.request, axes, units }, Vec::new());
    for (number, output) in outputs.iter().enumerate() {
        let leads = number == 0 || output.interest <= Interest::Loss;
        let topic = (number < SHOWN).then_some(if leads { Topic::Answer } else { Topic::Further });
        let own = sweep.maps(output, &axes.caption(caption, 2)).into_iter();
        plots.extend(own.chain([sweep.chart(output, caption)]).map(|it| it.under(topic)));
    }
    let causes =
        Chart::new("Causes of the spread", &axes.caption(caption, 1), sweep.causes(&outputs));
    plots.extend(causes.pages("causes", Some(Topic::Causes)));
    plots
}

impl Sweep<'_> {
    /// A quantity along the sweep, and its yield if it has limits.
    fn chart(&self, output: &Output, caption: &str) -> Plot<'static> {
        let panels =
            Vec::from_iter([self.values(output)].into_iter().chain(self.yields(&output.name)));
        let mut caption = self.axes.caption(caption, 1);
        if let Some(sent) = self.axes.line.iter().find_map(|run| run.sent.as_ref()) {
            caption += &format!("; {sent} is sent in");
        }
        if let Some((it, error)) = self.summary.joint_yield().filter(|_| panels.len() > 1) {
            caption += &format!("; {} meet all limits at once", chance(it, error));
        }
        Plot::chart(
            &format!("quantity_{}.png", output.name),
            Chart::new(&output.title, &caption, panels),
        )
    }

    /// A figure of a quantity at each run.
    fn curve(&self, name: &str, figure: impl Fn(&Quantity) -> Option<f64>) -> Vec<[f64; 2]> {
        let values = self.axes.along(|run| figure(run.quantities.get(name)?).map(|it| [it]));
        values.into_iter().map(|(x, [y])| [x, y]).collect()
    }

    /// The mean and the standard deviation over two axes.
    fn maps(&self, output: &Output, caption: &str) -> Vec<Plot<'static>> {
        let (Output { name, title, .. }, y_name) = (output, self.y_name(output));
        let map = |figure: fn(&Quantity) -> f64| {
            self.axes.map(|run| run.quantities.get(name).map(figure))
        };
        let mean = map(Quantity::mean).map(|it| {
            let quantity = it.scale(&y_name, names::is_in_decibels(name));
            it.plot(&format!("map_{name}.png"), [title, caption], quantity)
        });
        let std = map(Quantity::std).filter(|_| self.is_random()).map(|it| {
            let quantity =
                stochelm_plot::Quantity::new(&format!("std of {y_name}"), Palette::Spread);
            let title = format!("{title}: standard deviation");
            it.plot(&format!("std_map_{name}.png"), [&title, caption], quantity)
        });
        mean.into_iter().chain(std).collect()
    }

    fn is_random(&self) -> bool {
        !self.summary.setting.random_entries.is_empty()
    }

    /// A figure of a quantity at both edges of each band of one width.
    fn steps(
        &self,
        name: &str,
        width: Width,
        figure: impl Fn(&Quantity) -> Option<f64>,
    ) -> Vec<[f64; 2]> {
        let [first, last] = self.axes.ends();
        let step = |band: &BandSummary| {
            let y = band.quantities.get(name).and_then(&figure).unwrap_or(f64::NAN);
            band.edges.map(|edge| [edge.clamp(first, last), y])
        };
        let bands = self.summary.overall.bands.iter().filter(|band| {
            band.width == width
                && self.axes.x.0.is_none()
                && band.parameters == self.axes.line[0].swept.parameters
        });
        bands.flat_map(step).collect()
    }

    /// Adds those steps as a curve for each width.
    fn with_steps(
        &self,
        panel: Panel,
        name: &str,
        figure: impl Fn(&Quantity) -> Option<f64>,
    ) -> Panel {
        self.request.widths.iter().fold(panel, |panel, &width| {
            let (label, points) =
                (format!("{} bands", width.name()), self.steps(name, width, &figure));
            panel.curve(Curve::solid(&label, colour_of(width), points).width(1.5).without_dots())
        })
    }

    fn y_name(&self, output: &Output) -> String {
        let Output { name, title, probe, .. } = output;
        let is_complex = output.along(&self.summary.runs).any(|it| it.1.complex_mean.is_some());
        let sampling = &self.summary.setting.sampling;
        let words = match probe {
            Some(_) => "level".into(),
            None if is_complex => format!("|{name}|"),
            None if title == name => name.clone(),
            None => title.to_lowercase(),
        };
        labelled(&words, self.units.of(name, sampling).as_deref())
    }

    fn values(&self, output: &Output) -> Panel {
        let (name, sampling) = (&*output.name, &self.summary.setting.sampling);
        let mut panel = self.axes.panel(&self.y_name(output));
        if let Some((ends, label)) =
            sampling.outer_quantiles().zip(range_name(sampling)).filter(|_| self.is_random())
        {
            let quantiles = ends.map(|i| move |it: &Quantity| Some(it.quantiles.get(i)?.0));
            let points = between(quantiles.map(|it| self.curve(name, it)));
            panel = panel.band(Band::new(&format!("{label} quantile"), BLUE, points));
            for &width in &self.request.widths {
                let points = between(quantiles.map(|it| self.steps(name, width, it)));
                if !points.is_empty() {
                    panel = panel.band(Band::new(
                        &format!("{label} of {} bands", width.name()),
                        colour_of(width),
                        points,
                    ));
                }
            }
        }
        let label = if self.is_random() { "mean" } else { "value" };
        panel = panel.curve(Curve::solid(label, BLUE, self.curve(name, |it| Some(it.mean()))));
        panel = self.with_steps(panel, name, |it| Some(it.mean()));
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
        let panel = self.frame("yield (%)", 100.0).curve(Curve::solid("", BLUE, points));
        Some(self.with_steps(panel, name, per_cent))
    }

    /// The total indices of the entries that matter most, in a panel for each quantity that varies.
    fn causes(&self, outputs: &[Output]) -> Vec<Panel> {
        let entries = &self.summary.setting.random_entries;
        if entries.len() < 2 {
            return Vec::new();
        }
        let quantities = || self.axes.line.iter().flat_map(|run| run.quantities.iter());
        let weight =
            |entry: &str| quantities().filter_map(|it| it.1.sobol_total(entry)).sum::<f64>();
        let mut strongest: Vec<_> = entries.iter().map(|it| (&it.name, weight(&it.name))).collect();
        strongest.sort_by(|a, b| b.1.total_cmp(&a.1));
        let panel = |Output { name, title, .. }: &Output| {
            quantities().find(|it| it.0 == name && it.1.spread.main_cause().is_some())?;
            let curves = strongest.iter().zip(COLOURS).map(|((entry, _), colour)| {
                Curve::solid(entry, colour, self.curve(name, |it| it.sobol_total(entry)))
            });
            Some(curves.fold(self.frame("total Sobol index", 1.0).title(title), Panel::curve))
        };
        outputs.iter().filter_map(panel).collect()
    }

    /// Axes that span the whole sweep and reach from 0 to `top`, whatever is drawn on them.
    fn frame(&self, y_name: &str, top: f64) -> Panel {
        let [first, last] = self.axes.ends();
        self.axes.panel(y_name).including([first, 0.0]).including([last, top])
    }
}

fn colour_of(width: Width) -> Colour {
    if width == Width::Octave { GREEN } else { INK }
}

/// The points of the band between two curves with the same abscissae.
fn between([lower, upper]: [Vec<[f64; 2]>; 2]) -> Vec<[f64; 3]> {
    lower.into_iter().zip(upper).map(|([x, low], [_, high])| [x, low, high]).collect()
}
