//! Curves and bands on rectangular axes, in a grid of panels.

use crate::Picture;
use crate::canvas::{Align, Canvas, HEADING, INK, Pixel};
use crate::font::shortened;
use crate::legend::Legend;
use crate::scale::{Frame, Scale, Spacing};
use crate::series::{Band, Curve, entries};

const PAGE_WIDTH: f64 = 1100.0;
/// At this width the labels can still be read when the page fills a phone's screen.
const NARROW_WIDTH: f64 = 500.0;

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
    let height = if panels.len() > columns { 320.0 } else { 460.0 };
    page([title, subtitle], panels, columns, [PAGE_WIDTH, height])
}

/// The same for a small screen, with the panels one above the other.
pub fn narrow_chart(title: &str, subtitle: &str, panels: &[Panel]) -> Picture {
    page([title, subtitle], panels, 1, [NARROW_WIDTH, 330.0])
}

/// Each row of panels has this width and height.
fn page([title, subtitle]: [&str; 2], panels: &[Panel], columns: usize, row: Pixel) -> Picture {
    let curves = panels.iter().flat_map(|panel| &panel.curves);
    let bands = panels.iter().flat_map(|panel| &panel.bands);
    let legend = Legend::new(entries(curves, bands), row[0]);
    let (top, size) = (HEADING + legend.height(), [(row[0] / columns as f64).floor(), row[1]]);
    let rows = panels.len().div_ceil(columns);
    let mut canvas = Canvas::new([row[0], top + rows as f64 * size[1]], title, subtitle);
    for (i, panel) in panels.iter().enumerate() {
        let corner = [(i % columns) as f64 * size[0], top + (i / columns) as f64 * size[1]];
        panel.draw(&mut canvas, corner, size);
    }
    legend.draw(&mut canvas, [row[0] / 2.0, HEADING + 8.0]);
    canvas.finish()
}
