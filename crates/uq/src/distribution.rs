//! The statistics of a real number, from its values at the points of a design.

use stochelm_sampling::{Design, Estimate, Indices};

/// A spread below this share of the mean is rounding, and has no causes.
const ROUNDING: f64 = 1e-10;

/// The moments, quantiles and causes of a real number. A figure that has no value is NaN.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// The mean.
    pub mean: Estimate,
    /// The standard deviation.
    pub std: Estimate,
    /// The quantile of each probability that was asked for.
    pub quantiles: Vec<f64>,
    /// The Sobol indices of each group of variables, unless the number does not vary.
    pub indices: Option<Vec<Indices>>,
}

impl Distribution {
    /// A standard deviation up to `noise` could come from the solver, and has no causes.
    pub fn new(design: &Design, values: &[f64], probabilities: &[f64], noise: f64) -> Self {
        let moments = design.moments(values);
        let varies = moments.std.value > noise.max(ROUNDING * moments.mean.value.abs());
        let mut samples = values[..design.sample_count()].to_vec();
        let is_defined = !samples.iter().any(|value| value.is_nan());
        let quantile = |&p: &f64| if is_defined { quantile(&mut samples, p) } else { f64::NAN };
        Self {
            mean: moments.mean,
            std: moments.std,
            quantiles: probabilities.iter().map(quantile).collect(),
            indices: varies.then(|| design.indices(values)),
        }
    }
}

/// The quantile of some values, interpolated between them as NumPy's default is. It reorders them.
///
/// # Panics
/// If there are none.
pub fn quantile(values: &mut [f64], probability: f64) -> f64 {
    let position = probability * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    match rest.iter().copied().reduce(f64::min) {
        Some(above) if above > below => below + position.fract() * (above - below),
        _ => below,
    }
}
