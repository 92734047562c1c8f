use crate::Error;
use crate::error::require;

/// The most modes of one field.
pub const MAX_MODES: usize = 1000;

/// Where to cut an expansion. It is met or refused, never capped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Truncation {
    /// Exactly this many modes.
    Modes(usize),
    /// The fewest modes that hold this share of the whole field's variance.
    CapturedVariance(f64),
}

/// The modes that a truncation keeps, at a standard deviation of 1.
pub(crate) struct Spectrum {
    pub(crate) eigenvalues: Vec<f64>,
    pub(crate) captured_variance: f64,
}

impl Truncation {
    pub(crate) fn validate(self) -> Result<(), Error> {
        match self {
            Self::Modes(1..=MAX_MODES) => Ok(()),
            Self::Modes(modes) => Err(Error::ModeCount { modes }),
            Self::CapturedVariance(share) => require(
                share > 0.0 && share < 1.0,
                "captured_variance",
                share,
                "above 0 and below 1",
            ),
        }
    }

    /// The most modes that it can keep.
    pub(crate) fn most_modes(self) -> usize {
        match self {
            Self::Modes(modes) => modes,
            Self::CapturedVariance(_) => MAX_MODES,
        }
    }

    /// Takes from all available modes, given as (eigenvalue, share of the variance), until met.
    pub(crate) fn apply(self, modes: impl Iterator<Item = (f64, f64)>) -> Result<Spectrum, Error> {
        let (mut eigenvalues, mut reached) = (Vec::new(), 0.0);
        for (eigenvalue, share) in modes {
            eigenvalues.push(eigenvalue);
            reached += share;
            let met = match self {
                Self::Modes(modes) => eigenvalues.len() == modes,
                Self::CapturedVariance(target) => reached >= target,
            };
            if met {
                return Ok(Spectrum { eigenvalues, captured_variance: reached.min(1.0) });
            }
        }
        let available = eigenvalues.len();
        Err(match self {
            Self::Modes(modes) => Error::Rank { modes, rank: available },
            Self::CapturedVariance(target) => {
                Error::Unreachable { target, reached, modes: available }
            }
        })
    }
}
