//! The solvers by name.

use std::fmt;

use num_complex::Complex64;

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

    /// The name in lower case, as [`FromStr`](std::str::FromStr) reads it.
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
