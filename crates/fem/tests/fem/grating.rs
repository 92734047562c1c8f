//! A lamellar grating against the Fourier modal method, which uses no mesh.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;
use stochelm_fem::{Condition, FunctionSpace, Geometry, Medium, QuadraturePoint, WaveProblem};

use crate::ports::Scattering;
use crate::support::{I, rectangle};

const K: f64 = 9.0;
const ANGLE: f64 = 0.4;
/// A ridge of this b fills 0 < x < WIDTH and 0 < y < HEIGHT of a cell with the period 1.
const RIDGE: f64 = 3.0;
const WIDTH: f64 = 0.35;
const HEIGHT: f64 = 0.3;
const SUBSTRATE: f64 = 2.0;
/// The Fourier series runs over the orders up to plus and minus this.
const LAST: i32 = 40;

fn outgoing(square: Complex64) -> Complex64 {
    let root = square.sqrt();
    if root.im > root.re.abs() { -root } else { root }
}

/// The share of the power in each order from −LAST on, above and below the grating.
fn fourier_efficiencies() -> [Vec<f64>; 2] {
    let (size, middle) = (2 * LAST as usize + 1, LAST as usize);
    let along = |m: usize| K * ANGLE.sin() + TAU * (m as f64 - f64::from(LAST));
    let beta = |b: f64, m| outgoing((K * K * b - along(m).powi(2)).into());
    let coupling = |m: usize, n: usize| match m as f64 - n as f64 {
        0.0 => (K * K * (1.0 + (RIDGE - 1.0) * WIDTH) - along(m).powi(2)).into(),
        d => {
            K * K
                * (RIDGE - 1.0)
                * Complex64::from_polar((PI * d * WIDTH).sin() / (PI * d), PI * d * WIDTH)
        }
    };
    let layer = Mat::from_fn(size, size, coupling).eigen().unwrap();
    let gamma = |n: usize| outgoing(layer.S()[n]);

    // The unknowns are the layer's modes that go down, and then those that go up. Each has the
    // amplitude 1 on the face from which it starts. Face 0 is the top.
    let on_face = |face: usize, m: usize, j: usize| {
        let crossing = if j / size == face { 0.0 } else { HEIGHT };
        layer.U()[(m, j % size)] * (-I * gamma(j % size) * crossing).exp()
    };
    let outside = [1.0, SUBSTRATE];
    let condition = |i: usize, j: usize| {
        let (face, m) = (i / size, i % size);
        let sign = if j / size == face { 1.0 } else { -1.0 };
        (beta(outside[face], m) + sign * gamma(j % size)) * on_face(face, m, j)
    };
    let load = Mat::from_fn(2 * size, 1, |i, _| 2.0 * beta(1.0, middle) * f64::from(i == middle));
    let modes = Mat::from_fn(2 * size, 2 * size, condition).partial_piv_lu().solve(load);
    [0, 1].map(|face| {
        let efficiency = |m: usize| {
            let total: Complex64 = (0..2 * size).map(|j| on_face(face, m, j) * modes[(j, 0)]).sum();
            let leaving = total - f64::from(face == 0 && m == middle);
            leaving.norm_sqr() * beta(outside[face], m).re / beta(1.0, middle).re
        };
        (0..size).map(efficiency).collect()
    })
}

#[test]
fn each_diffraction_order_carries_the_power_of_the_fourier_modal_method() {
    // The ports are close to the ridge, so that evanescent orders reach them.
    let shape = Geometry::new(rectangle(0.0, -0.1, 1.0, 0.5))
        .region("substrate", rectangle(0.0, -0.1, 1.0, 0.1))
        .region("ridge", rectangle(0.0, 0.0, WIDTH, HEIGHT))
        .periodic("left", "right");
    let builder = FunctionSpace::builder(shape.triangulate(0.04).unwrap().at_order(4).unwrap());
    let builder = builder.boundary("top", Condition::Port).boundary("bottom", Condition::Port);
    let space = builder.periodic("left", "right").build().unwrap();
    let medium = |at: &QuadraturePoint<'_>| match at.position() {
        [_, y, _] if y < 0.0 => Medium::new(1.0, SUBSTRATE),
        [x, y, _] if x < WIDTH && y < HEIGHT => Medium::new(1.0, RIDGE),
        _ => Medium::UNIT,
    };
    let problem = WaveProblem::new(&space, K, medium).port_angle("top", ANGLE);
    let found = Scattering::of(&problem.port("top", 0, Complex64::ONE).prepare().unwrap());
    for (port, exact) in fourier_efficiencies().iter().enumerate() {
        assert!((found.share(port) - exact.iter().sum::<f64>()).abs() < 2e-5);
        for (label, power) in found.ports[port].labels.iter().zip(found.powers(port)) {
            let exact = exact[(LAST + label.parse::<i32>().unwrap()) as usize];
            assert!((power.norm_sqr() - exact).abs() < 2e-5, "order {label}: {power} and {exact}");
        }
    }
}
