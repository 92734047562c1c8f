//! Curves and bands on rectangular axes, in a grid of panels.

use crate::Picture;
use crate::canvas::{Align, Canvas, HEADING, INK, Pixel};
use crate::font::shortened;
use crate::scale::{Frame, Scale, Spacing};
use crate::series::{Band, Curve, legend};

const PAGE_WIDTH: f64 = 1100.0;
const LEGEND_HEIGHT: f64 = 28.0;

/// One pair of axes of a [`chart`]. Their ranges follow from what is drawn.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    title: String,
    x_name: String,
    y_name: String,
    x_spacing: Spacing,
    y_spacing: Spacing,
    equal_scales: bool,
    included: Vec<[f64; 2]>,
    bands: Vec<Band>,
    curves: Vec<Curve>,
}

impl Panel {
    /// Empty linear axes with these names.
    pub fn new(x_name: &str, y_name: &str) -> Self {
        Self { x_name: x_name.into(), y_name: y_name.into(), ..Self::default() }
    }

    /// Sets the line above the panel.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets how values are laid along the horizontal and the vertical axis.
    pub fn spacing(self, x_spacing: Spacing, y_spacing: Spacing) -> Self {
        Self { x_spacing, y_spacing, ..self }
    }

    /// Widens one of two linear axes until a unit is equally long on both, as a shape needs.
    pub fn equal_scales(self) -> Self {
        Self { equal_scales: true, ..self }
    }

    /// Makes the axes reach this point, although nothing is drawn there.
    pub fn including(mut self, point: [f64; 2]) -> Self {
        self.included.push(point);
        self
    }

    /// Adds a curve, on top of the earlier ones.
    pub fn curve(mut self, curve: Curve) -> Self {
        self.curves.push(curve);
        self
    }

    /// Adds a band, beneath the curves.
    pub fn band(mut self, band: Band) -> Self {
        self.bands.push(band);
        self
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        let bands = self.bands.iter().flat_map(|band| &band.points);
        let curves = self.curves.iter().flat_map(|curve| curve.points.iter().copied());
        bands
            .flat_map(|&[x, low, high]| [[x, low], [x, high]])
            .chain(curves)
            .chain(self.included.iter().copied())
    }

    fn draw(&self, canvas: &mut Canvas, [left, top]: Pixel, [width, height]: Pixel) {
        let rows = [top + height - 62.0, top + 30.0];
        let y = Scale::around(self.points().map(|[_, y]| y), self.y_spacing, 0.06, rows);
        let margin = y.upright_ticks().widest().max(48.0) + 48.0;
        let columns = [left + margin.round(), left + width - 30.0];
        let x = Scale::around(self.points().map(|[x, _]| x), self.x_spacing, 0.02, columns);
        let frame = match self.equal_scales {
            true => Frame { x: x.no_finer_than(&y), y: y.no_finer_than(&x) },
            false => Frame { x, y },
        };
        frame.draw_grid(canvas);
        self.bands.iter().for_each(|band| band.draw(canvas, |point| frame.pixel(point)));
        self.curves.iter().for_each(|curve| curve.draw(canvas, |point| frame.pixel(point)));
        frame.draw_axes(canvas, &self.x_name, &self.y_name);
        let title = shortened(&self.title, 18.0, columns[1] - columns[0]);
        canvas.text([x.middle(), top + 15.0], &title, 18.0, Align::Centre, INK);
    }
}

/// A page of panels, `columns` abreast, with one legend.
pub fn chart(title: &str, subtitle: &str, panels: &[Panel], columns: usize) -> Picture {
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
    canvas.finish()
}
