//! `stochelm modes`, against closed forms.

use std::f64::consts::{LN_10, PI, TAU};

use serde_json::Value;
use stochelm_tests::{Sandbox, real};

use crate::hardware::{AIR, RHO_C, assert_close};

const TUBE: &str = "mesh = { shape = 'rectangle', size = [1, 0.05] }\n";

fn attempt(sandbox: &Sandbox, problem: &str) -> stochelm_tests::Outcome {
    sandbox.write("problem.toml", problem);
    sandbox.run(["modes", "problem.toml", "--out", "out"])
}

/// The summary of a problem that raises no warning.
fn summary(problem: &str) -> Value {
    let sandbox = Sandbox::new();
    attempt(&sandbox, problem).exits(0);
    let summary = sandbox.json("out/summary.json");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary
}

fn figures(summary: &Value, quantity: &str, figure: &str) -> Vec<f64> {
    summary["modes"].as_array().unwrap().iter().map(|it| real(&it[quantity][figure])).collect()
}

#[track_caller]
fn assert_all_close(found: &[f64], want: impl IntoIterator<Item = f64>, share: f64) {
    let mut want = Vec::from_iter(want);
    assert_eq!(found.len(), want.len(), "{found:?} against {want:?}");
    if found.is_sorted() {
        want.sort_by(f64::total_cmp);
    }
    found.iter().zip(want).for_each(|(found, want)| assert_close(*found, want, share));
}

#[test]
fn the_count_of_modes_in_a_box_is_exact() {
    // A square and a cube have many equal modes, and the long band takes several stretches.
    for (shape, size, band) in [
        ("rectangle", &[1.0, 1.0][..], [0.0, 1990.0]),
        ("rectangle", &[1.3, 0.7], [900.0, 1250.0]),
        ("box", &[1.0, 1.0, 1.0], [100.0, 430.0]),
    ] {
        let found = summary(&format!(
            "{AIR}mesh = {{ shape = '{shape}', size = {size:?} }}\nmodes = {{ from = {}, to = {} }}",
            band[0], band[1]
        ));
        let squares = size.iter().fold(vec![0.0], |sums, side| {
            sums.iter()
                .flat_map(|sum| (0..20).map(move |n| sum + (f64::from(n) / side).powi(2)))
                .collect()
        });
        let exact = squares
            .into_iter()
            .map(|it: f64| 171.5 * it.sqrt())
            .filter(|&it| band[0] < it && it < band[1]);
        assert_all_close(&figures(&found, "frequency", "mean"), exact, 1e-3);
        assert!(found["modes"][0]["q"].is_null());
    }
}

#[test]
fn a_round_cavity_has_the_modes_of_every_azimuthal_order() {
    let found = summary(&format!(
        "{AIR}mesh = {{ axis = 'x', shape = 'rectangle', size = [0.1, 0.3] }}\nmodes = {{ from = 100, to = 800 }}"
    ));
    let zeros = [
        (1, 1.841_18),
        (1, 1.841_18),
        (2, 3.054_24),
        (2, 3.054_24),
        (0, 3.831_71),
        (3, 4.201_19),
        (3, 4.201_19),
    ];
    assert_all_close(
        &figures(&found, "frequency", "mean"),
        zeros.map(|it| it.1 * 343.0 / (TAU * 0.3)),
        5e-4,
    );
    assert!(
        zeros
            .iter()
            .enumerate()
            .all(|(number, it)| found["modes"][number]["azimuthal_order"] == it.0)
    );
}

