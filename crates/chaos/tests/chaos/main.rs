//! The crate against quadrature, closed forms and dense sums.

mod basis;
mod galerkin;
mod statistics;

use ndarray::{Dimension, indices};
use stochelm_chaos::Family;

/// The points and weights of the tensor Gauss rule.
fn tensor_rule(families: &[Family], points: usize) -> Vec<(Vec<f64>, f64)> {
    let rules: Vec<_> = families.iter().map(|family| family.gauss_rule(points).unwrap()).collect();
    let node = |index: &[usize]| {
        let pairs = || rules.iter().zip(index);
        let point = pairs().map(|(rule, &i)| rule.nodes()[i]).collect();
        (point, pairs().map(|(rule, &i)| rule.weights()[i]).product())
    };
    indices(vec![points; families.len()]).into_iter().map(|index| node(index.slice())).collect()
}
