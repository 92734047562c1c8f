//! Why a job cannot be done, and where in the input the cause lies.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Where a piece of input stands: in a file, perhaps at a line, or else under a key path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place(Origin);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Origin {
    File { path: Arc<Path>, line: Option<usize> },
    Key(Arc<str>),
}

impl Place {
    /// A file and, where one is to blame, a line of it, counted from 1.
    pub fn new(file: impl Into<PathBuf>, line: Option<usize>) -> Self {
        Self(Origin::File { path: file.into().into(), line })
    }

    /// The place of input that a program gave, by its key path, such as `medium.wool.density`.
    pub fn at_key(path: impl Into<String>) -> Self {
        Self(Origin::Key(path.into().into()))
    }

    /// Another line of the same file. A key path has no lines, and stays as it is.
    pub(crate) fn at_line(&self, line: usize) -> Self {
        match &self.0 {
            Origin::File { path, .. } => {
                Self(Origin::File { path: path.clone(), line: Some(line) })
            }
            Origin::Key(_) => self.clone(),
        }
    }

    /// The file. The path is empty if the input came from no file.
    pub fn file(&self) -> &Path {
        if let Origin::File { path, .. } = &self.0 { path } else { Path::new("") }
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        if let Origin::File { line, .. } = self.0 { line } else { None }
    }

    /// The key path, if the input came from no file.
    pub fn key(&self) -> Option<&str> {
        if let Origin::Key(path) = &self.0 { Some(path) } else { None }
    }

    /// Blames this place. The cause says what is wrong and what to do.
    pub fn error(&self, cause: impl fmt::Display) -> Error {
        Error::Input { place: self.clone(), cause: cause.to_string() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Origin::File { path, line: Some(line) } => write!(f, "{}:{line}", path.display()),
            Origin::File { path, line: None } => write!(f, "{}", path.display()),
            Origin::Key(path) => f.write_str(path),
        }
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
    /// A function that the caller supplied has failed.
    #[error("{place}: {source}")]
    #[non_exhaustive]
    Callback {
        /// What the function was given for.
        place: Place,
        /// The function's own error, which can be downcast to its type.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The caller asked for the work to stop.
    #[error("the job was cancelled")]
    Cancelled,
}

impl Error {
    /// An [`Error::Argument`]. The cause says what is wrong and what to do.
    pub fn argument(cause: impl fmt::Display) -> Self {
        Self::Argument { cause: cause.to_string() }
    }

    /// An [`Error::Io`] for this file or folder.
    pub fn io(path: impl Into<PathBuf>, source: std::io::Error) -> Self {
        Self::Io { path: path.into(), source }
    }

    /// An [`Error::Callback`] for the function that was given at `place`.
    pub fn callback(
        place: &Place,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        Self::Callback { place: place.clone(), source: source.into() }
    }
}

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_starts_with_its_line_or_else_its_key_path() {
        assert_eq!(Place::new("a.toml", Some(3)).error("bad").to_string(), "a.toml:3: bad");
        let place = Place::at_key("medium.wool.density");
        assert_eq!(place.error("bad").to_string(), "medium.wool.density: bad");
        assert_eq!((place.file(), place.line()), (Path::new(""), None));
    }

    #[test]
    fn a_callback_gets_its_own_error_back() {
        let error = Error::callback(&Place::at_key("source"), fmt::Error);
        assert!(error.to_string().starts_with("source: "));
        assert!(matches!(error, Error::Callback { source, .. } if source.is::<fmt::Error>()));
    }
}
