//! The Galerkin matrices (G_α)_{βγ} = E[ψ_α ψ_β ψ_γ].
//!
//! An entry is non-zero exactly when α = μ + ν, β = μ + ρ and γ = ν + ρ for some multi-indices
//! μ, ν and ρ, which are then unique. So the matrix is built by running over the splits of α and,
//! for each, over the ρ that keep β and γ in the basis: in a whole basis, every step yields
//! one entry.

use sprs::{CsMat, TriMat};

use crate::multi_index::{Power, add, total_degree};
use crate::{Basis, Error, MultiIndex};

impl Basis {
    /// G_m = E[ξ_m ψ ψᵀ], in compressed rows and exactly symmetric.
    pub fn galerkin_matrix(&self, variable: usize) -> Result<CsMat<f64>, Error> {
        self.triple_product_matrix(&MultiIndex { powers: vec![(variable, 1)] })
    }

    /// G_α = E[ψ_α ψ ψᵀ], in compressed rows and exactly symmetric.
    ///
    /// It is the identity for α = 0, and zero for |α| > 2Q.
    pub fn triple_product_matrix(&self, alpha: &MultiIndex) -> Result<CsMat<f64>, Error> {
        alpha.powers.iter().try_for_each(|&(variable, _)| self.expect_variable(variable))?;
        let mut entries = TriMat::new((self.term_count(), self.term_count()));
        if alpha.degree() <= 2 * self.degree() {
            self.split(&alpha.powers, &mut Vec::new(), &mut Vec::new(), &mut entries);
        }
        Ok(entries.to_csr())
    }

    /// Shares the `rest` of α between μ and ν in every way that keeps both in the basis.
    fn split(
        &self,
        rest: &[Power],
        mu: &mut Vec<Power>,
        nu: &mut Vec<Power>,
        entries: &mut TriMat<f64>,
    ) {
        let Some(room) = self.degree().checked_sub(total_degree(mu).max(total_degree(nu))) else {
            return;
        };
        let Some((&(variable, degree), rest)) = rest.split_first() else {
            return self.add_entries(mu, nu, room, entries);
        };
        for share in 0..=degree {
            mu.push((variable, share));
            nu.push((variable, degree - share));
            self.split(rest, mu, nu, entries);
            mu.pop();
            nu.pop();
        }
    }

    /// Adds the entries (μ + ρ, ν + ρ) for all |ρ| ≤ `room`.
    fn add_entries(&self, mu: &[Power], nu: &[Power], room: usize, entries: &mut TriMat<f64>) {
        let mut sum = Vec::new();
        for rho in (0..self.terms_below(room + 1)).map(|term| self.term(term)) {
            let places = [mu, nu].map(|part| {
                add(rho, part.iter().copied(), &mut sum);
                self.position(&sum)
            });
            let [Some(row), Some(column)] = places else { continue };
            let factors = mu.iter().zip(nu).map(|(&(variable, mu), &(_, nu))| {
                let rho = rho.iter().find(|&&(m, _)| m == variable).map_or(0, |&(_, d)| d);
                self.families()[variable].triple_product(mu, nu, rho)
            });
            entries.add_triplet(row, column, factors.product());
        }
    }
}
