//! Sweeps whose runs share one basis.

use num_complex::Complex64;
use serde_json::Value;
use stochelm::chaos::Family::Legendre;
use stochelm_tests::{Sandbox, complex, real};

use crate::problems::*;
use crate::results::without_seconds;

/// [`duct`] across three resonances, with enough unknowns for a basis to repay.
fn band(count: usize, rest: &str) -> String {
    duct(1.0, 0.2, &format!("{rest}\n[output]\nprobes = [[1, 0]]\npictures = false\nsamples = 256"))
        .replace(
            "wavenumber = 1",
            &format!("wavenumber = {{ from = 2, to = 12, count = {count} }}"),
        )
        .replace("p1-bubble", "p2")
}

fn runs(summary: &Value) -> &[Value] {
    summary["runs"].as_array().unwrap()
}

fn factorisations(summary: &Value) -> f64 {
    runs(summary).iter().filter_map(|run| run["factorisations"].as_f64()).sum()
}

fn at_end(run: &Value) -> (Complex64, f64) {
    (complex(&run["probes"][0]["mean"]), real(&run["probes"][0]["variance"]))
}

#[test]
fn two_factorisations_serve_a_band_in_which_nothing_is_random() {
    let summary = Sandbox::new().solve(&band(24, ""));
    assert_eq!(factorisations(&summary), 2.0);
    for run in runs(&summary) {
        let exact = duct_field(real(&run["wavenumber"]), 0.2, Complex64::ONE, 1.0);
        assert_moments(at_end(run), (exact, 0.0), 1e-4);
    }
}

#[test]
fn they_serve_its_uncertainty_too() {
    let summary = Sandbox::new().solve(&band(20, "[[random]]\non = 'b'\nshape = 0.02"));
    assert_eq!(factorisations(&summary), 2.0);
    for run in runs(&summary) {
        let k = real(&run["wavenumber"]);
        let field = |xi: &[f64]| duct_field(k, 0.2, (1.0 + 0.02 * xi[0]).into(), 1.0);
        assert_moments(at_end(run), moments_of(&[Legendre], field), 0.01);
    }
}

#[test]
fn shards_give_what_one_command_does() {
    let sandbox = Sandbox::new();
    let whole = sandbox.solve(&band(24, ""));
    for shard in ["2/2", "1/2"] {
        sandbox.run(["solve", "problem.toml", "--out", "shards", "--shard", shard]).exits(0);
    }
    assert_eq!(without_seconds(sandbox.json("shards/summary.json")), without_seconds(whole));
}

#[test]
fn a_value_that_fails_or_jumps_within_the_band_spoils_no_other_run() {
    for (value, status) in [("1/(k - 7)", 1), ("1 + 9*(abs(k - 7) < 0.01)", 0)] {
        let sandbox = Sandbox::new();
        let problem = band(11, "").replace("value = 1.0", &format!("value = '{value}'"));
        sandbox.attempt(&problem).exits(status);
        for run in runs(&sandbox.json("out/summary.json")) {
            let k = real(&run["wavenumber"]);
            let size = match (status, k == 7.0) {
                (1, true) => {
                    assert!(run["error"].is_string());
                    continue;
                }
                (1, false) => 1.0 / (k - 7.0),
                (_, jumps) => 1.0 + 9.0 * f64::from(u8::from(jumps)),
            };
            assert_moments(
                at_end(run),
                (size * duct_field(k, 0.2, Complex64::ONE, 1.0), 0.0),
                1e-4,
            );
        }
    }
}
