/// The most modes of one field.
pub const MAX_MODES: usize = 1000;

/// Why an expansion could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is out of its range.
    #[error("{name} is {value:?}; it must be {expected}")]
    Parameter {
        /// What the number is.
        name: &'static str,
        /// The number given.
        value: f64,
        /// Its range.
        expected: &'static str,
    },
    /// The points and the weights differ in number.
    #[error("there are {points} points but {weights} weights")]
    Shape {
        /// The number of points.
        points: usize,
        /// The number of weights.
        weights: usize,
    },
    /// More modes were asked for than stand above rounding error.
    #[error(
        "{modes} modes were asked for, but the covariance has numerical rank {rank} on this \
         mesh; ask for at most {rank}, or shorten the correlation length"
    )]
    Rank {
        /// The number asked for.
        modes: usize,
        /// The number that exist.
        rank: usize,
    },
    /// The number of modes is zero or above [`MAX_MODES`].
    #[error("{modes} modes were asked for; a field has from 1 to {MAX_MODES}")]
    ModeCount {
        /// The number asked for.
        modes: usize,
    },
    /// No allowed number of modes captures the share of the variance asked for.
    #[error(
        "a captured variance of {target} is out of reach: {modes} modes, {}, capture at most \
         {reached:.4}; ask for less, or use a longer or smoother covariance",
        if *modes == MAX_MODES { "the limit" } else { "all that this mesh resolves" }
    )]
    Unreachable {
        /// The share asked for.
        target: f64,
        /// The share that `modes` modes capture, or a bound on it.
        reached: f64,
        /// The most modes available.
        modes: usize,
    },
    /// Realisations of the whole field cannot be drawn on a lattice.
    #[error("this covariance has no circulant embedding of a useful size; use its modes")]
    Embedding,
    /// The dense eigensolver did not converge.
    #[error("the eigenvalues of a covariance matrix of order {order} did not converge")]
    Eigensolver {
        /// The order of the matrix.
        order: usize,
    },
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Parameter { name, value, expected }) }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), name, value, "positive and finite")
}
