//! How far a smooth kernel compresses: the rank of exp(i·k·x·y) against the tolerance.

use ndarray::Array2;
use num_complex::Complex64;
use stochelm_lowrank::{Error, LowRank};

fn main() -> Result<(), Error> {
    let wave = |(i, j)| Complex64::cis(30.0 * (i as f64 / 2000.0) * (j as f64 / 200.0));
    let full = LowRank::from_dense(Array2::from_shape_fn((2000, 200), wave));

    println!("tolerance  rank  relative error");
    for tolerance in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10] {
        let truncated = full.truncated(tolerance)?;
        let error = full.add_scaled(-Complex64::ONE, &truncated)?.norm() / full.norm();
        println!("{tolerance:9.0e}  {:4}  {error:14.1e}", truncated.rank());
    }
    Ok(())
}
