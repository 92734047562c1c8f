//! What can go wrong with matrices and operators.

/// Why an operation on matrices cannot be done.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An operand has the wrong shape.
    #[error("{what} is {} × {}, but must be {} × {}", found.0, found.1, expected.0, expected.1)]
    #[non_exhaustive]
    Shape {
        /// The operand.
        what: String,
        /// The shape that would fit.
        expected: (usize, usize),
        /// Its shape.
        found: (usize, usize),
    },
    /// An operand holds a NaN or an infinity.
    #[error("{what} has an entry that is not a finite number")]
    #[non_exhaustive]
    NotFinite {
        /// The operand.
        what: String,
    },
    /// An operator was given no terms.
    #[error("an operator needs at least one term (K, G)")]
    NoTerms,
    /// A term was asked for that the operator does not have.
    #[error("there is no term {term}; the operator has {terms}, counted from 0")]
    #[non_exhaustive]
    NoSuchTerm {
        /// The term asked for.
        term: usize,
        /// The number of terms.
        terms: usize,
    },
    /// A matrix has more rows than a 32-bit index can count.
    #[error("a matrix with {0} rows is too large; the limit is 2³² − 1")]
    TooLarge(usize),
    /// A tolerance is negative or NaN.
    #[error("the truncation tolerance is {0}, but must be zero or positive")]
    Tolerance(f64),
    /// A dense factorisation failed.
    #[error("the {0} decomposition did not converge")]
    Decomposition(&'static str),
}

impl Error {
    pub(crate) fn check_shape(
        what: &str,
        found: (usize, usize),
        expected: (usize, usize),
    ) -> Result<(), Self> {
        if found == expected {
            return Ok(());
        }
        Err(Self::Shape { what: what.to_owned(), expected, found })
    }
}
