//! Random fields along walls, against the small-perturbation theory of a duct with one mode.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use num_complex::Complex64;
use stochelm::{Model, Run};

use crate::problems::*;

const HEIGHT: f64 = 0.25;
const STD: f64 = 1e-4;

/// A duct whose top wall has the `field` h, which fades towards both ports. `rest` uses it.
fn guide(length: f64, wavenumber: f64, field: &str, rest: &str) -> String {
    format!(
        "wavenumber = {wavenumber}
        parameters.h = {{ distribution = 'normal', mean = 0, std = {STD}, {field} }}
        parameters.faded = 'h*sin(pi*x/{length})^2'
        mesh = {{ shape = 'rectangle', size = [{length}, {HEIGHT}], spacing = 0.25, element = 'p3' }}
        boundary.left = {{ type = 'port', incident = 1 }}
        boundary.right.type = 'port'
        {rest}"
    )
}

const MOVED: &str = "displacement = [{ boundary = 'top', normal = 'faded' }]";

/// The variance of (k/H) ∫ h e^{−2ikx} dx, which is the reflection to first order in the wall's height h.
/// A small admittance β reflects as the height β/2k does.
fn bragg(length: f64, wavenumber: f64, correlation: impl Fn(f64) -> f64) -> f64 {
    const POINTS: usize = 800;
    let step = length / POINTS as f64;
    let slope = |x: f64| (PI * x / length).sin().powi(2) * Complex64::cis(-2.0 * wavenumber * x);
    let slopes = Vec::from_iter((0..POINTS).map(|i| slope((i as f64 + 0.5) * step)));
    let at_lag = |lag: usize| {
        let sum: f64 = slopes.iter().zip(&slopes[lag..]).map(|(p, q)| (p * q.conj()).re).sum();
        sum * correlation(lag as f64 * step) * if lag == 0 { 1.0 } else { 2.0 }
    };
    (0..POINTS).map(at_lag).sum::<f64>() * (STD * step * wavenumber / HEIGHT).powi(2)
}

fn reflection(run: &Run) -> f64 {
    let all = run.solution().quantities();
    all.iter().find(|it| it.0 == "amplitude_left_0").unwrap().1.complex_variance().unwrap()
}

/// The length or the area on which the field lies.
fn extent(model: &Model) -> f64 {
    let input = &model.random_inputs()[0];
    input.eigenvalues().unwrap().iter().sum::<f64>()
        / input.captured_variance().unwrap()
        / STD.powi(2)
}

#[test]
fn a_rough_wall_reflects_what_its_spectrum_holds_at_twice_the_wavenumber() {
    // So many modes are sampled in blocks, where the first-order control leaves next to no error.
    let rest = format!("{MOVED}\nstatistics.max_samples = 64");
    let model =
        model(&guide(8.0, 3.0, "covariance = 'gaussian', length = 0.12, modes = 70", &rest));
    let exact = bragg(8.0, 3.0, |r| (-0.5 * (r / 0.12).powi(2)).exp());
    assert_relative_eq!(reflection(&run(&model)), exact, max_relative = 0.01);
    assert_relative_eq!(extent(&model), 8.0, max_relative = 1e-6);
}

#[test]
fn a_patchy_lining_gets_the_modes_that_its_reflection_needs() {
    let lining = "boundary.top = { type = 'impedance', beta = 'i*faded' }";
    let model = model(&guide(4.0, 3.0, "covariance = 'gaussian', length = 0.5", lining));
    let exact = bragg(4.0, 3.0, |r| (-0.5 * (r / 0.5).powi(2)).exp()) / 6f64.powi(2);
    assert_relative_eq!(reflection(&run(&model)), exact, max_relative = 0.02);
    assert_relative_eq!(extent(&model), 4.0, max_relative = 1e-6);
}

#[test]
fn a_wall_is_taken_whole_if_it_reflects_by_detail_that_its_modes_lack() {
    // The modes that can be tried end at the wavenumber 11, and the wave is reflected at 16.
    let field = "covariance = 'exponential', length = 6";
    let model = model(&guide(24.0, 8.0, field, MOVED));
    assert_eq!(model.random_inputs()[0].captured_variance(), Some(1.0));
}

#[test]
fn a_field_lies_along_a_face_only_if_it_is_used_nowhere_else() {
    let field = "covariance = 'gaussian', length = 1, modes = 4";
    let plug = "element = 'p3', regions.plug = { shape = 'rectangle', origin = [0.5, 0], size = [1, 0.25] }";
    let variant = format!("{MOVED}\nvariants.loaded.medium.b = '1 + faded'");
    for (rest, exact) in [
        (format!("{MOVED}\nmedium.b = '1 + faded'"), 2.0 * HEIGHT),
        (variant, 2.0 * HEIGHT),
        (format!("{MOVED}\nboundary.bottom = {{ type = 'impedance', beta = 'i*faded' }}"), 4.0),
        ("displacement = [{ region = 'plug', normal = 'h' }]".into(), 2.0 * HEIGHT),
    ] {
        let text = guide(2.0, 3.0, field, &rest).replace("element = 'p3'", plug);
        assert_relative_eq!(extent(&model(&text)), exact, max_relative = 1e-6);
    }
    let solid = guide(2.0, 3.0, field, MOVED)
        .replace("'rectangle'", "'box'")
        .replace("0.25]", "0.25, 0.4]");
    assert_relative_eq!(extent(&model(&solid.replace("p3", "p2"))), 2.0 * 0.4, max_relative = 1e-6);
}
