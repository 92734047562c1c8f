//! Numbers with a decimal point or a decimal comma.
//!
//! Either sign also separates thousands in some countries, so `1,250` alone has two readings. The
//! other numbers of the file decide between them.

use crate::error::{Place, Result};
use crate::wording::excerpt;

/// The finite number in a cell, if a comma in it is taken for a decimal comma.
pub(crate) fn number(cell: &str) -> Option<f64> {
    let parsed = cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
    parsed.ok().filter(|value: &f64| value.is_finite())
}

/// What the numbers of a file have shown of their decimal sign.
#[derive(Default)]
pub(crate) struct DecimalSigns {
    /// The first number with a point, and its line.
    point: Option<(String, usize)>,
    /// The first number with a comma, and its line.
    comma: Option<(String, usize)>,
    /// Whether some comma stands where no separator of thousands could.
    comma_is_decimal: bool,
}

impl DecimalSigns {
    pub(crate) fn note(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.split_once(',') {
            let whole = whole.trim_start_matches(['+', '-', '−']);
            let could_group = (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && fraction.len() == 3
                && fraction.bytes().all(|byte| byte.is_ascii_digit());
            self.comma_is_decimal |= !could_group;
            self.comma.get_or_insert_with(|| (excerpt(cell), line));
        } else if cell.contains('.') {
            self.point.get_or_insert_with(|| (excerpt(cell), line));
        }
    }

    /// Refuses a file in which a sign may separate thousands. Spreadsheets put semicolons between
    /// cells just where the comma is the decimal sign.
    pub(crate) fn check(&self, file: &Place, separator: char) -> Result<()> {
        match (&self.comma, &self.point) {
            (Some((comma, first)), Some((point, second))) => {
                Err(file.at_line(*first.max(second)).error(format!(
                    "`{comma}` on line {first} has a comma and `{point}` on line {second} a point, \
                     so one may separate thousands; use one decimal sign and no separators"
                )))
            }
            (Some((comma, line)), None) if !self.comma_is_decimal && separator != ';' => {
                Err(file.at_line(*line).error(format!(
                    "`{comma}` may be {} or {}; write it in one of these ways",
                    comma.replace(',', "."),
                    comma.replace(',', "")
                )))
            }
            _ => Ok(()),
        }
    }
}
