//! The variance field from deterministic solves: what stochastic Galerkin competes with.

mod design;
mod moments;
mod sparse_grid;
mod surrogate;

use anyhow::{Context, Result, ensure};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use stochelm_krylov::{Cancel, Change, Factor, SymbolicFactor, solve_near};
use stochelm_lowrank::{KroneckerSum, LowRank};

pub(super) use design::{Design, Sequence};
use moments::Moments;
pub(super) use moments::field_error;
pub(super) use sparse_grid::{Growth, Rule};
pub(super) use surrogate::Surrogate;

/// How each sample is solved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Sampler {
    /// With a factor of its own.
    Refactoring,
    /// In blocks, by iteration with the factor of K₀. One that is slow to converge is refactored.
    Preconditioned,
}

/// The samples in a block.
const BLOCK: usize = 16;
/// The error of a preconditioned sample, as a share of its distance from the mean's solution.
const SAMPLE_ERROR: f64 = 1e-4;

/// K(ξ) u = f(ξ), with K(ξ) = K₀ + Σ ξ_m K_m on one pattern, so a sample assembles nothing.
pub(super) struct AffineSystem {
    mean: CsMat<Complex64>,
    /// The entries of each K_m, in the order of those of K₀.
    perturbations: Vec<Vec<Complex64>>,
    /// The rows are f₀ and each f_m.
    loads: Array2<Complex64>,
}

impl AffineSystem {
    /// From the Galerkin system of degree 1, whose terms and columns are 1, ξ₀, ξ₁, ….
    pub(super) fn new(operator: &KroneckerSum, right_hand_side: &LowRank) -> Result<Self> {
        let terms = operator.term_count();
        ensure!(terms == operator.shape().1, "sampling needs an affine system of degree 1");
        let mut matrices = (0..terms).filter_map(|t| operator.term(t)).map(|(k, _)| k);
        let mean = matrices.next().context("the operator has no terms")?;
        let on_pattern = |matrix: CsMat<Complex64>| {
            let mut entries = vec![Complex64::ZERO; mean.nnz()];
            for (&value, (i, j)) in &matrix {
                entries[mean.nnz_index(i, j).context("K_m has an entry that K_0 lacks")?.0] = value;
            }
            Ok(entries)
        };
        let perturbations = matrices.map(on_pattern).collect::<Result<_>>()?;
        let loads = right_hand_side.to_dense().t().as_standard_layout().into_owned();
        Ok(Self { mean, perturbations, loads })
    }

    pub(super) fn variable_count(&self) -> usize {
        self.perturbations.len()
    }

    /// The ordering that all samples share.
    pub(super) fn analyse(&self) -> Result<SymbolicFactor> {
        Ok(SymbolicFactor::new(self.mean.view())?)
    }

    /// The variance at each unknown by a rule, with an equal share of its points on each core.
    pub(super) fn variance(
        &self,
        symbolic: &SymbolicFactor,
        rule: &Rule,
        sampler: Sampler,
    ) -> Result<Array1<f64>> {
        let mean = match sampler {
            Sampler::Refactoring => None,
            Sampler::Preconditioned => Some(solve(symbolic, &self.mean, self.loads.row(0))?),
        };
        let mean = mean.as_ref();
        let share = rule.len().div_ceil(rayon::current_num_threads());
        let parts: Vec<Result<Moments>> = std::thread::scope(|scope| {
            let workers: Vec<_> = rule
                .chunks(share)
                .map(|rule| {
                    // A pool of one keeps each factorisation on its own core.
                    scope.spawn(move || {
                        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
                        pool.install(|| self.moments(symbolic, rule, mean))
                    })
                })
                .collect();
            workers.into_iter().map(|worker| worker.join().expect("no sample panics")).collect()
        });
        let mut total = Moments::new(self.mean.rows());
        for part in parts {
            total.merge(&part?);
        }
        Ok(total.variance())
    }

