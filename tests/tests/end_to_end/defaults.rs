//! Figures that are right with every setting left open, where a plain method would get them wrong.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use num_complex::Complex64;
use serde_json::{Value, json};
use stochelm_tests::{Sandbox, complex, real};

use crate::quantities::uniform_moments;

/// The summary of a problem that raises no warning.
#[track_caller]
pub(crate) fn quiet(problem: &str) -> Value {
    let summary = Sandbox::new().solve(&format!("output.pictures = false\n{problem}"));
    assert_eq!(summary["warnings"], json!([]));
    summary
}

/// A duct of air with a plug of this length and medium.
pub(crate) fn plugged(length: &str, medium: &str, rest: &str) -> String {
    format!(
        "mesh = {{ shape = 'rectangle', size = [0.6, 0.03], regions.plug = {{ shape = 'rectangle', origin = [0.2, 0], size = [{length}, 0.03] }} }}
         medium = {{ density = 1.2, sound_speed = 340, regions.plug = {{ {medium} }} }}
         boundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}
         {rest}"
    )
}

/// The loss of a plug with this ratio of impedances and this phase across it.
pub(crate) fn plug_loss(ratio: f64, phase: f64) -> f64 {
    10.0 * (0.5 * (ratio - 1.0 / ratio) * phase.sin()).powi(2).ln_1p() / 10f64.ln()
}

#[test]
fn a_duct_without_loss_absorbs_nothing_and_that_has_no_cause() {
    let rest = "frequency = [300, 500, 700, 900]\nparameters.c = { distribution = 'uniform', range = [200, 260] }";
    for run in
        quiet(&plugged("0.2", "density = 6, sound_speed = 'c'", rest))["runs"].as_array().unwrap()
    {
        let absorption = &run["quantities"]["absorption"];
        assert!(
            real(&absorption["mean"]).abs() < 1e-6 && real(&absorption["std"]) < 1e-6,
            "{absorption}"
        );
        assert!(absorption["sobol_total"]["c"].is_null());
    }
}

#[test]
fn a_chance_of_failing_of_one_in_a_million_is_found_and_never_printed_as_none() {
    // The loss rises with the density, and Φ(−4.7534) = 10⁻⁶.
    let limit = plug_loss((9.0 + 0.5 * 4.7534) / 1.2, TAU * 250.0 / 340.0 * 0.2);
    let rest = format!(
        "frequency = 250\nparameters.rho = {{ distribution = 'normal', mean = 9, std = 0.5 }}\nlimits.transmission_loss_db.max = {limit}"
    );
    let sandbox = Sandbox::new();
    let printed = sandbox.attempt(&plugged("0.2", "density = 'rho'", &rest)).exits(0).stdout;
    let loss = &sandbox.json("out/summary.json")["runs"][0]["quantities"]["transmission_loss_db"];
    assert_relative_eq!(1.0 - real(&loss["yield"]), 1e-6, max_relative = 0.2);
    assert!(real(&loss["sampling_error"]["yield"]) < 2e-7);
    assert!(printed.contains("99.999") && !printed.contains("yield 100"), "{printed}");
}

#[test]
fn a_bounded_law_keeps_its_outputs_within_their_bounds() {
    let loss = |density: f64| plug_loss(density / 1.2, TAU * 250.0 / 340.0 * 0.2);
    let rest = format!(
        "frequency = 250\nparameters.rho = {{ distribution = 'lognormal', mean = 9, std = 2, range = [7, 11] }}
         limits.transmission_loss_db = {{ min = {}, max = {} }}",
        loss(7.0) - 1e-3,
        loss(11.0) + 1e-3
    );
    assert_eq!(quiet(&plugged("0.2", "density = 'rho'", &rest))["runs"][0]["yield"], 1.0);
}

#[test]
fn a_far_tail_without_a_problem_is_cut_and_counted() {
    let problem = |std: f64| {
        let rest = format!(
            "frequency = 250\nparameters.d = {{ distribution = 'normal', mean = 0.1, std = {std} }}\nlimits.transmission_loss_db.max = 30"
        );
        plugged("'d'", "density = 9", &rest)
    };
    // The plug vanishes at 4.5 standard deviations, beyond which lie 3.4 parts in a million.
    let loss = &quiet(&problem(0.1 / 4.5))["runs"][0]["quantities"]["transmission_loss_db"];
    assert_relative_eq!(
        real(&loss["quantiles"][1]),
        plug_loss(7.5, TAU * 25.0 / 340.0),
        max_relative = 2e-3
    );
    assert!((3.4e-6..1e-5).contains(&real(&loss["sampling_error"]["yield"])), "{loss}");
    assert_eq!(Sandbox::new().solve(&problem(0.1 / 3.2))["warnings"][0]["code"], "tail");
    assert!(Sandbox::new().refusal(&problem(0.05)).contains("`d`"));
}

#[test]
fn an_absorbing_end_absorbs_in_every_realisation() {
    let summary = quiet(
        "wavenumber = 7\nparameters.n = { distribution = 'uniform', range = [1, 2] }\nmedium.refractive_index = 'n'
         mesh = { shape = 'rectangle', size = [1, 0.05] }\noutput.probes = [[0.4, 0]]
         boundary = { left = { type = 'dirichlet', value = 3 }, right.type = 'absorbing' }",
    );
    let amplitude = &summary["runs"][0]["probes"][0]["amplitude"];
    assert!(
        (real(&amplitude["mean"]) - 3.0).abs() < 0.01 && real(&amplitude["std"]) < 0.01,
        "{amplitude}"
    );
}

