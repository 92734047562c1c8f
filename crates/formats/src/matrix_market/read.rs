//! From text to a list of entries.

use std::collections::HashSet;
use std::path::Path;

use num_complex::Complex64;

use super::banner::{Banner, Layout, Symmetry};
use super::matrix::{MAX_SIZE, Matrix};
use crate::error::{Place, Result};
use crate::wording::{DECIMAL_COMMA, excerpt, has_comma_between_digits};
use crate::{memory, text};

type Entry = (usize, usize, Complex64);

/// Reads a file. What its author should be told goes to `notices`.
pub fn read(path: &Path, notices: &mut Vec<String>) -> Result<Matrix> {
    let bytes = text::read_bytes(path)?;
    if bytes.starts_with(b"\x1F\x8B") {
        return Err(Place::new(path, None).error("the file is compressed; gunzip it first"));
    }
    parse(&text::decode(&bytes, path)?, path, notices)
}

pub(super) fn parse(text: &str, path: &Path, notices: &mut Vec<String>) -> Result<Matrix> {
    let at = |line| Place::new(path, Some(line));
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let is_comment = |(_, line): &(usize, &str)| line.starts_with('%');
    let banner = (lines.clone().take_while(is_comment))
        .find_map(|(number, line)| Some(Banner::parse(line)?.map_err(|c| at(number).error(c))))
        .transpose()?;
    let mut data = lines.filter(|line| !is_comment(line));

    let (number, line) = data.next().ok_or_else(|| {
        Place::new(path, None).error("the file is empty or truncated: it states no size")
    })?;
    let place = at(number);
    let header = Header::parse(banner, line, text.len()).map_err(|cause| place.error(cause))?;
    if banner.is_none() {
        let assumed = Banner::ASSUMED_TEXT;
        notices.push(format!("{place}: the file has no banner, and is read as `{assumed}`"));
    }

    // The list may hold each entry's mirror image, and is copied once into a matrix.
    let copies = if header.banner.symmetry == Symmetry::General { 2 } else { 4 };
    let needed = header.count as u64 * (copies * size_of::<Entry>()) as u64;
    memory::ensure_room(&place, "reading this matrix", needed)?;
    let mut entries = Vec::new();
    let mut positions = header.array_positions();
    for found in 0..header.count {
        let (number, line) = data.next().ok_or_else(|| {
            let count = header.count;
            place.error(format!("the file is truncated: it has {found} of its {count} entries"))
        })?;
        entries.push(header.entry(line, &mut positions).map_err(|cause| at(number).error(cause))?);
    }
    if let Some((number, _)) = data.next() {
        return Err(at(number).error(format!(
            "there are more entries than the {} that line {} calls for; correct that line",
            header.count,
            place.line().unwrap_or_default()
        )));
    }
    let mut matrix = Matrix { place, shape: header.shape, entries };
    fill_other_triangle(&mut matrix, header.banner.symmetry, notices)?;
    if header.banner.layout == Layout::Array {
        matrix.entries.retain(|entry| entry.2 != Complex64::ZERO);
    }
    Ok(matrix)
}

/// The banner and the line of sizes.
struct Header {
    banner: Banner,
    shape: (usize, usize),
    /// The lines of data that follow.
    count: usize,
}

impl Header {
    fn parse(stated: Option<Banner>, line: &str, file_bytes: usize) -> Result<Self, String> {
        let banner = stated.unwrap_or(Banner::ASSUMED);
        let sizes: Option<Vec<_>> = words(line).map(whole_number).collect();
        let (rows, columns, count) = match (banner.layout, banner.axes, sizes.as_deref()) {
            (Layout::Coordinate, 2, Some(&[rows, columns, count])) => (rows, columns, Some(count)),
            (Layout::Coordinate, 1, Some(&[rows, count])) => (rows, 1, Some(count)),
            (Layout::Array, 2, Some(&[rows, columns])) => (rows, columns, None),
            (Layout::Array, 1, Some(&[rows])) => (rows, 1, None),
            _ if stated.is_none() => {
                let example = Banner::ASSUMED_TEXT;
                return Err(format!("a Matrix Market file starts with a line like `{example}`"));
            }
            (layout, axes, _) => {
                let counted = ["rows", "rows, columns"][axes - 1];
                let entries = if layout == Layout::Coordinate { ", entries" } else { "" };
                return Err(format!(
                    "expected the size ({counted}{entries}), not `{}`",
                    excerpt(line)
                ));
            }
        };
        if rows.max(columns) > MAX_SIZE {
            return Err(format!(
                "the file claims a size of {rows} × {columns}, and the limit is {MAX_SIZE} each way"
            ));
        }
        let count = match banner.symmetry {
            Symmetry::General => count.unwrap_or(rows.saturating_mul(columns)),
            _ if rows != columns => {
                return Err(format!(
                    "a {rows} × {columns} matrix has no symmetry; write \"general\""
                ));
            }
            Symmetry::Skew => count.unwrap_or(rows.saturating_mul(rows.saturating_sub(1)) / 2),
            _ => count.unwrap_or(rows.saturating_mul(rows + 1) / 2),
        };
        if count > file_bytes {
            return Err(format!(
                "the file claims {count} entries in {file_bytes} bytes: it is truncated or damaged"
            ));
        }
        Ok(Self { banner, shape: (rows, columns), count })
    }

