//! Porous models against the formulas of their sources, in other forms than the code's.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::problems::{moments_at, solve};

const I: Complex64 = Complex64::I;
const RHO: f64 = 1.2;
const SPEED: f64 = 343.0;
const FREQUENCY: f64 = 500.0;

fn tube(length: f64, rest: &str) -> String {
    format!(
        "frequency = {FREQUENCY}\nmedium.density = {RHO}\nmedium.sound_speed = {SPEED}\n\
         boundary.left = {{ type = 'velocity', value = 1 }}\n{rest}\n\
         [mesh]\nshape = 'rectangle'\nsize = [{length}, 0.02]\nspacing = 0.01\nelement = 'p3'\n"
    )
}

/// Checks the impedance of 5 cm of a material on a rigid wall, meshed and as a lining, from its
/// characteristic impedance and its wavenumber.
#[track_caller]
fn assert_layer(model: &str, impedance: Complex64, wavenumber: Complex64, tolerance: f64) {
    let surface = -I * impedance / (0.05 * wavenumber).tan();
    let (air, phase) = (RHO * SPEED, I * (0.1 * TAU * FREQUENCY / SPEED).tan());
    let exact = air * (surface + air * phase) / (air + surface * phase);
    let region = "regions.foam = { shape = 'rectangle', origin = [0.1, 0], size = [0.05, 0.02] }";
    let meshed = tube(0.15, &format!("medium.regions.foam = {{ {model} }}")) + region;
    let lined =
        tube(0.1, &format!("boundary.right = {{ type = 'impedance', thickness = 0.05, {model} }}"));
    for text in [meshed, lined] {
        let found = moments_at(&solve(&text), [0.0, 0.01]).0;
        assert!((found - exact).norm() < tolerance * air, "{found} against {exact}");
    }
}

/// The power laws with f/σ in SI units, whose factors are published to two or three digits.
#[test]
fn the_power_laws_match_their_sources() {
    let (x, air, k) = (FREQUENCY / 10_000.0, RHO * SPEED, TAU * FREQUENCY / SPEED);
    let impedance = air * (1.0 + (0.070 - 0.107 * I) * x.powf(-0.632));
    let wavenumber = k * (1.0 + (0.109 - 0.160 * I) * x.powf(-0.618));
    assert_layer("model = 'miki', flow_resistivity = 10000", impedance, wavenumber, 5e-3);

    let impedance = air * (1.0 + 0.0511 * x.powf(-0.75) - 0.0768 * I * x.powf(-0.73));
    let wavenumber = k * (1.0 + 0.0858 * x.powf(-0.70) - 0.175 * I * x.powf(-0.59));
    assert_layer("model = 'delany-bazley', flow_resistivity = 10000", impedance, wavenumber, 5e-3);
}

#[test]
fn johnson_champoux_allard_matches_its_sources() {
    let (sigma, phi, alpha, viscous, thermal) = (10_000.0, 0.95, 1.3, 1e-4, 2e-4);
    let (eta, prandtl, gamma, omega): (f64, f64, f64, f64) = (1.82e-5, 0.71, 1.4, TAU * FREQUENCY);
    let root = (1.0
        + 4.0 * I * alpha * alpha * eta * RHO * omega / f64::powi(sigma * viscous * phi, 2))
    .sqrt();
    let density = alpha * RHO / phi + sigma / (I * omega) * root;
    let root = (1.0 + I * RHO * omega * prandtl * thermal * thermal / (16.0 * eta)).sqrt();
    let exchange = 1.0 - 8.0 * I * eta / (thermal * thermal * prandtl * RHO * omega) * root;
    let modulus = RHO * SPEED * SPEED / phi / (gamma - (gamma - 1.0) / exchange);
    let model = format!(
        "model = 'jca', flow_resistivity = {sigma}, porosity = {phi}, tortuosity = {alpha}, \
         viscous_length = {viscous}, thermal_length = {thermal}"
    );
    assert_layer(&model, (density * modulus).sqrt(), omega * (density / modulus).sqrt(), 1e-4);
}

#[test]
fn a_power_law_warns_outside_its_range() {
    let warns = |resistivity: f64| {
        let lining = format!(
            "boundary.right = {{ type = 'impedance', model = 'miki', flow_resistivity = {resistivity} }}"
        );
        solve(&tube(0.1, &lining)).warnings().iter().any(|it| it.to_string().contains("fitted"))
    };
    assert_eq!([400.0, 10_000.0, 60_000.0].map(warns), [true, false, true]);
}
