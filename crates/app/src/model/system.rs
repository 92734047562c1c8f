//! The Galerkin system Σ Kₜ X Gₜ = B.
//!
//! The problem is Σ (Kₜ, fₜ) θₜ(ξ) over some polynomials θₜ, the first of them constant, so that
//! Gₜ = E[θₜ ψ ψᵀ] and B = Σ fₜ E[θₜ ψ]ᵀ. `[[random]]` entries give their terms in closed form, with
//! one chaos polynomial for each θₜ. With parameters the terms are [`Compressed`].

use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_fem::Term;
use stochelm_formats::Result;
use stochelm_lowrank::kernels::Kernels;
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::compression::Compressed;
use super::grid::Grid;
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

    /// `mean` is the form's own.
    pub(super) fn assemble(
        nominal: Nominal<'_>,
        compressed: Option<&Compressed>,
        mean: &Term,
        basis: Arc<Basis>,
        convention: TimeConvention,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (grid, source) = (nominal.media.grid, Source { nominal, compressed, mean });
        let polynomials = source.polynomials(&basis)?;
        let (mut loads, mut loaded_terms) = (Vec::new(), Vec::new());
        let operator = operator(grid, polynomials.len(), |number| {
            monitor.check()?;
            let mut term = source.term(number, &polynomials[number])?;
            if convention == TimeConvention::Negative {
                term.matrix.map_inplace(Complex64::conj);
                term.load.mapv_inplace(|value| value.conj());
            }
            if term.load.iter().any(|&value| value != Complex64::ZERO) {
                loads.push(term.load);
                loaded_terms.push(number);
            }
            Ok((term.matrix, polynomials[number].coupling(&basis).map_err(|e| grid.fault(e))?))
        })?;

        let left = Array2::from_shape_fn((operator.shape().0, loads.len()), |(j, t)| loads[t][j]);
        let right = moments(&basis, loaded_terms.iter().map(|&term| &polynomials[term]))
            .map_err(|error| grid.fault(error))?;
        let right_hand_side = LowRank::new(left, right).map_err(|error| grid.fault(error))?;
        Ok(Self { operator, right_hand_side, basis, polynomials, loaded_terms })
    }
}

/// The same terms for samples, which take the θₜ at their own points and need no Gₜ.
pub(super) struct Terms {
    pub(super) operator: KroneckerSum,
    /// A column for each term.
    pub(super) loads: Array2<Complex64>,
    pub(super) polynomials: Vec<Polynomial>,
}

impl Terms {
    /// A lognormal factor keeps the terms that a chaos of this degree would.
    const DEGREE: usize = 3;
    /// The matrices may change by this share of a sample's error, which allows for their condition.
    const MATRIX_SHARE: f64 = 1e-8;

    /// `tolerance` is the relative error that a sample may have if the spread is 1.
    pub(super) fn assemble(
        nominal: Nominal<'_>,
        compressed: Option<&Compressed>,
        mean: &Term,
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let source = Source { nominal, compressed, mean };
        let accuracy = Self::MATRIX_SHARE * tolerance;
        let polynomials = source.polynomials(&basis(nominal.media, Self::DEGREE)?)?;
        let mut loads = Array2::zeros((mean.load.len(), polynomials.len()));
        let operator = operator(nominal.media.grid, polynomials.len(), |number| {
            monitor.check()?;
            let term = source.term(number, &polynomials[number])?;
            loads.column_mut(number).assign(&term.load);
            Ok((term.matrix, CsMat::eye(1)))
        })?;
        let size = |theta: &Polynomial| theta.0.iter().map(|it| it.1 * it.1).sum::<f64>().sqrt();
        let sizes: Vec<_> = polynomials.iter().map(size).collect();
        Ok(Self { operator: operator.with_spans(&sizes, accuracy), loads, polynomials })
    }
}

/// Where the terms come from.
struct Source<'a> {
    nominal: Nominal<'a>,
    compressed: Option<&'a Compressed>,
    mean: &'a Term,
}

impl Source<'_> {
    /// The θₜ that matter in a basis.
    fn polynomials(&self, basis: &Basis) -> Result<Vec<Polynomial>> {
        let mut polynomials = vec![Polynomial::from(MultiIndex::default())];
        if let Some(compressed) = self.compressed {
            polynomials.extend(compressed.terms.iter().map(|term| term.0.clone()));
        } else {
            let linear = basis.terms().skip(1).take(basis.variable_count());
            let higher = lognormal::terms(self.nominal.media, basis)?;
            polynomials.extend(linear.chain(higher).map(Polynomial::from));
        }
        Ok(polynomials)
    }

    fn term(&self, number: usize, theta: &Polynomial) -> Result<Term> {
        let Nominal { media, form } = self.nominal;
        match (number.checked_sub(1), self.compressed) {
            (None, _) => Ok(self.mean.clone()),
            (Some(number), Some(compressed)) => {
                let (mut term, snapshot) = (self.mean.clone(), &compressed.terms[number].1);
                let entries = term.matrix.data_mut().iter_mut().zip(&snapshot.entries);
                entries.for_each(|(entry, new)| *entry = *new);
                term.load.assign(&snapshot.load);
                Ok(term)
            }
            (Some(_), None) => {
                let alpha = &theta.0[0].0;
                let term = form.perturbation(Some(&media.support(alpha)), media.coefficient(alpha));
                term.map_err(|error| media.grid.blame(error))
            }
        }
    }
}

/// Takes one term at a time, so that only the operator's compact copies add up.
fn operator(
    grid: &Grid,
    count: usize,
    mut term: impl FnMut(usize) -> Result<(CsMat<Complex64>, CsMat<f64>)>,
) -> Result<KroneckerSum> {
    let mut failure = None;
    let terms = (0..count).map_while(|number| term(number).map_err(|it| failure = Some(it)).ok());
    let operator = KroneckerSum::new(terms);
    failure.map_or_else(|| operator.map_err(|error| grid.fault(error)), Err)
}

/// All terms up to a degree. With nothing random there is only the constant, whatever the degree.
pub(super) fn basis(media: &Media<'_>, degree: usize) -> Result<Basis> {
    let families = inputs::families(media.inputs);
    limits::check_basis(&media.grid.problem, families.len(), degree)?;
    Basis::new(&families, if families.is_empty() { 0 } else { degree })
        .map_err(|e| media.grid.fault(e))
}
