//! Impulse responses and decay times.

use std::f64::consts::LN_10;

use stochelm::{Impulse, Surrogate};
use stochelm_tests::{Sandbox, real};

use crate::hardware::{AIR, RHO_C, assert_close};

#[test]
fn a_pulse_and_its_echo_arrive_on_time_under_either_time_factor() {
    for convention in ["exp(+iwt)", "exp(-iwt)"] {
        let sandbox = Sandbox::new();
        sandbox.solve(&format!("{AIR}time_convention = '{convention}'\nfrequency = {{ from = 100, to = 2100, count = 21 }}\nparameters.wall = {{ distribution = 'uniform', range = [2, 4] }}
mesh = {{ shape = 'rectangle', size = [2, 0.02] }}\noutput.probes = [[0.686, 0.01]]
boundary = {{ left = {{ type = 'port', incident = 1 }}, right = {{ type = 'impedance', impedance = 'wall*{RHO_C}' }} }}"));
        let mut asked = Impulse::default();
        (asked.values, asked.samples) = (vec![("wall".into(), 3.5)], 16);
        let response = Surrogate::load(sandbox.path("out/surrogate.npz"))
            .unwrap()
            .impulse_response(&asked, &Default::default())
            .unwrap();
        let at = |path: f64| {
            response.values[[0, ((path / 343.0 - response.start) * 48e3).round() as usize]]
        };
        // The height of a pulse is twice the width of its band, which fades over a tenth at each end.
        assert_close(at(0.686), 3600.0, 0.01);
        assert_close(at(3.314), 3600.0 * 2.5 / 4.5, 0.02);
        assert_close(response.peak, at(0.686), 1e-3);
    }
}

#[test]
fn a_tube_decays_in_each_band_as_its_modes_do() {
    let sandbox = Sandbox::new();
    sandbox.solve(&format!("{AIR}frequency = {{ from = 80, to = 800, count = 25 }}\nparameters.wall = {{ distribution = 'uniform', range = [10, 14] }}
mesh = {{ shape = 'rectangle', size = [1.5, 0.02] }}\noutput.probes = [{{ name = 'mic', at = [1.5, 0.01] }}]
boundary = {{ left = {{ type = 'velocity', value = 0.01 }}, right = {{ type = 'impedance', impedance = 'wall*{RHO_C}' }} }}"));
    let outcome = sandbox
        .run(["impulse", "out", "--set", "wall=13", "--rate", "8000", "--samples", "32", "--json"])
        .exits(0);
    let found: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    let exact = |z: f64| 3.0 * LN_10 * 3.0 / 343.0 / ((z + 1.0) / (z - 1.0)).ln();
    let bands = found["decay_times"].as_array().unwrap();
    assert_eq!(Vec::from_iter(bands.iter().map(|it| real(&it["centre"]))), [125.0, 250.0, 500.0]);
    for band in bands {
        assert_close(real(&band["value"]), exact(13.0), 0.02);
        assert_close(real(&band["decay_time"]["mean"]), exact(12.0), 0.02);
        assert_close(
            real(&band["decay_time"]["std"]),
            (exact(14.0) - exact(10.0)) / 12f64.sqrt(),
            0.06,
        );
    }
    assert!(sandbox.bytes("out/impulse.wav").starts_with(b"RIFF"));
    assert!(
        sandbox
            .run(["impulse", "out", "--rate", "1000"])
            .exits(2)
            .stderr
            .contains("cannot carry 800 Hz")
    );
}
