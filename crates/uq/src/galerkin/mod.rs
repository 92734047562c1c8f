//! Polynomial chaos by the stochastic Galerkin method, Σ Kₜ X Gₜ = B.
//!
//! The model is Σ θₜ(ξ) (Kₜ, fₜ) over some polynomials θₜ, the first of them constant, so that
//! Gₜ = E[θₜ ψ ψᵀ] and B = Σ fₜ E[θₜ ψ]ᵀ. A model may know such [`Terms`] in closed form. Those of any
//! affine form are [`Expanded`].

mod estimate;
mod expanded;
mod levels;
mod margin;
mod monitored;
mod neighbours;
mod polynomial;
mod search;

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, concatenate, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_krylov::Factor;
use stochelm_lowrank::{KroneckerSum, LowRank};

pub use expanded::Expanded;
pub use polynomial::Polynomial;
use polynomial::moments;

use crate::{Control, Goal, Layout, Model, Outcome, Result, System};

/// One run of a model, as terms whose coefficients are polynomials.
pub trait Terms {
    /// All polynomials up to a degree.
    ///
    /// # Errors
    /// If they are too many.
    fn basis(&self, degree: usize) -> Result<Basis>;

    /// The θₜ that matter in a basis. The first is 1.
    ///
    /// # Errors
    /// If they are too many.
    fn polynomials(&self, basis: &Basis) -> Result<Vec<Polynomial>>;

    /// The matrix and the load of the θ with this number, on the pattern of the first.
    ///
    /// # Errors
    /// If they cannot be assembled.
    fn term(&self, number: usize, theta: &Polynomial) -> Result<System>;

    /// The terms of the known field. The polynomial of the first is 1.
    ///
    /// # Errors
    /// Likewise.
    fn known(&self) -> Result<Vec<(Polynomial, Array1<Complex64>)>>;

    /// The largest variance of the exponent of a lognormal factor, whose error the terms can hide.
    fn exponent_variance(&self) -> f64 {
        0.0
    }

    /// How far the polynomials are from the model's own coefficients, relative to their spread.
    fn error(&self) -> f64 {
        0.0
    }

    /// The bytes that the solver may hold by now, if that is known better than by the goal.
    fn memory(&self) -> Option<u64> {
        None
    }

    /// Is called between stages of the work, when much memory has been freed.
    fn release_memory(&self) {}
}

/// One run to solve by a chaos.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// The model.
    pub model: &'a dyn Model,
    /// The inputs that stay fixed.
    pub swept: &'a [f64],
    /// Its terms there.
    pub terms: &'a dyn Terms,
    /// The factor of the first term's matrix.
    pub factor: &'a Factor,
    /// The tolerance and the degrees.
    pub goal: &'a Goal,
    /// Who follows the work.
    pub control: &'a dyn Control,
}

/// The best chaos of a run, and what a caller needs to decide on another method.
#[derive(Clone, Debug)]
pub struct Solved {
    /// The expansion and its errors.
    pub outcome: Outcome,
    /// Whether both its variance and its realisations meet the tolerance.
    pub suffices: bool,
    /// Whether the terms left out are large beside the spread of an output's modulus.
    pub misses_levels: bool,
    /// Whether the terms decay as slowly as they do near a resonance.
    pub is_slow: bool,
    /// The ratio of the variances in two degrees that follow each other.
    pub decay: f64,
}

/// The Galerkin system in one basis. X has a row for each unknown and a column for each polynomial.
#[derive(Debug)]
pub struct Galerkin {
    operator: KroneckerSum,
    right_hand_side: LowRank,
    basis: Arc<Basis>,
    /// The θₜ of each term.
    polynomials: Vec<Polynomial>,
    /// The term of each column of the right-hand side's left factor.
    loaded_terms: Vec<usize>,
}

impl Galerkin {
    /// Takes one term at a time, so that only the operator's compact copies add up.
    ///
    /// # Errors
    /// Those of the terms, and if the work is cancelled.
    pub fn assemble(terms: &dyn Terms, basis: Arc<Basis>, control: &dyn Control) -> Result<Self> {
        let polynomials = terms.polynomials(&basis)?;
        let (mut loads, mut loaded_terms, mut failure) = (Vec::new(), Vec::new(), None);
        let mut pair = |number: usize, theta: &Polynomial| -> Result<_> {
            control.check()?;
            let System { matrix, load } = terms.term(number, theta)?;
            if load.iter().any(|&value| value != Complex64::ZERO) {
                loads.push(load);
                loaded_terms.push(number);
            }
            Ok((matrix, theta.coupling(&basis)?))
        };
        let pairs = polynomials.iter().enumerate();
        let operator = KroneckerSum::new(
            pairs.map_while(|(t, theta)| pair(t, theta).map_err(|it| failure = Some(it)).ok()),
        );
        failure.map_or(Ok(()), Err)?;
        let operator = operator?;
        let left = Array2::from_shape_fn((operator.shape().0, loads.len()), |(j, t)| loads[t][j]);
        let right = moments(&basis, loaded_terms.iter().map(|&term| &polynomials[term]))?;
        Ok(Self {
            operator,
            right_hand_side: LowRank::new(left, right)?,
            basis,
            polynomials,
            loaded_terms,
        })
    }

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
}

/// The coefficients of the whole field, from those of the unknowns.
fn field(
    layout: &Layout,
    known: Vec<(Polynomial, Array1<Complex64>)>,
    unknowns: LowRank,
    basis: &Basis,
) -> Result<LowRank> {
    let (vectors, weights) = unknowns.into_factors();
    let (rank, shape) = (vectors.ncols(), (layout.weights.len(), vectors.ncols() + known.len()));
    // The rows move apart in their own memory, since they may be most of all that is held.
    let vectors = if vectors.is_standard_layout() {
        vectors
    } else {
        vectors.as_standard_layout().into_owned()
    };
    let mut entries = vectors.into_raw_vec_and_offset().0;
    entries.reserve_exact(shape.0 * shape.1 - entries.len());
    entries.resize(shape.0 * shape.1, Complex64::ZERO);
    let mut free = layout.rows.iter().enumerate().rev().peekable();
    for row in (0..shape.0).rev() {
        let start = row * shape.1;
        match free.next_if(|it| *it.1 == row) {
            Some((unknown, _)) => {
                entries.copy_within(unknown * rank..(unknown + 1) * rank, start + 1)
            }
            None => entries[start + 1..][..rank].fill(Complex64::ZERO),
        }
        for (term, (_, values)) in known.iter().enumerate() {
            entries[start + if term == 0 { 0 } else { rank + term }] = values[row];
        }
    }
    let moments = moments(basis, known.iter().map(|it| &it.0))?;
    let right =
        concatenate![Axis(1), moments.slice(s![.., ..1]), weights, moments.slice(s![.., 1..])];
    Ok(LowRank::new(Array2::from_shape_vec(shape, entries)?, right)?)
}
