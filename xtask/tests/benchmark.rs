//! The benchmark as a command, on a shrunken problem. Nothing here depends on a time.

use std::process::Command;

use serde_json::Value;

#[test]
fn quick_benchmark_reaches_its_residual() {
    let folder = tempfile::tempdir().unwrap();
    let options =
        "benchmark --quick --no-peers --repeats 1 --workload open --only jobs,solvers --out";
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    let output = command.args(options.split(' ')).arg(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let report: Value = serde_json::from_str(&read("benchmark.json")).unwrap();
    let number = |value: &Value| value.as_f64().unwrap();

    for solver in 0..4 {
        let outcome = &report["solvers"][0]["outcomes"][solver];
        assert!(number(&outcome["Ok"]["result"]["residual"]) <= 1e-4, "{outcome}");
    }
    assert_eq!(number(&report["jobs"][0]["outcomes"][0]["Ok"]["result"]["unknowns"]), 41.0 * 41.0);
    let job = &report["jobs"][0]["outcomes"][0]["Ok"];
    let times = [
        &job["result"]["sparse"]["factorisation"],
        &job["result"]["sparse"]["seconds"],
        &job["seconds"],
    ]
    .map(number);
    assert!(times[0] > 0.0 && times.is_sorted(), "each is a part of the next: {times:?}");
    assert!(read("benchmark.md").contains("## Targets"));
}
