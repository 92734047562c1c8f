//! Curves and bands.

use crate::canvas::{Canvas, Colour, Pen, Pixel, faded};
use crate::legend::{Legend, SWATCH};

/// A curve of at most this many points shows each of them.
const FEW_POINTS: usize = 40;

/// A line through points. One that is not finite leaves a gap.
#[derive(Clone, Debug)]
pub struct Curve {
    label: String,
    pub(crate) points: Vec<[f64; 2]>,
    pen: Pen,
    /// Whether a line joins the points.
    joined: bool,
    /// Whether a line through few points shows them.
    dotted: bool,
}

impl Curve {
    /// A solid line, with a dot at each point if there are few. The `label` is its entry in the
    /// legend, unless it is empty.
    pub fn solid(label: &str, colour: Colour, points: Vec<[f64; 2]>) -> Self {
        Self {
            label: label.to_owned(),
            points,
            pen: Pen::solid(colour, 2.0),
            joined: true,
            dotted: true,
        }
    }

    /// A thinner, dashed line.
    pub fn dashed(label: &str, colour: Colour, points: Vec<[f64; 2]>) -> Self {
        Self { pen: Pen { colour, width: 1.5, dashed: true }, ..Self::solid(label, colour, points) }
    }

    /// A small dot at each point, and no line.
    pub fn dots(label: &str, colour: Colour, points: Vec<[f64; 2]>) -> Self {
        Self { joined: false, ..Self::solid(label, colour, points) }
    }

    /// Sets the width of the line, or the radius of the dots without one, in pixels.
    pub fn width(self, width: f32) -> Self {
        Self { pen: Pen { width, ..self.pen }, ..self }
    }

    /// Leaves the dots off a line, as suits one whose corners are no data.
    pub fn without_dots(self) -> Self {
        Self { dotted: false, ..self }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, place: impl Fn([f64; 2]) -> Pixel) {
        let pixels: Vec<_> = self.points.iter().map(|&point| place(point)).collect();
        if !self.joined {
            return pixels.iter().for_each(|&at| canvas.dot(at, self.pen.width, self.pen.colour));
        }
        canvas.lines([pixels.iter().copied()], self.pen);
        let shown = |i: usize| pixels.get(i).is_some_and(|at| at.iter().all(|x| x.is_finite()));
        for i in (0..pixels.len()).filter(|&i| shown(i)) {
            let alone = !shown(i.wrapping_sub(1)) && !shown(i + 1);
            if alone || (pixels.len() <= FEW_POINTS && self.dotted && !self.pen.dashed) {
                canvas.dot(pixels[i], 3.5, self.pen.colour);
            }
        }
    }
}

/// A shaded area between two curves.
#[derive(Clone, Debug)]
pub struct Band {
    label: String,
    pub(crate) points: Vec<[f64; 3]>,
    colour: Colour,
}

impl Band {
    /// Each point is an abscissa, the lower and the upper value. One with a NaN leaves a gap.
    pub fn new(label: &str, colour: Colour, points: Vec<[f64; 3]>) -> Self {
        Self { label: label.to_owned(), points, colour }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, place: impl Fn([f64; 2]) -> Pixel) {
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

/// A key to some curves and bands, centred on the pixel `at`.
pub(crate) fn legend<'a>(
    canvas: &mut Canvas,
    at: Pixel,
    curves: impl Iterator<Item = &'a Curve>,
    bands: impl Iterator<Item = &'a Band>,
) {
    Legend::new(entries(curves, bands), f64::MAX).draw(canvas, at);
}

/// The label and the look of each curve and band that shows.
pub(crate) fn entries<'a>(
    curves: impl Iterator<Item = &'a Curve>,
    bands: impl Iterator<Item = &'a Band>,
) -> impl Iterator<Item = (&'a str, Pen)> {
    let curves = curves.filter(|curve| !curve.points.is_empty());
    let curves = curves.map(|curve| (curve.label.as_str(), curve.pen));
    curves.chain(bands.map(|band| (band.label.as_str(), Pen::solid(band.shade(), SWATCH))))
}
