//! Sobol indices of the Ishigami function sin x + 7 sin² y + 0.1 z⁴ sin x on [−π, π]³.

use std::f64::consts::PI;

use ndarray::{Array1, indices};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Error, Expansion, Family};

fn main() -> Result<(), Error> {
    let basis = Basis::new(&[Family::Legendre; 3], 12)?;
    let rule = Family::Legendre.gauss_rule(16)?;

    // x_α = E[f ψ_α], by the tensor Gauss rule.
    let mut coefficients = Array1::zeros(basis.term_count());
    for (i, j, k) in indices((16, 16, 16)) {
        let point = [i, j, k].map(|n| rule.nodes()[n]);
        let weight: f64 = [i, j, k].iter().map(|&n| rule.weights()[n]).product();
        let [x, y, z] = point.map(|xi| xi * PI / 3f64.sqrt());
        let value = x.sin() * (1.0 + 0.1 * z.powi(4)) + 7.0 * y.sin().powi(2);
        coefficients.scaled_add(weight * value, &basis.evaluate(&point)?);
    }

    let coefficients = coefficients.mapv(Complex64::from);
    let expansion = Expansion::scalar(&basis, coefficients.view())?;
    println!("mean {:.4}, variance {:.4}", expansion.mean()[0].re, expansion.variance()[0]);
    let sobol = expansion.sobol_by_variable(0.0);
    for (variable, name) in ["x", "y", "z"].into_iter().enumerate() {
        if let (Some(first), Some(total)) = (sobol.first(0, variable), sobol.total(0, variable)) {
            println!("{name}: first {first:.4}, total {total:.4}");
        }
    }
    Ok(())
}
