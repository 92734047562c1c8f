//! `cargo xtask fit-costs`: the constants of `crates/krylov/src/auto.rs`, for this machine.
//!
//! Each is the time of one kind of work, in complex multiplications of a large dense product.
//! Several systems are solved, and each constant is fitted so that their relative errors are least.

use std::time::Instant;

use anyhow::Result;
use ndarray::Array2;
use num_complex::Complex64;
use stochelm_krylov::{Factor, Method, Solver, SymbolicFactor};
use stochelm_lowrank::kernels::{Kernels, product};

use super::measure::{mean_matrix, options};
use super::workload::{Name, TOLERANCE, Workload};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Shrink every problem, to try the command itself.
    #[arg(long)]
    quick: bool,
}

/// Amounts of work of N kinds, and the seconds that they took together.
type Observation<const N: usize> = ([f64; N], f64);

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (mut solves, mut entries, mut vectors, mut small) = (vec![], vec![], vec![], vec![]);
    for name in [Name::Open, Name::Strong, Name::Cavity] {
        for degree in [2, 4] {
            let system = Workload::named(name, arguments.quick).at_degree(degree).system()?;
            let (operator, mean) = (system.operator(), mean_matrix(system.operator())?);
            let symbolic = SymbolicFactor::new(mean.view())?;
            let factor = Factor::with_symbolic(&symbolic, mean.view())?;
            let solve = |method| {
                let solver = Solver::new(operator, &factor).options(options(method, TOLERANCE));
                solver.solve(system.right_hand_side()).map(|(_, report)| report)
            };
            let full = solve(Method::Cocg)?;
            let (columns, times) = (full.sparse_solves as f64, full.timings);
            let multiplications = 2 * symbolic.bytes() as usize / size_of::<Complex64>();
            solves.push(([columns * multiplications as f64], times.preconditioner.as_secs_f64()));
            let per_column = operator.spatial_entries().iter().sum::<usize>() as f64;
            entries.push(([columns * per_column], times.matvec.as_secs_f64()));
            let rest = times.total - times.preconditioner - times.matvec - times.truncation;
            vectors.push(([columns * mean.rows() as f64], rest.as_secs_f64()));

            let low = solve(Method::Projection)?;
            let ranks = low.history.iter().map(|step| step.rank as f64).sum();
            let seconds = low.timings.projected_solve.as_secs_f64();
            small.push(([low.projected_work as f64, ranks], seconds));
        }
    }
    let ([solve], [entry], [vector]) = (fit(&solves), fit(&entries), fit(&vectors));
    let ([projected, step], unit) = (fit(&small), dense_multiplication(arguments.quick));
    println!("// One multiplication of a dense product takes {:.1} ps.", 1e12 * unit);
    let names = ["SOLVE", "SPARSE_ENTRY", "VECTOR_ENTRY", "PROJECTED", "STEP"];
    for (name, seconds) in names.into_iter().zip([solve, entry, vector, projected, step]) {
        println!("const {name}: f64 = {:.1e};", seconds / unit);
    }
    Ok(())
}

/// Its seconds, in a product of the shape that projection has.
fn dense_multiplication(quick: bool) -> f64 {
    let (rows, rank) = (if quick { 1000 } else { 25_000 }, 192);
    let [tall, square] = [rows, rank].map(|rows| Array2::from_elem((rows, rank), Complex64::I));
    let time = |_| {
        let start = Instant::now();
        std::hint::black_box(product(tall.view(), square.view()));
        start.elapsed().as_secs_f64()
    };
    (0..5).map(time).fold(f64::INFINITY, f64::min) / (rows * rank * rank) as f64
}

/// The seconds of each kind of work, none of them negative, by coordinate descent.
fn fit<const N: usize>(observations: &[Observation<N>]) -> [f64; N] {
    let rows: Vec<_> = observations.iter().map(|(work, time)| work.map(|it| it / time)).collect();
    let mut costs = [0.0; N];
    for kind in (0..N).cycle().take(10_000) {
        let misfit = |row: &[f64; N]| 1.0 - (0..N).map(|it| row[it] * costs[it]).sum::<f64>();
        let slope: f64 = rows.iter().map(|row| row[kind] * misfit(row)).sum();
        let curvature: f64 = rows.iter().map(|row| row[kind].powi(2)).sum();
        costs[kind] = (costs[kind] + slope / curvature).max(0.0);
    }
    costs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_recovers_exact_costs() {
        let time = |work: [f64; 2]| (work, 3e-9 * work[0] + 0.5 * work[1]);
        let [first, second] = fit(&[[1e9, 1.0], [1e8, 7.0], [4e9, 2.0]].map(time));
        assert!((first / 3e-9 - 1.0).abs() < 1e-9 && (second - 0.5).abs() < 1e-9);
    }
}
