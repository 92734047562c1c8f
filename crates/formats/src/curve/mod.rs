//! Tables of real or complex values against one argument, such as a measured impedance.
//!
//! ```
//! use stochelm_formats::curve::{Curve, Layout};
//!
//! let text = "Lining;;\nf (Hz);Re Z;Im Z\n100,0;900,0;-2500,0\n200,0;700,0;-1300,0";
//! let curve = Curve::parse(text, "lining.csv".as_ref(), &Layout::default())?;
//! assert_eq!(curve.at(150.0), Some(num_complex::Complex64::new(800.0, -1900.0)));
//! assert_eq!(curve.at(250.0), None);
//! # Ok::<(), stochelm_formats::Error>(())
//! ```

mod headings;
mod read;

use std::sync::Arc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

pub use read::{Layout, Listing};

use crate::error::{Place, Result};
pub use crate::sheet::read_text;

/// An argument may miss an end by this share of itself, as one does that has been converted to and fro.
const ROUNDING: f64 = 1e-9;

/// What the two numbers of a value are. A phase is in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    /// The real and the imaginary part.
    Parts,
    /// The magnitude and the phase.
    Magnitude,
    /// 20 log₁₀ of the magnitude, and the phase.
    Level,
}

impl Form {
    /// The value that two numbers stand for.
    pub fn value(self, [first, second]: [f64; 2]) -> Complex64 {
        match self {
            Self::Parts => Complex64::new(first, second),
            Self::Magnitude => Complex64::from_polar(first, second.to_radians()),
            Self::Level => Complex64::from_polar(10f64.powf(first / 20.0), second.to_radians()),
        }
    }
}

/// A function whose two numbers are linear between its rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    /// An argument and its two numbers, in ascending order.
    rows: Arc<[[f64; 3]]>,
    form: Form,
}

impl Curve {
    /// From rows of an argument and two numbers, in any order and each with its place. A phase takes the shorter way
    /// to that of the next row.
    ///
    /// # Errors
    /// If there are fewer than two, an argument repeats, or a magnitude is negative. `place` is that of the whole.
    pub fn new(mut rows: Vec<([f64; 3], Place)>, form: Form, place: &Place) -> Result<Self> {
        if rows.len() < 2 {
            return Err(
                place.error("a table needs at least two rows, each with an argument and its value")
            );
        }
        rows.sort_by(|p, q| (p.0[0] + 0.0).total_cmp(&(q.0[0] + 0.0)));
        if let Some([(_, first), (row, second)]) =
            rows.windows(2).find(|it| it[0].0[0] == it[1].0[0])
        {
            let other = first
                .line()
                .filter(|_| first != second)
                .map(|line| format!(" that of line {line}"));
            return Err(second.error(format!(
                "the argument {} repeats{}; keep one row for it",
                row[0],
                other.unwrap_or_default()
            )));
        }
        if let Some((row, place)) = rows.iter().find(|it| form == Form::Magnitude && it.0[1] < 0.0)
        {
            return Err(place.error(format!(
                "the magnitude {} is negative; if it is in decibels, say form = \"level-phase\"",
                row[1]
            )));
        }
        let mut rows = Vec::from_iter(rows.into_iter().map(|it| it.0));
        for i in (1..rows.len()).filter(|_| form != Form::Parts) {
            rows[i][2] -= 360.0 * ((rows[i][2] - rows[i - 1][2]) / 360.0).round();
        }
        Ok(Self { rows: rows.into(), form })
    }

    /// The least and the greatest argument.
    pub fn ends(&self) -> [f64; 2] {
        [self.rows.first(), self.rows.last()].map(|row| row.map_or(f64::NAN, |it| it[0]))
    }

    /// Whether any value has an imaginary part or a phase.
    pub fn is_complex(&self) -> bool {
        self.rows.iter().any(|row| row[2] != 0.0)
    }

    /// The value at an argument, unless that lies beyond the ends.
    pub fn at(&self, argument: f64) -> Option<Complex64> {
        let [low, high] = self.ends();
        let x = Some(argument.max(low).min(high))
            .filter(|x| (x - argument).abs() <= ROUNDING * x.abs())?;
        let before = self.rows.partition_point(|row| row[0] < x).saturating_sub(1);
        let (p, q) = (self.rows.get(before)?, self.rows.get(before + 1)?);
        let share = (x - p[0]) / (q[0] - p[0]);
        Some(self.form.value([1, 2].map(|i| (1.0 - share) * p[i] + share * q[i])))
    }
}

#[cfg(test)]
mod tests;
