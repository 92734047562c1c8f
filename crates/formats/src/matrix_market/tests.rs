use std::path::Path;

use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sprs::CsMat;

use super::*;
use crate::error::Result;

const I: Complex64 = Complex64::I;

fn parse(text: &str) -> Result<(Matrix, Vec<String>)> {
    let mut notices = Vec::new();
    Ok((read::parse(text, Path::new("a.mtx"), &mut notices)?, notices))
}

/// A file from the words of its banner and its lines, with `;` between them.
fn file(short: &str) -> String {
    format!("%%MatrixMarket {}\n", short.replace("; ", "\n"))
}

fn dense(short: &str) -> Array2<Complex64> {
    let (matrix, notices) = parse(&file(short)).unwrap();
    assert_eq!(notices, [""; 0]);
    assert_eq!(matrix.to_sparse().unwrap().to_dense(), matrix.to_dense().unwrap());
    matrix.to_dense().unwrap()
}

fn real(matrix: Array2<f64>) -> Array2<Complex64> {
    matrix.mapv(Complex64::from)
}

#[test]
fn hermitian_is_conjugated_symmetric_is_not_and_skew_is_negated() {
    let below = 2.0 + 3.0 * I;
    for (symmetry, above, array) in [
        ("symmetric", below, "0 0; 2 3; 0 0"),
        ("hermitian", 2.0 - 3.0 * I, "0 0; 2 3; 0 0"),
        ("skew-symmetric", -below, "2 3"),
    ] {
        let expected = array![[0.0 * I, above], [below, 0.0 * I]];
        assert_eq!(
            dense(&format!("matrix coordinate complex {symmetry}; 2 2 1; 2 1 2 3")),
            expected
        );
        assert_eq!(dense(&format!("matrix array complex {symmetry}; 2 2; {array}")), expected);
        let upper = format!("matrix coordinate complex {symmetry}; 2 2 1; 1 2 2 3");
        assert_eq!(dense(&upper), expected.t());
    }
}

#[test]
fn an_array_runs_down_its_columns() {
    let general = dense("matrix array integer general; 2 3; 1; 2; 3; 4; 5; 6");
    assert_eq!(general, real(array![[1.0, 3.0, 5.0], [2.0, 4.0, 6.0]]));
    let symmetric = dense("matrix array real symmetric; 3 3; 1; 2; 3; 4; 5; 6");
    assert_eq!(symmetric, real(array![[1.0, 2.0, 3.0], [2.0, 4.0, 5.0], [3.0, 5.0, 6.0]]));
}

#[test]
fn repeated_entries_add_up_and_a_pattern_holds_ones() {
    let repeated = dense("matrix coordinate real symmetric; 2 2 4; 2 1 1; 1 1 5; 2 1 2; 1 1 -1");
    assert_eq!(repeated, real(array![[4.0, 3.0], [3.0, 0.0]]));
    let pattern = dense("matrix coordinate pattern symmetric; 2 2 2; 2 1; 2 2");
    assert_eq!(pattern, real(array![[0.0, 1.0], [1.0, 1.0]]));
}

#[test]
fn fortran_matlab_and_free_layout_give_the_same_numbers() {
    let expected = real(array![[1500.0], [-2.5e-300], [12.0]]);
    for text in [
        "MATRIX Array REAL General; % note; ; \t3  1 ; 1.5D+03; -2.5-300; ; +12. % last",
        "vector array double general; 3; .15d4; -25E-301; % between; 12",
        "vector coordinate real general; 3 3; 3.0e+00 12; 1.0 1500; 2 -2.5e-300",
    ] {
        assert_eq!(dense(text), expected, "{text}");
    }
}

#[test]
fn a_missing_banner_and_a_diagonal_against_the_symmetry_raise_notices() {
    let (matrix, notices) = parse("  2 2   1\n\n2 1 7\n").unwrap();
    assert_eq!(matrix.to_dense().unwrap(), real(array![[0.0, 0.0], [7.0, 0.0]]));
    assert!(notices[0].contains("no banner"));
    let (matrix, notices) =
        parse(&file("matrix coordinate real skew-symmetric; 1 1 1; 1 1 4")).unwrap();
    assert_eq!(matrix.to_dense().unwrap(), real(array![[4.0]]));
    assert!(notices[0].contains("breaks the symmetry"));
}

