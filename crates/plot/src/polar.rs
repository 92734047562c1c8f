//! Curves and bands against a direction.

use crate::Picture;
use crate::canvas::{Align, Canvas, GREY, GRID, HEADING, INK, Pen, Pixel};
use crate::font::shortened;
use crate::scale::{Scale, extent};
use crate::series::{Band, Curve, legend};

const RADIUS: f64 = 215.0;
const LOBE_WIDTH: f64 = 560.0;

/// One polar diagram. Abscissae are degrees, counter-clockwise from the x axis.
#[derive(Clone, Debug)]
pub struct Lobe {
    title: String,
    depth: Option<f64>,
    bands: Vec<Band>,
    curves: Vec<Curve>,
}

impl Lobe {
    /// An empty diagram with zero at its centre and the greatest value at its rim.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), depth: None, bands: Vec::new(), curves: Vec::new() }
    }

    /// Puts the centre this far below the rim, as suits levels in decibels.
    pub fn depth(self, depth: f64) -> Self {
        Self { depth: Some(depth), ..self }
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

    fn scale(&self) -> Scale {
        let bands = self.bands.iter().flat_map(|band| &band.points).map(|point| point[2]);
        let curves = self.curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]);
        let greatest = extent(bands.chain(curves)).map_or(0.0, |[_, high]| high);
        let range = match self.depth {
            Some(depth) => [greatest + 1.0 - depth, greatest + 1.0],
            None if greatest > 1e-300 => [0.0, 1.04 * greatest],
            None => [0.0, 1.0],
        };
        Scale::linear(range, [0.0, RADIUS])
    }

    fn draw(&self, canvas: &mut Canvas, centre: Pixel) {
        let at = |degrees: f64, radius: f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            [centre[0] + radius * cos, centre[1] - radius * sin]
        };
        let circle = |radius| (0..=180).map(move |step| at(2.0 * f64::from(step), radius));
        let scale = self.scale();
        let ticks = scale.ticks(38.0);
        let rings = ticks.marks.iter().map(|(value, _)| circle(scale.pixel(*value)));
        canvas.lines(rings, Pen::solid(GRID, 1.2));
        for degrees in (0..360).step_by(30).map(f64::from) {
            canvas.lines([[centre, at(degrees, RADIUS)]], Pen::solid(GRID, 1.2));
            canvas.label(at(degrees, RADIUS + 24.0), &format!("{degrees}°"), Align::Centre);
        }
        canvas.lines([circle(RADIUS)], Pen::solid(INK, 1.2));
        let place = |[degrees, value]: [f64; 2]| at(degrees, scale.pixel(value));
        self.bands.iter().for_each(|band| band.draw(canvas, place));
        self.curves.iter().for_each(|curve| curve.draw(canvas, place));
        for (value, label) in ticks.marks.iter().filter(|(value, _)| scale.pixel(*value) > 20.0) {
            canvas.text(place([105.0, *value]), label, 15.0, Align::Centre, GREY);
        }
        let title = shortened(&ticks.caption(&self.title), 18.0, LOBE_WIDTH);
        canvas.text([centre[0], centre[1] - RADIUS - 54.0], &title, 18.0, Align::Centre, INK);
        let below = [centre[0], centre[1] + RADIUS + 54.0];
        legend(canvas, below, self.curves.iter(), self.bands.iter());
    }
}

/// A page of polar diagrams, side by side.
pub fn polar(title: &str, subtitle: &str, lobes: &[Lobe]) -> Picture {
    let page = [lobes.len().max(1) as f64 * LOBE_WIDTH, HEADING + 2.0 * RADIUS + 150.0];
    let mut canvas = Canvas::new(page, title, subtitle);
    for (i, lobe) in lobes.iter().enumerate() {
        lobe.draw(&mut canvas, [(i as f64 + 0.5) * LOBE_WIDTH, HEADING + RADIUS + 70.0]);
    }
    canvas.finish()
}
