//! The axes of a sweep: which one its curves run along, and the maps over two of them.

use stochelm_plot::{Palette, Panel, Quantity, Scene, Spacing, View};

use super::RunSummary;
use super::pictures::Plot;
use super::units::{Units, labelled};
use crate::input::{Problem, Swept};

/// Steps count as equal if the largest is below this multiple of the smallest. So the series 1, 2, 5, 10 has equal ratios.
const EVEN: f64 = 1.5;
/// The most decibels that the colour bar of a map spans.
const DEPTH: f64 = 60.0;

/// The swept parameter with this number, or else the frequency.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Axis(pub(super) Option<usize>);

impl Axis {
    pub(super) fn of(self, swept: &Swept) -> f64 {
        self.0.map_or_else(|| swept.stated(), |it| swept.parameters.0[it].1)
    }

    fn name(self, swept: &Swept) -> &str {
        self.0.map_or(swept.stated_name(), |it| &swept.parameters.0[it].0)
    }

    /// As a picture shows it.
    fn drawn(self, problem: &Problem, units: Units<'_>) -> Ruler {
        let (values, name) = match self.0.map(|it| &problem.parameters.sweeps[it]) {
            Some(sweep) => (&sweep.values[..], sweep.name.clone()),
            None => match problem.band.stated() {
                (values, "frequency") => (values, labelled("frequency", Some("Hz"))),
                (values, "wavelength") => (values, labelled("wavelength", Some(units.length()))),
                (values, name) => (values, format!("{name} (1/{})", units.length())),
            },
        };
        Ruler { name, spacing: spacing(values) }
    }
}

/// The name and the spacing of an axis in a picture.
#[derive(Clone)]
pub(super) struct Ruler {
    pub(super) name: String,
    pub(super) spacing: Spacing,
}

/// Logarithmic if the values lie in equal ratios, and more nearly so than in equal steps.
fn spacing(values: &[f64]) -> Spacing {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let unevenness = |step: fn(&[f64]) -> f64| {
        let steps = || sorted.windows(2).map(step);
        steps().fold(0.0, f64::max) / steps().fold(f64::MAX, f64::min)
    };
    let [steps, ratios] = [unevenness(|it| it[1] - it[0]), unevenness(|it| (it[1] / it[0]).ln())];
    if sorted[0] > 0.0 && ratios < steps.min(EVEN) { Spacing::Ratios } else { Spacing::Linear }
}

/// The runs of a sweep, along the last axis that has several values.
pub(super) struct Axes<'a> {
    all: &'a [RunSummary],
    /// Those with several values, from the last to the first.
    axes: Vec<Axis>,
    pub(super) x: Axis,
    pub(super) across: Ruler,
    /// The second axis, if there is one.
    up: Option<Ruler>,
    /// The runs at which every other axis has its first value, in ascending order.
    pub(super) line: Vec<&'a RunSummary>,
}

impl<'a> Axes<'a> {
    /// There are none without a run.
    pub(super) fn new(all: &'a [RunSummary], problem: &Problem, units: Units<'_>) -> Option<Self> {
        let first = &all.first()?.swept;
        let every =
            [None].into_iter().chain((0..first.parameters.0.len()).rev().map(Some)).map(Axis);
        let axes = Vec::from_iter(
            every.filter(|axis| all.iter().any(|it| axis.of(&it.swept) != axis.of(first))),
        );
        let x = axes.first().copied().unwrap_or(Axis(None));
        let (across, up) =
            (x.drawn(problem, units), axes.get(1).map(|it| it.drawn(problem, units)));
        let mut own = Self { all, axes, x, across, up, line: Vec::new() };
        own.line = own.slice(1);
        own.line.sort_by(|p, q| x.of(&p.swept).total_cmp(&x.of(&q.swept)));
        Some(own)
    }

