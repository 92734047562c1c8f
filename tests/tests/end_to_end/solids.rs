//! Problems in three dimensions, on bodies of revolution and at high order.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde_json::Value;
use stochelm::{Model, Problem, Solution};
use stochelm_tests::{Sandbox, checkout, complex, real};

/// A rigid duct of unit length with u = 1 at one end and β = 1 at the other, where b = 1 + 0.05 ξ.
fn duct(mesh: &str, probe: &str) -> String {
    format!(
        "wavenumber = 6\n[mesh]\n{mesh}\n[[random]]\non = 'b'\nshape = 0.05\n\
         [boundary.left]\ntype = 'dirichlet'\nvalue = 1\n[boundary.right]\ntype = 'impedance'\n\
         [chaos]\ndegree = 5\n[output]\nprobes = [{probe}]\n"
    )
}

const BOX: &str = "shape = 'box'\nsize = [1, 0.1, 0.2]\nspacing = 0.1\nelement = 'p3'";
const PIPE: &str =
    "shape = 'rectangle'\nsize = [1, 0.1]\nspacing = 0.1\nelement = 'p3'\naxis = 'x'";
const STRIP: &str = "shape = 'rectangle'\nsize = [1, 0.1]\nspacing = 0.2\nelement = 'p4'";

fn solid_duct() -> String {
    duct(BOX, "[0.73, 0.04, 0.11]")
}

/// The mean and the variance of the duct's closed form at x, by the midpoint rule in ξ.
fn duct_statistics(x: f64) -> (Complex64, f64) {
    let field = |i: usize| {
        let index = (1.0 + 0.05 * 3f64.sqrt() * ((i as f64 + 0.5) / 1000.0 - 1.0)).sqrt();
        let wave = |x: f64| {
            let (sin, cos) = (6.0 * index * (1.0 - x)).sin_cos();
            Complex64::new(cos, sin / index)
        };
        wave(x) / wave(0.0)
    };
    let mean = (0..2000).map(field).sum::<Complex64>() / 2000.0;
    (mean, (0..2000).map(|i| (field(i) - mean).norm_sqr()).sum::<f64>() / 2000.0)
}

#[track_caller]
fn assert_is_the_duct(probe: &Value) {
    let (mean, variance) = duct_statistics(0.73);
    assert!((complex(&probe["mean"]) - mean).norm() < 5e-4, "{probe} against {mean}");
    assert!((real(&probe["variance"]) / variance - 1.0).abs() < 2e-3, "{probe} against {variance}");
}

#[test]
fn a_duct_has_its_closed_form_as_a_box_a_pipe_and_a_strip() {
    for (mesh, at) in [(BOX, "0.73,0.04,0.11"), (PIPE, "0.73,0.04"), (STRIP, "0.73,0.04")] {
        let sandbox = Sandbox::new();
        let summary = sandbox.solve(&duct(mesh, &format!("[{at}]")));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert_is_the_duct(&summary["runs"][0]["probes"][0]);
        assert!(
            ["mean.png", "std.png"].iter().all(|&name| sandbox.list("out").contains(&name.into()))
        );

        let stored = sandbox.run(["evaluate", "out", "--probe", at, "--json"]).exits(0);
        assert_is_the_duct(&serde_json::from_str::<Value>(&stored.stdout).unwrap()["probes"][0]);
        sandbox.run(["verify", "problem.toml", "--out", "checked"]).exits(0);
        sandbox.run(["export", "problem.toml", "--out", "system"]).exits(0);
        sandbox.run(["solve", "system/system.toml", "--out", "again"]).exits(0);
        assert_is_the_duct(&sandbox.json("again/summary.json")["runs"][0]["probes"][0]);
    }
}

/// Users keep their files for years. Never write these fixtures anew; add one for a new format.
#[test]
fn files_of_format_2_still_load() {
    for (name, at) in [("box", &[0.73, 0.04, 0.11][..]), ("pipe", &[0.73, 0.04])] {
        let solution =
            Solution::load(checkout(&format!("tests/stored/format-2/{name}.npz"))).unwrap();
        let (probe, (mean, variance)) = (solution.probe_at(at).unwrap(), duct_statistics(0.73));
        assert!(
            (probe.mean() - mean).norm() < 0.01 && (probe.variance() / variance - 1.0).abs() < 0.03
        );
        let mesh = solution.element_mesh();
        let end = mesh.facet_measure(mesh.boundary("left").unwrap().iter().copied());
        assert!((end - if name == "box" { 0.02 } else { 0.01 * PI }).abs() < 1e-12);
    }
}

