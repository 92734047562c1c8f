//! Exit statuses, streams and options.

use std::process::Stdio;

use stochelm_tests::{Sandbox, real};

use crate::results::DUCT;

#[test]
fn the_starter_problem_solves_without_warnings() {
    let sandbox = Sandbox::new();
    sandbox.run(["init"]).exits(0);
    let outcome = sandbox.run(["solve", "problem.toml"]).exits(0);
    assert_eq!(outcome.stderr, "");
    assert!(outcome.stdout.contains("converged") && outcome.stdout.contains("outlet"));
    assert_eq!(sandbox.json("out/problem/summary.json")["warnings"], serde_json::json!([]));
}

#[test]
fn init_never_overwrites() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", "mine");
    for arguments in [&["init"][..], &["init", "."], &["init", "problem.toml"]] {
        assert!(sandbox.run(arguments.iter().copied()).exits(2).stderr.contains("exists"));
    }
    assert_eq!(sandbox.read("problem.toml"), "mine");
}

#[test]
fn the_iteration_limit_exits_1_and_keeps_the_best_iterate() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.attempt(&format!("solver.max_iterations = 1\n{DUCT}")).exits(1);
    assert!(outcome.stdout.contains("NOT CONVERGED") && outcome.stderr.contains("iteration limit"));
    let run = &sandbox.json("out/summary.json")["runs"][0];
    assert_eq!(run["converged"], false);
    assert!((1e-6..1.0).contains(&real(&run["residual"])));
    assert!(real(&run["max_abs_mean"]) > 0.5 && sandbox.path("out/solution.npz").exists());
}

#[test]
fn options_override_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("duct.toml", DUCT);
    let options = "solve duct.toml -o out --method COCG --degree 2 --tolerance 1e-9 --threads 1 -v";
    let outcome = sandbox.run(options.split(' ')).exits(0);
    let run = &sandbox.json("out/summary.json")["runs"][0];
    assert_eq!((&run["method"], &run["degree"]), (&"cocg".into(), &2.into()));
    assert!(real(&run["residual"]) <= 1e-9);
    assert!(outcome.stderr.contains("INFO") && !outcome.stdout.contains("INFO"));
}

#[test]
fn bad_arguments_exit_2_and_name_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("duct.toml", DUCT);
    for (arguments, cause) in [
        ("solve absent.toml", "absent.toml"),
        ("solve duct.toml --method gmres", "projection"),
        ("solve duct.toml --threads 0", "--threads"),
        ("solve duct.toml --tolerance NaN", "tolerance"),
        ("solve duct.toml --degree 100000", "degree"),
        ("solve duct.toml --shard 3/2", "I/N"),
        ("solve duct.toml --shard 1/2", "one wavenumber"),
        ("evaluate duct.toml --probe 0,0", "not an NPZ file"),
        ("evaluate . --probe 0,0", "fields = true"),
        ("slove", "solve"),
    ] {
        let outcome = sandbox.run(arguments.split(' ')).exits(2);
        assert!(outcome.stderr.contains(cause) && outcome.stdout.is_empty(), "{outcome:?}");
    }
    assert_eq!(sandbox.list("."), ["duct.toml"]);
}

#[test]
fn closed_pipes_do_not_change_the_outcome() {
    let sandbox = Sandbox::new();
    sandbox.write("duct.toml", DUCT);
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (arguments, status) in [("solve duct.toml -o out -vv", 0), ("--help", 0), ("solve no", 2)] {
        let mut command = sandbox.command(arguments.split(' '));
        assert_eq!(
            command.stdout(closed()).stderr(closed()).status().unwrap().code(),
            Some(status)
        );
    }
    assert_eq!(sandbox.json("out/summary.json")["runs"][0]["converged"], true);
}

#[test]
fn verify_records_its_verdict_and_exits_by_it() {
    let sandbox = Sandbox::new();
    sandbox.write("duct.toml", DUCT.replace("shape = 0.05", "shape = 0.3"));
    for (degree, status, verdict) in [("8", 0, "passed"), ("1", 1, "FAILED")] {
        let outcome = sandbox.run(["verify", "duct.toml", "-o", "out", "--degree", degree]);
        assert!(outcome.exits(status).stdout.contains(verdict));
        let summary = sandbox.json("out/summary.json");
        assert_eq!(summary["runs"][0]["verification"]["passed"], status == 0);
    }
}
