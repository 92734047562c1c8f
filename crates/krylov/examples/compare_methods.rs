//! Every method on a damped string whose density has one uniform random mode.

use ndarray::Array2;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};
use stochelm_krylov::{Factor, Method, Options, Solver};
use stochelm_lowrank::{KroneckerSum, LowRank};

const NODES: usize = 2000;
const CHAOS_TERMS: usize = 30;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kh_squared = (40.0 / NODES as f64).powi(2) * Complex64::new(1.0, -0.05);
    let mean = tridiagonal(NODES, 2.0 - kh_squared, |_| -Complex64::ONE);
    let mode = tridiagonal(NODES, -0.03 * kh_squared, |_| Complex64::ZERO);
    let legendre = tridiagonal(CHAOS_TERMS, 0.0, |d| (3.0 * d * d / (4.0 * d * d - 1.0)).sqrt());

    let factor = Factor::new(mean.view())?;
    let operator = KroneckerSum::new([(mean, CsMat::eye(CHAOS_TERMS)), (mode, legendre)])?;
    let rhs = LowRank::new(unit_vector(NODES, NODES / 3), unit_vector(CHAOS_TERMS, 0))?;

    println!("method      iterations  sparse solves  rank  residual");
    for &method in Method::ALL {
        let mut options = Options::default();
        options.method = method;
        let (x, report) = Solver::new(&operator, &factor).options(options).solve(&rhs)?;
        let (iterations, solves) = (report.iterations, report.sparse_solves);
        println!(
            "{method:10}  {iterations:10}  {solves:13}  {:4}  {:8.1e}",
            x.rank(),
            report.residual
        );
    }
    Ok(())
}

fn tridiagonal<T: Copy + std::ops::Add<Output = T>>(
    size: usize,
    diagonal: T,
    beside: impl Fn(f64) -> T,
) -> CsMat<T> {
    let mut matrix = TriMat::new((size, size));
    (0..size).for_each(|i| matrix.add_triplet(i, i, diagonal));
    for i in 1..size {
        matrix.add_triplet(i - 1, i, beside(i as f64));
        matrix.add_triplet(i, i - 1, beside(i as f64));
    }
    matrix.to_csr()
}

fn unit_vector(size: usize, index: usize) -> Array2<Complex64> {
    Array2::from_shape_fn((size, 1), |(i, _)| f64::from(i == index).into())
}
