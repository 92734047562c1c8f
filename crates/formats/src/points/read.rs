//! From a file to its points.

use std::path::Path;

use super::columns::{AXES, Columns, check_header, is_number};
use crate::error::{Error, Place, Result};
use crate::sheet::number::{DecimalSigns, number};
use crate::sheet::rows::{Row, SPACES, rows};
use crate::sheet::{SEPARATORS, read_text};
use crate::wording::excerpt;

/// The header or the first point must be among this many rows, comments apart.
const SEARCHED_ROWS: usize = 100;

/// A point of a list.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ListedPoint {
    /// x, y and, if the file has it, z. All are finite.
    pub coordinates: Vec<f64>,
    /// Its name, if the file gives one.
    pub name: Option<String>,
    /// The line of the file, counted from 1.
    pub line: usize,
}

/// Reads a list of one or more points.
///
/// In a file without a header each point has `dimension` coordinates, 2 or 3. A header decides by
/// its `z`, so the caller must check the number of coordinates that it gets.
///
/// # Errors
/// If the file is unreadable or has no points, or a row is faulty or could be read in two ways.
pub fn read(path: &Path, dimension: usize) -> Result<Vec<ListedPoint>> {
    if !(2..=3).contains(&dimension) {
        return Err(Error::argument(format!("a point has 2 or 3 coordinates, not {dimension}")));
    }
    let (file, text) = (Place::new(path, None), &read_text(path)?);
    let points = match Layout::find(text, dimension) {
        Some(layout) => layout.points(text, &file)?,
        None => match rows(text, ',').find(|row| !row.is_comment) {
            Some(row) => return Err(no_point(&file, &row, dimension)),
            None => Vec::new(),
        },
    };
    if points.is_empty() {
        let form = AXES[..dimension].join(",").to_uppercase();
        return Err(file.error(format!("there are no points; write {form} on each line")));
    }
    Ok(points)
}

/// How a file is laid out.
struct Layout {
    separator: char,
    columns: Columns,
    /// The line of the header, or else that of the first point.
    start: usize,
    has_header: bool,
}

impl Layout {
    /// Spaces come last, since they also stand within titles and names.
    fn find(text: &str, dimension: usize) -> Option<Self> {
        [&SEPARATORS[..], &[SPACES]].into_iter().find_map(|separators| {
            let headed = separators.iter().flat_map(|&separator| Self::headers(text, separator));
            let plain = separators.iter().filter_map(|&it| Self::headerless(text, it, dimension));
            let best = headed.min_by_key(|(layout, has_point)| (!has_point, layout.start));
            best.map(|best| best.0).or_else(|| plain.min_by_key(|layout| layout.start))
        })
    }

    /// Each row that reads as a header, and whether a point follows it, as none follows a title.
    fn headers(text: &str, separator: char) -> Vec<(Self, bool)> {
        // A lone `#` often heads a column of row numbers. Between spaces it starts a comment.
        let counts = |row: &Row| !row.is_comment || (separator != SPACES && row.cell(0) == "#");
        let rows: Vec<_> = rows(text, separator).filter(counts).take(SEARCHED_ROWS).collect();
        let header = |(index, row): (usize, &Row)| {
            let columns = Columns::from_header(row)?;
            let has_point = rows.get(index + 1).is_some_and(|next| columns.fit(next));
            Some((Self { separator, columns, start: row.line, has_header: true }, has_point))
        };
        rows.iter().enumerate().filter_map(header).collect()
    }

    fn headerless(text: &str, separator: char, dimension: usize) -> Option<Self> {
        let mut rows = rows(text, separator).filter(|row| !row.is_comment).take(SEARCHED_ROWS);
        rows.find_map(|row| {
            let columns = Columns::from_data(&row, dimension)?;
            Some(Self { separator, columns, start: row.line, has_header: false })
        })
    }

    fn points(&self, text: &str, file: &Place) -> Result<Vec<ListedPoint>> {
        let (mut points, mut signs) = (Vec::new(), DecimalSigns::default());
        for row in rows(text, self.separator) {
            let blame = |cause| file.at_line(row.line).error(cause);
            if self.has_header && row.line == self.start {
                check_header(&row).map_err(blame)?;
            } else if row.is_comment {
                self.check_comment(&row).map_err(blame)?;
            } else if points.is_empty() && self.columns.are_in_metres(&row) {
                continue;
            } else if row.line >= self.start {
                points.push(self.point(&row).map_err(blame)?);
                self.columns.axes.iter().for_each(|&axis| signs.note(row.cell(axis), row.line));
            } else if self.has_header && self.columns.fit(&row) {
                let header = self.start;
                return Err(blame(format!(
                    "this point is above the header on line {header}; move it"
                )));
            } else if !self.has_header && !is_title(&row) {
                return Err(no_point(file, &row, self.columns.axes.len()));
            }
        }
        signs.check(file, self.separator).map(|()| points)
    }

    /// A row such as `#3;0,5;0,1` may be a comment, or a point whose name is `#3`.
    fn check_comment(&self, row: &Row) -> Result<(), String> {
        let first = row.cell(0);
        if first.strip_prefix('#').is_some_and(|it| it.starts_with(|c: char| c.is_ascii_digit()))
            && self.columns.fit(row)
        {
            return Err(format!(
                "`{}` may be a name or start a comment; put a name in quotes, and a space after \
                 the `#` of a comment",
                excerpt(first)
            ));
        }
        Ok(())
    }

    fn point(&self, row: &Row) -> Result<ListedPoint, String> {
        if let Some(doubt) = self.columns.doubt(row, self.separator) {
            return Err(doubt);
        }
        let coordinate = |(&column, axis): (&usize, &str)| match row.cell(column) {
            "" => Err(format!("{axis} is missing from column {}", column + 1)),
            cell => number(cell).ok_or_else(|| {
                format!(
                    "{:?} is not a finite number, as {axis} in column {} must be",
                    excerpt(cell),
                    column + 1
                )
            }),
        };
        let coordinates = self.columns.axes.iter().zip(AXES).map(coordinate);
        let coordinates = coordinates.collect::<Result<_, _>>()?;
        let name = self.columns.name.map(|column| row.cell(column)).filter(|name| !name.is_empty());
        Ok(ListedPoint {
            coordinates,
            name: name.map(|name| name.replace('\n', " ")),
            line: row.line,
        })
    }
}

/// Whether a row above the points of a file without a header can be skipped: it is one cell of
/// words. Anything else may be a mistyped point, or headings that call for another order.
fn is_title(row: &Row) -> bool {
    let mut filled = row.cells.iter().filter(|cell| !cell.is_empty());
    let (Some(title), None) = (filled.next(), filled.next()) else { return false };
    !title.starts_with(|c: char| c.is_ascii_digit() || "+-−.".contains(c))
        && !title.split(SEPARATORS).any(|part| is_number(part.trim()))
        && title.split_whitespace().filter(|word| is_number(word)).count() < 2
        && !title.split(|c: char| !c.is_alphanumeric()).all(|word| word.len() < 2)
}

fn no_point(file: &Place, row: &Row, dimension: usize) -> Error {
    let axes = &AXES[..dimension];
    let form = axes.join(",").to_uppercase();
    file.at_line(row.line).error(format!(
        "expected {form} or {form},NAME, or a header that calls its columns {}, not `{}`",
        axes.join(", "),
        excerpt(&row.cells.join(", "))
    ))
}
