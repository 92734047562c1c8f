//! Sources in open space, over ground and in baffles.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use stochelm::Solution;
use stochelm_tests::{Sandbox, complex, real};

use crate::hardware::{AIR, RHO_C, assert_close, mean, run};

#[test]
fn a_monopole_over_rigid_or_soft_ground_has_its_image() {
    let (k, height, flow) = (TAU * 500.0 / 343.0, 0.1, 1e-3);
    let revolved = "mesh = { axis = 'x', shape = 'rectangle', size = [0.3, 0.3] }\npml = { thickness = 0.3, sides = ['right', 'top'] }
        source = [{ at = [0.1, 0], volume_velocity = 1e-3 }]\noutput.probes = [[3, 4], [0.2, 0.2]]";
    for (ground, sign) in [("rigid", 1.0), ("dirichlet", -1.0)] {
        let run = run(&format!(
            "frequency = 500\n{revolved}\nboundary.left.type = '{ground}'\noutput.far_field = [0]\noutput.distance = 2\noutput.reference = '20 uPa'"
        ));
        let wave =
            |r: f64| Complex64::I * k * RHO_C * flow * Complex64::cis(-k * r) / (4.0 * PI * r);
        for (probe, [x, r]) in [[3.0, 4.0], [0.2, 0.2_f64]].into_iter().enumerate() {
            let exact = wave(r.hypot(x - height)) + sign * wave(r.hypot(x + height));
            assert!((complex(&run["probes"][probe]["mean"]) / exact - 1.0).norm() < 0.01);
        }
        let power = RHO_C * (k * flow).powi(2) / (8.0 * PI)
            * (1.0 + sign * (2.0 * k * height).sin() / (2.0 * k * height));
        let axial = wave(1.0).norm() * (1.0 + sign * Complex64::cis(-2.0 * k * height)).norm();
        assert_close(mean(&run, "radiated_power"), power, 0.01);
        assert!(
            (mean(&run, "directivity_index_db")
                - 10.0 * (TAU * axial * axial / RHO_C / power).log10())
            .abs()
                < 0.05
        );
        assert!(
            (real(&run["far_field"]["level_db"][0])
                - 20.0 * (axial / 2.0 / 2e-5 / 2_f64.sqrt()).log10())
            .abs()
                < 0.05
        );
        assert!(
            run["quantities"]["scattering_cross_section"].is_null()
                && run["far_field"]["bistatic_cross_section"].is_null()
        );
    }
}

#[test]
fn a_corner_of_three_planes_has_eight_sources() {
    let summary = Sandbox::new().solve(&format!(
        "{AIR}frequency = 400\nmesh = {{ shape = 'box', size = [0.3, 0.3, 0.3], element = 'p2', spacing = 0.075 }}
        pml = {{ thickness = 0.3, sides = ['right', 'top', 'front'] }}\nsource = [{{ at = [0.05, 0.1, 0.075] }}]
        output.probes = [[1, 2, 1.5]]\noutput.discretisation_error = false\noutput.fields = false"
    ));
    let images = (0..8).map(|signs| {
        let gaps = [(1.0, 0.05), (2.0, 0.1), (1.5, 0.075)]
            .into_iter()
            .enumerate()
            .map(|(axis, (x, y))| if signs >> axis & 1 == 0 { x - y } else { x + y });
        let r = gaps.map(|it: f64| it * it).sum::<f64>().sqrt();
        Complex64::cis(-TAU * 400.0 / 343.0 * r) / (4.0 * PI * r)
    });
    assert!(
        (complex(&summary["runs"][0]["probes"][0]["mean"]) / images.sum::<Complex64>() - 1.0)
            .norm()
            < 0.01
    );
}

