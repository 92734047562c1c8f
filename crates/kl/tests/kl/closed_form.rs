use std::f64::consts::{PI, SQRT_2};

use approx::assert_relative_eq;
use ndarray::{Array1, Array2, array};
use stochelm_kl::Truncation::{CapturedVariance, Modes};
use stochelm_kl::{Covariance, KarhunenLoeve, Kernel};

use crate::{Domain, assert_near, assert_relative};

#[test]
fn separable_kernel_has_the_published_eigenvalues() {
    let Domain { points, weights } = Domain::rectangle([0.0, 1.0], [0.0, 1.0], 2);
    let covariance = Covariance::new(Kernel::SeparableExponential, 0.5, [1.0; 3]).unwrap();
    let field = KarhunenLoeve::new(&covariance, &points, &weights, Modes(6)).unwrap();
    let [a, b, c] = [0.738_810_809, 0.138_003_8, 0.045_088_5];
    let products = [a * a, a * b, a * b, a * c, a * c, b * b];
    assert_relative(field.eigenvalues(), &products.map(|product| 0.25 * product), 1e-6);
    assert_relative_eq!(field.captured_variance(), products.iter().sum(), max_relative = 1e-6);
}

#[test]
fn separable_modes_solve_the_integral_equation_on_a_shifted_rectangle() {
    let domain = Domain::rectangle([-3.0, -1.0], [10.0, 10.5], 200);
    let field = domain.expand(Kernel::SeparableExponential, [1.5, 0.2], Modes(8)).unwrap();
    assert_near(&domain.gram(&field), &Array2::eye(8), 1e-3);

    let [x, y] = [-2.3, 10.1];
    let kernel = |[s, t, _]: [f64; 3]| (-(s - x).abs() / 1.5 - (t - y).abs() / 0.2).exp();
    let row: Array1<f64> =
        domain.points.iter().zip(&domain.weights).map(|(&p, w)| w * kernel(p)).collect();
    let image = row.dot(&field.modes_at(&domain.points));
    let expected =
        &field.modes_at(&[[x, y, 0.0]]).row(0) * &Array1::from(field.eigenvalues().to_vec());
    assert_relative(&image.to_vec(), &expected.to_vec(), 2e-3);
}

#[test]
fn cosine_modes_come_in_order_with_ties_to_the_smaller_j() {
    let domain = Domain::square(8);
    let [x, y] = [0.21, -0.43];
    let order = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [0, 2]];
    let from_one = [[1, 1], [2, 1], [1, 2], [2, 2], [3, 1], [1, 3]];
    for (first_index, order) in [(0, order), (1, from_one)] {
        let field = domain.expand(Kernel::Cosine { first_index }, [0.7; 2], Modes(6)).unwrap();
        let eigenvalue = |[i, j]: [i32; 2]| 0.25 * (-PI * f64::from(i * i + j * j) * 0.49).exp();
        let cosine = |i, t: f64| if i == 0 { 1.0 } else { SQRT_2 * (f64::from(i) * PI * t).cos() };
        let modes = order.map(|[i, j]| eigenvalue([i, j]).sqrt() * cosine(i, x) * cosine(j, y));
        assert_relative(field.eigenvalues(), &order.map(eigenvalue), 1e-13);
        assert_relative(&field.modes_at(&[[x, y, 0.0]]).row(0).to_vec(), &modes, 1e-12);
    }
}

#[test]
fn cosine_field_captures_its_share_of_the_sum_over_all_modes() {
    let domain = Domain::rectangle([0.1, 0.4], [-0.2, 1.3], 10);
    for first_index in [0, 2] {
        let expand = |cut| domain.expand(Kernel::Cosine { first_index }, [0.3, 0.4], cut).unwrap();
        let variances = Array1::from(domain.weights.clone())
            .dot(&expand(Modes(300)).modes_at(&domain.points).pow2());
        let share = |count| variances.iter().take(count).sum::<f64>() / variances.sum();
        let field = expand(CapturedVariance(0.99));
        assert_relative_eq!(field.captured_variance(), share(field.mode_count()), epsilon = 1e-12);
        assert!(share(field.mode_count() - 1) < 0.99 && field.captured_variance() >= 0.99);
    }
}

#[test]
fn zero_deviation_gives_a_zero_field() {
    let Domain { points, weights } = Domain::square(4);
    let covariance = Covariance::new(Kernel::Exponential, 0.0, [1.0; 3]).unwrap();
    let field = KarhunenLoeve::new(&covariance, &points, &weights, Modes(2)).unwrap();
    assert_eq!(field.eigenvalues(), [0.0, 0.0]);
    assert_eq!(field.modes_at(&[[0.5, 0.5, 0.0]]), array![[0.0, 0.0]]);
}
