use crate::{MAX_DEGREE, MAX_TERMS};

/// Why a basis, a matrix or a statistic could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The degree is above [`MAX_DEGREE`].
    #[error("degree {degree} is above the limit of {MAX_DEGREE}; lower it")]
    Degree {
        /// The degree asked for.
        degree: usize,
    },
    /// The basis would have more than [`MAX_TERMS`] terms.
    #[error(
        "{variables} variables at degree {degree} need more than {MAX_TERMS} chaos terms; \
         lower the degree or the number of variables"
    )]
    TooManyTerms {
        /// The number of variables.
        variables: usize,
        /// The total degree.
        degree: usize,
    },
    /// A lognormal factor has more significant terms than the caller allows.
    #[error(
        "the lognormal factor has more than {limit} terms above {tolerance:e}; \
         use fewer modes, a smaller spread or a lower degree"
    )]
    TooManyLognormalTerms {
        /// The most terms allowed.
        limit: usize,
        /// The size below which terms are dropped.
        tolerance: f64,
    },
    /// A variable's number is out of range.
    #[error("there is no variable {variable}; the basis has {variables}, numbered from 0")]
    Variable {
        /// The number given.
        variable: usize,
        /// The number of variables.
        variables: usize,
    },
    /// A lognormal factor depends on a variable that is not normal, or not by a finite amount.
    #[error(
        "variable {variable} has the lognormal amplitude {amplitude}; \
         it must be finite, and zero unless the variable is normal"
    )]
    Amplitude {
        /// The variable's number.
        variable: usize,
        /// Its amplitude.
        amplitude: f64,
    },
    /// An array has the wrong size.
    #[error("expected {expected} {what}, found {found}")]
    Shape {
        /// What was counted.
        what: &'static str,
        /// The count that fits.
        expected: usize,
        /// The count given.
        found: usize,
    },
    /// Stored multi-indices are not those of a total-degree basis in this crate's order.
    #[error("multi-index {term} is not that of a total-degree basis in graded order")]
    Order {
        /// The first row that differs.
        term: usize,
    },
    /// A Gauss rule with no points or too many was asked for.
    #[error("a Gauss rule has 1 to {} points, not {points}", MAX_DEGREE + 1)]
    GaussPoints {
        /// The number asked for.
        points: usize,
    },
}

pub(crate) fn expect_count(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Shape { what, expected, found }) }
}
