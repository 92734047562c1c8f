//! Why a system cannot be solved. A solve that starts and does not converge is no error.

use crate::Method;

/// Why a factorisation or a solve cannot start, or was not allowed to end.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix to factorise has no inverse, to working precision.
    #[error("the matrix is singular (estimated condition number {condition:.0e})")]
    #[non_exhaustive]
    Singular {
        /// An estimate, after scaling the rows and columns. It may be infinite.
        condition: f64,
    },
    /// COCG was asked to solve an unsymmetric system.
    #[error("cocg needs every K_t and G_t to be symmetric, and they are not; use auto or bicg")]
    Unsymmetric,
    /// The method's iterates do not fit in [`Options::memory_limit`](crate::Options::memory_limit).
    #[error("{method} needs {} MB for its iterates, but only {} MB are free", needed / 1_000_000, limit / 1_000_000)]
    #[non_exhaustive]
    Memory {
        /// The method.
        method: Method,
        /// Bytes.
        needed: u64,
        /// Bytes.
        limit: u64,
    },
    /// An operand has the wrong shape.
    #[error("{what} is {} × {}, but must be {} × {}", found.0, found.1, expected.0, expected.1)]
    #[non_exhaustive]
    Shape {
        /// The operand.
        what: &'static str,
        /// The shape that would fit.
        expected: (usize, usize),
        /// Its shape.
        found: (usize, usize),
    },
    /// An operand holds a NaN or an infinity, or its norm overflows.
    #[error("{what} is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// The operand.
        what: &'static str,
    },
    /// An option lies outside its range.
    #[error("{name} is {value}, but must lie between 0 and 1")]
    #[non_exhaustive]
    Option {
        /// The field of [`Options`](crate::Options).
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// No method has this name.
    #[error("there is no method {0:?}; there are {names}", names = Method::ALL.iter().map(|method| method.name()).collect::<Vec<_>>().join(", "))]
    UnknownMethod(String),
    /// A symbolic factor was used for a matrix with another pattern.
    #[error("the matrix does not have the pattern of the symbolic factor")]
    Pattern,
    /// The factor does not fit in memory or in 32-bit indices.
    #[error("a matrix with {rows} rows and this pattern is too large to factorise")]
    #[non_exhaustive]
    TooLarge {
        /// The order of the matrix.
        rows: usize,
    },
    /// MUMPS or MPI failed, on this rank or on another.
    #[error("MUMPS failed: {cause}")]
    #[non_exhaustive]
    Mumps {
        /// What happened, and where.
        cause: String,
    },
    /// A [`Cancel`](crate::Cancel) token was raised.
    #[error("the work was cancelled")]
    Cancelled,
    /// An operation on factored matrices failed.
    #[error(transparent)]
    LowRank(#[from] stochelm_lowrank::Error),
}

impl Error {
    pub(crate) fn check_shape(
        what: &'static str,
        found: (usize, usize),
        expected: (usize, usize),
    ) -> Result<(), Self> {
        (found == expected).then_some(()).ok_or(Self::Shape { what, expected, found })
    }
}
