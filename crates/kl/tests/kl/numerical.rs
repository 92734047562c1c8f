use std::f64::consts::PI;

use ndarray::{Array2, Axis};
use stochelm_kl::Kernel::{self, Exponential, Gaussian, Matern, SeparableExponential};
use stochelm_kl::Truncation::{CapturedVariance, Modes};

use crate::{Domain, assert_near, assert_relative, midpoints};

fn assert_matches_closed_form(domain: &Domain, length: [f64; 2], modes: usize, tolerance: f64) {
    let [found, exact] = [domain, &Domain::rectangle([0.0, 1.0], [0.0, 1.0], 1)]
        .map(|domain| domain.expand(SeparableExponential, length, Modes(modes)).unwrap());
    assert_ne!(found.eigenvalues(), exact.eigenvalues());
    assert_relative(found.eigenvalues(), exact.eigenvalues(), tolerance);
    assert_relative(&[found.captured_variance()], &[exact.captured_variance()], tolerance);
}

/// Cells that grow ninetyfold from one corner to the opposite one.
fn graded_square() -> Domain {
    let rule = midpoints(120, |t| (4.5 * t).exp_m1() / 4.5_f64.exp_m1());
    Domain::product(&rule, &rule)
}

#[test]
fn numerical_eigenvalues_match_the_closed_form() {
    assert_matches_closed_form(&Domain::square(150), [0.5, 0.2], 30, 3e-3);
}

#[test]
fn numerical_eigenvalues_match_the_closed_form_on_a_graded_mesh() {
    assert_matches_closed_form(&graded_square(), [0.4, 0.4], 6, 5e-3);
}

#[test]
fn rough_kernel_with_a_short_length_keeps_200_modes_accurate() {
    // From a Galerkin method with 44 × 44 Legendre polynomials and 200 × 200 Gauss points in Δx, Δy.
    let reference = [0.052_131_16, 0.019_069_87, 0.003_486_607, 0.001_331_544, 0.000_498_359];
    let field = Domain::square(200).expand(Exponential, [0.1; 2], Modes(200)).unwrap();
    assert_relative(&[0, 9, 49, 99, 199].map(|m| field.eigenvalues()[m]), &reference, 5e-3);
    assert_relative(&[field.captured_variance()], &[0.798_689], 1e-3);
}

#[test]
fn gaussian_kernel_has_geometric_eigenvalues_under_a_normal_weight() {
    // With weight N(0, 1) and length ℓ, λ_i = (1 − q) qⁱ where q + 1/q = 2 + ℓ².
    let normal = |(x, width): (f64, f64)| (x, width * (-x * x / 2.0).exp() / (2.0 * PI).sqrt());
    let rule: Vec<_> = midpoints(22, |t| 14.0 * t - 7.0).into_iter().map(normal).collect();
    let lengths = [4.0, 6.0];
    let [p, q] = lengths.map(|l: f64| 1.0 + l * l / 2.0 - l * (1.0 + l * l / 4.0).sqrt());
    let exact = [1.0, p, q, p * p, p * q, q * q].map(|power| (1.0 - p) * (1.0 - q) * power);
    let field = Domain::product(&rule, &rule).expand(Gaussian, lengths, Modes(6)).unwrap();
    assert_relative(field.eigenvalues(), &exact, 1e-7);
}

#[test]
fn modes_rebuild_the_covariance_everywhere_on_a_graded_mesh() {
    let z = |r: f64| 5f64.sqrt() * r;
    let kernels: [(Kernel, &dyn Fn(f64) -> f64); 2] = [
        (Gaussian, &|r| (-r * r / 2.0).exp()),
        (Matern { smoothness: 2.5 }, &|r| (1.0 + z(r) + z(r) * z(r) / 3.0) * (-z(r)).exp()),
    ];
    let (domain, probes) = (graded_square(), Domain::square(5).points);
    for (kernel, correlation) in kernels {
        let field = domain.expand(kernel, [0.8, 0.5], CapturedVariance(0.9995)).unwrap();
        let exact = Array2::from_shape_fn((25, 25), |(i, j)| {
            let ([x, y, _], [s, t, _]) = (probes[i], probes[j]);
            correlation(((x - s) / 0.8).hypot((y - t) / 0.5))
        });
        let modes = field.modes_at(&probes);
        assert_near(&modes.dot(&modes.t()), &exact, 1.5e-3);
    }
}

#[test]
fn captured_variance_is_the_kept_share_of_the_true_total() {
    let domain = Domain::product(&midpoints(120, |t| 3.0 * t), &midpoints(60, |t| t));
    let field = domain.expand(Exponential, [0.7; 2], CapturedVariance(0.9)).unwrap();
    let variance = field.modes_at(&domain.points).pow2().sum_axis(Axis(1)).mean().unwrap();
    assert_relative(&[field.captured_variance()], &[variance], 1e-3);
    let last = field.eigenvalues()[field.mode_count() - 1] / 3.0;
    assert!((0.9..0.9 + last).contains(&field.captured_variance()));
    assert_near(&domain.gram(&field), &Array2::eye(field.mode_count()), 0.02);
}

#[test]
fn thin_ring_has_the_fourier_coefficients_of_its_kernel() {
    let (count, width) = (6000, 1e-6);
    let angles = || (0..count).map(|n| 2.0 * PI * f64::from(n) / f64::from(count));
    let weight = 2.0 * PI * width / f64::from(count);
    let points = angles().map(|angle| [angle.cos(), angle.sin(), 0.0]).collect();
    let ring = Domain { points, weights: vec![weight; count as usize] };
    let coefficient = |k: u32| -> f64 {
        let kernel = |angle: f64| (-2.0 * (angle / 2.0).sin() / 0.5).exp();
        angles().map(|angle| weight * kernel(angle) * (f64::from(k) * angle).cos()).sum()
    };
    let exact: Vec<_> = (1..=21).map(|m| coefficient(m / 2)).collect();
    assert_relative(
        ring.expand(Exponential, [0.5; 2], Modes(21)).unwrap().eigenvalues(),
        &exact,
        3e-3,
    );
}

#[test]
fn signs_and_degenerate_pairs_do_not_depend_on_order_or_threads() {
    let mut domain = Domain::square(20);
    let probes = Domain::square(3).points;
    let modes = |domain: &Domain, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| domain.expand(Gaussian, [0.4; 2], Modes(9)).unwrap().modes_at(&probes))
    };
    let first = modes(&domain, 3);
    assert_eq!(first, modes(&domain, 3));
    assert!(first.column(0).iter().all(|&value| value > 0.0));
    domain.points.rotate_left(137);
    assert_near(&modes(&domain, 1), &first, 1e-9);
}

#[test]
fn eigenvalues_scale_with_the_unit_of_length() {
    let eigenvalues = |unit: f64| {
        let rule = midpoints(15, |t| unit * (1000.0 + t));
        let field = Domain::product(&rule, &rule).expand(Exponential, [unit; 2], Modes(5)).unwrap();
        field.eigenvalues().iter().map(|lambda| lambda / (unit * unit)).collect::<Vec<_>>()
    };
    assert_relative(&eigenvalues(1e-9), &eigenvalues(1e4), 1e-9);
}
