use std::f64::consts::{PI, SQRT_2};

use faer::{Mat, Side};
use ndarray::{Array1, Array2};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochelm_kl::Kernel::{self, Cosine, Exponential, Gaussian, Matern, SeparableExponential};
use stochelm_kl::Truncation::{self, CapturedVariance, Modes};
use stochelm_kl::{Covariance, Error, KarhunenLoeve};

use crate::{Domain, assert_near, assert_relative, midpoints};

pub(crate) struct Solid {
    pub(crate) points: Vec<[f64; 3]>,
    pub(crate) weights: Vec<f64>,
}

impl Solid {
    /// A box at the origin by the midpoint rule, which is not recognised as a box.
    pub(crate) fn cells(sides: [f64; 3], cells: [usize; 3]) -> Self {
        let [x, y, z] = [0, 1, 2].map(|k| midpoints(cells[k], |t| sides[k] * t));
        let Domain { points, weights } = Domain::product(&x, &y);
        let layer = |&(z, height): &(f64, f64)| {
            points.iter().zip(&weights).map(move |(&[x, y, _], area)| ([x, y, z], area * height))
        };
        let (points, weights) = z.iter().flat_map(layer).unzip();
        Self { points, weights }
    }

    /// A box at the origin by its corners.
    pub(crate) fn corners(sides: [f64; 3]) -> Self {
        let points = (0..8).map(|n| [0, 1, 2].map(|k| sides[k] * f64::from(n >> k & 1))).collect();
        Self { points, weights: vec![sides.iter().product::<f64>() / 8.0; 8] }
    }

    pub(crate) fn expand(
        &self,
        kernel: Kernel,
        length: [f64; 3],
        cut: Truncation,
    ) -> KarhunenLoeve {
        let covariance = Covariance::new(kernel, 1.0, length).unwrap();
        KarhunenLoeve::new(&covariance, &self.points, &self.weights, cut).unwrap()
    }
}

/// The first eigenvalues of exp(−|Δx|) on the unit interval.
const INTERVAL: [f64; 3] = [0.738_810_809, 0.138_003_8, 0.045_088_5];

#[test]
fn separable_kernel_on_a_box_has_products_of_the_published_eigenvalues() {
    let (sides, [a, b, c]) = ([2.0, 3.0, 0.5], INTERVAL);
    let field = Solid::corners(sides).expand(SeparableExponential, sides, Modes(8));
    let products = [a * a, a * b, a * b, a * b, a * c, a * c, a * c, b * b];
    assert_relative(field.eigenvalues(), &products.map(|product| 3.0 * a * product), 1e-6);
}

#[test]
fn separable_modes_solve_the_integral_equation_on_a_box() {
    let (sides, length, at) = ([2.0, 1.0, 0.5], [1.5, 0.6, 0.2], [0.3, 0.8, 0.1]);
    let field = Solid::corners(sides).expand(SeparableExponential, length, Modes(8));
    let rule = Solid::cells(sides, [40; 3]);
    let kernel = |x: &[f64; 3]| (0..3).map(|k| (-(x[k] - at[k]).abs() / length[k]).exp()).product();
    let row = rule.points.iter().map(kernel).collect::<Array1<f64>>() * Array1::from(rule.weights);
    let image = row.dot(&field.modes_at(&rule.points));
    let expected = &field.modes_at(&[at]).row(0) * &Array1::from(field.eigenvalues().to_vec());
    assert_relative(&image.to_vec(), &expected.to_vec(), 5e-3);
}

#[test]
fn numerical_eigenvalues_match_the_closed_form_on_100_000_points() {
    for (sides, cells, length) in
        [([1.0; 3], [47; 3], [0.8, 0.5, 1.2]), ([10.0, 1.0, 0.5], [280, 27, 14], [2.0; 3])]
    {
        let [found, exact] = [Solid::cells(sides, cells), Solid::corners(sides)]
            .map(|solid| solid.expand(SeparableExponential, length, Modes(20)));
        assert_ne!(found.eigenvalues(), exact.eigenvalues());
        assert_relative(found.eigenvalues(), exact.eigenvalues(), 1e-2);
    }
}

#[test]
fn a_line_in_any_direction_has_the_eigenvalues_of_the_interval() {
    let rule = midpoints(400, |t| t);
    let points =
        rule.iter().map(|&(t, _)| [1.0 + t / 3.0, 2.0 * t / 3.0, -2.0 * t / 3.0]).collect();
    let line = Solid { points, weights: rule.iter().map(|node| node.1).collect() };
    assert_relative(line.expand(Exponential, [1.0; 3], Modes(3)).eigenvalues(), &INTERVAL, 2e-5);
}

#[test]
fn a_sphere_has_the_legendre_coefficients_of_its_kernel() {
    // Fibonacci's points, which are evenly spread over the unit sphere.
    let point = |(n, &(z, _)): (usize, &(f64, f64))| {
        let (radius, angle) = ((1.0 - z * z).sqrt(), n as f64 * PI * (3.0 - 5f64.sqrt()));
        [radius * angle.cos(), radius * angle.sin(), z]
    };
    let points: Vec<_> = midpoints(2000, |t| 2.0 * t - 1.0).iter().enumerate().map(point).collect();
    let (weights, cut) = (vec![4.0 * PI / 2000.0; 2000], Modes(9));
    let covariance = Covariance::new(Exponential, 1.0, [1.0; 3]).unwrap();
    let field = KarhunenLoeve::with_dimension(&covariance, &points, &weights, 2, cut).unwrap();
    // By Funk and Hecke, λ_l = 2π ∫ c(r) P_l(1 − r²/2) r dr over the chords r from 0 to 2.
    let exact = [0, 1, 1, 1, 2, 2, 2, 2, 2].map(|l: usize| {
        let legendre = |t: f64| [1.0, t, 1.5 * t * t - 0.5][l];
        let term = |&(r, dr): &(f64, f64)| (-r).exp() * legendre(1.0 - r * r / 2.0) * r * dr;
        2.0 * PI * midpoints(2000, |t| 2.0 * t).iter().map(term).sum::<f64>()
    });
    assert_relative(field.eigenvalues(), &exact, 2e-4);
}

