//! From the text of a spreadsheet, or of REW, FRD or ZMA, to a curve.

use std::path::Path;

use super::headings::{self, Heading};
use super::{Curve, Form};
use crate::error::{Place, Result};
use crate::sheet::SEPARATORS;
use crate::sheet::number::{DecimalSigns, number};
use crate::sheet::rows::{Row, SPACES, rows};
use crate::wording::excerpt;

/// What programs for loudspeakers put before a comment, besides `#`.
const COMMENTS: [char; 4] = ['*', '!', '%', '/'];

/// What a user says of a file, where the file itself leaves doubt.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The columns of the argument and of the one or two numbers of a value, counted from 0.
    pub columns: Option<Vec<usize>>,
    /// What those numbers are.
    pub form: Option<Form>,
}

/// The rows of a table as they stand. An argument may repeat, as in a measurement that was made twice.
#[derive(Clone, Debug)]
pub struct Listing {
    /// An argument and its two numbers, each with its place.
    pub rows: Vec<([f64; 3], Place)>,
    /// What those numbers are.
    pub form: Form,
    /// Whether the table has two numbers for a value.
    pub has_pairs: bool,
    /// The headings of the argument and of the value, in lower case. They may be empty.
    pub headings: [String; 2],
}

impl Curve {
    /// Reads the text of the file at `path`.
    ///
    /// # Errors
    /// As [`Listing::parse`] and [`Self::new`].
    pub fn parse(text: &str, path: &Path, layout: &Layout) -> Result<Self> {
        let Listing { rows, form, .. } = Listing::parse(text, path, layout)?;
        Self::new(rows, form, &Place::new(path, None))
    }
}

impl Listing {
    /// Reads the text of the file at `path`. Without headings, the endings `.frd` and `.zma` tell the form.
    ///
    /// # Errors
    /// If a row is faulty or the columns could be read in two ways.
    pub fn parse(text: &str, path: &Path, layout: &Layout) -> Result<Self> {
        let file = Place::new(path, None);
        let sheets =
            SEPARATORS.into_iter().chain([SPACES]).rev().map(|it| Sheet::new(text, it, layout));
        let sheet = sheets
            .max_by_key(|it| it.rows.iter().filter(|row| holds_data(row, layout)).count())
            .expect("there are separators");
        let Some(first) = sheet.rows.get(sheet.start) else {
            return Err(file.error(
                "no row holds an argument and a value; write two or three numbers on each line",
            ));
        };
        let blame = |cause: String| file.at_line(first.line).error(cause);
        let headings = sheet.headings(first);
        let columns = sheet.columns(first, &headings, layout).map_err(blame)?;
        let own =
            Vec::from_iter(columns.iter().map(|&it| headings.get(it).cloned().unwrap_or_default()));
        if let Some(unit) = own[0].odd_unit() {
            return Err(blame(format!(
                "the arguments are in {unit}, and units are not converted; give them in Hz"
            )));
        }
        let form = layout.form.map_or_else(|| form(&own, path), Ok).map_err(blame)?;
        let degrees = own.get(2).filter(|_| form != Form::Parts).map_or(1.0, Heading::degrees);
        let mut rows = sheet.numbers(&columns, &file)?;
        rows.iter_mut().for_each(|row| row.0[2] *= degrees);
        Ok(Self {
            rows,
            form,
            has_pairs: columns.len() == 3,
            headings: [0, 1].map(|it| own[it].0.clone()),
        })
    }
}

fn form(headings: &[Heading], path: &Path) -> Result<Form, String> {
    let by_name = match path.extension().map(|it| it.to_ascii_lowercase()) {
        Some(ending) if ending == "frd" => Some(Form::Level),
        Some(ending) if ending == "zma" => Some(Form::Magnitude),
        _ => None,
    };
    let [_, first, second] = headings else { return Ok(by_name.unwrap_or(Form::Parts)) };
    let is_bare = first.0.is_empty() && second.0.is_empty();
    headings::form(first, second).or(by_name).or(is_bare.then_some(Form::Parts)).ok_or_else(|| {
        format!(
            "the headings `{}` and `{}` do not tell how the two columns make one complex value; choose `columns`, or give \
             `form` as \"real-imaginary\", \"magnitude-phase\" or \"level-phase\"",
            excerpt(&first.0),
            excerpt(&second.0)
        )
    })
}

