//! Why a job cannot be done, and where in the input the cause lies.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A file and, where one is to blame, a line of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    file: Arc<Path>,
    line: Option<usize>,
}

impl Place {
    pub(crate) fn new(file: impl Into<PathBuf>, line: Option<usize>) -> Self {
        Self { file: file.into().into(), line }
    }

    /// Another line of the same file.
    pub(crate) fn at_line(&self, line: usize) -> Self {
        Self { file: self.file.clone(), line: Some(line) }
    }

    /// The file.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Blames this place. The cause says what is wrong and what to do.
    pub(crate) fn error(&self, cause: impl fmt::Display) -> Error {
        Error::Input { place: self.clone(), cause: cause.to_string() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

/// Why a job cannot be done. A solve that does not converge is a result, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed, contradicts itself or exceeds a limit.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Input {
        /// Where the fault lies.
        place: Place,
        /// What is wrong, and what to do.
        cause: String,
    },
    /// A file or folder cannot be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// An argument of a function or of the command line is out of range.
    #[error("{cause}")]
    #[non_exhaustive]
    Argument {
        /// What is wrong, and what to do.
        cause: String,
    },
}

impl Error {
    pub(crate) fn argument(cause: impl fmt::Display) -> Self {
        Self::Argument { cause: cause.to_string() }
    }
}

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