#[test]
fn modes_rebuild_the_covariance_inside_a_solid() {
    let (sides, length) = ([1.0, 2.0, 0.5], [1.0, 1.5, 0.4]);
    let field = Solid::cells(sides, [20; 3]).expand(Gaussian, length, CapturedVariance(0.9999));
    let probes = Solid::cells(sides, [3; 3]).points;
    let exact = Array2::from_shape_fn((27, 27), |(i, j)| {
        let square = (0..3).map(|k| ((probes[i][k] - probes[j][k]) / length[k]).powi(2));
        (-square.sum::<f64>() / 2.0).exp()
    });
    let modes = field.modes_at(&probes);
    assert_near(&modes.dot(&modes.t()), &exact, 3e-4);
}

#[test]
fn cosine_field_has_a_factor_for_each_axis_of_a_solid() {
    let field =
        Solid::cells([1.0; 3], [4; 3]).expand(Cosine { first_index: 0 }, [0.6, 0.7, 0.5], Modes(2));
    let second = 0.125 * (-PI * 0.25).exp();
    assert_relative(field.eigenvalues(), &[0.125, second], 1e-14);
    let mode = second.sqrt() * SQRT_2 * (0.3 * PI).cos();
    assert_relative(&[field.modes_at(&[[0.1, 0.2, 0.3]])[[0, 1]]], &[mode], 1e-14);
}

#[test]
fn points_in_a_coordinate_plane_give_the_planar_numbers() {
    let plane = Domain::rectangle([0.0, 2.0], [1.0, 2.0], 12);
    let points = plane.points.iter().map(|&[x, z, _]| [x, 7.0, z]).collect();
    let upright = Solid { points, weights: plane.weights.clone() };
    for kernel in [Exponential, SeparableExponential, Cosine { first_index: 1 }] {
        let planar = plane.expand(kernel, [0.7, 0.4], Modes(7)).unwrap();
        let found = upright.expand(kernel, [0.7, 0.01, 0.4], Modes(7));
        assert_eq!(found.eigenvalues(), planar.eigenvalues());
        assert_eq!(found.modes_at(&upright.points), planar.modes_at(&plane.points));
    }
}

#[test]
fn bad_input_in_space_is_refused() {
    let Solid { points, weights } = Solid::corners([1.0; 3]);
    let rough = Covariance::new(Exponential, 1.0, [0.05; 3]).unwrap();
    let error = KarhunenLoeve::new(&rough, &points, &weights, CapturedVariance(0.9));
    assert!(matches!(error, Err(Error::Unreachable { modes: 1000, .. })));
    assert!(KarhunenLoeve::new(&rough, &[], &[], Modes(1)).is_err());
    for dimension in [0, 4] {
        let error = KarhunenLoeve::with_dimension(&rough, &points, &weights, dimension, Modes(1));
        assert!(error.unwrap_err().to_string().ends_with("it must be 1, 2 or 3"));
    }
    for bad in [0.0, f64::NAN, f64::INFINITY] {
        assert!(Covariance::new(Gaussian, 1.0, [1.0, 1.0, bad]).is_err());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn scattered_points_have_the_eigenvalues_of_their_dense_matrix(
        nodes in prop::collection::vec(([0.0..1.0, 0.0..2.0, 0.0..0.5], 0.5..1.5), 150..300),
        length in [0.8..2.0_f64, 0.8..2.0, 0.8..2.0],
    ) {
        let weights: Vec<f64> = nodes.iter().map(|node| node.1 / nodes.len() as f64).collect();
        let points: Vec<[f64; 3]> = nodes.iter().map(|node| node.0).collect();
        let matrix = Mat::from_fn(nodes.len(), nodes.len(), |i, j| {
            let square = (0..3).map(|k| ((points[i][k] - points[j][k]) / length[k]).powi(2));
            (weights[i] * weights[j]).sqrt() * (-square.sum::<f64>() / 2.0).exp()
        });
        let mut dense = matrix.self_adjoint_eigenvalues(Side::Lower).unwrap();
        dense.reverse();
        let field = Solid { points, weights }.expand(Gaussian, length, Modes(8));
        assert_relative(field.eigenvalues(), &dense[..8], 1e-8);
    }

    #[test]
    fn turning_a_plane_in_space_keeps_its_eigenvalues(a in 0.1..1.4_f64, b in 0.1..1.4_f64) {
        let (plane, kernel) = (Domain::square(14), Matern { smoothness: 0.8 });
        let turn = |&[x, y, _]: &[f64; 3]| {
            let (y, z) = (y * a.cos(), y * a.sin());
            [x * b.cos() - y * b.sin(), x * b.sin() + y * b.cos(), z + 3.0]
        };
        let turned =
            Solid { points: plane.points.iter().map(turn).collect(), weights: plane.weights.clone() };
        let planar = plane.expand(kernel, [0.4; 2], Modes(6)).unwrap();
        let found = turned.expand(kernel, [0.4; 3], Modes(6));
        assert_relative(found.eigenvalues(), planar.eigenvalues(), 1e-8);
    }
}