    /// The runs at which all but so many axes have their first values.
    fn slice(&self, free: usize) -> Vec<&'a RunSummary> {
        let first = &self.all[0].swept;
        self.all
            .iter()
            .filter(|run| {
                self.axes.iter().skip(free).all(|axis| axis.of(&run.swept) == axis.of(first))
            })
            .collect()
    }

    /// A caption that says where those are held.
    pub(super) fn caption(&self, caption: &str, free: usize) -> String {
        let first = &self.all[0].swept;
        let held = Vec::from_iter(
            self.axes
                .iter()
                .skip(free)
                .rev()
                .map(|axis| (axis.name(first).to_owned(), axis.of(first))),
        );
        if held.is_empty() {
            caption.into()
        } else {
            format!("{caption}; at {}", Swept::equations(&held))
        }
    }

    /// An empty panel that runs along the sweep.
    pub(super) fn panel(&self, y_name: &str) -> Panel {
        Panel::new(&self.across.name, y_name).spacing(self.across.spacing, Spacing::Linear)
    }

    /// The first and the last abscissa.
    pub(super) fn ends(&self) -> [f64; 2] {
        [self.line[0], self.line[self.line.len() - 1]].map(|it| self.x.of(&it.swept))
    }

    /// The abscissa of each run on the line with some of its values, which are NaN unless it converged.
    pub(super) fn along<const N: usize>(
        &self,
        values: impl Fn(&RunSummary) -> Option<[f64; N]>,
    ) -> Vec<(f64, [f64; N])> {
        let values = |run| values(run).filter(|_| run.converged()).unwrap_or([f64::NAN; N]);
        self.line.iter().map(|run| (self.x.of(&run.swept), values(run))).collect()
    }

    /// A figure of each run over the last two axes, if there are two.
    pub(super) fn map(&self, figure: impl Fn(&RunSummary) -> Option<f64>) -> Option<Map> {
        let y = *self.axes.get(1)?;
        let point = |run: &RunSummary| {
            Some((
                [self.x, y].map(|it| it.of(&run.swept)),
                figure(run).filter(|_| run.converged())?,
            ))
        };
        Map::new(self.slice(2).into_iter().filter_map(point), [&self.across, self.up.as_ref()?])
    }
}

/// Values on a rectangular lattice, which may have gaps.
pub(super) struct Map {
    view: View,
    values: Vec<f64>,
}

impl Map {
    /// There is none unless some points span a cell.
    pub(super) fn new(
        points: impl Iterator<Item = ([f64; 2], f64)>,
        [across, up]: [&Ruler; 2],
    ) -> Option<Self> {
        let (points, values): (Vec<_>, Vec<_>) = points.filter(|it| it.1.is_finite()).unzip();
        let [xs, ys] = [0, 1].map(|axis| {
            let mut all = Vec::from_iter(points.iter().map(|it| it[axis]));
            all.sort_by(f64::total_cmp);
            all.dedup();
            all
        });
        let mut numbers = vec![None; xs.len() * ys.len()];
        for (number, [x, y]) in points.iter().enumerate() {
            numbers[xs.partition_point(|it| it < x) * ys.len() + ys.partition_point(|it| it < y)] =
                Some(number);
        }
        let cells = (0..numbers.len() - ys.len()).filter(|i| (i + 1) % ys.len() > 0);
        let corners =
            cells.flat_map(|i| [[i, i + ys.len(), i + 1], [i + 1, i + ys.len(), i + ys.len() + 1]]);
        let triangles = Vec::from_iter(
            corners.filter_map(|[p, q, r]| Some([numbers[p]?, numbers[q]?, numbers[r]?])),
        );
        (!triangles.is_empty()).then(|| Self {
            view: View::new(points, triangles)
                .axes(&across.name, &up.name)
                .graph()
                .spacing(across.spacing, up.spacing),
            values,
        })
    }

    /// A colour bar that suits the values. A narrow peak is a resonance, so it is not cut off.
    pub(super) fn scale(&self, name: &str, is_level: bool) -> Quantity {
        let [least, most] =
            [f64::min, f64::max].map(|it| self.values.iter().copied().fold(0.0, it));
        let has_both_signs = least < -1e-3 * most && most > -1e-3 * least;
        match is_level {
            true => Quantity::new(name, Palette::Magnitude).level(DEPTH),
            false if has_both_signs => {
                Quantity::new(name, Palette::Signed).reaching(most.max(-least))
            }
            false => Quantity::new(name, Palette::Magnitude).spanning_its_values(),
        }
    }

    pub(super) fn plot(
        self,
        file: &str,
        [title, caption]: [&str; 2],
        quantity: Quantity,
    ) -> Plot<'static> {
        let [heading, caption] = [title, caption].map(String::from);
        Plot::picture(file, title, move || {
            Scene::new(vec![self.view])?.draw(&heading, &caption, &quantity, &[&self.values])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_in_equal_ratios_get_a_logarithmic_axis() {
        let third_octaves = [100.0, 125.0, 160.0, 200.0, 250.0, 315.0];
        for values in [&third_octaves[..], &[10.0, 1.0, 5.0, 2.0]] {
            assert_eq!(spacing(values), Spacing::Ratios, "{values:?}");
        }
        for values in [
            &[1000.0, 1010.0, 1020.0][..],
            &[0.0, 1.0, 10.0],
            &[1.0, 100.0],
            &[1.0, 2.0, 50.0],
            &[5.0],
        ] {
            assert_eq!(spacing(values), Spacing::Linear, "{values:?}");
        }
    }
}
