//! The rows against the paper's sizes, and against iteration counts from a separate SciPy code.

use serde_json::Value;

use super::measure::Storage;
use super::*;

#[test]
fn sizes_and_storage_counts_equal_the_papers() {
    for Row { table, problem, paper } in ROWS {
        let storage = Storage::of(&problem.system(Set::Printed).unwrap(), problem.degree);
        // Table 3 misprints its size, which is 1,558 × 56.
        assert_eq!(storage.size, if table == 3 { 87_248 } else { paper.size }, "{problem}");
        assert_eq!([storage.nnz_low_rank, storage.nnz_full], [paper.nnz_low_rank, paper.nnz_full]);
    }
}

#[test]
fn the_smallest_row_converges_in_both_sets() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_owned();
    run(&Arguments { table: None, set: None, smallest: true, figures: false, out }).unwrap();

    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let rows: Vec<Value> = serde_json::from_str(&read("tables.json")).unwrap();
    assert_eq!(rows.len(), 2);
    for (row, (set, iterations)) in rows.iter().zip([("printed", 2), ("demanding", 4)]) {
        assert_eq!((&row["set"], &row["size"]), (&set.into(), &18_480.into()));
        assert_eq!(row["bicg"]["iterations"], iterations);
        assert_eq!(row["lrbicg"]["iterations"], iterations);
        for method in ["lrbicg", "bicg", "auto", "cgs", "bicgstab"] {
            assert!(row[method]["residual"].as_f64().unwrap() <= 1e-4, "{method} in {row}");
        }
        assert!(row["distance"].as_f64().unwrap() < 1e-4);
    }
    assert!(read("tables.md").contains("| P(6, 4, 11, 0) | paper "));
}
