//! The text of a spreadsheet, as lists of points and tables of values share it.

pub(crate) mod number;
pub(crate) mod rows;

use std::path::Path;

use crate::error::{Place, Result};
use crate::text;

/// What may stand between cells, besides spaces.
pub(crate) const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// Reads the text of a sheet.
///
/// # Errors
/// If the file is unreadable, is no text, or is in a spreadsheet's own format.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = text::read_bytes(path)?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(Place::new(path, None)
            .error("this is a spreadsheet's own format; save the sheet as CSV"));
    }
    // DOS programs end a file with this character.
    Ok(text::decode(&bytes, path)?.trim_end_matches(['\u{1a}', '\n']).into())
}
