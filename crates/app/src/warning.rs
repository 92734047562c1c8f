//! Reasons to doubt a result that the solver itself is content with.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A reason to doubt a result: a code, and a message with the figure and the cure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    code: String,
    message: String,
}

impl Warning {
    pub(crate) fn new(code: &str, message: String) -> Self {
        Self { code: code.into(), message }
    }

    /// A fixed name for the kind of doubt, such as `chaos-degree`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What was measured, and what to do.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "warning [{}]: {}", self.code, self.message)
    }
}
