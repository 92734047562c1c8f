//! `--factor mumps` on several ranks, which talk over the loopback interface.

use std::process::{Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;
use stochelm_tests::{Sandbox, binary, checkout, complex, real};

/// A random cube that is open on one side.
const CUBE: &str = "
    wavenumber = 6
    mesh = { shape = 'box', size = [1, 1, 1], spacing = 0.125, element = 'p2' }
    source = [{ at = [0.3, 0.45, 0.55] }]
    random = [{ on = 'b', covariance = 'gaussian', std = 0.02, length = 0.5, modes = 3 }]
    boundary.left.type = 'absorbing'
    chaos.degree = 2
    solver.tolerance = 1e-9
    output = { probes = [[0.8, 0.5, 0.5]], pictures = false, discretisation_error = false }
";

/// A program that may call `mpirun`, in the sandbox.
fn on_loopback(program: &str, sandbox: &Sandbox) -> Command {
    let mut command = Command::new(program);
    command.current_dir(sandbox.path("")).stdin(Stdio::null()).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,tcp"),
        ("OMPI_MCA_btl_tcp_if_include", "lo"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("MPIEXEC_TIMEOUT", "300"),
    ]);
    command
}

/// Solves `problem.toml` into `spread`. Each rank leaves its process's number in a file.
fn on_ranks(ranks: &str, sandbox: &Sandbox, options: &[&str]) -> Command {
    let mut command = on_loopback("mpirun", sandbox);
    command.args(["-n", ranks, "--bind-to", "none", "sh", "-c"]);
    command.arg("echo $$ > rank-$OMPI_COMM_WORLD_RANK; exec \"$0\" \"$@\"").arg(binary());
    command.args(["solve", "problem.toml", "--out", "spread", "--factor", "mumps"]).args(options);
    command
}

/// Asserts the exit status, and returns the messages.
#[track_caller]
fn exits(output: Output, status: i32) -> String {
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "{messages}");
    messages
}

#[track_caller]
fn assert_same_probes(found: &Value, expected: &Value) {
    let runs = |summary: &Value| summary["runs"].as_array().unwrap().clone();
    assert_eq!(runs(found).len(), runs(expected).len());
    for (found, expected) in runs(found).iter().zip(runs(expected)) {
        let (found, expected) = (&found["probes"][0], &expected["probes"][0]);
        assert!((complex(&found["mean"]) / complex(&expected["mean"]) - 1.0).norm() < 1e-6);
        assert!((real(&found["variance"]) / real(&expected["variance"]) - 1.0).abs() < 1e-5);
    }
}

#[test]
fn two_ranks_give_the_numbers_of_one_process_with_and_without_compression() {
    let sandbox = Sandbox::new();
    let own = sandbox.solve(CUBE);
    for options in [&["-v"][..], &["-v", "--compress", "1e-5"], &["-v", "--method", "bicg"]] {
        let output = on_ranks("2", &sandbox, options).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches("wrote spread").count(), 1);
        assert!(exits(output, 0).contains("MUMPS factorises on 2 ranks"));
        assert_same_probes(&sandbox.json("spread/summary.json"), &own);
    }
}

#[test]
fn so_do_four_of_which_the_first_holds_no_share() {
    let sandbox = Sandbox::new();
    let own = sandbox.solve(CUBE);
    exits(on_ranks("4", &sandbox, &[]).output().unwrap(), 0);
    assert_same_probes(&sandbox.json("spread/summary.json"), &own);
}

#[test]
fn an_unsymmetric_system_is_solved_with_its_adjoint() {
    let sandbox = Sandbox::new();
    let header = "%%MatrixMarket matrix coordinate complex general";
    sandbox.write("k.mtx", format!("{header}\n2 2 3\n1 2 1 1\n2 1 0 2\n2 2 3 0\n"));
    sandbox.write("change.mtx", format!("{header}\n2 2 2\n1 1 0.5 0\n2 1 0 0.7\n"));
    sandbox.write("one.mtx", format!("{header}\n2 2 2\n1 1 1 0\n2 2 1 0\n"));
    sandbox.write("g.mtx", format!("{header}\n2 2 2\n1 2 1 0\n2 1 1 0\n"));
    sandbox.write("f.mtx", format!("{header}\n2 1 2\n1 1 1 1\n2 1 3 2\n"));
    sandbox.write(
        "problem.toml",
        "format = 1\nterm = [{ K = 'k.mtx', G = 'one.mtx' }, { K = 'change.mtx', G = 'g.mtx' }]\n\
         right_hand_side = { left = 'f.mtx', right = 'f.mtx' }",
    );
    let options = ["--method", "bicg", "--tolerance", "1e-12"];
    exits(on_ranks("2", &sandbox, &options).output().unwrap(), 0);
    // Only with the right adjoint does BiCG end after as many steps as there are unknowns.
    let run = &sandbox.json("spread/summary.json")["runs"][0];
    assert!((1.0..=4.0).contains(&real(&run["iterations"])), "{run}");
}

#[test]
fn bad_input_and_too_coarse_a_compression_end_all_ranks_with_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", CUBE.replace("0.125", "0.08").replace("= 6", "= [6, 7]"));
    let messages = exits(on_ranks("2", &sandbox, &["--compress", "0.5"]).output().unwrap(), 2);
    assert!(messages.contains("compression to 5e-1 is too coarse"), "{messages}");
    assert!(sandbox.list("spread/runs").is_empty());

    sandbox.write("problem.toml", CUBE.replace("spacing", "spasing"));
    let messages = exits(on_ranks("2", &sandbox, &[]).output().unwrap(), 2);
    assert_eq!(messages.matches("error: problem.toml:3").count(), 1, "{messages}");
}

#[test]
fn a_factor_that_another_rank_has_no_room_for_is_refused_before_it_is_made() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", CUBE.replace("0.125", "0.042").replace("random =", "# random ="));
    let script = r#"[ "$OMPI_COMM_WORLD_RANK" = 0 ] || ulimit -d 900000; exec "$0" solve problem.toml --factor mumps --threads 1"#;
    let mut command = on_loopback("mpirun", &sandbox);
    command.args(["-n", "2", "sh", "-c", script]).arg(binary());
    let messages = exits(command.output().unwrap(), 2);
    assert!(messages.contains("the machine of rank 1 lacks"), "{messages}");
}

#[test]
fn a_rank_that_dies_ends_the_job_and_the_sweep_resumes() {
    let sandbox = Sandbox::new();
    let own = sandbox.solve(&CUBE.replace("= 6", "= { from = 4, to = 6, count = 12 }"));
    let mut command = on_ranks("2", &sandbox, &[]);
    let mut job = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let first = "spread/runs/00001/summary.json";
    while !sandbox.path(first).exists() && job.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    let kill = format!("kill -KILL {}", sandbox.read("rank-1"));
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let messages = exits(job.wait_with_output().unwrap(), 128 + 9);
    assert!(messages.contains("rank 1") && messages.contains("signal 9"), "{messages}");

    let earlier = sandbox.bytes(first);
    let mut script = on_loopback("bash", &sandbox);
    script.arg(checkout("docs/examples/mumps.sbatch")).args(["problem.toml", "spread"]);
    exits(script.env("SLURM_NTASKS", "2").env("STOCHELM", binary()).output().unwrap(), 0);
    assert_eq!(sandbox.bytes(first), earlier);
    assert_same_probes(&sandbox.json("spread/summary.json"), &own);
}