#[test]
fn a_strip_of_uncertain_width_in_a_baffle_has_its_beam_and_radiates_its_power() {
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&format!(
        "{AIR}frequency = 3000\nparameters.a = {{ distribution = 'uniform', range = [0.07, 0.09] }}\nboundary.strip = {{ type = 'velocity', value = 1 }}
        mesh = {{ shape = 'polygon', vertices = [[0, 0], [0.15, 0], [0.15, 0.2], [0, 0.2], [0, 'a']], sides = ['middle', 'open', 'open', 'baffle', 'strip'], tolerance = 0.003 }}
        pml = {{ thickness = 0.1, sides = 'open' }}\noutput.far_field = [0]\noutput.surfaces = 'strip'\noutput.probes = [[40, 0], [0.05, 0.02]]"
    ));
    // sin x / x is 6 dB down at x = 1.8929.
    let (run, k) = (&summary["runs"][0], TAU * 3000.0 / 343.0);
    assert_close(
        real(&run["quantities"]["beamwidth"]["quantiles"][0]),
        2.0 * (1.8929 / (k * 0.089)).asin().to_degrees(),
        0.005,
    );
    assert_close(mean(run, "radiated_power"), mean(run, "power_strip"), 0.005);
    let far = |a: f64| RHO_C * a * (2.0 * k / (PI * 40.0)).sqrt();
    assert_close(real(&run["probes"][0]["amplitude"]["quantiles"][2]), far(0.089), 0.005);

    sandbox.run(["verify", "problem.toml", "--out", "checked"]).exits(0);
    let stored = Solution::load(sandbox.path("out/solution.npz")).unwrap();
    assert_close(
        stored.probe([40.0, 0.0]).unwrap().value(&[0.0]).unwrap().norm(),
        far(0.08),
        0.005,
    );
    assert_close(
        stored.quantities().iter().find(|it| it.0 == "power_strip").unwrap().1.mean(),
        mean(run, "power_strip"),
        1e-9,
    );
}

#[test]
fn a_probe_outside_the_mesh_hears_the_incident_wave_and_the_scattered_one_by_every_method() {
    let problem = |size: f64, field: &str| {
        format!(
        "wavenumber = 4\nincident.angle = 30\npml.thickness = 0.8\noutput.probes = [[1.72, 0.3], [0.1, 0.1]]\noutput.regions = 'rod'
        mesh = {{ shape = 'disk', radius = {size}, regions.rod = {{ shape = 'disk', radius = 0.4 }}, element = 'p3', spacing = 0.2 }}\nmedium.regions.rod.b = 2
        random = [{{ on = 'b', region = 'rod', distribution = 'normal', covariance = 'gaussian', std = 0.05, length = 0.6, {field} }}]"
    )
    };
    let inside = run(&problem(1.8, "modes = 6"));
    // The tolerance spares samples for the field. Each probe has a control variate, and does far better.
    for (field, tolerance) in [("modes = 6", 0.01), ("captured_variance = 1", 0.2)] {
        let outside = run(&format!("statistics.tolerance = {tolerance}\n{}", problem(0.9, field)));
        assert_eq!(outside["statistics"]["in_blocks"], field != "modes = 6");
        for probe in 0..2 {
            let [own, other] = [&outside, &inside].map(|it| &it["probes"][probe]);
            assert!((complex(&own["mean"]) / complex(&other["mean"]) - 1.0).norm() < 0.005);
            assert_close(real(&own["variance"]), real(&other["variance"]), 0.02);
        }
        ["rms_rod", "peak_rod"]
            .into_iter()
            .for_each(|it| assert_close(mean(&outside, it), mean(&inside, it), 0.005));
    }
}

#[test]
fn a_probe_behind_the_ground_or_beyond_a_duct_is_refused() {
    let start = format!(
        "{AIR}frequency = 500\nmesh = {{ shape = 'rectangle', size = [0.4, 0.4] }}\nsource = [{{ at = [0.1, 0.1] }}]\noutput.probes = [[3, -1]]\npml.thickness = 0.3\n"
    );
    for sides in ["['left', 'top', 'right']", "'right'"] {
        let message = Sandbox::new().refusal(&format!("{start}pml.sides = {sides}"));
        assert!(
            message.contains("problem.toml:7: the probe at (3, -1) is outside the mesh"),
            "{message}"
        );
    }
}
