//! A sampled figure and its error.

/// A sampled figure with its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The best guess.
    pub value: f64,
    /// The standard deviation of that guess over seeds, itself estimated.
    pub standard_error: f64,
}

impl Estimate {
    /// The mean of several estimates of one figure, with the error that their scatter shows.
    /// A single one shows none.
    pub fn from_replicates(replicates: &[f64]) -> Self {
        let count = replicates.len() as f64;
        let value = replicates.iter().sum::<f64>() / count;
        let squares: f64 = replicates.iter().map(|it| (it - value).powi(2)).sum();
        Self { value, standard_error: (squares / (count * (count - 1.0).max(1.0))).sqrt() }
    }

    /// A figure that has no error.
    pub fn exact(value: f64) -> Self {
        Self { value, standard_error: 0.0 }
    }
}
