//! The Galerkin system Σ Kₜ X Gₜ = B.
//!
//! The medium is Σ (aₜ, bₜ) ψₜ(ξ) over some chaos polynomials ψₜ, the first of them constant. Each
//! gives a matrix Kₜ and a load fₜ, so that Gₜ = E[ψₜ ψ ψᵀ] and B = Σ fₜ E[ψₜ ψ]ᵀ.

use std::sync::Arc;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_fem::{Term, WeakForm};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::media::Media;
use super::{inputs, limits, lognormal};
use crate::convention::TimeConvention;
use crate::monitor::Monitor;

/// The Galerkin system at one wavenumber and degree.
///
/// X has a row for each free node and a column for each chaos term. With an incident wave it is
/// the scattered field.
#[derive(Debug)]
pub struct System {
    pub(super) operator: KroneckerSum,
    pub(super) right_hand_side: LowRank,
    pub(super) basis: Arc<Basis>,
    /// The ψₜ of each term: the constant, each variable, and then any lognormal products.
    pub(super) indices: Vec<MultiIndex>,
    /// The term of each column of the right-hand side's left factor.
    pub(super) loaded_terms: Vec<usize>,
}

impl System {
    /// X ↦ Σ Kₜ X Gₜ.
    pub fn operator(&self) -> &KroneckerSum {
        &self.operator
    }

    /// B.
    pub fn right_hand_side(&self) -> &LowRank {
        &self.right_hand_side
    }

    /// The chaos polynomials of the columns.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// `mean` is the form's own, which the caller may have factored first.
    pub(super) fn assemble(
        media: &Media<'_>,
        form: &WeakForm<'_>,
        mean: Term,
        degree: usize,
        convention: TimeConvention,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let grid = media.grid;
        let basis = basis(media, degree)?;
        let variables = if basis.degree() == 0 { 0 } else { basis.variable_count() };
        let mut indices = vec![MultiIndex::default()];
        indices.extend((0..variables).map(|m| MultiIndex::new(&[&vec![0; m][..], &[1]].concat())));
        indices.extend(lognormal::terms(media, &basis)?);

        let (mut mean, mut failure) = (Some(mean), None);
        let (mut loads, mut loaded_terms) = (Vec::<Array1<Complex64>>::new(), Vec::new());
        let mut term = |number: usize, alpha: &MultiIndex| {
            monitor.check()?;
            let perturbation =
                || form.perturbation(Some(&media.support(alpha)), media.coefficient(alpha));
            let term = mean.take().map_or_else(perturbation, Ok);
            let mut term = term.map_err(|error| grid.blame(error))?;
            if convention == TimeConvention::Negative {
                term.matrix.map_inplace(Complex64::conj);
                term.load.mapv_inplace(|value| value.conj());
            }
            if term.load.iter().any(|&value| value != Complex64::ZERO) {
                loads.push(term.load);
                loaded_terms.push(number);
            }
            Ok((term.matrix, basis.triple_product_matrix(alpha).map_err(|e| grid.fault(e))?))
        };
        // One term at a time, so that only the operator's compact copies add up.
        let terms = indices.iter().enumerate().map_while(|(number, alpha)| {
            term(number, alpha).map_err(|error: Error| failure = Some(error)).ok()
        });
        let operator = KroneckerSum::new(terms);
        let operator = failure.map_or_else(|| operator.map_err(|e| grid.fault(e)), Err)?;

        let left = Array2::from_shape_fn((operator.shape().0, loads.len()), |(j, t)| loads[t][j]);
        let right = moments(&basis, loaded_terms.iter().map(|&term| &indices[term]))
            .map_err(|error| grid.fault(error))?;
        let right_hand_side = LowRank::new(left, right).map_err(|error| grid.fault(error))?;
        Ok(Self { operator, right_hand_side, basis: Arc::new(basis), indices, loaded_terms })
    }
}

/// E[ψ_α ψ] as a column for each α: the first row of G_α, which is zero if α is not in the basis.
pub(super) fn moments<'a>(
    basis: &Basis,
    indices: impl ExactSizeIterator<Item = &'a MultiIndex>,
) -> Result<Array2<Complex64>, stochelm_chaos::Error> {
    let mut columns = Array2::zeros((basis.term_count(), indices.len()));
    for (column, alpha) in indices.enumerate() {
        let matrix = basis.triple_product_matrix(alpha)?;
        for (term, &value) in matrix.outer_view(0).iter().flat_map(|row| row.iter()) {
            columns[[term, column]] = value.into();
        }
    }
    Ok(columns)
}

/// With nothing random there is only the constant, whatever the degree.
fn basis(media: &Media<'_>, degree: usize) -> Result<Basis> {
    let families = inputs::families(media.inputs);
    limits::check_basis(&media.grid.problem, families.len(), degree)?;
    Basis::new(&families, if families.is_empty() { 0 } else { degree })
        .map_err(|e| media.grid.fault(e))
}
