//! How many modes each kernel needs for 90 % of the variance on a disk of radius 1.

use std::f64::consts::PI;

use stochelm_kl::{Covariance, Error, KarhunenLoeve, Kernel, Truncation};

fn main() -> Result<(), Error> {
    // A sunflower's seeds cover the disk evenly.
    let count = 20_000;
    let seed = |n: usize| {
        let radius = ((n as f64 + 0.5) / count as f64).sqrt();
        let (sin, cos) = (n as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
        [radius * cos, radius * sin, 0.0]
    };
    let points: Vec<_> = (0..count).map(seed).collect();
    let weights = vec![PI / count as f64; count];

    for kernel in [Kernel::Gaussian, Kernel::Matern { smoothness: 1.5 }, Kernel::Exponential] {
        let covariance = Covariance::new(kernel, 1.0, [0.5; 3])?;
        let truncation = Truncation::CapturedVariance(0.9);
        let field = KarhunenLoeve::new(&covariance, &points, &weights, truncation)?;
        let (modes, leading) = (field.mode_count(), &field.eigenvalues()[..3]);
        println!("{kernel:?}: {modes} modes, the first with eigenvalues {leading:.4?}");
    }
    Ok(())
}
