//! The warnings about the modes that a field leaves out, against Born's integral and richer runs.
//!
//! With `--show-output` the tests print the true losses beside the reported ones.

use num_complex::Complex64;
use serde_json::Value;
use stochelm_tests::{Sandbox, real};

use crate::problems::*;

/// The message of the warning with this code, if there is one.
fn message<'a>(summary: &'a Value, code: &str) -> Option<&'a str> {
    let warnings = summary["warnings"].as_array().unwrap();
    warnings.iter().find(|warning| warning["code"] == code)?["message"].as_str()
}

/// Asserts that a `truncation` warning holds these phrases, and a share within `margin` of `lost`.
#[track_caller]
fn assert_share(case: &str, message: Option<&str>, phrases: &[&str], lost: f64, margin: f64) {
    let message = message.unwrap_or_else(|| panic!("{case}: no warning of a loss of {lost}"));
    let share = message.split("about ").nth(1).unwrap().split(' ').next().unwrap();
    println!("| {case} | {:.1} % | {share} % |", 100.0 * lost);
    let is_close = (share.parse::<f64>().unwrap() / 100.0 - lost).abs() < margin;
    assert!(is_close && phrases.iter().all(|it| message.contains(it)), "{lost}: {message}");
}

fn solved(text: &str) -> Value {
    Sandbox::new().solve(&format!("output.pictures = false\noutput.fields = false\n{text}"))
}

const WAVENUMBER: f64 = 6.0;
const STD: f64 = 0.002;
const LENGTH: f64 = 0.5;

/// A unit wave in a duct of unit length whose ends do not reflect, with a probe at the inlet. The
/// field varies along the duct only.
fn echo(mesh: &str, field: &str) -> String {
    let is_solid = mesh.contains("box");
    let (probe, across) = if is_solid { ("0, 0, 0", "1e6, 1e6") } else { ("0, 0", "1e6") };
    format!(
        "output.probes = [{{ name = 'inlet', at = [{probe}] }}]\nwavenumber = {WAVENUMBER}
         mesh = {{ {mesh} }}\nchaos.degree = 1\nsolver.tolerance = 1e-9
         boundary.left = {{ type = 'absorbing', value = [0, '2*k'] }}\nboundary.right.type = 'absorbing'
         [[random]]\nname = 'foam'\non = 'b'\nstd = {STD}\nlength = [{LENGTH}, {across}]\n{field}"
    )
}

/// Born's variance of the echo (k/2i) ∫ δb e^{−2ikx} dx, for the covariance σ² exp(−|Δx|/ℓ).
fn born_variance() -> f64 {
    let z = Complex64::new(1.0 / LENGTH, 2.0 * WAVENUMBER);
    (WAVENUMBER * STD / 2.0).powi(2) * 2.0 * (1.0 / z - (1.0 - (-z).exp()) / (z * z)).re
}

fn probe_variance(summary: &Value) -> f64 {
    real(&summary["runs"][0]["probes"][0]["variance"])
}

const STRIP: &str = "shape = 'rectangle', size = [1, 0.05]";

#[test]
fn the_share_of_an_echo_that_is_lost_agrees_with_borns_integral_in_every_setting() {
    let meshes = [
        ("the plane, `p1-bubble`", format!("{STRIP}, spacing = 0.01, element = 'p1-bubble'")),
        ("the plane, `p4`", format!("{STRIP}, spacing = 0.04, element = 'p4'")),
        ("revolved, `p3`", format!("{STRIP}, spacing = 0.03, element = 'p3', axis = 'x'")),
        (
            "3D, `p2`",
            "shape = 'box', size = [1, 0.04, 0.04], spacing = 0.02, element = 'p2'".into(),
        ),
    ];
    for (setting, mesh) in meshes {
        let summary = solved(&echo(&mesh, "covariance = 'exponential'\nmodes = 4"));
        let lost = 1.0 - probe_variance(&summary) / born_variance();
        let phrases = ["k = 6", "\"foam\"", "probe \"inlet\"", "raise `modes` above 4"];
        let case = format!("The echo in a duct: {setting}");
        assert_share(&case, message(&summary, "truncation"), &phrases, lost, 0.015);
    }
}

#[test]
fn the_warning_ends_once_the_modes_hold_nineteen_twentieths_of_borns_variance() {
    let mesh = format!("{STRIP}, spacing = 0.04, element = 'p3'");
    let warned = [3, 4, 5, 6, 8, 12].map(|modes| {
        let summary =
            solved(&echo(&mesh, &format!("covariance = 'separable-exponential'\nmodes = {modes}")));
        let lost = 1.0 - probe_variance(&summary) / born_variance();
        assert_eq!(
            message(&summary, "truncation").is_some(),
            lost > 0.05,
            "{modes} modes lose {lost}"
        );
        lost > 0.05
    });
    assert!(warned[0] && !warned[5]);
}

