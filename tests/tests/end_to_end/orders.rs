//! Waves and sources from any direction on a body of revolution.

use std::f64::consts::PI;

use num_complex::Complex64;
use stochelm::Solution;
use stochelm_tests::{Sandbox, complex, real};

use crate::hardware::{assert_close, mean, run};

const BALL: &str = "wavenumber = 6\npml.thickness = 0.6\nmesh = { axis = 'x', shape = 'disk', radius = 0.6, regions.ball = { shape = 'disk', radius = 0.3 } }\n";

#[test]
fn a_source_off_the_axis_radiates_as_in_free_space() {
    let (source, probes) = (
        [0.1, 0.15, -0.1],
        [[-0.3, 0.1, 0.3], [0.4, -0.3, 0.0], [0.0, 0.0, 0.0], [2.0, 1.0, -3.0_f64]],
    );
    let run = run(&format!("{BALL}source = [{{ at = {source:?} }}]\noutput.probes = {probes:?}"));
    for (number, at) in probes.iter().enumerate() {
        let distance = (0..3).map(|i| (at[i] - source[i]).powi(2)).sum::<f64>().sqrt();
        let ratio = complex(&run["probes"][number]["mean"]) * 4.0 * PI * distance
            / Complex64::cis(-6.0 * distance);
        assert!((ratio - 1.0).norm() < 0.01, "{ratio} at {at:?}");
    }
    assert!(mean(&run, "directivity_index_db").abs() < 0.05);
}

#[test]
fn a_ball_scatters_alike_from_every_side_and_its_stored_orders_add_up() {
    let medium = "parameters.b = { distribution = 'uniform', range = [1.4, 1.6] }\nmedium.regions.ball.b = 'b'\n";
    let axial = &Sandbox::new().solve(&format!(
        "{BALL}{medium}incident.angle = 0\noutput = {{ pictures = false, probes = [[0.3, 0.4]] }}"
    ))["runs"][0];
    let sandbox = Sandbox::new();
    // The probe lies as far along the wave and as far beside it.
    let oblique = &sandbox
        .solve(&format!("{BALL}{medium}incident.angle = 90\noutput.probes = [[0.24, 0.3, 0.32]]"))
        ["runs"][0];
    let uncertain = &Sandbox::new().solve(&format!("{BALL}{medium}parameters.tilt = {{ distribution = 'normal', mean = 60, std = 10 }}\nincident.angle = 'tilt'\noutput.pictures = false"))["runs"][0];
    for (run, name) in [oblique, uncertain]
        .into_iter()
        .flat_map(|it| [(it, "scattering_cross_section"), (it, "target_strength_db")])
    {
        assert_close(mean(run, name), mean(axial, name), 0.005);
        assert_close(
            real(&run["quantities"][name]["std"]),
            real(&axial["quantities"][name]["std"]),
            0.02,
        );
    }
    assert!(real(&uncertain["quantities"]["target_strength_db"]["sobol_total"]["tilt"]) < 0.01);

    let stored = Solution::load(sandbox.path("out/solution.npz")).unwrap();
    let probe = stored.probe_at(&[0.24, 0.3, 0.32]).unwrap();
    for (value, variance) in [
        (probe.mean(), probe.variance()),
        (complex(&oblique["probes"][0]["mean"]), real(&oblique["probes"][0]["variance"])),
    ] {
        assert!((value - complex(&axial["probes"][0]["mean"])).norm() < 0.005);
        assert_close(variance, real(&axial["probes"][0]["variance"]), 0.02);
    }
    assert!(stored.has_orders() && sandbox.list("out").contains(&"space.vtu".into()));
    sandbox.run(["verify", "problem.toml", "--out", "out"]).exits(0);
}

#[test]
fn more_angles_add_no_factorisation() {
    let factorisations = |angles: &str| {
        let summary = Sandbox::new().solve(&format!("{BALL}medium.regions.ball.b = 1.5\nparameters.aspect.sweep = {angles}\nincident.angle = 'aspect'\noutput.pictures = false"));
        let runs = summary["runs"].as_array().unwrap();
        runs.iter().for_each(|it| {
            assert_close(
                mean(it, "target_strength_db"),
                mean(&runs[0], "target_strength_db"),
                0.003,
            )
        });
        runs.iter().map(|it| real(&it["factorisations"])).sum::<f64>()
    };
    assert_eq!(factorisations("[90]"), factorisations("{ from = 0, to = 180, count = 13 }"));
}