#[test]
fn a_tube_decays_as_its_end_reflects_and_reads_a_table_at_the_real_frequency() {
    let found = summary(&format!("{AIR}{TUBE}modes = {{ from = 100, to = 600 }}\nparameters.batch = {{ distribution = 'lognormal', mean = 1, std = 0.2 }}
tables.end = {{ at = [100, 600], values = [5, 30] }}\nboundary.right = {{ type = 'impedance', impedance = '{RHO_C}*batch*end(f)' }}"));
    let frequencies = [171.5, 343.0, 514.5];
    assert_all_close(&figures(&found, "frequency", "mean"), frequencies, 2e-4);
    for (number, frequency) in frequencies.into_iter().enumerate() {
        let impedance = frequency / 20.0 / 1.04f64.sqrt();
        let damping = 171.5 * ((impedance + 1.0) / (impedance - 1.0)).ln();
        let median = |name: &str| real(&found["modes"][number][name]["quantiles"][1]);
        assert_close(median("decay_time"), 3.0 * LN_10 / damping, 0.005);
        assert_close(median("q"), PI * frequency / damping, 0.005);
    }
}

#[test]
fn a_slab_leaks_alike_through_ports_and_into_a_layer() {
    let slab = "wave_speed = 1\noutput.pictures = false\nmodes = { from = 0.4, to = 0.9 }\nparameters.n = { distribution = 'uniform', range = [2.9, 3.1] }
mesh = { shape = 'rectangle', size = [1.4, 0.1], regions.slab = { shape = 'rectangle', origin = [0.2, 0], size = [1, 0.1] } }\nmedium.regions.slab.refractive_index = 'n'\n";
    for ends in [
        "boundary = { left.type = 'port', right.type = 'port' }",
        "pml = { thickness = 2, sides = ['left', 'right'] }",
    ] {
        let found = summary(&format!("{slab}{ends}"));
        // k n = mπ + i ln((n + 1)/(n − 1))
        assert_all_close(
            &figures(&found, "frequency", "mean"),
            [3.0, 4.0, 5.0].map(|m| 2.5 * m * (3.1_f64 / 2.9).ln()),
            1e-3,
        );
        assert_all_close(
            &figures(&found, "q", "mean"),
            [3.0, 4.0, 5.0].map(|m| m * PI / (2.0 * 2f64.ln())),
            0.01,
        );
    }
}

#[test]
fn a_random_field_moves_a_mode_by_its_overlap() {
    let found = summary(&format!(
        "{AIR}{TUBE}modes = {{ from = 100, to = 400 }}\nrandom = [{{ on = 'b', distribution = 'normal', covariance = 'gaussian', std = 0.01, length = 0.3 }}]"
    ));
    // To first order δf/f = −∫ δb cos²(mπx) dx.
    let points = || (0..200).map(|it| (f64::from(it) + 0.5) / 200.0);
    let weight = |m: f64, x: f64| (m * PI * x).cos().powi(2) / 200.0;
    let variance = |m: f64| {
        points()
            .flat_map(|x| {
                points().map(move |y| {
                    weight(m, x) * weight(m, y) * (-0.5 * ((x - y) / 0.3).powi(2)).exp()
                })
            })
            .sum::<f64>()
    };
    assert_all_close(
        &figures(&found, "frequency", "std"),
        [1.0, 2.0].map(|m| 171.5 * m * 0.01 * variance(m).sqrt()),
        0.02,
    );
}

#[test]
fn the_chance_of_a_mode_in_a_forbidden_band_is_a_yield() {
    let sandbox = Sandbox::new();
    let outcome = attempt(&sandbox, "medium = { density = 1.2, sound_speed = 340 }\nparameters.length = { distribution = 'uniform', range = [0.95, 1.05] }
mesh = { shape = 'rectangle', size = ['length', 0.05] }\nmodes = { from = 100, to = 500, avoid = [[160, 165], [490, 500]] }").exits(0);
    // The third mode lies beyond the band on average, and still counts.
    let found = sandbox.json("out/summary.json");
    assert_eq!(figures(&found, "frequency", "mean").len(), 2);
    let [near, far] = [0, 1].map(|mode| &found["modes"][mode]["frequency"]["yield"]);
    assert!((real(near) - (170.0 / 165.0 - 0.95) / 0.1).abs() < 0.005 && far.is_null());
    assert!((real(&found["yield"]) - (510.0 / 500.0 - 0.95) / 0.1).abs() < 0.005);
    assert!(outcome.stdout.contains("have no mode in a forbidden band"));
    assert_eq!(
        sandbox.list("out"),
        [
            "mode_1.png",
            "mode_2.png",
            "modes.csv",
            "modes.png",
            "modes.vtu",
            "report.html",
            "summary.json"
        ]
    );
}

#[test]
fn a_band_or_a_law_that_has_no_answer_is_refused() {
    let refusal = |rest: &str| {
        attempt(
            &Sandbox::new(),
            &format!("{AIR}mesh = {{ shape = 'box', size = [4, 3, 2.5] }}\n{rest}"),
        )
        .exits(2)
        .stderr
    };
    assert!(refusal("modes.to = 20000").contains("and the limit is 500; lower `to`"));
    assert!(
        refusal("frequency = 100\nsource = [{ at = [1, 1, 1] }]")
            .contains("the band of the modes is missing")
    );
    let message = refusal(
        "modes.to = 60\nboundary.top = { type = 'impedance', impedance = '4000 + 10*abs(f - 50)' }",
    );
    assert!(message.contains("problem.toml:6") && message.contains("complex"), "{message}");
    assert!(
        Sandbox::new().refusal(&format!("{AIR}{TUBE}modes.to = 400")).contains("stochelm modes")
    );
}
