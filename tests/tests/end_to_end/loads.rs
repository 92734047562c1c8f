//! Scattering matrices, all modes at once, diffuse fields and diffraction orders.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use serde_json::Value;
use stochelm::Solution;
use stochelm_tests::{Sandbox, complex, real};

use crate::hardware::{AIR, RHO_C, assert_close, mean, run};

fn nominal(run: &Value) -> Array2<Complex64> {
    let rows = run["scattering_matrix"]["nominal"].as_array().unwrap();
    Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| complex(&rows[i][j]))
}

#[test]
fn the_scattering_matrix_of_a_lossless_junction_is_symmetric_and_unitary() {
    let step = "shape = 'polygon', vertices = [[0, 0], [0.6, 0], [0.6, 0.2], [0.3, 0.2], [0.3, 0.3], [0, 0.3]], sides = ['floor', 'narrow', 'wall', 'wall', 'wall', 'wide']";
    let ports =
        "boundary = { narrow.type = 'port', wide.type = 'port' }\noutput.scattering_matrix = true";
    // At 1300 Hz three plane modes pass the wide side and two the narrow one. Round pipes have 5 and 3 at 800 Hz, of the orders 0 to 3.
    for (mesh, count) in [
        (format!("frequency = 1300\nmesh = {{ {step} }}"), 5),
        (format!("frequency = 800\nmesh = {{ {step}, axis = 'x' }}"), 7),
    ] {
        for random in ["", "random = [{ on = 'b', shape = '0.1*exp(-400*(x - 0.3)^2)' }]"] {
            let run = run(&format!("{mesh}\n{ports}\n{random}"));
            let matrix = nominal(&run);
            assert_eq!(matrix.nrows(), count);
            let identity =
                matrix.t().mapv(|it| it.conj()).dot(&matrix) - Array2::<Complex64>::eye(count);
            assert!(
                identity.iter().chain(&(&matrix - &matrix.t())).all(|it| it.norm() < 2e-3),
                "{matrix}"
            );
            let [there, back] =
                ["s_narrow_0_wide_1", "s_wide_1_narrow_0"].map(|it| &run["quantities"][it]);
            assert!(
                real(&there["mean"]) > 0.01
                    && (real(&there["std"]) - real(&back["std"])).abs()
                        <= 0.02 * real(&there["std"])
            );
            assert!(count == 7 || run["factorisations"] == 1);
        }
    }
}