#[test]
fn a_sweep_in_a_box_lists_three_coordinates() {
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&solid_duct().replace("wavenumber = 6", "wavenumber = [3, 6]"));
    assert_is_the_duct(&summary["runs"][1]["probes"][0]);
    let table = sandbox.read("out/sweep.csv");
    assert!(
        table.contains(",probe,x,y,z,mean_real,") && table.contains(",0.73,0.04,0.11,"),
        "{table}"
    );
}

#[test]
fn a_soft_ball_has_the_far_field_of_its_series() {
    // F = (i/k) Σ (2n + 1) aₙ Pₙ(cos θ), with aₙ = −jₙ(ka)/hₙ(ka), and hₙ(x) = jₙ(x) − i yₙ(x).
    let (k, x) = (4.0, 2.0);
    let mut hankel = vec![Complex64::cis(-x) / x, Complex64::I * Complex64::cis(-x) / x];
    (0..10).for_each(|n| hankel.push(hankel[n + 1] * (2 * n + 1) as f64 / x - hankel[n]));
    let term = |n: usize| (2 * n + 1) as f64 * -hankel[n + 1].re / hankel[n + 1] * Complex64::I / k;
    let exact =
        [1.0, -1.0_f64].map(|cos| (0..10).map(|n| term(n) * cos.powi(n as i32)).sum::<Complex64>());

    let summary = Sandbox::new().solve(
        "wavenumber = 4\npml.thickness = 0.8\nincident.direction = [0, -3]\n\
         boundary.ball.type = 'dirichlet'\noutput.far_field = [-90, 90]\n\
         [mesh]\naxis = 'y'\nshape = 'disk'\nradius = 1\nspacing = 0.15\nelement = 'p3'\n\
         holes.ball = { shape = 'disk', radius = 0.5 }",
    );
    let far_field = &summary["runs"][0]["far_field"];
    for (angle, exact) in exact.into_iter().enumerate() {
        assert!(
            (complex(&far_field["mean"][angle]) / exact - 1.0).norm() < 1e-3,
            "{far_field} {exact}"
        );
        let section = real(&far_field["bistatic_cross_section"][angle]);
        assert!((section / (4.0 * PI * exact.norm_sqr()) - 1.0).abs() < 2e-3);
    }
}

#[test]
fn an_oblique_wave_on_a_weak_cube_has_its_born_far_field() {
    // F = (k² δb / 4π) Π L sinc(qᵢ L/2), where q = k (d_out − d_in).
    let summary = Sandbox::new().solve(
        "wavenumber = 4\npml.thickness = 0.6\nincident.direction = [2, 1, 2]\n\
         medium.regions.cube.b = 1.001\noutput.far_field = [0, 135]\n\
         [mesh]\nshape = 'box'\norigin = [-0.4, -0.4, -0.4]\nsize = [0.8, 0.8, 0.8]\nspacing = 0.2\n\
         regions.cube = { shape = 'box', origin = [-0.2, -0.2, -0.2], size = [0.4, 0.4, 0.4] }",
    );
    for (index, angle) in [0.0, 0.75 * PI].into_iter().enumerate() {
        let q = [angle.cos() - 2.0 / 3.0, angle.sin() - 1.0 / 3.0, -2.0 / 3.0].map(|d| 4.0 * d);
        let exact =
            0.016 / (4.0 * PI) * q.iter().map(|q| 2.0 * (0.2 * q).sin() / q).product::<f64>();
        let found = complex(&summary["runs"][0]["far_field"]["mean"][index]);
        assert!((found / exact - 1.0).norm() < 0.01, "{found} against {exact}");
    }
}

#[test]
fn resolution_counts_nodes_and_not_cells() {
    let nodes = |element: &str| {
        let mesh = format!(
            "shape = 'rectangle'\nsize = [1, 1]\npoints_per_wavelength = 24\nelement = '{element}'"
        );
        let problem = duct(&mesh, "").replace("wavenumber = 6", "wavelength = 0.25");
        Model::new(&Problem::parse(&problem, "duct.toml").unwrap(), &Default::default())
            .unwrap()
            .element_mesh()
            .nodes()
            .len() as f64
    };
    assert!(
        ["p2", "p3", "p4"].iter().all(|element| (nodes(element) / nodes("p1") - 1.0).abs() < 0.1)
    );
    let coarse = Sandbox::new().attempt(&solid_duct().replace("wavenumber = 6", "wavenumber = 50"));
    assert!(coarse.stderr.contains("[points-per-wavelength]"), "{}", coarse.stderr);
}