fn holds_data(row: &Row, layout: &Layout) -> bool {
    let mut numbers = row.cells.iter().filter(|it| !it.is_empty()).map(|it| number(it));
    !row.is_comment
        && match &layout.columns {
            Some(columns) => columns.iter().all(|&it| number(row.cell(it)).is_some()),
            None => matches!([numbers.next(), numbers.next()], [Some(Some(_)), Some(Some(_))]),
        }
}

/// The rows that one separator gives.
struct Sheet<'a> {
    text: &'a str,
    separator: char,
    rows: Vec<Row<'a>>,
    /// The index of the first row of data.
    start: usize,
}

impl<'a> Sheet<'a> {
    fn new(text: &'a str, separator: char, layout: &Layout) -> Self {
        let marked = |row: Row<'a>| {
            let is_remark = row.cell(0).starts_with(COMMENTS) || row.cell(0).starts_with(';');
            Row { is_comment: row.is_comment || is_remark, ..row }
        };
        let rows = Vec::from_iter(rows(text, separator).map(marked));
        let start = rows.iter().position(|row| holds_data(row, layout)).unwrap_or(rows.len());
        Self { text, separator, rows, start }
    }

    /// The heading of each column, from the row above the `first` of data and from any row of names above those units.
    /// A title or a remark has none.
    fn headings(&self, first: &Row) -> Vec<Heading> {
        let (mut all, filled) =
            (Vec::<Heading>::new(), first.cells.iter().filter(|it| !it.is_empty()).count());
        for row in self.rows[..self.start].iter().rev().take(2) {
            let mut cells = Vec::<String>::new();
            for cell in row.cells.iter().map(|it| it.to_lowercase()) {
                match cells.last_mut().filter(|_| self.separator == SPACES) {
                    Some(last) if cell.starts_with(['(', '[']) => *last += &cell,
                    Some(last)
                        if last
                            .chars()
                            .all(|it| it == '#' || it == ';' || COMMENTS.contains(&it)) =>
                    {
                        *last = cell
                    }
                    _ => cells.push(cell),
                }
            }
            let count = cells.iter().filter(|it| !it.is_empty()).count();
            let is_loose = self.separator == SPACES || row.is_comment || !all.is_empty();
            if count < 2 || is_loose && count != filled {
                // Words between spaces cannot be matched to columns, so each column gets them all.
                let is_unmatched =
                    all.is_empty() && self.separator == SPACES && !row.is_comment && count > filled;
                all.extend(
                    is_unmatched
                        .then(|| vec![Heading(cells.join(" ")); filled])
                        .into_iter()
                        .flatten(),
                );
                break;
            }
            all.resize(all.len().max(cells.len()), Heading::default());
            all.iter_mut()
                .zip(cells)
                .for_each(|(it, cell)| it.0 = format!("{cell} {}", it.0).trim().into());
        }
        all
    }

    fn columns(
        &self,
        first: &Row,
        headings: &[Heading],
        layout: &Layout,
    ) -> Result<Vec<usize>, String> {
        if let Some(columns) = &layout.columns {
            return Ok(columns.clone());
        }
        // A spreadsheet ends its header with a separator for each column that has no heading.
        let header =
            self.rows[..self.start].last().and_then(|row| self.text.lines().nth(row.line - 1));
        let has_room =
            header.is_some_and(|it| it.matches(self.separator).count() + 1 >= first.cells.len());
        let is_idle = |column: usize| {
            column > 0
                && !headings.is_empty()
                && headings.get(column).is_none_or(|it| it.0.is_empty())
        };
        // A column of faulty numbers must not pass for one of notes.
        let is_numeric = |cell: &str| {
            number(cell).is_some()
                || cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic)
        };
        let says =
            |column: usize, test: fn(&Heading) -> bool| headings.get(column).is_some_and(test);
        let holds_numbers = |&column: &usize| {
            says(column, Heading::is_second)
                || self.rows[self.start..]
                    .iter()
                    .any(|row| !row.is_comment && is_numeric(row.cell(column)))
        };
        let (idle, mut columns): (Vec<_>, Vec<_>) = (0..first.cells.len().max(headings.len()))
            .filter(holds_numbers)
            .partition(|&it| is_idle(it));
        if columns.iter().any(|&it| says(it, Heading::is_frequency)) {
            columns.sort_by_key(|&it| {
                (!says(it, Heading::is_frequency), says(it, Heading::is_second))
            });
        }
        if !(2..=3).contains(&columns.len()) || !(idle.is_empty() || has_room) {
            let cure =
                if self.separator == ',' { ", and write numbers with a decimal point" } else { "" };
            return Err(format!(
                "it is unclear which of these {} columns hold the argument and its value; name them, as in columns = [1, 3]{cure}",
                columns.len() + idle.len()
            ));
        }
        Ok(columns)
    }

    /// The numbers in these columns. A row above the data that has any may be a mistyped one, and so counts.
    fn numbers(&self, columns: &[usize], file: &Place) -> Result<Vec<([f64; 3], Place)>> {
        let is_begun = |row: &&Row| {
            !row.is_comment
                && (self.separator != SPACES || row.cells.len() <= columns.len())
                && columns.iter().any(|&it| number(row.cell(it)).is_some())
        };
        let start = self.start - self.rows[..self.start].iter().rev().take_while(is_begun).count();
        let (mut all, mut signs, widest) = (
            Vec::new(),
            DecimalSigns::default(),
            self.rows[..=self.start].iter().map(|it| it.cells.len()).max(),
        );
        let width = self
            .text
            .lines()
            .next()
            .map(|it| it.matches(self.separator).count() + 1)
            .max(widest)
            .unwrap_or(0);
        for row in self.rows[start..].iter().filter(|it| !it.is_comment) {
            let (place, mut numbers) = (file.at_line(row.line), [0.0; 3]);
            if row.cells.iter().skip(width).any(|it| number(it).is_some()) {
                return Err(place.error("this row has more numbers than the first; check its separators and decimal signs"));
            }
            for (own, &column) in numbers.iter_mut().zip(columns) {
                let cell = row.cell(column);
                *own = number(cell).ok_or_else(|| {
                    place.error(match cell {
                        "" => {
                            format!("column {} is empty; fill it in, or remove the row", column + 1)
                        }
                        _ => format!(
                            "{:?} in column {} is not a finite number",
                            excerpt(cell),
                            column + 1
                        ),
                    })
                })?;
                signs.note(cell, row.line);
            }
            all.push((numbers, place));
        }
        signs.check(file, self.separator)?;
        self.check_thousands(&all, columns[0], file).map(|()| all)
    }

    /// Sorting would hide that `1.000` follows `500`.
    fn check_thousands(
        &self,
        all: &[([f64; 3], Place)],
        column: usize,
        file: &Place,
    ) -> Result<()> {
        let is_monotonic =
            all.is_sorted_by(|p, q| p.0[0] <= q.0[0]) || all.is_sorted_by(|p, q| p.0[0] >= q.0[0]);
        let data = || self.rows[self.start..].iter().filter(|it| !it.is_comment);
        let grouped = data()
            .find(|row| row.cell(column).split_once(['.', ',']).is_some_and(|it| it.1.len() == 3));
        match grouped
            .filter(|_| !is_monotonic && data().any(|row| !row.cell(column).contains(['.', ','])))
        {
            Some(row) => Err(file.at_line(row.line).error(format!(
                "`{}` is out of order, and may hold a separator of thousands; write it without one",
                excerpt(row.cell(column))
            ))),
            None => Ok(()),
        }
    }
}
