//! The Hermite expansion of a lognormal factor of mean 1:
//!
//! exp(Σ g_m ξ_m − ½ Σ g_m²) = Σ_α c_α ψ_α(ξ), with c_α = Π_m g_m^{α_m} / √(α_m!).
//!
//! Terms up to degree 2Q enter a Galerkin system of degree Q, and most are negligible. They are
//! found by a depth-first search that leaves a branch once nothing in it can reach the tolerance.

use crate::error::expect_count;
use crate::multi_index::Power;
use crate::{Basis, Error, Family, MultiIndex};

impl MultiIndex {
    /// c_α = Π g_m^{α_m} / √(α_m!), where `amplitude(m)` is g_m.
    ///
    /// It is the coefficient of ψ_α in exp(Σ g_m ξ_m − ½ Σ g_m²).
    pub fn lognormal_coefficient(&self, amplitude: impl Fn(usize) -> f64) -> f64 {
        let factor = |&(variable, degree): &Power| {
            let g = amplitude(variable);
            (1..=degree).map(|k| g / (k as f64).sqrt()).product::<f64>()
        };
        self.powers.iter().map(factor).product()
    }
}

impl Basis {
    /// The α with 1 ≤ |α| ≤ 2Q whose lognormal coefficient exceeds `tolerance` in size.
    ///
    /// `amplitudes` holds g_m for every variable, with zero for those that the factor does not
    /// depend on; for a field, give the largest |g_m(x)|. The terms come in the order of a basis.
    /// More than `limit` of them is an error.
    pub fn lognormal_terms(
        &self,
        amplitudes: &[f64],
        tolerance: f64,
        limit: usize,
    ) -> Result<Vec<MultiIndex>, Error> {
        expect_count("amplitudes", self.variable_count(), amplitudes.len())?;
        let mut variables = Vec::new();
        for (variable, &amplitude) in amplitudes.iter().enumerate().filter(|&(_, &g)| g != 0.0) {
            if !amplitude.is_finite() || self.families()[variable] != Family::Hermite {
                return Err(Error::Amplitude { variable, amplitude });
            }
            variables.push((variable, amplitude.abs()));
        }
        variables.sort_by(|a, b| b.1.total_cmp(&a.1));

        let mut search = Search { tolerance, limit, path: Vec::new(), found: Vec::new() };
        search.descend(&variables, 1.0, 2 * self.degree())?;
        search.found.sort_by_cached_key(MultiIndex::rank);
        Ok(search.found)
    }
}

struct Search {
    tolerance: f64,
    limit: usize,
    path: Vec<Power>,
    found: Vec<MultiIndex>,
}

impl Search {
    /// Extends the path, whose coefficient is `size`, by up to `room` degrees in `variables`.
    ///
    /// These go by falling amplitude, and one more degree multiplies the size by at most the
    /// amplitude. So once a variable cannot lift the path above the tolerance, no later one can.
    fn descend(&mut self, variables: &[(usize, f64)], size: f64, room: usize) -> Result<(), Error> {
        for (place, &(variable, amplitude)) in variables.iter().enumerate() {
            let growth = amplitude.max(amplitude.powi(room as i32));
            if room == 0 || size * growth <= self.tolerance {
                break;
            }
            let mut size = size;
            for degree in 1..=room {
                size *= amplitude / (degree as f64).sqrt();
                self.path.push((variable, degree));
                if size > self.tolerance {
                    self.keep_path()?;
                }
                self.descend(&variables[place + 1..], size, room - degree)?;
                self.path.pop();
            }
        }
        Ok(())
    }

    fn keep_path(&mut self) -> Result<(), Error> {
        let Self { tolerance, limit, .. } = *self;
        if self.found.len() == limit {
            return Err(Error::TooManyLognormalTerms { limit, tolerance });
        }
        let mut powers = self.path.clone();
        powers.sort_unstable();
        self.found.push(MultiIndex { powers });
        Ok(())
    }
}
