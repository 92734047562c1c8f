//! Porous models against their sources' formulas, and against figures from outside this code.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::problems::{moments_at, solve};

const I: Complex64 = Complex64::I;
const RHO: f64 = 1.204;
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

/// A plug of wool in gas at 700 K. The loss is that of one layer, from its transfer matrix.
#[test]
fn a_power_law_follows_the_density_of_the_gas() {
    let (density, speed) = (353.0 / 700.0, 20.05 * 700f64.sqrt());
    let x: f64 = density / 1.204 * 1000.0 / 20_000.0;
    let impedance = 1.0 + (0.0699 - 0.1071 * I) * x.powf(-0.632);
    let phase = 0.1 * TAU * 1000.0 / speed * (1.0 + (0.1093 - 0.1597 * I) * x.powf(-0.618));
    let sum = phase.cos() + 0.5 * I * (impedance + 1.0 / impedance) * phase.sin();
    let run = solve(&format!(
        "frequency = 1000
         mesh = {{ shape = 'rectangle', size = [0.3, 0.02], regions.plug = {{ shape = 'rectangle', origin = [0.1, 0], size = [0.1, 0.02] }} }}
         medium = {{ density = {density}, sound_speed = {speed}, regions.plug = {{ model = 'miki', flow_resistivity = 20000 }} }}
         boundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}"
    ));
    let loss = run.solution().quantities()[0].1.mean();
    assert!((loss - 20.0 * sum.norm().log10()).abs() < 0.02, "{loss}");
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

/// The foam of Table 11.3 in Allard and Atalla, Propagation of Sound in Porous Media (2009). Its
/// equivalent density and modulus at 500 Hz are those that the package mediapack 0.5.3 computes.
#[test]
fn a_published_foam_has_the_impedance_that_another_code_gives() {
    let (density, modulus) = (2.127_484_7 - 1.766_271_6 * I, 115_510.67 + 15_048.305 * I);
    let text = tube(0.1, "").replace("1.204\n", "1.213\n").replace("343", "341.97308")
        + "[boundary.right]\ntype = 'port'\n[medium.regions.foam]\nmodel = 'jca'\n\
           flow_resistivity = 5000\nporosity = 0.98\ntortuosity = 1.1\nviscous_length = 1.15e-4\n\
           thermal_length = 2.16e-4\nviscosity = 1.839e-5\n\
           [mesh.regions.foam]\nshape = 'rectangle'\nsize = [0.1, 0.02]";
    let run = solve(&text);
    let wavenumber = TAU * FREQUENCY * (density / modulus).sqrt();
    for x in [0.0, 0.1] {
        let exact = (density * modulus).sqrt() * (-I * wavenumber * x).exp();
        assert!((moments_at(&run, [x, 0.01]).0 / exact - 1.0).norm() < 1e-5);
    }
}

/// Allard and Champoux, J. Acoust. Soc. Am. 91 (1992), give an earlier fit to the same measurements.
#[test]
fn delany_and_bazleys_laws_agree_with_the_other_fit_to_their_data() {
    let (x, air, k) = (RHO * FREQUENCY / 10_000.0, RHO * SPEED, TAU * FREQUENCY / SPEED);
    let impedance = air * (1.0 + 0.0571 * x.powf(-0.754) - 0.087 * I * x.powf(-0.732));
    let wavenumber = k * (1.0 + 0.0978 * x.powf(-0.7) - 0.189 * I * x.powf(-0.595));
    assert_layer("model = 'delany-bazley', flow_resistivity = 10000", impedance, wavenumber, 2e-2);
}
