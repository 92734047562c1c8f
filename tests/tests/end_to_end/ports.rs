//! Ports and periodic sides in problem files.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde_json::Value;
use stochelm_tests::{Sandbox, complex, real};

const I: Complex64 = Complex64::I;

/// A duct of the width 1 and the length 2, with the boundary tables to follow from line 9.
fn duct(wavenumber: f64, tables: &str) -> String {
    format!(
        "wavenumber = {wavenumber}\n[output]\nprobes = [[1.7, 0.1]]\n[mesh]\nshape = 'rectangle'\n\
         size = [2, 1]\nspacing = 0.15\nelement = 'p3'\n{tables}"
    )
}

/// The field at the first probe, from a run that measured a small error and raised no warning.
#[track_caller]
fn probe(problem: &str) -> Complex64 {
    let sandbox = Sandbox::new();
    let outcome = sandbox.attempt(problem).exits(0);
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let run: &Value = &sandbox.json("out/summary.json")["runs"][0];
    assert!(real(&run["discretisation_error"]) < 0.01);
    complex(&run["probes"][0]["mean"])
}

#[test]
fn a_mode_near_its_cut_on_runs_from_port_to_port_under_either_time_factor() {
    let k = 1.02 * PI;
    let tables = "[boundary.left]\ntype = 'port'\nincident = [0, 2]\nmode = 1\n[boundary.right]\ntype = 'port'";
    let size = 2.0 * I * 2_f64.sqrt() * (0.1 * PI).cos();
    let phase = 1.7 * (k * k - PI * PI).sqrt();
    assert!((probe(&duct(k, tables)) - size * Complex64::cis(-phase)).norm() < 1e-3);
    let other = format!("time_convention = 'exp(-iwt)'\n{}", duct(k, tables));
    assert!((probe(&other) - size * Complex64::cis(phase)).norm() < 1e-3);
}

#[test]
fn a_periodic_cell_that_refines_itself_transmits_as_fresnel_says() {
    // The idle region touches one periodic side only.
    let problem = "
        wavenumber = 7
        [mesh]
        shape = 'rectangle'
        origin = [0, -0.5]
        size = [1, 1]
        regions = [
            { name = 'glass', shape = 'rectangle', origin = [0, -0.5], size = [1, 0.5] },
            { name = 'idle', shape = 'rectangle', origin = [0, 0], size = [0.3, 0.17] },
        ]
        [medium.regions.glass]
        refractive_index = 1.5
        [boundary]
        left = { type = 'periodic', partner = 'right' }
        top = { type = 'port', incident = 1, angle = 50 }
        bottom = { type = 'port' }
        [output]
        probes = [[0.9, -0.3]]";
    let (sin, cos) = 50_f64.to_radians().sin_cos();
    let onward = (2.25 - sin * sin).sqrt();
    let path = 0.5 * cos + 0.3 * onward + 0.9 * sin;
    let exact = 2.0 * cos / (cos + onward) * Complex64::cis(-7.0 * path);
    assert!((probe(problem) - exact).norm() < 5e-3);
}

#[test]
fn a_pipe_fed_through_a_port_radiates_the_power_that_it_does_not_reflect() {
    // The port is the closed end of a tube, which stands free in open space.
    let problem = "
        wavenumber = 4
        [mesh]
        shape = 'disk'
        radius = 1
        axis = 'x'
        spacing = 0.08
        element = 'p3'
        [mesh.holes.tube]
        shape = 'polygon'
        vertices = [[-0.5, -0.1], [-0.4, -0.1], [-0.4, 0.2], [0.3, 0.2], [0.3, 0.3], [-0.5, 0.3]]
        sides = ['wall', 'inlet', 'wall', 'wall', 'wall', 'wall']
        [pml]
        thickness = 0.8
        [boundary.inlet]
        type = 'port'
        incident = 1
        [output]
        probes = [[-0.4, 0.1]]
        far_field = { from = 0, to = 180, count = 181 }";
    let summary = Sandbox::new().solve(problem);
    let run = &summary["runs"][0];
    let reflected = (complex(&run["probes"][0]["mean"]) - 1.0).norm_sqr();
    let ring = |degrees: usize| {
        let solid_angle = 2.0 * PI * (degrees as f64).to_radians().sin() * 1_f64.to_radians();
        solid_angle * complex(&run["far_field"]["mean"][degrees]).norm_sqr()
    };
    let radiated = (0..=180).map(ring).sum::<f64>() / (PI * 0.2 * 0.2);
    assert!(
        reflected > 0.1 && (reflected + radiated - 1.0).abs() < 5e-3,
        "{reflected} + {radiated}"
    );
}

