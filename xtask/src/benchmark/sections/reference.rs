//! The variance field against which Galerkin and the samplers are both judged.

use std::time::Instant;

use anyhow::{Result, ensure};
use ndarray::{Array1, Array2, s};
use stochelm_chaos::{Expansion, term_count};
use stochelm_krylov::{Factor, Method, Solver};
use stochelm_lowrank::LowRank;

use crate::benchmark::measure::{mean_matrix, options};
use crate::benchmark::sampling::{Surrogate, field_error};
use crate::benchmark::workload::{TOLERANCE, Workload};

/// The degree rises until the estimated error is below this and the degree before is within the
/// finest goal, or the terms would be too many.
const ACCURACY: f64 = 1e-4;
const MOST_TERMS: usize = 3100;

pub(super) struct Reference {
    /// The variance field at the degrees 1, 2, …, of which the last is the reference.
    fields: Vec<Array1<f64>>,
    areas: Array1<f64>,
    pub(super) surrogate: Surrogate,
}

impl Reference {
    /// Goes no further than a degree that takes a third of `time_limit` seconds.
    pub(super) fn new(workload: Workload, time_limit: f64) -> Result<Self> {
        let areas = workload.areas()?;
        let mean = mean_matrix(workload.at_degree(0).system()?.operator())?;
        let factor = Factor::new(mean.view())?;
        let options = options(Method::Auto, TOLERANCE / 10.0);

        let (mut fields, mut solution) = (Vec::new(), LowRank::zeros(mean.rows(), 1));
        loop {
            let (degree, start) = (fields.len() + 1, Instant::now());
            let system = workload.at_degree(degree).system()?;
            let guess = padded(solution, system.basis().term_count())?;
            let solver = Solver::new(system.operator(), &factor).options(options.clone());
            let report;
            (solution, report) = solver.start_from(&guess).solve(system.right_hand_side())?;
            ensure!(report.converged(), "no reference for {}: {}", workload.name, report.stop);
            fields.push(
                Expansion::new(system.basis(), solution.left(), solution.right())?.variance(),
            );

            let error = own_error(&fields, &areas);
            eprintln!("{}, reference: degree {degree}, estimated error {error:.1e}", workload.name);
            let is_last = term_count(workload.variables, degree + 1).is_none_or(|p| p > MOST_TERMS)
                || start.elapsed().as_secs_f64() > time_limit / 3.0;
            let below = &fields[degree.saturating_sub(2)];
            let has_settled = field_error(below, &fields[degree - 1], &areas) <= 8.0 * ACCURACY;
            if (error <= ACCURACY && has_settled) || is_last {
                let surrogate = Surrogate::new(system.basis(), &solution, &areas)?;
                return Ok(Self { fields, areas, surrogate });
            }
        }
    }

    pub(super) fn degree(&self) -> usize {
        self.fields.len()
    }

    pub(super) fn own_error(&self) -> f64 {
        own_error(&self.fields, &self.areas)
    }

    pub(super) fn error_of(&self, variance: &[f64]) -> f64 {
        field_error(
            &variance.iter().copied().collect(),
            &self.fields[self.degree() - 1],
            &self.areas,
        )
    }

    /// The degrees below the reference's whose fields are within `goal` of it, ascending.
    pub(super) fn degrees_within(&self, goal: f64) -> impl Iterator<Item = usize> {
        let error = |field| field_error(field, &self.fields[self.degree() - 1], &self.areas);
        (1..self.degree()).filter(move |degree| error(&self.fields[degree - 1]) <= goal)
    }
}

/// The sum of all further changes, if they go on shrinking as the last two did.
fn own_error(fields: &[Array1<f64>], areas: &Array1<f64>) -> f64 {
    let [.., first, second, third] = fields else { return f64::INFINITY };
    let (earlier, last) = (field_error(first, second, areas), field_error(second, third, areas));
    if last < earlier { last * last / (earlier - last) } else { f64::INFINITY }
}

/// The same expansion in a basis of more terms.
fn padded(solution: LowRank, terms: usize) -> Result<LowRank> {
    let (left, right) = solution.into_factors();
    let mut longer = Array2::zeros((terms, right.ncols()));
    longer.slice_mut(s![..right.nrows(), ..]).assign(&right);
    Ok(LowRank::new(left, longer)?)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn own_error_is_the_tail_of_a_geometric_series() {
        let fields = [1e-3, 1e-4, 1e-5].map(|error| array![1.0 - error]);
        assert!((own_error(&fields, &array![1.0]) / 1e-5 - 1.0).abs() < 1e-3);
        assert_eq!(own_error(&fields[..2], &array![1.0]), f64::INFINITY);
    }
}
