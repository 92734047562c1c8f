//! Why a formula cannot be read or evaluated.

use std::fmt::Display;

use crate::wording::excerpt;

/// The characters before a fault that a message quotes from a long formula.
const LEAD: usize = 40;

/// What is wrong with a formula, and what to do. The caller adds the formula's place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    message: String,
    column: Option<usize>,
}

impl Fault {
    /// A fault of the formula as a whole.
    pub(super) fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), column: None }
    }

    /// A fault at a byte of the formula. The message reads "`cause` at column … of …; `cure`".
    pub(super) fn at(text: &str, offset: usize, cause: impl Display, cure: impl Display) -> Self {
        let column = column(text, offset);
        let quoted = if column < 60 {
            excerpt(text)
        } else {
            format!("…{}", excerpt(&String::from_iter(text.chars().skip(column - 1 - LEAD))))
        };
        Self::new(format!("{cause} at column {column} of {quoted:?}; {cure}")).in_column(column)
    }

    pub(super) fn in_column(self, column: usize) -> Self {
        Self { column: Some(column), ..self }
    }

    /// The character of the formula that is to blame, counted from 1, if one is.
    pub fn column(&self) -> Option<usize> {
        self.column
    }
}

/// The number of the character that starts at this byte, counted from 1.
pub(super) fn column(text: &str, offset: usize) -> usize {
    text[..offset].chars().count() + 1
}