#[test]
fn many_slices_fill_several_pictures() {
    let sandbox = Sandbox::new();
    sandbox.solve(&(solid_duct() + "slices = [{ x = 0 }, { x = 0.5 }, { x = 1 }, { z = 0.2 }]"));
    let pictures = sandbox.list("out").into_iter().filter(|name| name.starts_with("std"));
    assert_eq!(pictures.collect::<Vec<_>>(), ["std.png", "std_2.png"]);
}

#[test]
fn a_probe_in_a_solid_needs_three_coordinates() {
    let model =
        Model::new(&Problem::parse(&solid_duct(), "duct.toml").unwrap(), &Default::default())
            .unwrap();
    let run = model.solve(6.0, &Default::default()).unwrap();
    let message = run.solution().probe([0.5, 0.05]).unwrap_err().to_string();
    assert!(message.contains("has 2 coordinates") && message.contains("X,Y,Z"), "{message}");
}

#[test]
fn bad_input_names_its_line_and_its_cause() {
    let (solid, pipe) = (solid_duct(), duct(PIPE, "[0.7, 0.04]"));
    let open_pipe = pipe.replace("'impedance'", "'absorbing'");
    for (problem, line, cause) in [
        (duct(BOX, "[0.7, 0.04]"), "probes", "write [x, y, z]"),
        (duct(PIPE, "[0.7, 0.04, 0.3]"), "probes", "(0.7, 0.04, 0.3) is outside"),
        (duct(BOX, "[0.7, 0.04, 0.3]"), "probes", "(0.7, 0.04, 0.3) is outside"),
        (solid.replace("'p3'", "'p1-bubble'"), "element", "triangles only"),
        (pipe.replace("'p3'", "'p1-bubble'"), "element", "body of revolution"),
        (solid.replace("element = 'p3'", "axis = 'x'"), "axis", "three dimensions"),
        (solid.replace("0.1, 0.2]\n", "0.1]\n"), "size", "three numbers"),
        (pipe.replace("0.05", "'0.05*z'"), "shape = '0", "uses `z`"),
        (pipe.replace("axis", "origin = [0, -1]\naxis"), "axis", "negative side"),
        (solid.clone() + "slices = [{ y = 0.2 }]", "slices", "spans y = 0 to 0.1"),
        (pipe.clone() + "slices = [{ y = 0.05 }]", "slices", "planar"),
        (
            pipe.clone() + "[boundary.bottom]\ntype = 'dirichlet'",
            "[boundary.bottom]",
            "on the axis",
        ),
        (open_pipe.clone() + "[incident]\nangle = 10", "[incident]", "along the axis"),
        (open_pipe + "[incident]\ndirection = [0, 0]", "direction", "must not be zero"),
        (solid.replace("spacing = 0.1", "spacing = 0.0003"), "spacing", "of memory"),
    ] {
        let message = Sandbox::new().refusal(&problem);
        let line = 1 + problem.lines().position(|text| text.starts_with(line)).unwrap();
        assert!(
            message.contains(&format!("problem.toml:{line}:")) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn a_mesh_file_across_its_axis_is_refused() {
    let sandbox = Sandbox::new();
    let nodes = "$Nodes\n3\n1 0 -1 0\n2 1 0 0\n3 0 2 0\n$EndNodes\n";
    let cells = "$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n";
    sandbox.write("wedge.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{cells}"));
    let message = sandbox.refusal("wavenumber = 1\n[mesh]\nfile = 'wedge.msh'\naxis = 'x'");
    assert!(
        message.contains("problem.toml:4:") && message.contains("crosses its axis, as at (0, -1)"),
        "{message}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_factor_that_cannot_fit_is_refused_before_the_modes_are_sought() {
    let sandbox = Sandbox::new();
    let cube = duct("shape = 'box'\nsize = [1, 1, 1]\nspacing = 0.036", "")
        .replace("shape = 0.05", "covariance = 'gaussian'\nstd = 0.01\nlength = 1");
    sandbox.write("cube.toml", cube);
    let arguments = ["solve", "cube.toml", "--threads", "2", "-v"];
    let refusal = sandbox.run_after("ulimit -v 2000000", arguments).exits(2).stderr;
    assert!(
        refusal.contains("cube.toml:5: factoring the matrix") && !refusal.contains("modes"),
        "{refusal}"
    );
}
