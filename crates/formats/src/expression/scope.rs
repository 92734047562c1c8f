//! The values of a formula's variables.

use num_complex::Complex64;

use super::fault::Fault;

/// A batch of points, with the values that the variables take there.
#[derive(Clone, Debug)]
pub struct Scope<'a> {
    pub(super) count: usize,
    variables: Vec<(&'a str, Values<'a>)>,
}

impl<'a> Scope<'a> {
    /// A batch of `count` points, as yet without variables.
    pub fn new(count: usize) -> Self {
        Self { count, variables: Vec::new() }
    }

    /// A batch in which `x`, `y` and `z` are the coordinates of these points.
    pub fn at(points: &'a [[f64; 3]]) -> Self {
        let axes = ["x", "y", "z"].into_iter().enumerate();
        let variables = axes.map(|(axis, name)| (name, Values(Source::Axis(points, axis))));
        Self { count: points.len(), variables: variables.collect() }
    }

    /// Gives a variable its values, in place of any that it had.
    #[must_use]
    pub fn with(mut self, name: &'a str, values: impl Into<Values<'a>>) -> Self {
        self.variables.retain(|variable| variable.0 != name);
        self.variables.push((name, values.into()));
        self
    }

    pub(super) fn values(&self, name: &str) -> Result<Values<'a>, Fault> {
        let Some(&(_, values)) = self.variables.iter().find(|variable| variable.0 == name) else {
            return Err(Fault::new(format!("`{name}` has no value here")));
        };
        match values.len() {
            Some(len) if len != self.count => {
                Err(Fault::new(format!("`{name}` has {len} values for {} points", self.count)))
            }
            _ => Ok(values),
        }
    }
}

/// The values of one variable: an `f64` or a `Complex64` for all points, or a slice of either with
/// a value for each point.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a>(Source<'a>);

#[derive(Clone, Copy, Debug)]
enum Source<'a> {
    Real(f64),
    Complex(Complex64),
    RealSlice(&'a [f64]),
    ComplexSlice(&'a [Complex64]),
    Axis(&'a [[f64; 3]], usize),
}

impl Values<'_> {
    /// None if one value serves all points.
    pub(super) fn len(self) -> Option<usize> {
        match self.0 {
            Source::Real(_) | Source::Complex(_) => None,
            Source::RealSlice(values) => Some(values.len()),
            Source::ComplexSlice(values) => Some(values.len()),
            Source::Axis(points, _) => Some(points.len()),
        }
    }

    pub(super) fn is_complex(self) -> bool {
        matches!(self.0, Source::Complex(_) | Source::ComplexSlice(_))
    }

    pub(super) fn get(self, point: usize) -> Complex64 {
        match self.0 {
            Source::Real(value) => value.into(),
            Source::Complex(value) => value,
            Source::RealSlice(values) => values[point].into(),
            Source::ComplexSlice(values) => values[point],
            Source::Axis(points, axis) => points[point][axis].into(),
        }
    }
}

impl From<f64> for Values<'_> {
    fn from(value: f64) -> Self {
        Self(Source::Real(value))
    }
}

impl From<Complex64> for Values<'_> {
    fn from(value: Complex64) -> Self {
        Self(Source::Complex(value))
    }
}

impl<'a> From<&'a [f64]> for Values<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self(Source::RealSlice(values))
    }
}

impl<'a> From<&'a [Complex64]> for Values<'a> {
    fn from(values: &'a [Complex64]) -> Self {
        Self(Source::ComplexSlice(values))
    }
}
