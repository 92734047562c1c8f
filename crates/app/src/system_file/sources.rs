//! The Matrix Market files that a `system.toml` names.

use std::path::{Path, PathBuf};

use stochelm_formats::document::Item;
use stochelm_formats::matrix_market::{self, Matrix};
use stochelm_formats::{Error, Result};

/// Reads matrices relative to one file, and gathers what their author should be told.
pub(super) struct Sources {
    folder: PathBuf,
    pub(super) notices: Vec<String>,
}

impl Sources {
    pub(super) fn beside(file: &Path) -> Self {
        Self { folder: file.parent().unwrap_or(Path::new("")).to_owned(), notices: Vec::new() }
    }

    pub(super) fn read(&mut self, item: &Item) -> Result<Matrix> {
        let path = self.folder.join(item.text()?);
        matrix_market::read(&path, &mut self.notices).map_err(|error| match error {
            Error::Io { .. } => item.error(format!("cannot read {error}")),
            _ => error,
        })
    }
}

/// Refuses the matrix that `item` names unless it has this shape, which `reason` explains.
pub(super) fn expect_shape(
    item: &Item,
    matrix: &Matrix,
    shape: (usize, usize),
    reason: &str,
) -> Result<()> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) == shape {
        return Ok(());
    }
    Err(item.error(format!(
        "`{}` = {:?} is {rows} × {columns}, but must be {} × {}: {reason}",
        item.key(),
        item.text()?,
        shape.0,
        shape.1
    )))
}
