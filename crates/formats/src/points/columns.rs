//! Which columns hold the coordinates and the name.

use std::borrow::Cow;

use crate::sheet::number::number;
use crate::sheet::rows::{Row, SPACES};
use crate::wording::excerpt;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
/// Words that may stand beside the axis in a heading, as in `X position (m)`.
const PADDING: [&str; 5] = ["coordinate", "coord", "position", "pos", "in"];
const METRES: [&str; 5] = ["m", "metre", "metres", "meter", "meters"];
const OTHER_UNITS: [&str; 11] =
    ["km", "cm", "mm", "um", "µm", "μm", "nm", "inch", "inches", "ft", "feet"];
/// Headings of the column of names. The first that a header has counts.
const NAMES: [&str; 9] =
    ["name", "label", "probe", "point", "microphone", "mic", "receiver", "sensor", "id"];

pub(super) struct Columns {
    /// Those of x, y and perhaps z.
    pub(super) axes: Vec<usize>,
    pub(super) name: Option<usize>,
    /// The number of headings, if there is a header.
    headings: Option<usize>,
}

impl Columns {
    /// None unless the row has the headings x and y.
    pub(super) fn from_header(row: &Row) -> Option<Self> {
        let column = |axis| row.cells.iter().position(|cell| axis_of(cell) == Some(axis));
        let axes: Vec<_> = [column(0)?, column(1)?].into_iter().chain(column(2)).collect();
        let headed = |name: &&str| row.cells.iter().position(|it| it.eq_ignore_ascii_case(name));
        // The one column after the coordinates holds names under any heading, or under none.
        let next = axes.len();
        let follows = axes.iter().all(|&axis| axis < next) && row.cells.len() <= next + 1;
        let name = NAMES.iter().find_map(headed).or(follows.then_some(next));
        Some(Self { axes, name, headings: Some(row.cells.len()) })
    }

    /// The columns of a file without a header: the first `dimension` numbers in a row, and a name
    /// before or after them.
    pub(super) fn from_data(row: &Row, dimension: usize) -> Option<Self> {
        let are_numbers = |cells: &[Cow<str>]| cells.iter().all(|cell| is_number(cell));
        let start = row.cells.windows(dimension).position(are_numbers)?;
        let before = (0..start).find(|&column| !row.cell(column).is_empty());
        let name = Some(before.unwrap_or(start + dimension));
        Some(Self { axes: (start..start + dimension).collect(), name, headings: None })
    }

    /// Whether a row has numbers in all columns of coordinates.
    pub(super) fn fit(&self, row: &Row) -> bool {
        self.axes.iter().all(|&column| is_number(row.cell(column)))
    }

    /// Whether a row only says that the coordinates are in metres.
    pub(super) fn are_in_metres(&self, row: &Row) -> bool {
        let says_metres = |cell| METRES.iter().any(|unit| words(cell) == [*unit]);
        self.axes.iter().all(|&column| says_metres(row.cell(column)))
    }

    /// Why a row may hold its coordinates in other columns than these, if it may.
    pub(super) fn doubt(&self, row: &Row, separator: char) -> Option<String> {
        let cure = if separator == ',' { ", and write numbers with a decimal point" } else { "" };
        let (found, dimension) = (row.cells.len(), self.axes.len());
        if let Some(headings) = self.headings {
            let room = headings.max(self.name.map_or(0, |name| name + 1));
            // Between spaces, an empty cell or a heading of two words shifts all that follows.
            let fits = if separator == SPACES { found == headings } else { found <= room };
            return (!fits).then(|| {
                format!(
                    "this row has {found} cells and the header has {headings}; give each column \
                     one heading{cure}"
                )
            });
        }
        let numbers = row.cells.iter().filter(|cell| is_number(cell)).count();
        let end = self.axes[dimension - 1] + 1;
        // In the plain form `X,Y,NAME` the name may be a number.
        let is_plain = separator == ',' && end == dimension && found <= dimension + 1;
        let is_clear = is_plain || numbers <= dimension;
        (!is_clear).then(|| {
            format!(
                "this row has {numbers} numbers and a point has {dimension}; add a header that \
                 calls its columns {}{cure}",
                AXES[..dimension].join(", ")
            )
        })
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    number(cell).is_some()
}

/// Refuses a header that has an axis twice, or in a unit that would have to be converted.
pub(super) fn check_header(row: &Row) -> Result<(), String> {
    let mut seen = [false; 3];
    for (cell, axis) in row.cells.iter().filter_map(|cell| Some((cell, axis_of(cell)?))) {
        let (words, name) = (words(cell), AXES[axis]);
        if std::mem::replace(&mut seen[axis], true) {
            return Err(format!("two columns are headed {name}; rename or remove one"));
        }
        if words.iter().any(|word| OTHER_UNITS.contains(&word.as_str()))
            || words.last().is_some_and(|word| word == "in")
        {
            return Err(format!(
                "`{}` has a unit, and units are not converted; give the coordinates in the unit of \
                 the mesh, under the heading `{name}`",
                excerpt(cell)
            ));
        }
    }
    Ok(())
}

fn axis_of(heading: &str) -> Option<usize> {
    let mut words = words(heading);
    words.retain(|word| PADDING.iter().chain(&METRES).chain(&OTHER_UNITS).all(|it| it != word));
    AXES.iter().position(|axis| words == [*axis])
}

fn words(heading: &str) -> Vec<String> {
    let words = heading.split([' ', '\u{a0}', '\n', '_', '-', '/', '(', ')', '[', ']']);
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}
