//! Where an expansion is cut.
//!
//! A symmetric domain has equal eigenvalues, and keeping only some of them would give the field a
//! preferred direction. A mesh that is not quite symmetric splits them slightly, so a cut is sound
//! only at a gap in the spectrum that is wider than such a split.

use crate::error::require;
use crate::{Error, MAX_MODES};

/// How many eigenvalues beyond the last one needed are searched for a gap.
pub(crate) const LOOKAHEAD: usize = 16;

/// Where to cut an expansion. It is met or refused, never capped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Truncation {
    /// Exactly this many modes.
    Modes(usize),
    /// The fewest modes that hold this share of the whole field's variance, and any further ones
    /// whose eigenvalues equal the last.
    CapturedVariance(f64),
}

/// The modes that a truncation keeps, at a standard deviation of 1.
pub(crate) struct Spectrum {
    pub(crate) eigenvalues: Vec<f64>,
    pub(crate) captured_variance: f64,
    /// The number of modes up to the next gap, which is the number kept if they end at one.
    pub(crate) whole_count: usize,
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

    /// Takes from at most `usable` of the falling `eigenvalues` until it is met. The rest only show
    /// where the next gap lies; there are [`LOOKAHEAD`] of them, unless the spectrum ends.
    ///
    /// `share` gives a mode's share of the variance. Eigenvalues whose relative difference is
    /// below `tolerance` count as equal.
    pub(crate) fn apply(
        self,
        eigenvalues: &[f64],
        usable: usize,
        share: impl Fn(usize) -> f64,
        tolerance: f64,
    ) -> Result<Spectrum, Error> {
        let (available, mut reached) = (usable.min(eigenvalues.len()), 0.0);
        let needed = (1..=available).find(|&count| {
            reached += share(count - 1);
            match self {
                Self::Modes(modes) => count == modes,
                Self::CapturedVariance(target) => reached >= target,
            }
        });
        let needed = needed.ok_or(match self {
            Self::Modes(modes) => Error::Rank { modes, rank: available },
            Self::CapturedVariance(target) => {
                Error::Unreachable { target, reached, modes: available }
            }
        })?;
        let whole_count = next_gap(eigenvalues, needed, tolerance);
        let extend = matches!(self, Self::CapturedVariance(_)) && whole_count <= MAX_MODES;
        let kept = if extend { whole_count } else { needed };
        let captured_variance = (needed..kept).map(share).fold(reached, |a, b| a + b).min(1.0);
        Ok(Spectrum { eigenvalues: eigenvalues[..kept].to_vec(), captured_variance, whole_count })
    }
}

/// The first count of modes, from `needed` on, after which the eigenvalues fall by `tolerance`.
///
/// The tail of a spectrum may be too dense to have such a gap. Then it is the widest gap among the
/// eigenvalues that lie within twice the tolerance of the last one needed.
fn next_gap(eigenvalues: &[f64], needed: usize, tolerance: f64) -> usize {
    let gap = |count: usize| 1.0 - eigenvalues.get(count).unwrap_or(&0.0) / eigenvalues[count - 1];
    let lowest = (1.0 - 2.0 * tolerance) * eigenvalues[needed - 1];
    let last = eigenvalues.len().min(needed + LOOKAHEAD - 1);
    let near = (needed..=last).take_while(|&count| eigenvalues[count - 1] >= lowest);
    let width = |count| gap(count).min(tolerance);
    near.fold(needed, |best, count| if width(count) > width(best) { count } else { best })
}
