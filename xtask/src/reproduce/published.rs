//! The rows of Tables 1 to 4 of Kaya and Freitag (arXiv:2302.08393), with the values printed there.

use serde::Serialize;

use super::Problem;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) table: u8,
    pub(crate) problem: Problem,
    pub(super) paper: Published,
}

/// Percentages of a solver's time.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Shares {
    pub(super) preconditioner: f64,
    pub(super) truncation: f64,
    pub(super) inner_product: f64,
    pub(super) matvec: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Published {
    pub(super) size: usize,
    pub(super) nnz_low_rank: usize,
    pub(super) nnz_full: usize,
    pub(super) lrbicg_iterations: usize,
    pub(super) lrbicg_seconds: f64,
    pub(super) lrbicg_shares: Shares,
    pub(super) mean_rank: f64,
    pub(super) bicg_iterations: usize,
    pub(super) bicg_seconds: f64,
    pub(super) bicg_preconditioner_share: f64,
}

const fn row(
    table: u8,
    problem: Problem,
    [size, nnz_low_rank, nnz_full]: [usize; 3],
    (lrbicg_iterations, lrbicg_seconds, mean_rank): (usize, f64, f64),
    [preconditioner, truncation, inner_product, matvec]: [f64; 4],
    (bicg_iterations, bicg_seconds, bicg_preconditioner_share): (usize, f64, f64),
) -> Row {
    let paper = Published {
        size,
        nnz_low_rank,
        nnz_full,
        lrbicg_iterations,
        lrbicg_seconds,
        lrbicg_shares: Shares { preconditioner, truncation, inner_product, matvec },
        mean_rank,
        bicg_iterations,
        bicg_seconds,
        bicg_preconditioner_share,
    };
    Row { table, problem, paper }
}

/// Table 3 prints Table 2's size, and it stands here as printed.
#[rustfmt::skip]
pub(crate) const ROWS: [Row; 14] = [
    row(1, Problem::new(6, 4, 11, 0.0), [   18_480,     10_928,    776_832], (  3,  0.67,  18.7), [ 0.1, 47.7, 16.4, 22.4], (  3,  0.53, 79.2)),
    row(1, Problem::new(6, 4, 21, 0.0), [   79_380,    153_868,  3_561_432], (  3,  2.57,  18.7), [ 6.2, 61.4,  9.3, 15.7], (  3,   5.9, 95.4)),
    row(1, Problem::new(6, 4, 41, 0.0), [  327_180,  2_470_748, 15_128_232], (  3,  10.5,  18.0), [21.3, 47.3, 10.6, 16.3], (  3,  28.3, 96.9)),
    row(1, Problem::new(6, 4, 61, 0.0), [  742_980, 12_615_628, 34_691_832], (  3,  30.7,  17.3), [37.6, 39.5,  7.8, 13.0], (  3,  72.0, 96.7)),
    row(1, Problem::new(6, 4, 81, 0.0), [1_326_780, 40_092_508, 62_252_232], (  3,  73.5,  16.3), [52.7, 29.1,  6.1, 10.2], (  3, 136.9, 97.4)),
    row(2, Problem::new(6, 4, 41, 1.5), [  327_180,  2_470_748, 15_128_232], ( 10,  39.0, 36.72), [30.0, 42.5, 10.5, 13.5], ( 10,  78.9, 97.1)),
    row(2, Problem::new(6, 4, 41, 3.5), [  327_180,  2_470_748, 15_128_232], ( 21,  87.8,  48.8), [31.8, 42.5, 10.5, 12.8], ( 21, 162.9, 97.4)),
    row(2, Problem::new(6, 4, 41, 8.5), [  327_180,  2_470_748, 15_128_232], (127, 815.6,  98.0), [37.4, 38.1, 10.8, 10.4], (127, 877.5, 97.6)),
    row(3, Problem::new(5, 3, 41, 1.5), [  327_180,  2_459_356,  3_411_268], (  8,  11.9,  28.8), [68.6, 17.3,  3.6,  6.3], (  8,  17.5, 96.0)),
    row(3, Problem::new(5, 3, 41, 3.5), [  327_180,  2_459_356,  3_411_268], ( 17,  25.8,  39.2), [68.5, 17.9,  4.3,  6.9], ( 17,  33.7, 97.4)),
    row(3, Problem::new(5, 3, 41, 8.5), [  327_180,  2_459_356,  3_411_268], ( 67, 105.8,  49.2), [68.4, 18.2,  4.4,  6.3], ( 63, 134.1, 97.2)),
    row(4, Problem::new(7, 5, 21, 1.5), [  299_376,    159_974, 15_472_776], ( 12,  60.2,  35.2), [ 1.4, 59.8, 19.7, 16.5], ( 12,  74.5, 96.4)),
    row(4, Problem::new(7, 5, 21, 3.5), [  299_376,    159_974, 15_472_776], ( 40, 213.7,  53.8), [ 1.5, 59.8, 20.6, 15.7], ( 40, 245.7, 96.8)),
    row(4, Problem::new(7, 5, 21, 8.5), [  299_376,    159_974, 15_472_776], (133, 915.8,  91.8), [ 1.8, 61.9, 19.8, 13.9], (133, 780.1, 96.9)),
];
