//! A plane wave on a circular cylinder, against the Bessel series.

use std::f64::consts::{FRAC_PI_4, PI};

use ndarray::Axis;
use num_complex::Complex64;
use stochelm_fem::{Condition, Geometry, Medium, Outline, QuadraturePoint, WaveProblem};

use crate::support::{
    I, LinearMesh, bessel, direction, disk, hankel, mean_field, nodal_error, rectangle,
    relative_error, with_bubble,
};

const WAVENUMBER: f64 = 8.0;
const RADIUS: f64 = 0.25;
const INCIDENCE: f64 = 0.7;
const BACKGROUND: Medium = Medium { a: Complex64::new(2.0, 0.0), b: Complex64::new(3.0, 0.0) };

#[derive(Clone, Copy, Debug)]
enum Cylinder {
    Penetrable(Medium),
    Soft,
    Rigid,
    Impedance(Complex64),
}

fn kappa(medium: Medium) -> Complex64 {
    WAVENUMBER * (medium.b / medium.a).sqrt()
}

/// The sum over n of (−i)ⁿ cₙ radial(n) e^{in(θ − incidence)}, where u_s has radial(n) = Hₙ(κ₀r).
fn series(cylinder: Cylinder, theta: f64, radial: impl Fn(i32) -> Complex64) -> Complex64 {
    let outside = kappa(BACKGROUND);
    let slope = |f: fn(i32, Complex64) -> Complex64, n: i32, kappa: Complex64| {
        kappa * 0.5 * (f(n - 1, kappa * RADIUS) - f(n + 1, kappa * RADIUS))
    };
    let mode = |n: i32| {
        // The total field has p ∂u/∂r = q u on the surface.
        let (p, q) = match cylinder {
            Cylinder::Soft => (Complex64::ZERO, Complex64::ONE),
            Cylinder::Rigid => (Complex64::ONE, Complex64::ZERO),
            Cylinder::Impedance(beta) => (Complex64::ONE, I * WAVENUMBER * beta),
            Cylinder::Penetrable(medium) => (
                BACKGROUND.a * bessel(n, kappa(medium) * RADIUS),
                medium.a * slope(bessel, n, kappa(medium)),
            ),
        };
        let mismatch = |f| p * slope(f, n, outside) - q * f(n, outside * RADIUS);
        let angular = if n == 0 { 1.0 } else { 2.0 * (f64::from(n) * (theta - INCIDENCE)).cos() };
        -(-I).powi(n) * mismatch(bessel) / mismatch(hankel) * radial(n) * angular
    };
    (0..10).map(mode).sum()
}

/// The relative errors of the near field and of the far field.
fn errors(cylinder: Cylinder, domain: Outline, pml: bool) -> [f64; 2] {
    let (geometry, outline) = (Geometry::new(domain), disk(0.0, 0.0, RADIUS));
    let geometry = match cylinder {
        Cylinder::Penetrable(_) => geometry.region("cylinder", outline),
        _ => geometry.hole("cylinder", outline),
    };
    let builder = if pml {
        with_bubble(geometry.pml(0.3).mesh(0.025).unwrap()).pml("pml")
    } else {
        with_bubble(geometry.mesh(0.04).unwrap()).boundary("outer", Condition::Absorbing)
    };
    let space = match cylinder {
        Cylinder::Soft => builder.boundary("cylinder", Condition::Dirichlet),
        Cylinder::Impedance(_) => builder.boundary("cylinder", Condition::Impedance),
        _ => builder,
    };
    let space = space.build().unwrap();
    let medium = |at: &QuadraturePoint<'_>| match (cylinder, space.mesh().region("cylinder")) {
        (Cylinder::Penetrable(medium), Some(cells)) if cells.binary_search(&at.cell).is_ok() => {
            medium
        }
        _ => BACKGROUND,
    };
    let mut problem = WaveProblem::new(&space, WAVENUMBER, medium).background(BACKGROUND);
    if let Cylinder::Impedance(beta) = cylinder {
        problem = problem.beta("cylinder", vec![beta; space.beta_points("cylinder").len()]);
    }
    let problem = problem.incident(direction(INCIDENCE)).prepare().unwrap();
    let (field, outside) = (mean_field(&problem), kappa(BACKGROUND));

    let near = nodal_error(&space, &field, |[x, y, _]| {
        let r = x.hypot(y);
        let outgoing = || series(cylinder, y.atan2(x), |n| hankel(n, outside * r));
        (RADIUS - 1e-9..0.5).contains(&r).then(outgoing)
    });
    let far_field = problem.radiation(&[]).unwrap();
    let angles: Vec<f64> = (0..36).map(|step| f64::from(step) * PI / 18.0).collect();
    let ring = field.select(Axis(0), far_field.nodes()).insert_axis(Axis(1));
    let asymptote = |n| (2.0 / (PI * outside)).sqrt() * Complex64::cis(FRAC_PI_4) * I.powi(n);
    let exact = angles.iter().map(|&angle| series(cylinder, angle, asymptote));
    let directions: Vec<_> = angles.iter().copied().map(direction).collect();
    let pattern = far_field.evaluate(&directions, ring.view()).unwrap();
    [near, relative_error(pattern.into_iter().zip(exact))]
}

fn assert_matches_the_series(cylinder: Cylinder) {
    for domain in [disk(0.05, 0.0, 0.5), rectangle(-0.4, -0.5, 0.9, 0.9)] {
        let errors = errors(cylinder, domain, true);
        assert!(errors.iter().all(|&error| error < 0.015), "{cylinder:?}: {errors:?}");
    }
}

#[test]
fn a_penetrable_lossy_cylinder_matches_the_series() {
    assert_matches_the_series(Cylinder::Penetrable(Medium::new(1.5, Complex64::new(5.0, -0.4))));
}

#[test]
fn a_sound_soft_cylinder_matches_the_series() {
    assert_matches_the_series(Cylinder::Soft);
}

#[test]
fn a_rigid_cylinder_matches_the_series() {
    assert_matches_the_series(Cylinder::Rigid);
}

#[test]
fn an_impedance_cylinder_matches_the_series() {
    assert_matches_the_series(Cylinder::Impedance(Complex64::new(0.5, 0.3)));
}

#[test]
fn an_absorbing_boundary_stands_in_for_the_layer() {
    // The first-order condition reflects about 1/(4κ₀R) = 1.3 % of each wave, back to a focus.
    let errors = errors(Cylinder::Soft, disk(0.0, 0.0, 2.0), false);
    assert!(errors.iter().all(|&error| error < 0.05), "{errors:?}");
}

#[test]
fn the_background_scatters_nothing() {
    let mesh = Geometry::new(disk(0.0, 0.0, 0.5)).pml(0.2).mesh(0.1).unwrap();
    let space = with_bubble(mesh).pml("pml").build().unwrap();
    let problem = WaveProblem::new(&space, WAVENUMBER, |_| BACKGROUND).background(BACKGROUND);
    let load = problem.incident(direction(INCIDENCE)).prepare().unwrap().mean().unwrap().load;
    assert!(load.iter().all(|&value| value == Complex64::ZERO));
}
