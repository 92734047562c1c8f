//! Which solver runs, and how far.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use crate::Error;

/// A solver. The full-rank ones hold several J × P matrices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Projection, finished in full rank where that is predicted to be faster and fits in memory.
    #[default]
    Auto,
    /// Galerkin projection on a growing spatial basis, with about one sparse solve for each of its
    /// vectors. It is the fastest unless the rank nears J or P.
    Projection,
    /// BiCG on truncated factors: Algorithm 1 of Kaya and Freitag.
    Lrbicg,
    /// BiCG in full rank.
    Bicg,
    /// Conjugate orthogonal CG in full rank, for complex symmetric systems. Where the G_t only join
    /// even to odd degrees it works on a Schur complement, and one iteration does the work of two.
    Cocg,
    /// Conjugate gradients squared, in full rank.
    Cgs,
    /// BiCGSTAB in full rank.
    Bicgstab,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Projection,
        Self::Lrbicg,
        Self::Bicg,
        Self::Cocg,
        Self::Cgs,
        Self::Bicgstab,
    ];

    /// The name in lower case, as [`FromStr`] reads it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Projection => "projection",
            Self::Lrbicg => "lrbicg",
            Self::Bicg => "bicg",
            Self::Cocg => "cocg",
            Self::Cgs => "cgs",
            Self::Bicgstab => "bicgstab",
        }
    }

    /// The bytes without which it cannot start on a J × P system, besides operator and factor.
    pub fn least_memory(self, rows: usize, columns: usize) -> u64 {
        let (rows, columns) = (rows as u64, columns as u64);
        let numbers = match self {
            Self::Auto | Self::Projection | Self::Lrbicg => {
                rows.saturating_add(columns).saturating_mul(4 * columns.min(rows).min(8))
            }
            Self::Cocg => rows.saturating_mul(columns).saturating_mul(6),
            Self::Bicg | Self::Cgs | Self::Bicgstab => {
                rows.saturating_mul(columns).saturating_mul(9)
            }
        };
        numbers.saturating_mul(size_of::<Complex64>() as u64)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|method| method.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownMethod(name.to_owned()))
    }
}

/// The settings of a solve. Start from [`Default`] and set the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The solver.
    pub method: Method,
    /// The relative residual to reach (1e-6).
    pub tolerance: f64,
    /// The relative error of each truncation in LRBiCG. By default it starts at a tenth of the
    /// tolerance and loosens as the residual falls; if that stalls, it stays at a hundredth.
    pub truncation: Option<f64>,
    /// The most iterations, restarts included (1000).
    pub max_iterations: usize,
    /// The most bytes for the iterates.
    pub memory_limit: Option<u64>,
    /// Seeds the sketches.
    pub seed: u64,
    /// Tightens the tolerance to this fraction of the relative residual that the mean problem's
    /// solution leaves, so that a weak random field keeps its variance. If that residual is only
    /// rounding error, the mean problem's solution is returned without any iteration.
    pub mean_residual_fraction: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-6,
            truncation: None,
            max_iterations: 1000,
            memory_limit: None,
            seed: 0,
            mean_residual_fraction: None,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let fractions = [
            ("tolerance", Some(self.tolerance)),
            ("truncation", self.truncation),
            ("mean_residual_fraction", self.mean_residual_fraction),
        ];
        for (name, value) in fractions {
            if let Some(value) = value.filter(|&value| !(value > 0.0 && value < 1.0)) {
                return Err(Error::Option { name, value });
            }
        }
        Ok(())
    }
}
