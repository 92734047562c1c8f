//! The sign of time in a harmonic field.

use std::fmt;

/// The time factor that multiplies every complex amplitude. Swapping it conjugates them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimeConvention {
    /// e^{+iωt}: an outgoing wave is e^{−ikr}, and loss is Im b < 0.
    #[default]
    Positive,
    /// e^{−iωt}: an outgoing wave is e^{+ikr}, and loss is Im b > 0.
    Negative,
}

impl TimeConvention {
    pub const ALL: [Self; 2] = [Self::Positive, Self::Negative];

    /// The name in problem files and in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Positive => "exp(+iwt)",
            Self::Negative => "exp(-iwt)",
        }
    }
}

impl fmt::Display for TimeConvention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
