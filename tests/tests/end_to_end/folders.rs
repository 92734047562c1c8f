//! What a job does to the folder that it is given.

use stochelm_tests::Sandbox;

use crate::results::DUCT;

fn contents(sandbox: &Sandbox, folder: &str) -> Vec<(Vec<u8>, String)> {
    let read = |name| (sandbox.bytes(&format!("{folder}/{name}")), name);
    sandbox.list(folder).into_iter().map(read).collect()
}

#[test]
fn a_new_job_removes_the_last_ones_files_and_nobody_elses() {
    let sandbox = Sandbox::new();
    sandbox.solve(DUCT);
    for mine in
        ["notes.txt", "std.png", "sweep.csv.bak", "runs/00002/notes.txt", "runs/7/summary.json"]
    {
        sandbox.write(&format!("out/{mine}"), "mine");
    }
    sandbox.solve(&DUCT.replace("wavenumber = 4.0", "wavenumber = [3, 4, 5]"));
    let expected = [
        "notes.txt",
        "report.html",
        "runs",
        "std.png",
        "summary.json",
        "surrogate.npz",
        "sweep.csv",
        "sweep.csv.bak",
        "sweep.png",
    ];
    assert_eq!(sandbox.list("out"), expected);

    sandbox.solve(&format!("{DUCT}output.fields = false\noutput.pictures = false"));
    let expected = [
        "convergence.csv",
        "notes.txt",
        "probes.csv",
        "report.html",
        "runs",
        "std.png",
        "summary.json",
        "sweep.csv.bak",
    ];
    assert_eq!(sandbox.list("out"), expected);
    assert_eq!(sandbox.list("out/runs"), ["00002", "7"]);
    assert_eq!(sandbox.list("out/runs/00002"), ["notes.txt"]);
}

#[test]
fn a_summary_cannot_have_files_outside_its_folder_removed() {
    let sandbox = Sandbox::new();
    let outside = sandbox.write("thesis.tex", "mine");
    let files = serde_json::json!({ "../thesis.tex": 4, outside.to_str().unwrap(): 4 });
    sandbox.write("out/summary.json", format!(r#"{{"format": 1, "files": {files}}}"#));
    sandbox.solve(DUCT);
    assert_eq!(sandbox.read("thesis.tex"), "mine");
}

#[test]
fn an_unwritable_folder_is_found_before_the_mesh_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("out", "a file");
    let refusal = sandbox.refusal("wavenumber = 1\nmesh.file = 'absent.msh'");
    assert!(refusal.contains("out: cannot write to this folder"), "{refusal}");
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_earlier_results_as_they_were() {
    let sandbox = Sandbox::new();
    sandbox.solve(DUCT);
    let before = contents(&sandbox, "out");
    sandbox.write("problem.toml", DUCT.replace("4.0", "5.0"));
    // Files of more than 8 kB fail as on a full disk, and the smaller ones succeed.
    let limit = "trap '' XFSZ; ulimit -f 16";
    let outcome = sandbox.run_after(limit, ["solve", "problem.toml", "--out", "out"]).exits(2);
    assert!(
        outcome.stderr.contains("too large") && outcome.stderr.lines().count() == 1,
        "{outcome:?}"
    );
    assert!(contents(&sandbox, "out") == before);
}

#[test]
fn bad_input_leaves_the_earlier_results_as_they_were() {
    let sandbox = Sandbox::new();
    sandbox.solve(DUCT);
    let before = contents(&sandbox, "out");
    let never_finite = DUCT.replace("4.0", "[3, 4]").replace("value = 1.0", "value = '1/(k - k)'");
    assert!(sandbox.refusal(&never_finite).contains("problem.toml:6"));
    assert!(contents(&sandbox, "out") == before);
}
