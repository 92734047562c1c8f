//! What each term just outside a basis would hold, if it joined.
//!
//! To first order the coefficient of such a term α is K₀⁻¹ (B − A(X))_α. It is needed only at the
//! outputs and in a few sums over the field with random phases. So their adjoints W take the place of
//! a sparse solve for each term: the coefficients are Wᵀ B − Σ (Wᵀ Kₜ U) Vᵀ Gₜ.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_chaos::{Basis, Expansion, MultiIndex};
use stochelm_krylov::Factor;
use stochelm_lowrank::{LowRank, product};

use super::Galerkin;
use super::monitored::Monitored;
use super::polynomial::moments;
use crate::tally::QUIET_OUTPUT;
use crate::{Functional, Result};

/// The sums that stand for the field.
const SUMS: usize = 8;
/// The outputs that get an adjoint. Any others count as the field does.
const OUTPUTS: usize = 16;
/// The most terms of a margin, times the terms of the operator.
const MAX_SIZE: usize = 2_000_000;

pub(super) struct Margin {
    /// Each term with its largest share in the variance of the field or of an output, descending.
    terms: Vec<(MultiIndex, f64)>,
    /// The variance in all of them: of the field, and then of each output.
    pub(super) sums: Array1<f64>,
}

impl Margin {
    /// None if it has too many terms to be worth a look.
    pub(super) fn new(
        (system, factor): (&Galerkin, &Factor),
        unknowns: &LowRank,
        monitored: &Monitored,
    ) -> Result<Option<Self>> {
        let basis = &system.basis;
        let pairs = basis.variable_count().pow(2) / 2;
        let margin = (pairs * system.polynomials.len() <= MAX_SIZE).then(|| basis.margin());
        let Some(margin) = margin.filter(|it| it.len() * system.polynomials.len() <= MAX_SIZE)
        else {
            return Ok(None);
        };
        let squares = coefficients(
            system,
            unknowns,
            &margin,
            &adjoints(factor, monitored, unknowns.shape().0)?,
        )?
        .mapv(|z| z.norm_sqr());

        let left = monitored.observe(unknowns.left());
        let variances = Expansion::new(basis, left.view(), unknowns.right())?.variance();
        let variances = monitored.pool(variances.insert_axis(Axis(1)).view()).remove_axis(Axis(1));
        let field = squares.slice(s![..SUMS, ..]).sum_axis(Axis(0)) / SUMS as f64;
        let (mut sums, mut shares) =
            (&variances * (field.sum() / variances[0]), field / variances[0]);
        for (output, own) in squares.outer_iter().skip(SUMS).enumerate() {
            let scale = variances[1 + output].max(QUIET_OUTPUT * variances[0]);
            sums[1 + output] = own.sum();
            shares.zip_mut_with(&own, |share, own| *share = share.max(own / scale));
        }
        let mut terms: Vec<_> = margin.into_iter().zip(shares).collect();
        terms.sort_by(|p, q| q.1.total_cmp(&p.1));
        Ok(Some(Self { terms, sums }))
    }

    /// The largest terms, until those that are `left` hold only that share of all, and at `least` so many.
    pub(super) fn leading(&self, left: f64, least: usize) -> impl Iterator<Item = MultiIndex> {
        let mut wanted = (1.0 - left) * self.terms.iter().map(|term| term.1).sum::<f64>();
        let taken = self.terms.iter().enumerate().take_while(move |&(count, (_, share))| {
            wanted -= share;
            wanted + share > 0.0 || count < least
        });
        taken.map(|(_, (alpha, _))| alpha.clone())
    }
}

/// W, with a column for each sum and then for each output.
fn adjoints(factor: &Factor, monitored: &Monitored, unknowns: usize) -> Result<Array2<Complex64>> {
    let (mut generator, size) =
        (Xoshiro256PlusPlus::seed_from_u64(0), (monitored.spread as f64).sqrt().recip());
    let sum = |_| {
        let rows = monitored.sums[..monitored.spread].iter().flat_map(|it| &it.terms);
        let term = |&(row, _): &(usize, _)| {
            (row, Complex64::from_polar(size, TAU * generator.random::<f64>()))
        };
        Functional { terms: rows.map(term).collect(), ..Functional::default() }
    };
    let all: Vec<_> =
        (0..SUMS).map(sum).chain(monitored.outputs().iter().take(OUTPUTS).cloned()).collect();
    Ok(factor.solve_transposed(Functional::columns(&all, unknowns).view())?)
}

/// A row for each adjoint, and a column for each term of the margin.
fn coefficients(
    system: &Galerkin,
    unknowns: &LowRank,
    margin: &[MultiIndex],
    adjoints: &Array2<Complex64>,
) -> Result<Array2<Complex64>> {
    let wider = Basis::holding(
        system.basis.families(),
        system.basis.terms().chain(margin.iter().cloned()),
    )?;
    let own: Vec<_> = wider.terms().map(|alpha| system.basis.number_of(&alpha)).collect();
    let loaded = system.loaded_terms.iter().map(|&term| &system.polynomials[term]);
    let loads = product(system.right_hand_side.left().t(), adjoints.view())?;
    let mut all = product(moments(&wider, loaded)?.view(), loads.view())?;

    let (transposed, conjugates) = (system.operator.adjoint(), adjoints.mapv(|z| z.conj()));
    for (term, theta) in system.polynomials.iter().enumerate().skip(1) {
        let images = transposed.spatial_product(term, conjugates.view())?.mapv_into(|z| z.conj());
        let seen = product(unknowns.right(), product(unknowns.left().t(), images.view())?.view())?;
        for (&g, (row, column)) in &theta.coupling(&wider)? {
            if let (None, Some(held)) = (own[row], own[column]) {
                all.row_mut(row).scaled_add((-g).into(), &seen.row(held));
            }
        }
    }
    let rows: Vec<_> = margin.iter().filter_map(|alpha| wider.number_of(alpha)).collect();
    Ok(all.select(Axis(0), &rows).reversed_axes())
}
