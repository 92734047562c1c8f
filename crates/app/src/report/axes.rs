//! The axes of a sweep: which one its curves run along, and the maps over two of them.

use std::io;

use stochelm_plot::{Palette, Quantity, Scene, View};

use super::RunSummary;
use crate::input::Swept;
use crate::store::folder::OutputFile;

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
}

/// The runs of a sweep, along the last axis that has several values.
pub(super) struct Axes<'a> {
    all: &'a [RunSummary],
    /// Those with several values, from the last to the first.
    axes: Vec<Axis>,
    pub(super) x: Axis,
    pub(super) x_name: &'a str,
    /// The runs at which every other axis has its first value, in ascending order.
    pub(super) line: Vec<&'a RunSummary>,
}

impl<'a> Axes<'a> {
    /// There are none without a run.
    pub(super) fn new(all: &'a [RunSummary]) -> Option<Self> {
        let first = &all.first()?.swept;
        let every =
            [None].into_iter().chain((0..first.parameters.0.len()).rev().map(Some)).map(Axis);
        let axes = Vec::from_iter(
            every.filter(|axis| all.iter().any(|it| axis.of(&it.swept) != axis.of(first))),
        );
        let x = axes.first().copied().unwrap_or(Axis(None));
        let mut own = Self { all, axes, x, x_name: x.name(first), line: Vec::new() };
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
        Map::new(
            self.slice(2).into_iter().filter_map(point),
            [self.x_name, y.name(&self.all[0].swept)],
        )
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
        [x_name, y_name]: [&str; 2],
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
            view: View::new(points, triangles).axes(x_name, y_name).graph(),
            values,
        })
    }

    /// A colour bar that suits the values.
    pub(super) fn scale(&self, name: &str, is_level: bool) -> Quantity {
        let [least, most] =
            [f64::min, f64::max].map(|it| self.values.iter().copied().fold(0.0, it));
        match is_level {
            true => Quantity::new(name, Palette::Magnitude).level(DEPTH),
            false if least < -1e-3 * most => Quantity::new(name, Palette::Signed),
            false => Quantity::new(name, Palette::Magnitude),
        }
    }

    pub(super) fn file(
        self,
        name: &str,
        [title, caption]: [&str; 2],
        quantity: Quantity,
    ) -> OutputFile<'static> {
        let (title, caption) = (title.to_owned(), caption.to_owned());
        OutputFile::new(name, move |file| {
            let picture = Scene::new(vec![self.view])
                .and_then(|it| it.draw(&title, &caption, &quantity, &[&self.values]));
            picture.map_err(io::Error::other)?.write_png(file)
        })
    }
}