    fn moments(
        &self,
        symbolic: &SymbolicFactor,
        rule: &[(Vec<f64>, f64)],
        mean: Option<&(Factor, Array1<Complex64>)>,
    ) -> Result<Moments> {
        let mut moments = Moments::new(self.mean.rows());
        let width = if mean.is_some() { BLOCK } else { 1 };
        let mut systems = vec![(self.mean.clone(), self.loads.row(0).to_owned()); width];
        for block in rule.chunks(width) {
            for ((point, _), system) in block.iter().zip(&mut systems) {
                self.set(system, point, mean.is_none());
            }
            let changes =
                systems[..block.len()].iter().map(|(k, f)| Change::new(k.view(), f.view()));
            let near = match mean {
                Some((factor, start)) => {
                    let changes = changes.collect::<Result<Vec<_>, _>>()?;
                    solve_near(&changes, (factor, start.view()), SAMPLE_ERROR, &Cancel::new())?
                }
                None => vec![None],
            };
            for ((near, system), (point, weight)) in
                near.into_iter().map(|it| it.map(|it| it.0)).zip(&mut systems).zip(block)
            {
                let own = || {
                    if mean.is_some() {
                        self.set(system, point, true);
                    }
                    solve(symbolic, &system.0, system.1.view()).map(|(_, x)| x)
                };
                moments.add(near.map_or_else(own, Ok)?.view(), *weight);
            }
        }
        Ok(moments)
    }

    /// Writes the `whole` system at a point, or else its change from the mean's.
    fn set(
        &self,
        (matrix, load): &mut (CsMat<Complex64>, Array1<Complex64>),
        point: &[f64],
        whole: bool,
    ) {
        if whole {
            matrix.data_mut().copy_from_slice(self.mean.data());
            load.assign(&self.loads.row(0));
        } else {
            matrix.data_mut().fill(Complex64::ZERO);
            load.fill(Complex64::ZERO);
        }
        // Most coordinates of a sparse grid's points are zero.
        for (m, &xi) in point.iter().enumerate().filter(|&(_, &xi)| xi != 0.0) {
            let entries = matrix.data_mut().iter_mut().zip(&self.perturbations[m]);
            entries.for_each(|(entry, change)| *entry += xi * change);
            load.zip_mut_with(&self.loads.row(1 + m), |entry, change| *entry += xi * change);
        }
    }
}

fn solve(
    symbolic: &SymbolicFactor,
    matrix: &CsMat<Complex64>,
    load: ArrayView1<Complex64>,
) -> Result<(Factor, Array1<Complex64>)> {
    let factor = Factor::with_symbolic(symbolic, matrix.view())?;
    let solution = factor.solve(load.insert_axis(Axis(1)))?.remove_axis(Axis(1));
    Ok((factor, solution))
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use stochelm_chaos::{Basis, Family};

    use super::*;

    #[test]
    fn collocation_finds_the_variance_of_a_rational_solution() {
        // (1 + 0.1 ξ₀) u₀ = i and 2 u₁ = 3 ξ₁.
        let diagonal = |entries: [f64; 2]| {
            CsMat::new((2, 2), vec![0, 1, 2], vec![0, 1], entries.map(Complex64::from).to_vec())
        };
        let basis = Basis::new(&[Family::Legendre; 2], 1).unwrap();
        let operator = KroneckerSum::new([
            (diagonal([1.0, 2.0]), CsMat::eye(3)),
            (diagonal([0.1, 0.0]), basis.galerkin_matrix(0).unwrap()),
            (diagonal([0.0, 0.0]), basis.galerkin_matrix(1).unwrap()),
        ]);
        let mut load = Array2::zeros((2, 3));
        (load[[0, 0]], load[[1, 2]]) = (Complex64::I, 3.0.into());
        let system = AffineSystem::new(&operator.unwrap(), &LowRank::from_dense(load)).unwrap();

        let rule = Design::SparseGrid { growth: Growth::Odd, level: 6 }.rule(2).unwrap();
        let reach = 0.1 * 3f64.sqrt();
        let exact = array![1.0 / (1.0 - reach * reach) - (reach.atanh() / reach).powi(2), 2.25];
        for (sampler, error) in [(Sampler::Refactoring, 1e-10), (Sampler::Preconditioned, 1e-3)] {
            let variance = system.variance(&system.analyse().unwrap(), &rule, sampler).unwrap();
            assert!((variance / &exact).iter().all(|ratio| (ratio - 1.0).abs() < error));
        }
    }
}
