//! The values of a formula's variables.

/// A batch of points, with the values that the variables take there.
#[derive(Clone, Debug)]
pub struct Scope<'a> {
    pub(super) points: &'a [[f64; 3]],
    pub(super) variables: Vec<(&'a str, f64)>,
}

impl<'a> Scope<'a> {
    /// A batch in which `x`, `y` and `z` are the coordinates of these points.
    pub fn at(points: &'a [[f64; 3]]) -> Self {
        Self { points, variables: Vec::new() }
    }

    /// Gives a variable its value.
    #[must_use]
    pub fn with(mut self, name: &'a str, value: f64) -> Self {
        self.variables.push((name, value));
        self
    }
}
