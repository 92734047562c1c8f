//! Sweeps: their tables, failed runs, resuming and shards.

use std::process::Stdio;
use std::time::Duration;

use num_complex::Complex64;
use serde_json::Value;
use stochelm_tests::{Sandbox, checkout, real};

use crate::results::{DUCT, table, without_seconds};

fn sweep(wavenumbers: &str) -> String {
    DUCT.replace("wavenumber = 4.0", &format!("wavenumber = {wavenumbers}"))
}

fn assert_same_results(sandbox: &Sandbox, first: &str, second: &str) {
    let summary = |folder| without_seconds(sandbox.json(&format!("{folder}/summary.json")));
    assert_eq!(summary(first), summary(second));
    for file in ["sweep.csv", "sweep.png", "report.html"] {
        assert!(
            sandbox.bytes(&format!("{first}/{file}")) == sandbox.bytes(&format!("{second}/{file}"))
        );
    }
}

fn convergence(summary: &Value) -> Vec<bool> {
    summary["runs"].as_array().unwrap().iter().map(|run| run["converged"] == true).collect()
}

#[test]
fn a_matched_duct_delays_each_frequency_by_its_length() {
    let sandbox = Sandbox::new();
    sandbox.solve(
        "frequency = [300, 100, 200]\nwave_speed = 343\n\
         mesh = { shape = 'rectangle', size = [1.0, 0.1], spacing = 0.02 }\n\
         boundary = { left = { type = 'dirichlet', value = 1 }, right.type = 'absorbing' }\n\
         output = { probes = [[1.0, 0.05]], fields = true }",
    );
    let rows = table(&sandbox, "out/sweep.csv");
    assert_eq!(rows.len(), 3);
    for (row, frequency) in rows.iter().zip([300.0, 100.0, 200.0]) {
        let cell = |name: &str| row[name].parse::<f64>().unwrap();
        let exact = Complex64::cis(-std::f64::consts::TAU * frequency / 343.0);
        assert_eq!(cell("frequency"), frequency);
        assert!((Complex64::new(cell("mean_real"), cell("mean_imag")) - exact).norm() < 5e-3);
    }
    let stored = stochelm::Solution::load(sandbox.path("out/runs/00002/solution.npz")).unwrap();
    assert_eq!(stored.frequency(), Some(100.0));
}

#[test]
fn one_failed_wavenumber_does_not_lose_the_others() {
    let sandbox = Sandbox::new();
    let problem = sweep("[2, 3, 4, 5]").replace("value = 1.0", "value = '1/(k - 3)'");
    assert!(sandbox.attempt(&problem).exits(1).stderr.contains("no result at k = 3"));
    let summary = sandbox.json("out/summary.json");
    assert_eq!(convergence(&summary), [true, false, true, true]);
    assert!(summary["runs"][1]["error"].as_str().unwrap().contains("problem.toml:6"));
    let rows = table(&sandbox, "out/sweep.csv");
    let empty: Vec<_> = rows.iter().step_by(2).map(|row| row["variance"].is_empty()).collect();
    assert_eq!(empty, [false, true, false, false]);
    assert!(sandbox.attempt(&problem).exits(1).stderr.contains("3 of 4 runs are done"));
}

#[test]
fn a_killed_sweep_resumes_and_equals_an_unbroken_one() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", sweep("{ from = 1, to = 5, count = 150 }"));
    let mut command = sandbox.command(["solve", "problem.toml", "--out", "killed"]);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let third = "killed/runs/00003/summary.json";
    while !sandbox.path(third).exists() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let kept = sandbox.read(third);

    let resumed = sandbox.run(["solve", "problem.toml", "--out", "killed"]).exits(0);
    assert!(resumed.stderr.contains("resuming"));
    // Solving it again would have changed its seconds.
    assert_eq!(sandbox.read(third), kept);
    sandbox.run(["solve", "problem.toml", "--out", "whole"]).exits(0);
    assert_same_results(&sandbox, "killed", "whole");
}

#[test]
fn a_damaged_or_incomplete_run_is_solved_again() {
    let sandbox = Sandbox::new();
    let problem = sweep("[2, 3, 4]") + "output.fields = true\noutput.pictures = false";
    let first = sandbox.solve(&problem);
    sandbox.write("out/runs/00001/summary.json", "{\"format\": 1, ");
    std::fs::remove_file(sandbox.path("out/runs/00002/solution.npz")).unwrap();
    assert!(sandbox.attempt(&problem).exits(0).stderr.contains("1 of 3 runs are done"));
    assert_eq!(without_seconds(sandbox.json("out/summary.json")), without_seconds(first));
}

#[test]
fn a_comment_or_one_more_run_solves_only_what_is_new() {
    let sandbox = Sandbox::new();
    sandbox.solve(&sweep("[2, 4]"));
    let wider = format!("# Once more.\n{}", sweep("[2, 3, 4]"));
    assert!(sandbox.attempt(&wider).exits(0).stderr.contains("2 of 3 runs are done"));
    sandbox.run(["solve", "problem.toml", "--out", "whole"]).exits(0);
    assert_same_results(&sandbox, "out", "whole");
}

