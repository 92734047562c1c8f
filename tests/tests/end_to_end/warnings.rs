//! Each warning, the automatic degree, and `verify`.

use stochelm::chaos::Family::Legendre;
use stochelm_tests::Sandbox;

use crate::problems::*;

/// The warnings of the model and of its first run.
fn warnings(text: &str) -> Vec<String> {
    let model = model(text);
    model.warnings().iter().chain(run(&model).warnings()).map(ToString::to_string).collect()
}

#[track_caller]
fn assert_only_warning(text: &str, phrases: &[&str]) {
    // The measured error may bear out a warning about the mesh or the layer.
    let mut warnings = warnings(text);
    warnings.retain(|warning| !warning.contains("[discretisation]"));
    let fits = |warning: &String| phrases.iter().all(|phrase| warning.contains(phrase));
    assert!(warnings.len() == 1 && fits(&warnings[0]), "{warnings:#?}");
}

fn random(on: &str, shape: f64, rest: &str) -> String {
    duct(15.0, 1.0, &format!("[[random]]\non = '{on}'\nshape = {shape}\n{rest}"))
}

#[test]
fn a_coarse_mesh_is_warned_of_with_a_spacing_that_cures_it() {
    let text = |spacing: &str| {
        format!(
            "wavenumber = 20\nmesh = {{ shape = 'disk', radius = 0.5, spacing = {spacing}, element = 'p1-bubble' }}\n\
             medium.b = 2\nboundary.outer = {{ type = 'absorbing', value = 1 }}"
        )
    };
    assert_only_warning(&text("0.05"), &["[points-per-wavelength]", "at k = 20"]);
    let warning = warnings(&text("0.05")).remove(0);
    let spacing = warning.split("use a spacing of ").nth(1).unwrap().split(' ').next().unwrap();
    assert_eq!(warnings(&text(spacing)), [""; 0]);
}

#[test]
fn plain_elements_need_more_points_on_a_long_path() {
    let text = duct(100.0, 1.0, "");
    assert_eq!(warnings(&text), [""; 0]);
    let plain = text.replace("p1-bubble", "p1");
    assert_only_warning(&plain, &["[points-per-wavelength]", "p1-bubble"]);
}

#[test]
fn points_per_wavelength_counts_the_slowest_medium_at_the_highest_frequency() {
    let model = model(
        "frequency = [500, 2000, 1000]\nwave_speed = 400\nmedium.regions.core.sound_speed = 200\n\
         [mesh]\nshape = 'rectangle'\nsize = [0.5, 0.5]\npoints_per_wavelength = 10\n\
         regions.core = { shape = 'disk', centre = [0.2, 0.2], radius = 0.1 }",
    );
    let spacing = (0.25 / model.element_mesh().cell_count() as f64 * 4.0 / 3f64.sqrt()).sqrt();
    assert!((spacing / 0.01 - 1.0).abs() < 0.1, "{spacing}");
}

#[test]
fn an_unresolved_or_cut_field_is_warned_of() {
    let field = |rest: &str| duct(3.0, 1.0, &format!("[[random]]\non = 'b'\nstd = 0.01\n{rest}"));
    let short = field("covariance = 'gaussian'\nlength = [5, 0.008]");
    assert_only_warning(&short, &["[points-per-correlation-length]", "spacing"]);
    let cut = field("name = 'wool'\ncovariance = 'exponential'\nlength = 0.1\nmodes = 2");
    assert_only_warning(&cut, &["[captured-variance]", "\"wool\"", " %", "raise `modes`"]);
}

#[test]
fn a_thin_layer_is_warned_of() {
    let text = |k: f64, thickness: f64| {
        format!(
            "wavenumber = {k}\nmesh = {{ shape = 'disk', radius = 0.3, spacing = 0.03, element = 'p1-bubble' }}\n\
             pml.thickness = {thickness}\nsource.at = [0, 0]"
        )
    };
    assert_only_warning(&text(18.0, 0.09), &["[thin-pml]", "cells thick"]);
    assert_only_warning(&text(0.1, 0.3), &["[thin-pml]", "wavelengths thick"]);
    assert_eq!(warnings(&text(12.0, 0.3)), [""; 0]);
}

