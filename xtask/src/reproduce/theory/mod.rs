//! Section 3 of the paper as experiments, and the spectrum of K_0 on which it rests.

mod dense;
mod sinc;
mod theorem;

use std::path::Path;

use anyhow::{Result, ensure};
use faer::Mat;
use num_complex::Complex64;
use stochelm_fem::Medium;
use stochelm_krylov::{Factor, Method, Options, Solver};
use stochelm_lowrank::kernels::general_eigenpairs;

use super::figures::{self, Series};
use super::system::{MEAN, System};
use super::{Problem, Set};
use crate::markdown::table;
use dense::{dense, lowest_height};
use sinc::TwoDirections;
use theorem::Theorem;

/// c/π in Tables 2 to 4.
const WAVENUMBERS: [f64; 3] = [1.5, 3.5, 8.5];
/// The values of k, for sums of 2k + 1 terms.
const SUM_LENGTHS: [i32; 9] = [4, 16, 36, 64, 144, 256, 400, 576, 1024];

/// Draws the figures into `out` and returns the tables as Markdown.
pub(super) fn run(out: &Path) -> Result<String> {
    eprintln!("The sinc sum and the theorem");
    let sums = sinc_errors(&out.join("paper-sinc.png"))?;
    eprintln!("Singular values of the solution");
    let decay = singular_values(&out.join("paper-singular-values.png"))?;
    eprintln!("Eigenvalues of K_0");
    Ok([spectra(&out.join("paper-eigenvalues.png"))?, sums, decay].join("\n"))
}

fn spectra(picture: &Path) -> Result<String> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for c in WAVENUMBERS {
        let system = Problem::new(1, 0, 41, c).system(Set::Printed)?;
        // This crate is built without optimisation, so it leaves a large matrix to one that has it.
        let values = general_eigenpairs(system.mean_matrix().to_dense().view())?.0.to_vec();
        let highest = values.iter().map(|value| value.im).fold(0.0, f64::max);
        rows.push(vec![
            format!("{c}π"),
            values.iter().filter(|value| value.re < 0.0).count().to_string(),
            format!("{:.1e}", lowest_height(&values)),
            format!("{highest:.2}"),
        ]);
        let points = values.iter().map(|value| [value.re, value.im]).collect();
        panels.push(Series { label: format!("c = {c}π"), points });
    }
    figures::eigenvalues(picture, &panels)?;
    let header = ["c", "In the left half-plane", "μ_min", "μ_max"];
    Ok(format!("### Eigenvalues of K_0 at N_p = 41\n\n{}", table(&header, 1, rows)))
}

/// P(2, 2, `points`, 3.5π) in the demanding set, with b = ᾱ (1 − i/2) so that μ_min > 0.
fn damped(points: usize) -> Result<System> {
    let medium = Medium::new(MEAN, MEAN * Complex64::new(1.0, -0.5));
    Problem::new(2, 2, points, 3.5).system_in(medium, Set::Demanding)
}

/// The Kronecker sum of two damped mean problems.
fn two_directions() -> Result<TwoDirections> {
    let direction = |system: System| {
        let load = Mat::from_fn(system.rhs.shape().0, 1, |i, _| system.rhs.left()[[i, 0]]);
        (dense(system.mean_matrix()), load)
    };
    TwoDirections::new(direction(damped(6)?), direction(damped(7)?))
}

fn sinc_errors(picture: &Path) -> Result<String> {
    let (kronecker, theorem) = (two_directions()?, Theorem::new(&damped(9)?)?);
    let errors = SUM_LENGTHS.map(|k| {
        let [exact_y, summed_y] = theorem.errors(k);
        [sinc::strip_error(k), kronecker.error(k), exact_y, summed_y]
    });
    let header = ["k", "Strip", "Kronecker sum", "Theorem", "Theorem, sum in y too"];
    let curve = |column: usize| Series {
        label: header[column + 1].to_owned(),
        points: SUM_LENGTHS
            .iter()
            .zip(&errors)
            .map(|(&k, e)| [f64::from(k).sqrt(), e[column]])
            .collect(),
    };
    let axes = ["√k", "relative error"];
    figures::decay(picture, "Error of the sinc sum", axes, &[0, 1, 2].map(curve))?;

    let rows = SUM_LENGTHS.iter().zip(errors).map(|(k, errors)| {
        [k.to_string()].into_iter().chain(errors.map(|error| format!("{error:.1e}"))).collect()
    });
    let spectrum = &theorem.mean.values;
    let width = spectrum.iter().map(|value| value.re.abs()).fold(0.0, f64::max);
    Ok(format!(
        "### Relative error of the sinc sum\n\n{}\nThe theorem's K_0 has λ = {width:.1} and μ_min = {:.2}.\n",
        table(&header, 0, rows),
        lowest_height(spectrum),
    ))
}

fn singular_values(picture: &Path) -> Result<String> {
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for c in WAVENUMBERS {
        let problem = Problem::new(6, 4, 21, c);
        let system = problem.system(Set::Demanding)?;
        let (operator, factor) = (system.operator()?, Factor::new(system.mean_matrix().view())?);
        let mut options = Options::default();
        (options.method, options.tolerance) = (Method::Cocg, 1e-11);
        let (solution, report) =
            Solver::new(&operator, &factor).options(options).solve(&system.rhs)?;
        ensure!(report.converged(), "{problem} stopped at a residual of {:.1e}", report.residual);

        let mut row = vec![problem.to_string()];
        for tolerance in [1e-2, 1e-4, 1e-6, 1e-8] {
            row.push(solution.truncated(tolerance)?.rank().to_string());
        }
        rows.push(row);
        let values = solution.singular_values()?;
        let points = (1..).zip(&values).map(|(index, value)| [f64::from(index), value / values[0]]);
        let points = points.take_while(|&[_, value]| value > 1e-10).collect();
        curves.push(Series { label: format!("c = {c}π"), points });
    }
    let title = "Singular values of the solution, P(6, 4, 21, c), demanding set";
    figures::decay(picture, title, ["index", "share of the largest"], &curves)?;
    let header = ["Problem", "1e-2", "1e-4", "1e-6", "1e-8"];
    Ok(format!(
        "### Rank of the demanding solution at a relative error\n\n{}",
        table(&header, 1, rows)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_on_the_strip_has_the_errors_of_a_separate_numpy_code() {
        for (k, expected) in [(16, 2.8e-3), (64, 1.1e-8)] {
            let error = sinc::strip_error(k);
            assert!((error / expected - 1.0).abs() < 0.05, "{error:e} at k = {k}");
        }
    }

    #[test]
    fn the_sum_solves_a_kronecker_sum() {
        assert!(two_directions().unwrap().error(1024) < 1e-10);
    }

    #[test]
    fn the_theorems_approximation_reaches_the_direct_solution() {
        let theorem = Theorem::new(&damped(7).unwrap()).unwrap();
        assert!(theorem.errors(4).iter().all(|&error| error > 1e-3));
        assert!(theorem.errors(1024).iter().all(|&error| error < 1e-10));
    }

    #[test]
    fn the_first_galerkin_matrix_of_table_2_has_rank_124() {
        let system = Problem::new(6, 4, 5, 0.0).system(Set::Printed).unwrap();
        let [left, _] = theorem::low_rank_factors(&dense(&system.terms[1].1)).unwrap();
        assert_eq!(left.shape(), (210, 124));
    }
}