#[test]
fn a_loss_counts_against_the_variance_from_all_entries() {
    let mesh = format!("{STRIP}, spacing = 0.01, element = 'p1-bubble'");
    let with = |spread: f64| {
        solved(&echo(
            &mesh,
            &format!(
                "covariance = 'exponential'\nmodes = 4\n[[random]]\non = 'b'\nshape = {spread}"
            ),
        ))
    };
    // A uniform change of b sends back (k/2i) δb ∫ e^{−2ikx} dx.
    let batch = |spread: f64| (spread * WAVENUMBER.sin() / 2.0).powi(2);
    let summary = with(0.01);
    let lost = 1.0 - probe_variance(&summary) / (born_variance() + batch(0.01));
    assert_share(
        "The same beside a second entry",
        message(&summary, "truncation"),
        &["\"foam\""],
        lost,
        0.015,
    );
    assert!(born_variance() < 0.05 * batch(0.08) && message(&with(0.08), "truncation").is_none());
}

#[test]
fn the_share_of_a_far_field_that_is_lost_agrees_with_a_run_of_many_modes() {
    let fields = [
        (
            "a lognormal a, Matérn",
            "on = 'a', distribution = 'lognormal', covariance = 'matern', smoothness = 2.5, length = 0.4",
        ),
        ("a and b, Gaussian", "on = 'both', covariance = 'gaussian', length = 0.25"),
        ("b, cosine", "on = 'b', covariance = 'cosine', length = 0.3"),
    ];
    for (name, field) in fields {
        let [few, many] = [6, 60].map(|modes| {
            solved(&format!(
                "output.far_field = [120]\nwavenumber = 5\nincident.angle = 0\npml.thickness = 0.5
                 chaos.degree = 1\nmedium.regions.rod.a = 0.6
                 random = {{ region = 'rod', std = 0.001, modes = {modes}, {field} }}
                 [mesh]\nshape = 'disk'\nradius = 0.8\nspacing = 0.12\nelement = 'p3'
                 regions.rod = {{ shape = 'disk', radius = 0.5 }}"
            ))
        });
        let variance = |summary: &Value| real(&summary["runs"][0]["far_field"]["variance"][0]);
        let lost = 1.0 - variance(&few) / variance(&many);
        let case = format!("The far field of a rod: {name}");
        assert_share(&case, message(&few, "truncation"), &["far field at 120°"], lost, 0.015);
        assert_eq!(message(&many, "truncation"), None);
    }
}

#[test]
fn without_probes_the_field_as_a_whole_is_judged() {
    let [(few, warning), (many, none)] = [2, 40].map(|modes| {
        let field = format!(
            "chaos.degree = 1\nrandom = {{ on = 'b', covariance = 'exponential', std = 1e-4, \
             length = [0.6, 1e6], modes = {modes} }}"
        );
        let run = solve(&format!("{field}\n{}", duct(6.0, 0.1, "")));
        let sum: f64 =
            (0..100).map(|i| moments_at(&run, [0.005 + 0.01 * f64::from(i), 0.01]).1).sum();
        (sum, run.warnings().iter().find(|it| it.code() == "truncation").cloned())
    });
    let message = warning.as_ref().map(|warning| warning.message());
    assert_share("The whole field in a duct", message, &["as a whole"], 1.0 - few / many, 0.025);
    assert_eq!(none, None);
}

#[test]
fn a_field_that_no_medium_changes_raises_no_warning() {
    let summary = solved(
        "output.probes = [[0.5, 0.5], [0, 0.3]]\nwavenumber = 0
         mesh = { shape = 'rectangle', size = [1, 1], spacing = 0.05 }
         boundary.left = { type = 'dirichlet', value = 3 }
         random = { on = 'a', covariance = 'gaussian', std = 0.1, length = 0.6, modes = 3 }",
    );
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

#[test]
fn a_number_of_modes_that_parts_a_pair_is_warned_of_with_the_whole_number() {
    // On a square the second and third modes are mirror images.
    let warning = |field: &str| {
        let model = model(&format!(
            "wavenumber = 1\nmesh = {{ shape = 'rectangle', size = [1, 1], spacing = 0.05 }}
             random = {{ name = 'foam', on = 'b', std = 0.01, length = 0.8, {field} }}"
        ));
        model.warnings().iter().find(|it| it.code() == "equal-modes").map(ToString::to_string)
    };
    for kernel in ["gaussian", "separable-exponential"] {
        let message = warning(&format!("covariance = '{kernel}', modes = 2")).unwrap();
        assert!(message.contains("\"foam\"") && message.contains("`modes = 3`"), "{message}");
        assert_eq!(warning(&format!("covariance = '{kernel}', modes = 3")), None);
    }
    assert_eq!(warning("covariance = 'gaussian', captured_variance = 0.85"), None);
    assert_eq!(warning("covariance = 'cosine', modes = 2"), None);
    // The ninth and tenth are a pair too, but hold next to none of the variance.
    assert_eq!(warning("covariance = 'gaussian', modes = 9"), None);
}

#[test]
fn a_probe_is_named_before_the_far_field() {
    let summary = solved(
        "output.probes = [[-0.7, 0]]\nwavenumber = 6\nincident.angle = 0\npml.thickness = 0.5
         random = { on = 'b', region = 'rod', covariance = 'gaussian', std = 0.01, length = 0.3, modes = 3 }
         [mesh]\nshape = 'disk'\nradius = 0.8\nspacing = 0.12\nelement = 'p3'
         regions.rod = { shape = 'disk', radius = 0.5 }",
    );
    let message = message(&summary, "truncation").unwrap();
    assert!(message.contains("the probe at (-0.7, 0)"), "{message}");
}
