//! Perceptually uniform colours for the values of a field, and their key.

use std::borrow::Cow;

use crate::canvas::{Canvas, Colour, INK, Pen};
use crate::scale::{Scale, extent};

pub(super) const THICKNESS: f64 = 20.0;
const SHADES: usize = 256;

/// The kind of quantity. By default a range includes zero, so that noise on a constant is not magnified.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Palette {
    /// Of either sign: blue, white and red.
    Signed,
    /// An amplitude: viridis.
    Magnitude,
    /// A spread: magma.
    Spread,
}

/// What the colours of a picture stand for.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub(super) name: String,
    pub(super) palette: Palette,
    least: f64,
    range: Range,
}

/// How far a colour bar reaches.
#[derive(Clone, Copy, Debug)]
enum Range {
    FromZero,
    /// At most so far down from the greatest value.
    Depth(f64),
    Values,
}

impl Quantity {
    /// A quantity with this name on its colour bar.
    pub fn new(name: &str, palette: Palette) -> Self {
        Self { name: name.into(), palette, least: 0.0, range: Range::FromZero }
    }

    /// Makes the colour bar reach at least this value, so that noise below it stays faint.
    pub fn reaching(self, least: f64) -> Self {
        Self { least, ..self }
    }

    /// Marks a level in decibels, for which zero is nothing special. The colour bar reaches down
    /// from the greatest value by at most `depth`, and by at least a tenth of it.
    pub fn level(self, depth: f64) -> Self {
        Self { range: Range::Depth(depth), ..self }
    }

    /// Makes the colour bar reach from the least value to the greatest, and cuts off no peak. It
    /// spans at least a hundredth of their size, so that a constant keeps one colour.
    pub fn spanning_its_values(self) -> Self {
        Self { range: Range::Values, ..self }
    }
}

pub(super) struct ColourBar {
    shades: Vec<Colour>,
    range: [f64; 2],
    /// Whether values lie beyond either end.
    clipped: [bool; 2],
}

impl ColourBar {
    /// One range for the pixels of all views. A narrow peak, such as a point source's, is cut off,
    /// since it would leave the rest of the field in one colour.
    pub(super) fn new(quantity: &Quantity, views: &[Cow<'_, [f64]>]) -> Self {
        let Quantity { palette, least, .. } = *quantity;
        let ends = views.iter().filter_map(|pixels| extent(pixels.iter().copied()));
        let [low, high] = extent(ends.flatten()).unwrap_or_default();
        let peak = high.max(-low);
        let sizes =
            views.iter().flat_map(|pixels| pixels.iter().step_by(7)).map(|value| value.abs());
        let mut sizes: Vec<_> = sizes.filter(|size| size.is_finite()).collect();
        let bulk = match sizes.len() {
            0 => peak,
            count => *sizes.select_nth_unstable_by(count * 998 / 1000, f64::total_cmp).1,
        };
        let top = if peak > 1.4 * bulk && bulk > 1e-3 * peak { bulk } else { peak }.max(least);
        let top = if top > 1e-300 { top } else { 1.0 };
        let range = [if palette == Palette::Signed { -top } else { 0.0 }, top];
        let (range, clipped) = match quantity.range {
            Range::Depth(depth) => {
                ([low.max(high - depth).min(high - 0.1 * depth), high], [low < high - depth, false])
            }
            Range::Values if peak > 1e-300 => ([low.min(high - 0.01 * peak), high], [false; 2]),
            _ => (range, [-low > top, high > top]),
        };
        let shade = |i| match palette {
            Palette::Signed => colorous::RED_BLUE.eval_rational(SHADES - 1 - i, SHADES),
            Palette::Magnitude => colorous::VIRIDIS.eval_rational(i, SHADES),
            Palette::Spread => colorous::MAGMA.eval_rational(i, SHADES),
        };
        let shades = (0..SHADES).map(shade).map(|colour| [colour.r, colour.g, colour.b, 255]);
        Self { shades: shades.collect(), range, clipped }
    }

    /// Colours a row of pixels, but for those whose value is NaN.
    pub(super) fn paint(&self, row: &mut [Colour], values: &[f64]) {
        let density = SHADES as f64 / (self.range[1] - self.range[0]);
        for (pixel, value) in row.iter_mut().zip(values).filter(|(_, value)| !value.is_nan()) {
            *pixel = self.shades[(((value - self.range[0]) * density) as usize).min(SHADES - 1)];
        }
    }

    /// Draws the key between the pixels `ends`, from the row or column `edge` onward. A pointed end
    /// says that values lie beyond it.
    pub(super) fn draw(&self, canvas: &mut Canvas, ends: [f64; 2], edge: f64, name: &str) {
        let upright = ends[1] < ends[0];
        let at = |along: f64, across: f64| if upright { [across, along] } else { [along, across] };
        let length = (ends[1] - ends[0]).abs();
        let direction = (ends[1] - ends[0]).signum();
        for step in 0..length as usize {
            let along = ends[0] + direction * step as f64;
            let shade = self.shades[step * SHADES / length as usize];
            canvas.rule(at(along, edge), at(along, edge + THICKNESS), shade);
        }
        for end in (0..2).filter(|&end| self.clipped[end]) {
            let (base, outward) = (ends[end] + 0.5, direction * [-14.0, 14.0][end]);
            let tip = [(0.0, 0.0), (outward, 0.5), (0.0, 1.0)]
                .map(|(along, across)| at(base + along, edge + 0.5 + across * THICKNESS));
            canvas.polygon(tip, self.shades[end * (SHADES - 1)]);
            canvas.lines([tip], Pen::solid(INK, 1.0));
        }
        canvas.outline(at(ends[0], edge), at(ends[1], edge + THICKNESS));
        let scale = Scale::linear(self.range, ends);
        if upright {
            scale.draw_beside(canvas, edge + THICKNESS, 1.0, name);
        } else {
            scale.draw_below(canvas, edge + THICKNESS, name);
        }
    }
}
