//! Anti-aliased lines, shapes and text on a white page. Coordinates are pixels from the upper left.

use tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, StrokeDash};

use crate::Picture;
use crate::font::{rasterise, shortened, text_width};

pub(crate) type Pixel = [f64; 2];

/// Red, green, blue and opacity.
pub type Colour = [u8; 4];

pub(crate) const INK: Colour = [34, 34, 34, 255];
pub(crate) const WHITE: Colour = [255; 4];
pub(crate) const GRID: Colour = [228, 228, 228, 255];
/// A grey for reference lines.
pub const GREY: Colour = [110, 110, 110, 255];
/// Okabe and Ito's blue. It stays apart from [`ORANGE`] and [`GREEN`] under colour blindness.
pub const BLUE: Colour = [0, 114, 178, 255];
/// Okabe and Ito's vermilion.
pub const ORANGE: Colour = [213, 94, 0, 255];
/// Okabe and Ito's bluish green.
pub const GREEN: Colour = [0, 158, 115, 255];

/// The height of the title and the subtitle.
pub(crate) const HEADING: f64 = 76.0;
pub(crate) const LABEL_SIZE: f64 = 16.0;

pub(crate) const fn faded([red, green, blue, _]: Colour, opacity: u8) -> Colour {
    [red, green, blue, opacity]
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    pub(crate) colour: Colour,
    pub(crate) width: f32,
    pub(crate) dashed: bool,
}

impl Pen {
    pub(crate) const fn solid(colour: Colour, width: f32) -> Self {
        Self { colour, width, dashed: false }
    }
}

/// How a line of text sits at its point, which is always level with the middle of the digits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from bottom to top.
    Upward,
}

pub(crate) struct Canvas {
    pixmap: Pixmap,
}

impl Canvas {
    /// A page with a title and a subtitle.
    pub(crate) fn new([width, height]: Pixel, title: &str, subtitle: &str) -> Self {
        let pixmap = Pixmap::new(width as u32, height as u32);
        let mut canvas = Self { pixmap: pixmap.expect("layouts have bounded, positive sizes") };
        canvas.pixmap.data_mut().fill(255);
        for (text, y, size, colour) in [(title, 26.0, 23.0, INK), (subtitle, 53.0, 16.0, GREY)] {
            let text = shortened(text, size, width - 20.0);
            canvas.text([width / 2.0, y], &text, size, Align::Centre, colour);
        }
        canvas
    }

    /// The RGBA pixels of one row, from a column onward.
    pub(crate) fn row(&mut self, column: usize, row: usize) -> &mut [Colour] {
        let width = self.pixmap.width() as usize;
        &mut self.pixmap.data_mut().as_chunks_mut().0[row * width..][column..width]
    }

    /// Strokes polylines. A point that is not finite leaves a gap.
    pub(crate) fn lines<L>(&mut self, lines: impl IntoIterator<Item = L>, pen: Pen)
    where
        L: IntoIterator<Item = Pixel>,
    {
        let mut path = PathBuilder::new();
        lines.into_iter().for_each(|line| trace(&mut path, line));
        let Some(path) = path.finish() else { return };
        let stroke = Stroke {
            width: pen.width,
            line_join: LineJoin::Round,
            dash: pen.dashed.then(|| StrokeDash::new(vec![7.0, 5.0], 0.0)).flatten(),
            ..Stroke::default()
        };
        self.pixmap.stroke_path(&path, &paint(pen.colour), &stroke, Default::default(), None);
    }

    /// A crisp horizontal or vertical line, one pixel wide.
    pub(crate) fn rule(&mut self, from: Pixel, to: Pixel, colour: Colour) {
        let corner =
            |pick: fn(f64, f64) -> f64| [0, 1].map(|i| pick(from[i], to[i]).floor() as i64);
        let ([left, top], [right, bottom]) = (corner(f64::min), corner(f64::max));
        for y in top..=bottom {
            (left..=right).for_each(|x| self.blend(x, y, colour, 1.0));
        }
    }

    pub(crate) fn outline(&mut self, [left, top]: Pixel, [right, bottom]: Pixel) {
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        corners.windows(2).for_each(|side| self.rule(side[0], side[1], INK));
    }

    pub(crate) fn polygon(&mut self, corners: impl IntoIterator<Item = Pixel>, colour: Colour) {
        let mut path = PathBuilder::new();
        trace(&mut path, corners);
        self.fill(path, colour);
    }

    pub(crate) fn dot(&mut self, [x, y]: Pixel, radius: f32, colour: Colour) {
        let mut path = PathBuilder::new();
        path.push_circle(x as f32, y as f32, radius);
        self.fill(path, colour);
    }

    fn fill(&mut self, path: PathBuilder, colour: Colour) {
        let Some(path) = path.finish() else { return };
        self.pixmap.fill_path(&path, &paint(colour), FillRule::EvenOdd, Default::default(), None);
    }

    pub(crate) fn label(&mut self, at: Pixel, text: &str, align: Align) {
        self.text(at, text, LABEL_SIZE, align, INK);
    }

    pub(crate) fn text(&mut self, at: Pixel, text: &str, size: f64, align: Align, colour: Colour) {
        let share_before = match align {
            Align::Left => 0.0,
            Align::Centre | Align::Upward => 0.5,
            Align::Right => 1.0,
        };
        let baseline = (0.31 * size).round() as i64;
        let [x, y] = at.map(|x| x.round() as i64);
        rasterise(text, size, -share_before * text_width(text, size), |along, row, coverage| {
            let down = baseline + row;
            let [dx, dy] = if align == Align::Upward { [down, -along] } else { [along, down] };
            self.blend(x + dx, y + dy, colour, coverage);
        });
    }

    /// Mixes a share `coverage` of the colour into one pixel, if that is on the page.
    pub(crate) fn blend(&mut self, x: i64, y: i64, colour: Colour, coverage: f32) {
        let inside = |at: i64, size: u32| (0..i64::from(size)).contains(&at);
        if inside(x, self.pixmap.width()) && inside(y, self.pixmap.height()) {
            let pixel = &mut self.row(x as usize, y as usize)[0];
            for (old, new) in pixel.iter_mut().zip(colour).take(3) {
                let step = (f32::from(new) - f32::from(*old)) * coverage.min(1.0);
                *old = (f32::from(*old) + step).round() as u8;
            }
        }
    }

    pub(crate) fn finish(self) -> Picture {
        Picture(self.pixmap)
    }
}

fn trace(path: &mut PathBuilder, points: impl IntoIterator<Item = Pixel>) {
    let mut drawing = false;
    for [x, y] in points.into_iter().map(|point| point.map(|x| x as f32)) {
        let finite = x.is_finite() && y.is_finite();
        match (finite, drawing) {
            (true, true) => path.line_to(x, y),
            (true, false) => path.move_to(x, y),
            (false, _) => {}
        }
        drawing = finite;
    }
}

fn paint([red, green, blue, opacity]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}
