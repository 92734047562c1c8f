//! Exit statuses, streams and options.

use std::process::Stdio;

use stochelm_tests::{Sandbox, checkout, real};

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

#[test]
fn cgs_and_bicgstab_need_fewer_iterations_than_bicg_on_the_silencer() {
    let (sandbox, example) = (Sandbox::new(), checkout("docs/examples/silencer.toml"));
    let [bicg, cgs, bicgstab] = ["bicg", "cgs", "bicgstab"].map(|method| {
        let options = ["-o", "out", "--degree", "2", "--method", method];
        sandbox.run(["solve", example.to_str().unwrap()].into_iter().chain(options)).exits(0);
        real(&sandbox.json("out/summary.json")["runs"][0]["iterations"])
    });
    assert!(cgs < bicg && bicgstab < bicg, "{bicg}, {cgs}, {bicgstab}");
}

#[test]
fn the_program_carries_the_licence_of_its_font() {
    let notice = std::fs::read_to_string(checkout("crates/plot/FONT-LICENCE")).unwrap();
    assert!(notice.contains("Copyright (c) 2003 by Bitstream, Inc."));
    for spelling in ["licences", "--licences", "--licenses"] {
        assert!(Sandbox::new().run([spelling]).exits(0).stdout.ends_with(&notice));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_address_space_costs_threads_or_is_refused_and_never_aborts() {
    let sandbox = Sandbox::new();
    let example = checkout("docs/examples/silencer.toml");
    let solve = ["solve", example.to_str().unwrap(), "--degree", "2", "--threads", "1024"];
    // Whether these suffice depends on the caches of the machine.
    for limit in ["-v 100000", "-v 300000", "-d 300000", "-v 1000000", "-v 4000000"] {
        let outcome = sandbox.run_after(&format!("ulimit {limit}"), solve);
        assert!(outcome.stderr.contains("of 1024 threads"), "{limit}: {}", outcome.stderr);
        let refused = outcome.stderr.contains("error:");
        assert!(!refused || limit != "-v 4000000", "{}", outcome.stderr);
        outcome.exits(if refused { 2 } else { 0 });
    }
}