    /// The positions of an array's entries, in the order of the file.
    fn array_positions(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let ((rows, columns), symmetry) = (self.shape, self.banner.symmetry);
        (0..columns).flat_map(move |j| (symmetry.first_row(j)..rows).map(move |i| (i, j)))
    }

    fn entry(
        &self,
        line: &str,
        array_positions: &mut impl Iterator<Item = (usize, usize)>,
    ) -> Result<Entry, String> {
        let (indices, parts) = (self.banner.indices(), self.banner.parts);
        let mut words = words(line);
        let mut fields = [""; 4];
        for field in &mut fields[..indices + parts] {
            *field = words.next().ok_or_else(|| self.wrong_fields(line))?;
        }
        if words.next().is_some() {
            return Err(self.wrong_fields(line));
        }
        let (i, j) = match fields[..indices] {
            [i, j] => (index(i, "row", self.shape.0)?, index(j, "column", self.shape.1)?),
            [i] => (index(i, "row", self.shape.0)?, 0),
            _ => array_positions.next().expect("an array has a position for each entry it counts"),
        };
        let value = match fields[indices..indices + parts] {
            [re, im] => Complex64::new(real(re)?, real(im)?),
            [re] => real(re)?.into(),
            _ => Complex64::ONE,
        };
        Ok((i, j, value))
    }

    fn wrong_fields(&self, line: &str) -> String {
        let position = &["row", "column"][..self.banner.indices()];
        let value = [&[][..], &["value"], &["real part", "imaginary part"]][self.banner.parts];
        let fields = [position, value].concat().join(", ");
        format!(
            "the banner calls for `{fields}` on each line, with spaces between them, not `{}`",
            excerpt(line)
        )
    }
}

/// Mirrors the entries off the diagonal. They may stand in either triangle, but not in both.
fn fill_other_triangle(
    Matrix { place, entries, .. }: &mut Matrix,
    symmetry: Symmetry,
    notices: &mut Vec<String>,
) -> Result<()> {
    if symmetry == Symmetry::General {
        return Ok(());
    }
    let upper: HashSet<_> = entries.iter().filter(|e| e.0 < e.1).map(|e| (e.1, e.0)).collect();
    if let Some(&(i, j, _)) = entries.iter().find(|entry| upper.contains(&(entry.0, entry.1))) {
        let (i, j) = (i + 1, j + 1);
        return Err(place.error(format!(
            "the banner says that one triangle is listed, but both ({i}, {j}) and ({j}, {i}) are; \
             write \"general\" if the file lists the whole matrix"
        )));
    }
    let breaks_symmetry = |&&(i, j, value): &&Entry| {
        i == j && symmetry.mirror(value).is_some_and(|v| (v - value).norm() > 1e-12 * value.norm())
    };
    if let Some(&(i, _, value)) = entries.iter().find(breaks_symmetry) {
        notices.push(format!(
            "{place}: the diagonal entry {value} in row {} breaks the symmetry that the banner \
             states; the diagonal is used as it is written",
            i + 1
        ));
    }
    for index in 0..entries.len() {
        let (i, j, value) = entries[index];
        entries.extend(symmetry.mirror(value).filter(|_| i != j).map(|mirror| (j, i, mirror)));
    }
    Ok(())
}

/// The fields of a line, up to any comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace().take_while(|word| !word.starts_with('%'))
}

/// Digits, or a whole number as MATLAB and NumPy save it: `3.0000000e+00`.
fn whole_number(word: &str) -> Option<usize> {
    let from_real = || real(word).ok().filter(|&x| x >= 0.0 && x.fract() == 0.0);
    // `1.000` may be a thousand.
    let is_grouped = || word.rsplit_once('.').is_some_and(|(_, tail)| tail == "000");
    word.parse().ok().or_else(|| from_real().filter(|_| !is_grouped()).map(|x| x as usize))
}

fn index(word: &str, axis: &str, size: usize) -> Result<usize, String> {
    match whole_number(word) {
        Some(0) => Err(format!("there is no {axis} 0; Matrix Market counts from 1")),
        Some(index) if index <= size => Ok(index - 1),
        _ => Err(format!("the {axis} must be from 1 to {size}, not `{}`", excerpt(word))),
    }
}

fn real(word: &str) -> Result<f64, String> {
    match word.parse().ok().or_else(|| fortran_real(word)) {
        Some(value) if f64::is_finite(value) => Ok(value),
        None if has_comma_between_digits(word) => {
            Err(format!("`{}`: {DECIMAL_COMMA}", excerpt(word)))
        }
        _ => Err(format!("`{}` is not a finite number", excerpt(word))),
    }
}

/// Fortran writes `1.5D+03`, and drops the letter before three digits: `1.5-300`.
fn fortran_real(word: &str) -> Option<f64> {
    let (mantissa, exponent) = word.split_once(['D', 'd']).or_else(|| {
        let (mantissa, exponent) = word.split_at_checked(word.len().checked_sub(4)?)?;
        (mantissa.contains('.') && exponent.starts_with(['+', '-'])).then_some((mantissa, exponent))
    })?;
    format!("{mantissa}e{exponent}").parse().ok()
}
