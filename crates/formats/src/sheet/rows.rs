//! From text to rows of cells.
//!
//! The `csv` crate lets a quote that is never closed swallow all later rows. Here such a quote is
//! part of its cell, so no point is lost.

use std::borrow::Cow;

/// The separator that stands for any run of spaces and tabs.
pub(crate) const SPACES: char = ' ';

/// A row that is not empty. Its cells are trimmed, and the last one is not empty.
pub(crate) struct Row<'a> {
    /// The line on which it starts, counted from 1.
    pub(crate) line: usize,
    pub(crate) cells: Vec<Cow<'a, str>>,
    /// Whether it is a comment, which starts with `#`.
    pub(crate) is_comment: bool,
}

impl Row<'_> {
    /// The cell in a column, which is empty beyond the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }
}

/// The rows of a text whose lines end in a line feed.
pub(crate) fn rows(mut text: &str, separator: char) -> impl Iterator<Item = Row<'_>> {
    let mut line = 1;
    let next = move || {
        let first_line = text.split_inclusive('\n').next()?;
        let is_comment = opens_comment(first_line.trim_start());
        let (cells, length) = split_row(if is_comment { first_line } else { text }, separator);
        let row = Row { line, cells, is_comment };
        line += text[..length].matches('\n').count();
        text = &text[length..];
        Some(row)
    };
    std::iter::from_fn(next).filter(|row| !row.cells.is_empty())
}

/// A spreadsheet writes a cell whose formula failed as `#N/A`, `#DIV/0!` or `#WERT!`. Such a row
/// is a faulty point, and must not vanish as a comment.
fn opens_comment(line: &str) -> bool {
    let Some(rest) = line.strip_prefix('#') else { return false };
    let Some((cell, _)) = rest.split_once([',', ';', '\t', '|']) else { return true };
    let is_code = !cell.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    !(is_code && (cell.ends_with(['!', '?']) || ["N/A", "N/B", "N/D", "NV"].contains(&cell)))
}

/// The cells of the first row, and its length in bytes with its line feed.
fn split_row(text: &str, separator: char) -> (Vec<Cow<'_, str>>, usize) {
    let ends_cell = |c: char| c == '\n' || c == separator || (separator == SPACES && c == '\t');
    let is_padding = |c: char| c.is_whitespace() && !ends_cell(c);
    let (mut cells, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start_matches(is_padding);
        let quoted =
            unquote(rest).map(|(cell, after)| (cell, after.trim_start_matches(is_padding)));
        let (cell, after) = match quoted {
            Some((cell, after)) if after.is_empty() || after.starts_with(ends_cell) => {
                (cell.trim().replace("\"\"", "\"").into(), after)
            }
            _ => {
                let (cell, after) = rest.split_at(rest.find(ends_cell).unwrap_or(rest.len()));
                (Cow::from(cell.trim_end()), after)
            }
        };
        if separator != SPACES || after.len() < rest.len() {
            cells.push(cell);
        }
        rest = after.get(1..).unwrap_or_default();
        if after.is_empty() || after.starts_with('\n') {
            break;
        }
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    (cells, text.len() - rest.len())
}

/// What stands between the quotes with which a text starts, and what follows them. Within the
/// quotes, `""` is one quote.
fn unquote(text: &str) -> Option<(&str, &str)> {
    let inner = text.strip_prefix('"')?;
    let mut end = inner.find('"')?;
    while inner[end + 1..].starts_with('"') {
        end += 2 + inner[end + 2..].find('"')?;
    }
    Some((&inner[..end], &inner[end + 1..]))
}