#[test]
fn an_echo_goes_back_to_where_its_own_wave_came_from() {
    // A disk looks the same from every side.
    let problem = |angle: &str| {
        format!(
            "wavenumber = 5\nparameters.turn = {{ distribution = 'uniform', range = [-30, 30] }}\nincident.angle = {angle}
             mesh = {{ shape = 'disk', radius = 0.8, regions.rod = {{ shape = 'disk', radius = 0.4 }} }}
             medium.regions.rod.b = 1.5\npml.thickness = 0.5\noutput.pictures = false"
        )
    };
    let [fixed, turned] = ["0", "'turn'"].map(|it| {
        Sandbox::new().solve(&problem(it))["runs"][0]["quantities"]["target_strength_db"].clone()
    });
    assert!(
        (real(&fixed["mean"]) - real(&turned["mean"])).abs() < 0.1 && real(&turned["std"]) < 0.1,
        "{turned}"
    );
}

#[test]
fn a_sealed_box_is_a_spring_at_any_low_frequency() {
    let summary = quiet(
        "frequency = [0.003, 0.3]\nparameters.c = { distribution = 'uniform', mean = 340, std = 10 }
         mesh = { shape = 'rectangle', size = [0.05, 0.03] }\nmedium = { density = 1.2, sound_speed = 'c' }
         boundary.top = { type = 'velocity', value = 1e-5 }\noutput.probes = [[0, 0]]",
    );
    for run in summary["runs"].as_array().unwrap() {
        let pressure = |xi: f64| {
            1.2 * (340.0 + 10.0 * xi).powi(2) * 1e-5 / (TAU * real(&run["frequency"]) * 0.03)
        };
        let ([mean, std], probe) = (uniform_moments(pressure), &run["probes"][0]);
        assert!((complex(&probe["mean"]) / Complex64::new(0.0, -mean) - 1.0).norm() < 1e-3);
        assert_relative_eq!(real(&probe["variance"]), std * std, max_relative = 0.01);
    }
}

#[test]
fn a_field_gets_the_fine_modes_that_make_its_echo() {
    let (k, length, std) = (9.0, 0.7, 0.001);
    let summary = quiet(&format!(
        "wavenumber = {k}\nboundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}
         mesh = {{ shape = 'rectangle', size = [1.2, 0.04], regions.part = {{ shape = 'rectangle', origin = [0.1, 0], size = [1, 0.04] }} }}
         random = [{{ on = 'b', region = 'part', covariance = 'separable-exponential', length = [{length}, 1e5], std = {std} }}]"
    ));
    // Born's double integral over a unit length.
    let z = Complex64::new(1.0 / length, 2.0 * k);
    let exact = (0.5 * k * std).powi(2) * 2.0 * (1.0 / z - (1.0 - (-z).exp()) / (z * z)).re;
    assert_relative_eq!(
        real(&summary["runs"][0]["quantities"]["reflectance"]["mean"]),
        exact,
        max_relative = 0.02
    );
}

/// A disk of twelve triangles around its centre, as Gmsh would save it.
fn fan() -> String {
    let point =
        |i: usize| format!("{} {} 0\n", (i as f64 * PI / 6.0).cos(), (i as f64 * PI / 6.0).sin());
    let lines =
        |each: &dyn Fn(usize) -> String, first: usize| String::from_iter((first..=12).map(each));
    format!(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 1 1 0\n1 1 0 0 0\n1 -1 -1 0 1 1 0 1 1 2 1 -1\n\
         1 -1 -1 0 1 1 0 1 2 1 1\n$EndEntities\n$Nodes\n3 13 1 13\n0 1 0 1\n1\n1 0 0\n1 1 0 11\n{}{}2 1 0 1\n13\n0 0 0\n\
         $EndNodes\n$Elements\n2 24 1 24\n1 1 1 12\n{}2 1 2 12\n{}$EndElements\n",
        lines(&|i| format!("{i}\n"), 2),
        lines(&|i| point(i - 1), 2),
        lines(&|i| format!("{i} {i} {}\n", i % 12 + 1), 1),
        lines(&|i| format!("{} {i} {} 13\n", i + 12, i % 12 + 1), 1),
    )
}

#[test]
fn the_facets_of_a_round_wall_are_curved_unless_they_are_meant() {
    let sandbox = Sandbox::new();
    sandbox.write("fan.msh", fan());
    let problem = "wavenumber = 0\nmesh.file = 'fan.msh'\nsource.density = 4\nboundary.1.type = 'dirichlet'\noutput.probes = [[0, 0]]";
    let centre = |rest: &str| {
        complex(&sandbox.solve(&format!("{problem}\n{rest}"))["runs"][0]["probes"][0]["mean"]).re
    };
    assert_relative_eq!(centre(""), 1.0, max_relative = 0.01);
    assert!(centre("mesh.smooth = false") < 0.96);
}