#[test]
fn a_normal_field_that_can_turn_a_negative_is_warned_of_with_the_probability() {
    let text = |shape: f64| {
        duct(0.0, 1.0, &format!("[[random]]\non = 'a'\nshape = {shape}\ndistribution = 'normal'"))
    };
    // Φ(−2.5) = 0.0062.
    assert_only_warning(&text(0.4), &["[negative-coefficient]", "0.62 %", "lognormal"]);
    assert_eq!(warnings(&text(0.2)), [""; 0]);
}

#[test]
fn auto_raises_the_degree_until_the_variance_meets_the_tolerance() {
    let exact =
        moments_of(&[Legendre], |xi| duct_field(15.0, 1.0, (1.0 + 0.15 * xi[0]).into(), 0.9));
    let degrees = [1e-1, 1e-2, 1e-3].map(|tolerance| {
        let rest = format!("[chaos]\ntolerance = {tolerance}\n[output]\nprobes = [[0.9, 0.01]]");
        let run = solve(&random("b", 0.15, &rest));
        assert!(run.variance_error().unwrap() <= tolerance && run.warnings().is_empty());
        assert!((moments_at(&run, [0.9, 0.01]).1 / exact.1 - 1.0).abs() <= tolerance);
        run.degree()
    });
    assert!(degrees.is_sorted() && degrees[0] < degrees[2], "{degrees:?}");
}

#[test]
fn auto_keeps_its_best_result_at_a_limit_and_says_which() {
    for (limit, phrase) in
        [("max_degree = 3", "`max_degree` is 3"), ("max_terms = 4", "`max_terms` is 4")]
    {
        let text = random("b", 0.3, &format!("[chaos]\n{limit}"));
        assert_only_warning(&text, &["[chaos-degree]", "degree 3", phrase]);
    }
}

#[test]
fn degree_zero_is_warned_of_if_anything_is_random() {
    assert_only_warning(&random("b", 0.01, "[chaos]\ndegree = 0"), &["[chaos-degree]", "100 %"]);
}

#[test]
fn too_low_a_degree_is_warned_of_and_fails_verification() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.attempt(&random("b", 0.3, "[chaos]\ndegree = 2")).exits(0);
    assert!(outcome.stderr.contains("chaos-degree"), "{}", outcome.stderr);
    assert_eq!(sandbox.json("out/summary.json")["warnings"][0]["code"], "chaos-degree");
    sandbox.run(["verify", "problem.toml", "--out", "out"]).exits(1);
}

#[test]
fn a_sufficient_degree_raises_no_warning_and_passes_verification() {
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&random("a", 0.1, "[output]\nprobes = [[0.9, 0.01], [0, 0.01]]"));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    sandbox.run(["verify", "problem.toml", "--out", "out"]).exits(0);
}

#[test]
fn verification_measures_the_share_of_the_spread_that_the_degree_misses() {
    // With a normal ξ, degree 1 misses ½ u″ (ξ² − 1), whose spread is |u″|/√2.
    let rest = "distribution = 'normal'\n[chaos]\ndegree = 1\n[verify]\nsamples = 1500\n\
                [output]\nprobes = [[1, 0.01]]";
    let text = random("b", 0.01, rest).replace("spacing = 0.004", "spacing = 0.02");
    let model = model(&text.replace("'impedance'", "'absorbing'").replace("beta = 1", ""));
    let error = model.verify(&run(&model), &Default::default()).unwrap().probe_errors[0];
    let field = |xi: f64| duct_field(15.0, 1.0, (1.0 + 0.01 * xi).into(), 1.0);
    let (slope, curvature) =
        ((field(1.0) - field(-1.0)) / 2.0, field(1.0) - 2.0 * field(0.0) + field(-1.0));
    let expected = curvature.norm() / 2f64.sqrt() / slope.norm();
    assert!((error / expected - 1.0).abs() < 0.15, "{error} against {expected}");
}
