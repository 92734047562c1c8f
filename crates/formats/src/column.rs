//! One named column of a spreadsheet, such as the samples of a parameter.
//!
//! ```
//! let text = "Depth (m);wool\n0,05;15000\n0,048;18000";
//! assert_eq!(stochelm_formats::column::parse(text, "foam.csv".as_ref(), "depth")?, [0.05, 0.048]);
//! # Ok::<(), stochelm_formats::Error>(())
//! ```

use std::path::Path;

use crate::error::{Place, Result};
use crate::sheet::SEPARATORS;
use crate::sheet::number::{DecimalSigns, number};
use crate::sheet::rows::{Row, SPACES, rows};
use crate::wording::{excerpt, quoted};

/// The header must be among so many rows.
const SEARCHED_ROWS: usize = 100;

/// The numbers under the heading `name`, which a unit in brackets may follow. `path` names the file in messages.
///
/// # Errors
/// If there is no such column or more than one, or a row has no number in it.
pub fn parse(text: &str, path: &Path, name: &str) -> Result<Vec<f64>> {
    let file = Place::new(path, None);
    let Some((separator, header)) = header(text, name) else {
        let first = SEPARATORS
            .into_iter()
            .filter_map(|it| rows(text, it).next())
            .max_by_key(|it| it.cells.len());
        let found =
            first.map_or("nothing".into(), |it| quoted(it.cells.iter().map(|it| &**it).take(12)));
        return Err(
            file.error(format!("no column is headed `{name}`; the first row holds {found}"))
        );
    };
    let [column] = columns(&header, name)[..] else {
        return Err(file
            .at_line(header.line)
            .error(format!("two columns are headed `{name}`; rename one")));
    };
    let is_unit =
        |row: &Row| row.line == header.line + 1 && row.cell(column).starts_with(['(', '[']);
    let (mut values, mut signs) = (Vec::new(), DecimalSigns::default());
    for row in
        rows(text, separator).filter(|it| it.line > header.line && !it.is_comment && !is_unit(it))
    {
        let (place, cell) = (file.at_line(row.line), row.cell(column));
        if row.cells.iter().skip(header.cells.len()).any(|it| number(it).is_some()) {
            return Err(place.error("this row has more numbers than there are headings; check its separators and decimal signs"));
        }
        values.push(number(cell).ok_or_else(|| match cell {
            "" => place.error(format!("`{name}` is empty; fill it in, or remove the row")),
            _ => place.error(format!("{:?} under `{name}` is not a finite number", excerpt(cell))),
        })?);
        row.cells.iter().filter(|it| number(it).is_some()).for_each(|it| signs.note(it, row.line));
    }
    signs.check(&file, separator).map(|()| values)
}

/// The row that heads the column, and the separator that splits it furthest. With only one column that is a semicolon,
/// which leaves a decimal comma alone.
fn header<'a>(text: &'a str, name: &str) -> Option<(char, Row<'a>)> {
    let headed = |separator: char| {
        let mut row =
            rows(text, separator).take(SEARCHED_ROWS).find(|it| !columns(it, name).is_empty())?;
        // Between spaces, neither a unit nor NumPy's `#` is a heading.
        row.cells.retain(|it| separator != SPACES || it != "#" && !it.starts_with(['(', '[']));
        Some((separator, row))
    };
    let widest =
        [',', '\t', '|', ';'].into_iter().filter_map(headed).max_by_key(|it| it.1.cells.len());
    let spaced = headed(SPACES).filter(|it| it.1.cells.len() > 1);
    let is_plain = |(_, row): &(char, Row)| row.cells.len() > 1 || spaced.is_none();
    widest.filter(is_plain).or(spaced)
}

/// The columns of a row that have this heading. Another case counts only where none has the very name.
fn columns(row: &Row, name: &str) -> Vec<usize> {
    let heading = |column: usize| {
        row.cell(column).split(['(', '[']).next().unwrap_or_default().trim_start_matches('#').trim()
    };
    let that = |is_it: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..row.cells.len()).filter(|&it| is_it(heading(it))))
    };
    let exact = that(&|it| it == name);
    if exact.is_empty() { that(&|it| it.to_lowercase() == name.to_lowercase()) } else { exact }
}
