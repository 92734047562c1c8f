//! A time limit and Ctrl-C leave the best result so far.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;
use stochelm_tests::{Sandbox, real};

use crate::sampling::{rough, small_duct};

/// A tolerance that no time would meet.
const ENDLESS: &str =
    "[output]\nprobes = [[1, 0]]\n[statistics]\ntolerance = 1e-9\nmax_samples = 60000000";

fn assert_cut_short(run: &Value) {
    let warnings = run["warnings"].as_array().unwrap();
    assert!(warnings.iter().any(|it| it["code"] == "time-limit"), "{warnings:?}");
    assert!(real(&run["probes"][0]["variance"]) > 0.0);
}

#[test]
fn a_time_limit_that_has_passed_still_gives_a_result_with_its_error() {
    let summary = Sandbox::new().solve(&rough(&format!("{ENDLESS}\ntime_limit = 1e-9")));
    let run = &summary["runs"][0];
    assert_cut_short(run);
    assert_eq!(run["statistics"]["samples"], 32);
    assert!((1e-3..=1.0).contains(&real(&run["variance_error"])));
}

#[test]
fn a_chaos_that_is_cut_short_keeps_its_best_iterate() {
    let sandbox = Sandbox::new();
    let rest = "[[random]]\non = 'b'\nshape = 0.05\n[output]\nprobes = [[1, 0]]";
    sandbox.write("problem.toml", small_duct(7.85, 0.005, rest));
    let outcome = sandbox.run("solve problem.toml --out out --time-limit 1e-9".split(' '));
    assert!(outcome.stderr.contains("cut short"), "{}", outcome.stderr);
    assert_eq!(sandbox.json("out/summary.json")["runs"][0]["statistics"]["method"], "chaos");
}

#[test]
fn a_sweep_that_ran_out_of_time_is_finished_by_the_same_command() {
    let sandbox = Sandbox::new();
    let problem = small_duct(1.0, 1.0, "[[random]]\non = 'b'\nshape = 0.05");
    sandbox
        .write("problem.toml", problem.replace("wavenumber = 1", "wavenumber = [1, 2, 3, 4, 5]"));
    let outcome = sandbox.run("solve problem.toml --out out --time-limit 1e-9".split(' '));
    assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
    sandbox.run("solve problem.toml --out out".split(' ')).exits(0);
    let summary = sandbox.json("out/summary.json");
    assert!(summary["pending"] == 0 && summary["warnings"].as_array().unwrap().is_empty());
}

#[cfg(unix)]
#[test]
fn ctrl_c_or_a_schedulers_signal_writes_the_best_result_so_far() {
    for name in ["INT", "TERM"] {
        let sandbox = Sandbox::new();
        sandbox.write("problem.toml", rough(ENDLESS));
        let mut command = sandbox.command("solve problem.toml --out out -v".split(' '));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(log.any(|line| line.contains("64 samples leave")));
        let signal =
            Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status();
        assert!(signal.unwrap().success() && log.count() > 0 && child.wait().unwrap().success());
        assert_cut_short(&sandbox.json("out/summary.json")["runs"][0]);
    }
}
