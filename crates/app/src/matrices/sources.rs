//! The matrices of a system: Matrix Market files that it names, or those that a program gives.

use std::path::{Path, PathBuf};

use num_complex::Complex64;
use sprs::TriMat;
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
        if let Some(given) = item.as_object::<TriMat<Complex64>>() {
            return Matrix::from_triplets(item.place(), &given);
        }
        let name = item.as_text().ok_or_else(|| match item.place().key() {
            Some(_) => item.expected("a matrix, or the name of a Matrix Market file"),
            None => item.expected("text in quotes"),
        })?;
        let path = self.folder.join(name);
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
        "`{}`{} is {rows} × {columns}, but must be {} × {}: {reason}",
        item.key(),
        item.as_text().map(|name| format!(" = {name:?}")).unwrap_or_default(),
        shape.0,
        shape.1
    )))
}