#[test]
fn ports_and_periodic_sides_that_cannot_work_are_refused_at_their_line() {
    let port = "[boundary.left]\ntype = 'port'\n";
    let periodic = "[boundary.top]\ntype = 'periodic'\n";
    let cases = [
        (format!("{port}incident = 1\nmode = 1"), 12, "mode 1 does not propagate"),
        (format!("{port}mode = 1"), 11, "unless `incident`"),
        (format!("{port}incident = 'y'"), 11, "varies with place"),
        (format!("{port}angle = 10"), 11, "periodic side"),
        (format!("{port}angle = 90\n{periodic}partner = 'bottom'"), 11, "less than a right angle"),
        (format!("{port}angle = [1, 1]\n{periodic}partner = 'bottom'"), 11, "must be real"),
        (
            format!("{port}angle = 1\n[boundary.right]\ntype = 'port'\nangle = 2"),
            14,
            "one angle only",
        ),
        (format!("{port}[pml]\nthickness = 1\nsides = ['top']"), 9, "lies in the PML"),
        (format!("{port}[incident]\nangle = 0"), 11, "cannot be combined with a port"),
        (format!("{periodic}partner = 'left'"), 9, "do not match"),
        (format!("{periodic}partner = 'top'"), 11, "its own `partner`"),
        (format!("{periodic}partner = 'floor'"), 11, "no boundary \"floor\""),
        (format!("{periodic}partner = 'left'\n{port}"), 11, "already has another condition"),
    ];
    let sandbox = Sandbox::new();
    for (tables, line, cause) in cases {
        let message = sandbox.refusal(&duct(3.0, &tables));
        assert!(
            message.contains(&format!("problem.toml:{line}:")) && message.contains(cause),
            "{message}"
        );
    }
    let round = "wavenumber = 3\n[mesh]\nshape = 'disk'\nradius = 1\nspacing = 0.2\n[boundary.outer]\ntype = 'port'";
    let message = sandbox.refusal(round);
    assert!(message.contains("problem.toml:6:") && message.contains("is not flat"), "{message}");
}

#[test]
fn a_weak_transmitted_wave_has_its_error_measured() {
    // The wave tunnels through a barrier, in which the cells are as long as it takes to fall by e.
    let problem = "
        wavenumber = 0.5
        [mesh]
        shape = 'rectangle'
        size = [4, 0.25]
        spacing = 0.25
        element = 'p1'
        regions = [{ name = 'barrier', shape = 'rectangle', origin = [3, 0], size = [0.75, 0.25] }]
        [medium.regions.barrier]
        b = -100
        [boundary]
        left = { type = 'port', incident = 1 }
        right = { type = 'port' }";
    let stderr = Sandbox::new().attempt(problem).exits(0).stderr;
    assert!(stderr.contains("the wave that leaves through port \"right\" is off by"), "{stderr}");
}

#[test]
fn a_random_layer_between_periodic_sides_has_the_mean_reflectance_of_airys_formula() {
    let problem = "
        wavenumber = 5
        [mesh]
        shape = 'rectangle'
        size = [0.4, 1]
        spacing = 0.1
        element = 'p3'
        regions = [{ name = 'film', shape = 'rectangle', origin = [0, 0.4], size = [0.4, 0.3] }]
        [medium.regions.film]
        b = 2.25
        [[random]]
        on = 'b'
        region = 'film'
        shape = 0.2
        [chaos]
        degree = 5
        [boundary]
        left = { type = 'periodic', partner = 'right' }
        top = { type = 'port', incident = 1, angle = 30 }
        bottom = { type = 'port' }";
    let reflectance = |xi: f64| {
        let (down, onward) = (0.75_f64.sqrt(), (2.0 + 0.2 * xi).sqrt());
        let (r, trip) = ((down - onward) / (down + onward), Complex64::cis(-3.0 * onward));
        (r * (1.0 - trip) / (1.0 - r * r * trip)).norm_sqr()
    };
    let points = (0..1000).map(|i| 3_f64.sqrt() * ((f64::from(i) + 0.5) / 500.0 - 1.0));
    let exact = points.map(reflectance).sum::<f64>() / 1000.0;
    let summary = Sandbox::new().solve(problem);
    let mean = |name: &str| real(&summary["runs"][0]["quantities"][name]["mean"]);
    assert!((mean("reflectance") - exact).abs() < 1e-4, "{} and {exact}", mean("reflectance"));
    assert!((mean("transmittance") + exact - 1.0).abs() < 1e-4);
}
