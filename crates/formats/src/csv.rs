//! CSV files. Numbers keep every digit, and an undefined one is an empty cell.

use std::io::{self, Write};

/// A user's text as a cell. A spreadsheet would run it as a formula if it began with one of these
/// signs, even after blanks, so it gets the apostrophe that spreadsheets take to mean text.
pub fn text(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula || text.starts_with(['\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}

/// A number as a cell, with the fewest digits that read back to the same bits.
pub fn number(value: f64) -> String {
    if value.is_finite() { format!("{value:?}") } else { String::new() }
}

/// Writes a table. Rows shorter than the header end in empty cells.
pub fn write(
    file: impl Write,
    header: Vec<String>,
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(&header)?;
    for mut row in rows {
        row.resize(header.len(), String::new());
        table.write_record(row)?;
    }
    table.flush()
}
