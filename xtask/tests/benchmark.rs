//! The benchmark as a command, on a shrunken problem. Nothing here depends on a time.

use std::process::Command;

use serde_json::Value;

#[test]
fn quick_benchmark_reaches_its_residual_and_its_errors() {
    let folder = tempfile::tempdir().unwrap();
    let options = "benchmark --quick --no-peers --repeats 1 --workload cavity --method cocg --out";
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    let output = command.args(options.split(' ')).arg(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let report: Value = serde_json::from_str(&read("benchmark.json")).unwrap();
    let number = |value: &Value| value.as_f64().unwrap();

    for (solver, name) in ["auto", "cocg"].into_iter().enumerate() {
        let entry = &report["methods"][0]["solvers"][solver];
        assert_eq!(entry[0], name);
        assert!(number(&entry[1]["Ok"]["result"]["residual"]) <= 1e-4);
    }
    // Collocation shares only the matrices and the factorisation with the Galerkin reference.
    let finest = &report["sampling"][1];
    for effort in [&finest["auto"], &finest["samplers"][0], &finest["samplers"][1]] {
        assert!(number(&effort["evidence"]["measured"]["error"]) <= 1e-3);
    }
    assert!(
        read("benchmark.md").contains("## Targets") && !read("benchmark.md").contains("Failed")
    );
}
