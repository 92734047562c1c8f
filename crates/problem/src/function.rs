//! A caller's function, and what it is called with.

use std::error::Error as StdError;
use std::fmt;

use num_complex::Complex64;

use crate::Point3;
use crate::State;

/// Why a caller's function has no values. It comes back as [`Error::Callback`](stochelm_formats::Error::Callback).
pub type Failure = Box<dyn StdError + Send + Sync>;

/// The points at which a function is asked for its values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// Their coordinates. On a planar mesh z is 0.
    pub points: &'a [Point3],
    /// The wavenumber k.
    pub wavenumber: f64,
    /// The frequency in Hz, if the problem has a wave speed.
    pub frequency: Option<f64>,
    /// The value of each name that the function takes.
    pub arguments: &'a [Argument],
}

impl<'a> Batch<'a> {
    pub(crate) fn new(state: State<'_>, points: &'a [Point3]) -> Self {
        Self { points, wavenumber: state.wavenumber, frequency: state.frequency, arguments: &[] }
    }
}

/// The value of a variable or a parameter in a [`Batch`].
///
/// It is an array if it can vary with place, as a coordinate or a random field does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Argument {
    /// One real number for all points.
    Real(f64),
    /// One complex number for all points.
    Complex(Complex64),
    /// A real number for each point.
    RealArray(Vec<f64>),
    /// A complex number for each point.
    ComplexArray(Vec<Complex64>),
}

impl Argument {
    /// The value at the point with this index.
    ///
    /// # Panics
    /// If an array has no such point.
    pub fn at(&self, point: usize) -> Complex64 {
        match self {
            Self::Real(value) => value.into(),
            Self::Complex(value) => *value,
            Self::RealArray(values) => values[point].into(),
            Self::ComplexArray(values) => values[point],
        }
    }

    /// `values` holds a single one unless they vary with place.
    pub(crate) fn new(values: Vec<Complex64>, varies: bool, is_complex: bool) -> Self {
        match (varies, is_complex) {
            (false, false) => Self::Real(values[0].re),
            (false, true) => Self::Complex(values[0]),
            (true, false) => Self::RealArray(values.into_iter().map(|value| value.re).collect()),
            (true, true) => Self::ComplexArray(values),
        }
    }

    pub(crate) fn varies(&self) -> bool {
        matches!(self, Self::RealArray(_) | Self::ComplexArray(_))
    }

    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Self::Complex(_) | Self::ComplexArray(_))
    }
}

type Callable = dyn Fn(Batch<'_>) -> Result<Vec<Complex64>, Failure> + Send + Sync;

/// A caller's function. It stands in a tree of keys as an object.
pub struct Function {
    /// The variables and parameters that it takes.
    pub names: Vec<String>,
    pub call: Box<Callable>,
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Function").field(&self.names).finish()
    }
}
