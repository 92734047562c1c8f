//! The crate against closed forms, published eigenvalues and the defining integrals.

mod closed_form;
mod equal_eigenvalues;
mod numerical;
mod refusals;
mod space;
mod whole_field;

use ndarray::{Array2, ArrayView1, Axis};
use stochelm_kl::{Covariance, Error, KarhunenLoeve, Kernel, Truncation};

/// A domain in the plane z = 0.
struct Domain {
    points: Vec<[f64; 3]>,
    weights: Vec<f64>,
}

impl Domain {
    /// The product of two rules, each a list of (node, weight).
    fn product(x: &[(f64, f64)], y: &[(f64, f64)]) -> Self {
        let nodes =
            y.iter().flat_map(|&(y, wy)| x.iter().map(move |&(x, wx)| ([x, y, 0.0], wx * wy)));
        let (points, weights) = nodes.unzip();
        Self { points, weights }
    }

    /// The unit square by the midpoint rule, which is not recognised as a rectangle.
    fn square(cells: usize) -> Self {
        let rule = midpoints(cells, |t| t);
        Self::product(&rule, &rule)
    }

    /// A rectangle by the trapezoidal rule.
    fn rectangle(x: [f64; 2], y: [f64; 2], cells: usize) -> Self {
        let rule = |[start, end]: [f64; 2]| {
            let step = (end - start) / cells as f64;
            let weight = |i: usize| if i.is_multiple_of(cells) { step / 2.0 } else { step };
            (0..=cells).map(|i| (start + i as f64 * step, weight(i))).collect::<Vec<_>>()
        };
        Self::product(&rule(x), &rule(y))
    }

    /// The expansion at a standard deviation of 1.
    fn expand(
        &self,
        kernel: Kernel,
        [x, y]: [f64; 2],
        cut: Truncation,
    ) -> Result<KarhunenLoeve, Error> {
        KarhunenLoeve::new(
            &Covariance::new(kernel, 1.0, [x, y, 1.0])?,
            &self.points,
            &self.weights,
            cut,
        )
    }

    /// ∫ φ_m φ_n, which should be the identity.
    fn gram(&self, field: &KarhunenLoeve) -> Array2<f64> {
        let modes = field.modes_at(&self.points) / ArrayView1::from(field.eigenvalues()).sqrt();
        modes.t().dot(&(&modes * &ArrayView1::from(&self.weights).insert_axis(Axis(1))))
    }
}

/// The midpoint rule on the image of equal cells of [0, 1].
fn midpoints(cells: usize, map: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let edge = |i: usize| map(i as f64 / cells as f64);
    (0..cells).map(|i| ((edge(i) + edge(i + 1)) / 2.0, edge(i + 1) - edge(i))).collect()
}

#[track_caller]
fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (n, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found / expected - 1.0).abs() <= tolerance, "{n}: {found} is not {expected}");
    }
}

#[track_caller]
fn assert_near(found: &Array2<f64>, expected: &Array2<f64>, tolerance: f64) {
    let error = (found - expected).abs();
    let worst = error.fold(0.0, |worst, &error| f64::max(worst, error));
    assert!(error.iter().all(|&error| error <= tolerance), "off by {worst:e}");
}
