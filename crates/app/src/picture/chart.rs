//! Curves and bands on rectangular axes, in a grid of panels.

use super::canvas::{
    Align, Canvas, Colour, HEADING, INK, LABEL_SIZE, Pen, Pixel, faded, shortened, text_width,
};
use super::scale::{Frame, Scale, Spacing};

const PAGE_WIDTH: f64 = 1100.0;
const LEGEND_HEIGHT: f64 = 28.0;
/// A curve of at most this many points shows each of them.
const FEW_POINTS: usize = 40;

/// A line through points. One that is not finite leaves a gap.
pub(crate) struct Curve {
    /// The entry in the legend; none if empty.
    pub(crate) label: String,
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) colour: Colour,
    pub(crate) dashed: bool,
}

impl Curve {
    pub(crate) fn solid(label: &str, colour: Colour, points: Vec<[f64; 2]>) -> Self {
        Self { label: label.to_owned(), points, colour, dashed: false }
    }

    pub(crate) fn dashed(label: &str, colour: Colour, points: Vec<[f64; 2]>) -> Self {
        Self { dashed: true, ..Self::solid(label, colour, points) }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, place: impl Fn([f64; 2]) -> Pixel) {
        let pixels: Vec<_> = self.points.iter().map(|&point| place(point)).collect();
        canvas.lines([pixels.iter().copied()], self.pen());
        let shown = |i: usize| pixels.get(i).is_some_and(|at| at.iter().all(|x| x.is_finite()));
        for i in (0..pixels.len()).filter(|&i| shown(i)) {
            let alone = !shown(i.wrapping_sub(1)) && !shown(i + 1);
            if alone || (pixels.len() <= FEW_POINTS && !self.dashed) {
                canvas.dot(pixels[i], 3.5, self.colour);
            }
        }
    }

    fn pen(&self) -> Pen {
        Pen { colour: self.colour, width: if self.dashed { 1.5 } else { 2.0 }, dashed: self.dashed }
    }
}

/// A shaded area between two curves.
pub(crate) struct Band {
    pub(crate) label: String,
    /// The abscissa, the lower and the upper value.
    pub(crate) points: Vec<[f64; 3]>,
    pub(crate) colour: Colour,
}

impl Band {
    pub(super) fn draw(&self, canvas: &mut Canvas, place: impl Fn([f64; 2]) -> Pixel) {
        for stretch in self.points.split(|point| point.iter().any(|x| x.is_nan())) {
            let lower = stretch.iter().map(|&[x, low, _]| place([x, low]));
            let upper = stretch.iter().rev().map(|&[x, _, high]| place([x, high]));
            match stretch.len() {
                1 => canvas.lines([lower.chain(upper)], Pen::solid(self.shade(), 6.0)),
                _ => canvas.polygon(lower.chain(upper), self.shade()),
            }
        }
    }

    fn shade(&self) -> Colour {
        faded(self.colour, 64)
    }
}

#[derive(Default)]
pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) x_name: String,
    pub(crate) y_name: String,
    pub(crate) x_spacing: Spacing,
    pub(crate) y_spacing: Spacing,
    pub(crate) bands: Vec<Band>,
    pub(crate) curves: Vec<Curve>,
}

impl Panel {
    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        let bands = self.bands.iter().flat_map(|band| &band.points);
        let curves = self.curves.iter().flat_map(|curve| curve.points.iter().copied());
        bands.flat_map(|&[x, low, high]| [[x, low], [x, high]]).chain(curves)
    }

    fn draw(&self, canvas: &mut Canvas, [left, top]: Pixel, [width, height]: Pixel) {
        let rows = [top + height - 62.0, top + 30.0];
        let y = Scale::around(self.points().map(|[_, y]| y), self.y_spacing, 0.06, rows);
        let margin = y.upright_ticks().widest().max(48.0) + 48.0;
        let columns = [left + margin.round(), left + width - 30.0];
        let x = Scale::around(self.points().map(|[x, _]| x), self.x_spacing, 0.02, columns);
        let frame = Frame { x, y };
        frame.draw_grid(canvas);
        self.bands.iter().for_each(|band| band.draw(canvas, |point| frame.pixel(point)));
        self.curves.iter().for_each(|curve| curve.draw(canvas, |point| frame.pixel(point)));
        frame.draw_axes(canvas, &self.x_name, &self.y_name);
        let title = shortened(&self.title, 18.0, columns[1] - columns[0]);
        canvas.text([x.middle(), top + 15.0], &title, 18.0, Align::Centre, INK);
    }
}

/// A page of panels, `columns` abreast, with one legend.
pub(crate) fn chart(title: &str, subtitle: &str, panels: &[Panel], columns: usize) -> Canvas {
    let columns = columns.min(panels.len()).max(1);
    let rows = panels.len().div_ceil(columns);
    let size = [(PAGE_WIDTH / columns as f64).floor(), if rows > 1 { 320.0 } else { 460.0 }];
    let top = HEADING + LEGEND_HEIGHT;
    let mut canvas = Canvas::new([PAGE_WIDTH, top + rows as f64 * size[1]], title, subtitle);
    for (i, panel) in panels.iter().enumerate() {
        let corner = [(i % columns) as f64 * size[0], top + (i / columns) as f64 * size[1]];
        panel.draw(&mut canvas, corner, size);
    }
    let curves = panels.iter().flat_map(|panel| &panel.curves);
    let bands = panels.iter().flat_map(|panel| &panel.bands);
    legend(&mut canvas, [PAGE_WIDTH / 2.0, HEADING + 8.0], curves, bands);
    canvas
}

/// A centred row with each label once.
pub(super) fn legend<'a>(
    canvas: &mut Canvas,
    [centre, y]: Pixel,
    curves: impl Iterator<Item = &'a Curve>,
    bands: impl Iterator<Item = &'a Band>,
) {
    let curves = curves.map(|curve| (curve.label.as_str(), curve.pen()));
    let bands = bands.map(|band| (band.label.as_str(), Pen::solid(band.shade(), 12.0)));
    let mut entries: Vec<(&str, Pen)> = Vec::new();
    for (label, pen) in curves.chain(bands) {
        if !label.is_empty() && entries.iter().all(|(other, _)| *other != label) {
            entries.push((label, pen));
        }
    }
    let width = |label: &str| text_width(label, LABEL_SIZE) + 66.0;
    let mut x = centre + 13.0 - entries.iter().map(|(label, _)| width(label)).sum::<f64>() / 2.0;
    for (label, pen) in entries {
        canvas.lines([[[x, y], [x + 32.0, y]]], pen);
        canvas.label([x + 40.0, y], label, Align::Left);
        x += width(label);
    }
}