#[test]
fn faults_are_named_with_their_lines() {
    for (text, line, cause) in [
        ("coordinate rational general; 1 1 0", 1, "\"rational\" where it needs"),
        ("coordinate real general; 2 2", 2, "rows, columns, entries"),
        ("coordinate real general; 4000000000 4000000000 1; 1 1 1", 2, "limit"),
        ("coordinate real general; 9 9 4000000000; 1 1 1", 2, "claims 4000000000 entries"),
        ("array real general; 2000000000 2000000000; 1", 2, "truncated"),
        ("coordinate real general; 2 2 2; 1 1 1", 2, "1 of its 2 entries"),
        ("coordinate real general; 2 2 1; 1 1 1; 2 2 1", 4, "more entries"),
        ("coordinate real general; 2 2 1; 0 1 1", 3, "counts from 1"),
        ("coordinate real general; 2 2 1; 1 3 1", 3, "from 1 to 2"),
        ("coordinate real general; 2 2 1; 1 1 1 2", 3, "`row, column, value`"),
        ("coordinate real general; 2 2 1; 1 1 1,5", 3, "decimal comma"),
        ("coordinate real general; 2 2 1; 1 1 NaN", 3, "not a finite number"),
        ("coordinate real symmetric; 2 3 0", 2, "no symmetry"),
        ("coordinate real symmetric; 2 2 2; 1 2 1; 2 1 1", 2, "both (2, 1) and (1, 2)"),
    ] {
        let message = parse(&file(&format!("matrix {text}"))).unwrap_err().to_string();
        let placed = message.starts_with(&format!("a.mtx:{line}: "));
        assert!(placed && message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn a_size_beyond_memory_is_refused_before_it_is_allocated() {
    let (matrix, _) = parse(&file("matrix coordinate real general; 2000000000 9999999 0")).unwrap();
    assert!(matrix.to_dense().unwrap_err().to_string().contains("needs 320 PB of memory"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn what_is_written_reads_back_exactly(
        parts in prop::array::uniform12(prop::num::f64::NORMAL | prop::num::f64::ZERO),
        complex: bool,
    ) {
        let value = |k: usize| Complex64::new(parts[k], if complex { parts[k + 6] } else { 0.0 });
        let matrix = Array2::from_shape_fn((2, 3), |(i, j)| value(3 * i + j));
        let sparse = CsMat::new((2, 3), vec![0, 3, 6], vec![0, 1, 2, 0, 1, 2], (0..6).map(value).collect());
        let mut files = [Vec::new(), Vec::new()];
        write_dense(&mut files[0], matrix.view()).unwrap();
        write_sparse(&mut files[1], sparse.view()).unwrap();
        for bytes in files {
            let (read, _) = parse(&String::from_utf8(bytes).unwrap()).unwrap();
            prop_assert_eq!(read.to_dense().unwrap(), matrix.view());
        }
    }

    #[test]
    fn an_altered_file_gives_entries_within_its_shape_or_an_error(
        clean in select(&[
            "matrix coordinate complex hermitian; 3 3 2; 2 1 1.5 -2; 3 3 4 0",
            "matrix array real skew-symmetric; 3 3; 1; 2D0; 3",
            "matrix coordinate pattern general; 2 4 2; 1 4; 2 2",
            "vector array real general; 2; 1; 2",
        ][..]),
        edits in prop::collection::vec(
            (any::<Index>(), 0..3_usize, select(&["", "0", "-", " ", "\n", "%", "é", "2000000000", "e300"][..])),
            1..4,
        ),
    ) {
        let mut text: Vec<char> = file(clean).chars().collect();
        for (place, length, splinter) in edits {
            let start = text.len() - place.index(30);
            text.splice(start..text.len().min(start + length), splinter.chars());
        }
        if let Ok((matrix, _)) = parse(&String::from_iter(text)) {
            let (rows, columns) = matrix.shape();
            prop_assert!(matrix.entries().iter().all(|e| e.0 < rows && e.1 < columns && e.2.is_finite()));
        }
    }
}
