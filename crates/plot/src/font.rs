//! The embedded font, DejaVu Sans. A size is the height in pixels from its ascent to its descent.

use std::sync::LazyLock;

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use skrifa::charmap::Charmap;
use skrifa::instance::{LocationRef, Size};
use skrifa::metrics::GlyphMetrics;
use skrifa::outline::{OutlineGlyphCollection, OutlinePen};
use skrifa::{FontRef, GlyphId, MetadataProvider};

/// The copyright notice and licence of the embedded font.
///
/// The licence requires that every copy of the font carries it, and so every program that is built
/// with this crate.
pub const FONT_LICENCE: &str = include_str!("../FONT-LICENCE");

/// The tables of the font, in its own units.
struct Font {
    letters: Charmap<'static>,
    metrics: GlyphMetrics<'static>,
    outlines: OutlineGlyphCollection<'static>,
    height: f32,
}

static FONT: LazyLock<Font> = LazyLock::new(|| {
    let font = FontRef::new(dejavu::sans::regular()).expect("the embedded font is valid");
    let line = font.metrics(Size::unscaled(), LocationRef::default());
    Font {
        letters: font.charmap(),
        metrics: font.glyph_metrics(Size::unscaled(), LocationRef::default()),
        outlines: font.outline_glyphs(),
        height: line.ascent - line.descent,
    }
});

/// A letter that the font lacks gets its empty box.
fn glyph(letter: char) -> GlyphId {
    FONT.letters.map(letter).unwrap_or(GlyphId::NOTDEF)
}

fn advance(letter: char, size: f64) -> f64 {
    size * f64::from(FONT.metrics.advance_width(glyph(letter)).unwrap_or(0.0) / FONT.height)
}

pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| advance(letter, size)).sum()
}

/// The text on one line, cut with an ellipsis where it is wider than `room`.
pub(crate) fn shortened(text: &str, size: f64, room: f64) -> String {
    let mut line = String::new();
    let mut width = 0.0;
    for letter in text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }) {
        width += advance(letter, size);
        if width > room {
            line.pop();
            return line + "…";
        }
        line.push(letter);
    }
    line
}

/// Gives `cover` the column, the row and the inked share of each pixel of a line of text. The line
/// starts at the column `start`, and its baseline is the top of row 0.
pub(crate) fn rasterise(
    text: &str,
    size: f64,
    mut start: f64,
    mut cover: impl FnMut(i64, i64, f32),
) {
    let scale = size as f32 / FONT.height;
    for letter in text.chars() {
        let (id, origin) = (glyph(letter), start as f32);
        start += advance(letter, size);
        let (Some(outline), Some(bounds)) = (FONT.outlines.get(id), FONT.metrics.bounds(id)) else {
            continue;
        };
        // A spare pixel on each side keeps the outline inside the grid.
        let [left, top] =
            [origin + scale * bounds.x_min, -scale * bounds.y_max].map(|x| x.floor() - 1.0);
        let [right, bottom] =
            [origin + scale * bounds.x_max, -scale * bounds.y_min].map(|x| x.ceil() + 1.0);
        let grid = Rasterizer::new((right - left) as usize, (bottom - top) as usize);
        let origin = point(origin - left, -top);
        let mut pen = Tracer { grid, scale, origin, first: origin, last: origin };
        if outline.draw(Size::unscaled(), &mut pen).is_ok() {
            pen.grid.for_each_pixel_2d(|column, row, share| {
                if share > 1e-3 {
                    cover(left as i64 + i64::from(column), top as i64 + i64::from(row), share);
                }
            });
        }
    }
}

/// Follows an outline in the font's units, with y upward, on a grid of pixels.
struct Tracer {
    grid: Rasterizer,
    scale: f32,
    origin: Point,
    /// The ends of the current contour so far.
    first: Point,
    last: Point,
}

impl Tracer {
    fn pixel(&self, x: f32, y: f32) -> Point {
        point(self.origin.x + self.scale * x, self.origin.y - self.scale * y)
    }

    /// Goes on to a point, and gives the ends of that piece.
    fn step(&mut self, x: f32, y: f32) -> (Point, Point) {
        let to = self.pixel(x, y);
        (std::mem::replace(&mut self.last, to), to)
    }
}

impl OutlinePen for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        self.first = self.step(x, y).1;
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (from, to) = self.step(x, y);
        self.grid.draw_line(from, to);
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        let (from, to) = self.step(x, y);
        self.grid.draw_quad(from, self.pixel(cx, cy), to);
    }

    fn curve_to(&mut self, cx0: f32, cy0: f32, cx1: f32, cy1: f32, x: f32, y: f32) {
        let (from, to) = self.step(x, y);
        self.grid.draw_cubic(from, self.pixel(cx0, cy0), self.pixel(cx1, cy1), to);
    }

    fn close(&mut self) {
        self.grid.draw_line(self.last, self.first);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capital_i_inks_the_rectangle_that_the_font_gives_it() {
        // DejaVu Sans is 2,384 units high. Its I is 202 by 1,493 of them, and advances by 604.
        let (size, mut ink) = (23.84, 0.0);
        rasterise("II", size, 0.37, |column, row, share| {
            assert!((2..11).contains(&column) && (-15..0).contains(&row), "{column}, {row}");
            ink += share;
        });
        assert!((ink - 2.0 * 2.02 * 14.93).abs() < 0.01, "{ink}");
        assert!((text_width("II", size) - 12.08).abs() < 1e-5);
    }

    #[test]
    fn every_letter_of_the_font_can_be_drawn() {
        let letters: String =
            FONT.letters.mappings().filter_map(|it| char::from_u32(it.0)).collect();
        let mut rows = (0, 0);
        rasterise(&letters, 23.0, 0.0, |_, row, _| rows = (row.min(rows.0), row.max(rows.1)));
        assert!((-30..-18).contains(&rows.0) && (4..12).contains(&rows.1), "{rows:?}");
    }
}