#[test]
fn a_stored_scattering_matrix_opens_with_its_quantities_under_either_time_factor() {
    for (convention, sign) in [("exp(+iwt)", -1.0), ("exp(-iwt)", 1.0)] {
        let sandbox = Sandbox::new();
        sandbox.solve(&format!("{AIR}frequency = 300\ntime_convention = '{convention}'\nmesh = {{ shape = 'rectangle', size = [0.5, 0.05] }}
boundary = {{ left.type = 'port', right.type = 'port' }}\noutput.scattering_matrix = true"));
        let (stored, phase) = (
            Solution::load(sandbox.path("out/solution.npz")).unwrap().quantities(),
            TAU * 300.0 / 343.0 * 0.5,
        );
        let through =
            stored.iter().find(|it| it.0 == "s_left_0_right_0").unwrap().1.complex_mean().unwrap();
        assert!((through - Complex64::cis(sign * phase)).norm() < 0.005);
        let line = Vec::from_iter(
            sandbox
                .read("out/scattering.s2p")
                .lines()
                .last()
                .unwrap()
                .split(' ')
                .map(|it| it.parse::<f64>().unwrap()),
        );
        assert!(
            line[0] == 300.0
                && (Complex64::new(line[3], line[4]) - Complex64::cis(-phase)).norm() < 0.005
        );
    }
}

#[test]
fn all_modes_pass_a_sheet_each_at_its_own_angle() {
    // The wavenumbers across a flat duct, and across a round one: the zeros of Jₘ′, twice for m above 0.
    let round = [0.0, 1.841_18, 1.841_18, 3.054_24, 3.054_24, 3.831_71].map(|it| it / 0.2);
    for (axis, across) in [("", &[0.0, PI / 0.2][..]), ("axis = 'x', ", &round)] {
        let run = run(&format!("frequency = 1100\nparameters.r = {{ distribution = 'uniform', range = [600, 1000] }}
mesh = {{ {axis}shape = 'rectangle', size = [0.2, 0.2], lines.cloth.points = [[0.1, 0], [0.1, 0.2]] }}
boundary = {{ left = {{ type = 'port', incident = 'all-modes' }}, right.type = 'port', cloth = {{ type = 'sheet', impedance = 'r' }} }}"));
        for (quantile, resistance) in [(0, 620.0), (2, 980.0)] {
            let passes = |across: &f64| {
                (1.0 + resistance * (1.0 - (across * 343.0 / TAU / 1100.0).powi(2)).sqrt()
                    / (2.0 * RHO_C))
                    .powi(-2)
            };
            let loss =
                -10.0 * (across.iter().map(passes).sum::<f64>() / across.len() as f64).log10();
            assert_close(
                real(&run["quantities"]["transmission_loss_db"]["quantiles"][quantile]),
                loss,
                0.005,
            );
        }
    }
}

#[test]
fn a_wall_in_a_diffuse_field_absorbs_as_paris_says() {
    let run = run(&format!("frequency = 500\nparameters.wall = {{ distribution = 'uniform', range = [2, 6] }}\nmesh = {{ shape = 'rectangle', size = [0.02, 0.04] }}
boundary = {{ left = {{ type = 'periodic', partner = 'right' }}, top = {{ type = 'port', incident = 'diffuse' }}, bottom = {{ type = 'impedance', impedance = 'wall*{RHO_C}' }} }}"));
    let paris = |z: f64| 8.0 / z * (1.0 + 1.0 / (1.0 + z) - 2.0 / z * (1.0 + z).ln());
    assert_close(real(&run["quantities"]["absorption"]["quantiles"][0]), paris(5.8), 0.003);
    assert_close(real(&run["quantities"]["absorption"]["quantiles"][1]), paris(4.0), 0.003);
}

#[test]
fn a_ports_azimuth_turns_the_wave_and_the_orders_of_a_grating_carry_all_power() {
    let cell = "wavenumber = 4\nmesh = { shape = 'box', size = [0.3, 0.3, 0.2] }\noutput.probes = [[0.05, 0.1, 0.05], [0.25, 0.1, 0.05], [0.05, 0.1, 0.15]]
boundary = { left = { type = 'periodic', partner = 'right' }, back = { type = 'periodic', partner = 'front' }, top = { type = 'port', incident = 1, angle = 40, azimuth = 60 }, bottom.type = 'port' }";
    let turned = run(cell);
    let steps = [1, 2].map(|it| {
        (complex(&turned["probes"][it]["mean"]) / complex(&turned["probes"][0]["mean"])).arg().abs()
    });
    let along = 4.0 * 40f64.to_radians().sin();
    assert_close(steps[0], 0.2 * along * 0.5, 0.01);
    assert_close(steps[1], 0.1 * along * 0.75f64.sqrt(), 0.01);

    let grating = run("wavenumber = 9\nmesh = { shape = 'rectangle', size = [1, 0.8], regions.bar = { shape = 'rectangle', origin = [0.2, 0.3], size = [0.4, 0.2] } }
medium.regions.bar.sound_speed = 230\nboundary = { left = { type = 'periodic', partner = 'right' }, top = { type = 'port', incident = 1, angle = 10 }, bottom.type = 'port' }");
    let side = |port: &str| {
        ["m1", "0", "1"].map(|order| mean(&grating, &format!("efficiency_{port}_{order}")))
    };
    assert!(side("bottom").iter().all(|&it| it > 0.01));
    assert_close(side("top").iter().chain(&side("bottom")).sum(), 1.0, 1e-3);
    assert_close(side("top").iter().sum(), mean(&grating, "reflectance"), 1e-6);
}

#[test]
fn loads_that_cannot_stand_together_are_refused() {
    let refusal = |rest: &str| {
        Sandbox::new().refusal(&format!(
            "{AIR}frequency = 500\nmesh = {{ shape = 'rectangle', size = [0.2, 0.1] }}\n{rest}"
        ))
    };
    assert!(
        refusal("boundary.left = { type = 'port', incident = 'diffuse' }")
            .contains("problem.toml:6: a diffuse field comes from all angles")
    );
    assert!(refusal("boundary.left = { type = 'port', incident = 'all-modes' }\nsource = [{ at = [0.1, 0.05] }]").contains("no fixed phases"));
    assert!(
        refusal("source = [{ at = [0.1, 0.05] }]\noutput.scattering_matrix = true")
            .contains("needs a boundary of type \"port\"")
    );
}
