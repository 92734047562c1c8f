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
    /// Two standard errors of each.
    pub quantile_errors: Vec<f64>,
    /// The Sobol indices of each group of variables, unless the number does not vary.
    pub indices: Option<Vec<Indices>>,
}

impl Distribution {
    /// A standard deviation up to `noise` could come from the solver, and has no causes. One that is
    /// only rounding, of the mean or of terms as large as a `unit`, is none.
    pub fn new(
        design: &Design,
        values: &[f64],
        probabilities: &[f64],
        [noise, unit]: [f64; 2],
    ) -> Self {
        let moments = design.moments(values);
        let rounding = ROUNDING * moments.mean.value.abs().max(unit);
        let varies = moments.std.value > noise.max(rounding);
        let mut samples = values[..design.sample_count()].to_vec();
        let is_defined = !samples.iter().any(|value| value.is_nan());
        let mut quantile =
            |p: f64| if is_defined { quantile(&mut samples, p.clamp(0.0, 1.0)) } else { f64::NAN };
        let quantiles = Vec::from_iter(probabilities.iter().map(|&p| quantile(p)));
        // A quantile is as uncertain as the chance below it, and by one sample at least.
        let error = |(&p, &own): (&f64, &f64)| {
            let slack = 2.0 * design.chance(|it| values[it] <= own).standard_error
                + 1.0 / design.sample_count() as f64;
            (quantile(p + slack) - own).max(own - quantile(p - slack))
        };

        Self {
            mean: moments.mean,
            std: if moments.std.value <= rounding { Estimate::exact(0.0) } else { moments.std },
            quantile_errors: probabilities.iter().zip(&quantiles).map(error).collect(),
            quantiles,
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
