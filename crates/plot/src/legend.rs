//! The key to the colours of a picture.

use crate::canvas::{Align, Canvas, LABEL_SIZE, Pen, Pixel};
use crate::font::{shortened, text_width};

/// The width of the pen that stands for an area.
pub(crate) const SWATCH: f32 = 12.0;
const ROW_HEIGHT: f64 = 24.0;
/// The room that an entry takes besides its label.
const SAMPLE_WIDTH: f64 = 66.0;

/// Centred rows that hold each label once.
pub(crate) struct Legend {
    rows: Vec<Vec<(String, Pen)>>,
}

impl Legend {
    /// No row is wider than `room`. An entry without a label is left out.
    pub(crate) fn new<'a>(entries: impl Iterator<Item = (&'a str, Pen)>, room: f64) -> Self {
        let (mut rows, mut seen) = (vec![Vec::new()], vec![""]);
        for (label, pen) in entries {
            if seen.contains(&label) {
                continue;
            }
            seen.push(label);
            let entry = [(shortened(label, LABEL_SIZE, room - SAMPLE_WIDTH), pen)];
            match rows.last_mut().filter(|row| width(row) + width(&entry) <= room) {
                Some(row) => row.extend(entry),
                None => rows.push(entry.into()),
            }
        }
        Self { rows }
    }

    pub(crate) fn height(&self) -> f64 {
        ROW_HEIGHT * self.rows.len() as f64 + 4.0
    }

    /// The first row is centred on the pixel.
    pub(crate) fn draw(&self, canvas: &mut Canvas, [centre, top]: Pixel) {
        for (number, row) in self.rows.iter().enumerate() {
            let y = top + ROW_HEIGHT * number as f64;
            for (count, (label, pen)) in row.iter().enumerate() {
                let x = centre + 13.0 - width(row) / 2.0 + width(&row[..count]);
                canvas.lines([[[x, y], [x + 32.0, y]]], *pen);
                canvas.label([x + 40.0, y], label, Align::Left);
            }
        }
    }
}

fn width(entries: &[(String, Pen)]) -> f64 {
    entries.iter().map(|(label, _)| text_width(label, LABEL_SIZE) + SAMPLE_WIDTH).sum()
}