#[test]
fn a_new_limit_is_judged_on_the_stored_basis() {
    let (sandbox, problem) =
        (Sandbox::new(), sweep("[2, 2.5, 3, 3.5, 4]").replace("chaos.degree", "# chaos.degree"));
    sandbox.solve(&problem);
    sandbox.write("problem.toml", problem + "limits.probe_1_db.max = 0");
    let grows = |folder| {
        sandbox
            .run(["solve", "problem.toml", "-v", "-o", folder])
            .exits(0)
            .stderr
            .contains("growing a")
    };
    assert!(!grows("out") && grows("fresh"));
    let [kept, fresh] =
        ["out", "fresh"].map(|it| real(&sandbox.json(&format!("{it}/summary.json"))["yield"]));
    assert!((kept - fresh).abs() < 2e-3);
}

#[test]
fn a_file_of_the_right_size_with_other_contents_is_not_trusted() {
    let sandbox = Sandbox::new();
    let problem = sweep("[2, 3]") + "limits.probe_1_db.max = 0";
    let first = sandbox.solve(&problem);
    sandbox.write(
        "out/runs/00001/samples.npz",
        vec![0; sandbox.bytes("out/runs/00001/samples.npz").len()],
    );
    assert!(sandbox.attempt(&problem).exits(0).stderr.contains("1 of 2 runs are done"));
    assert_eq!(without_seconds(sandbox.json("out/summary.json")), without_seconds(first));
}

#[test]
fn results_of_another_problem_mesh_or_method_are_never_mixed_in() {
    let mesh = |right: f64| {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 {right} 0 0\n3 1 1 0\n4 0 1 0\n\
             $EndNodes\n$Elements\n2\n1 2 0 1 2 3\n2 2 0 1 3 4\n$EndElements\n"
        )
    };
    let problem = "wavenumber = [0.1, 0.2]\nmesh.file = 'square.msh'\nsource = [{ density = 1 }]";
    let changed = problem.replace("density = 1", "density = 2");
    for (right, second_problem, method, pending) in [
        (1.0, problem, "auto", 0),
        (1.1, problem, "auto", 1),
        (1.0, &changed, "auto", 1),
        (1.0, problem, "bicg", 1),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("square.msh", mesh(1.0));
        sandbox.solve(problem);
        sandbox.write("square.msh", mesh(right));
        sandbox.write("problem.toml", second_problem);
        sandbox
            .run(["solve", "problem.toml", "-o", "out", "--shard", "1/2", "--method", method])
            .exits(0);
        assert_eq!(sandbox.json("out/summary.json")["pending"], pending);
        assert_eq!(table(&sandbox, "out/sweep.csv").len(), 2 - pending);
    }
}

#[test]
fn a_shorter_sweep_leaves_no_run_of_the_longer_one() {
    let sandbox = Sandbox::new();
    sandbox.solve(&sweep("[2, 3, 4]"));
    assert_eq!(real(&sandbox.solve(&sweep("[5]"))["runs"][0]["wavenumber"]), 5.0);
    assert_eq!(sandbox.list("out/runs"), ["00001"]);
}

#[test]
fn simultaneous_shards_merge_into_the_result_of_a_single_run() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", sweep("{ from = 1, to = 5, count = 11 }"));
    std::thread::scope(|scope| {
        for shard in ["1/4", "2/4", "3/4", "4/4"] {
            let sandbox = &sandbox;
            scope.spawn(move || {
                sandbox.run(["solve", "problem.toml", "-o", "shared", "--shard", shard]).exits(0)
            });
        }
    });
    sandbox.run(["solve", "problem.toml", "--out", "single"]).exits(0);
    assert_same_results(&sandbox, "shared", "single");
    assert_eq!(
        sandbox.list("shared"),
        ["report.html", "runs", "summary.json", "surrogate.npz", "sweep.csv", "sweep.png"]
    );
}

#[cfg(unix)]
#[test]
fn the_slurm_script_gives_each_task_its_shard() {
    let sandbox = Sandbox::new();
    sandbox.write("my problem.toml", sweep("[2, 3, 4]"));
    for (task, pending) in [("5", 1), ("6", 0)] {
        let mut script = std::process::Command::new("bash");
        script.arg(checkout("docs/examples/sweep.sbatch")).args(["my problem.toml", "out"]);
        for (name, value) in [("ID", task), ("MIN", "5"), ("MAX", "6"), ("COUNT", "2")] {
            script.env(format!("SLURM_ARRAY_TASK_{name}"), value);
        }
        script.env("STOCHELM", stochelm_tests::binary()).current_dir(sandbox.path("."));
        assert!(script.output().unwrap().status.success());
        assert_eq!(sandbox.json("out/summary.json")["pending"], pending);
    }
}
