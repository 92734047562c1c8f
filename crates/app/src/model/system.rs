//! The Galerkin system Σ Kₜ X Gₜ = B.
//!
//! The problem is Σ (Kₜ, fₜ) θₜ(ξ) over some polynomials θₜ, the first of them constant, so that
//! Gₜ = E[θₜ ψ ψᵀ] and B = Σ fₜ E[θₜ ψ]ᵀ. `[[random]]` entries give their terms in closed form, with
//! one chaos polynomial for each θₜ. With parameters the terms are [`Compressed`].

use std::sync::Arc;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_fem::Term;
use stochelm_formats::{Error, Result};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::compression::Compressed;
use super::media::Media;
use super::polynomial::{Polynomial, moments};
use super::realisation::Nominal;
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
    /// The θₜ of each term.
    pub(super) polynomials: Vec<Polynomial>,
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
        Nominal { media, form }: Nominal<'_>,
        compressed: Option<&Compressed>,
        mean: Term,
        degree: usize,
        convention: TimeConvention,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let grid = media.grid;
        let basis = basis(media, degree)?;
        let mut polynomials = vec![Polynomial::from(MultiIndex::default())];
        if let Some(compressed) = compressed {
            polynomials.extend(compressed.terms.iter().map(|term| term.0.clone()));
        } else {
            let variables = if basis.degree() == 0 { 0 } else { basis.variable_count() };
            let linear = (0..variables).map(|m| MultiIndex::new(&[&vec![0; m][..], &[1]].concat()));
            polynomials
                .extend(linear.chain(lognormal::terms(media, &basis)?).map(Polynomial::from));
        }
        let compressed = compressed.map(|compressed| (compressed, mean.clone()));

        let (mut mean, mut failure) = (Some(mean), None);
        let (mut loads, mut loaded_terms) = (Vec::<Array1<Complex64>>::new(), Vec::new());
        let mut term = |number: usize, theta: &Polynomial| {
            monitor.check()?;
            let perturbation = || {
                let Some((compressed, pattern)) = &compressed else {
                    let alpha = &theta.0[0].0;
                    return form
                        .perturbation(Some(&media.support(alpha)), media.coefficient(alpha));
                };
                let (mut term, snapshot) = (pattern.clone(), &compressed.terms[number - 1].1);
                term.matrix
                    .data_mut()
                    .iter_mut()
                    .zip(&snapshot.entries)
                    .for_each(|(entry, new)| *entry = *new);
                term.load.assign(&snapshot.load);
                Ok(term)
            };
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
            Ok((term.matrix, theta.coupling(&basis).map_err(|e| grid.fault(e))?))
        };
        // One term at a time, so that only the operator's compact copies add up.
        let terms = polynomials.iter().enumerate().map_while(|(number, theta)| {
            term(number, theta).map_err(|error: Error| failure = Some(error)).ok()
        });
        let operator = KroneckerSum::new(terms);
        let operator = failure.map_or_else(|| operator.map_err(|e| grid.fault(e)), Err)?;

        let left = Array2::from_shape_fn((operator.shape().0, loads.len()), |(j, t)| loads[t][j]);
        let right = moments(&basis, loaded_terms.iter().map(|&term| &polynomials[term]))
            .map_err(|error| grid.fault(error))?;
        let right_hand_side = LowRank::new(left, right).map_err(|error| grid.fault(error))?;
        Ok(Self { operator, right_hand_side, basis: Arc::new(basis), polynomials, loaded_terms })
    }
}

/// With nothing random there is only the constant, whatever the degree.
fn basis(media: &Media<'_>, degree: usize) -> Result<Basis> {
    let families = inputs::families(media.inputs);
    limits::check_basis(&media.grid.problem, families.len(), degree)?;
    Basis::new(&families, if families.is_empty() { 0 } else { degree })
        .map_err(|e| media.grid.fault(e))
}
