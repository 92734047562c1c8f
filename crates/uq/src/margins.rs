//! A yield in a form that an optimiser can follow.

use ndarray::{Array1, ArrayView1};

/// How far some realisations lie within their limits.
#[derive(Clone, Debug)]
pub struct Margins {
    /// For each realisation, the distance to the nearest limit in standard deviations of its quantity. It is negative beyond.
    least: Array1<f64>,
}

impl Margins {
    /// The width of the step from failing to passing, in those standard deviations.
    const BLUR: f64 = 0.1;
    /// A quantity counts as spreading by this share of its size at least, as it would from one mesh to another.
    const LEAST_SPREAD: f64 = 1e-3;

    /// So many realisations without limits.
    pub fn new(count: usize) -> Self {
        Self { least: Array1::from_elem(count, f64::INFINITY) }
    }

    /// Adds a quantity with its bounds. A realisation fails where it has no value.
    pub fn limit(&mut self, values: ArrayView1<'_, f64>, [low, high]: [f64; 2]) {
        let size = [low, high, values[0]]
            .into_iter()
            .filter(|it| it.is_finite())
            .fold(1e-100, |most, it| it.abs().max(most));
        let spread = values.std(0.0).max(Self::LEAST_SPREAD * size);
        self.least.zip_mut_with(&values, |least, value| {
            let margin = (value - low).min(high - value) / spread;
            *least = least.min(if margin.is_nan() { f64::MIN } else { margin });
        });
    }

    /// The share that passes.
    pub fn share(&self) -> f64 {
        self.least.iter().filter(|&&it| it >= 0.0).count() as f64 / self.least.len() as f64
    }

    /// The logarithm of the odds of passing, where each limit is blurred. Unlike the share itself, it still tells the
    /// better of two designs where all realisations pass, or none does.
    pub fn log_odds(&self) -> f64 {
        let log_sum = |sign: f64| {
            // ln of the logistic function, in a form that cannot overflow.
            let terms = self
                .least
                .mapv(|it| sign * it.clamp(-1e300, 1e300) / Self::BLUR)
                .mapv_into(|x| x.min(0.0) - (-x.abs()).exp().ln_1p());
            let most = terms.fold(f64::MIN, |most, &it| it.max(most));
            most + (terms - most).exp().sum().ln()
        };
        log_sum(1.0) - log_sum(-1.0)
    }
}
