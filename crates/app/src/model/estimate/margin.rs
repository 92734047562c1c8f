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

use crate::model::polynomial::moments;
use crate::model::stations::{Fallible, Functional, QUIET_PROBE, Stations, as_columns};
use crate::model::system::System;

/// The sums that stand for the field.
const SUMS: usize = 8;
/// The outputs that get an adjoint. Any others count as the field does.
const OUTPUTS: usize = 16;
/// The most terms of a margin, times the terms of the operator.
const MAX_SIZE: usize = 2_000_000;

pub(in crate::model) struct Margin {
    /// Each term with its largest share in the variance of the field or of an output, descending.
    terms: Vec<(MultiIndex, f64)>,
    /// The variance in all of them: of the field, and then of each output.
    pub(super) sums: Array1<f64>,
}

impl Margin {
    /// None if it has too many terms to be worth a look.
    pub(in crate::model) fn new(
        (system, factor): (&System, &Factor),
        unknowns: &LowRank,
        stations: &Stations,
    ) -> Fallible<Option<Self>> {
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
            &adjoints(factor, stations, unknowns.shape().0)?,
        )?
        .mapv(|z| z.norm_sqr());

        let left = stations.observe(unknowns.left());
        let variances = Expansion::new(basis, left.view(), unknowns.right())?.variance();
        let variances = stations.pool(variances.insert_axis(Axis(1)).view()).remove_axis(Axis(1));
        let field = squares.slice(s![..SUMS, ..]).sum_axis(Axis(0)) / SUMS as f64;
        let (mut sums, mut shares) =
            (&variances * (field.sum() / variances[0]), field / variances[0]);
        for (output, own) in squares.outer_iter().skip(SUMS).enumerate() {
            let scale = variances[1 + output].max(QUIET_PROBE * variances[0]);
            sums[1 + output] = own.sum();
            shares.zip_mut_with(&own, |share, own| *share = share.max(own / scale));
        }
        let mut terms: Vec<_> = margin.into_iter().zip(shares).collect();
        terms.sort_by(|p, q| q.1.total_cmp(&p.1));
        Ok(Some(Self { terms, sums }))
    }

    /// The largest terms, until those that are `left` hold only that share of all, and at `least` so many.
    pub(in crate::model) fn leading(
        &self,
        left: f64,
        least: usize,
    ) -> impl Iterator<Item = MultiIndex> {
        let mut wanted = (1.0 - left) * self.terms.iter().map(|term| term.1).sum::<f64>();
        let taken = self.terms.iter().enumerate().take_while(move |&(count, (_, share))| {
            wanted -= share;
            wanted + share > 0.0 || count < least
        });
        taken.map(|(_, (alpha, _))| alpha.clone())
    }
}

/// W, with a column for each sum and then for each output.
fn adjoints(factor: &Factor, stations: &Stations, unknowns: usize) -> Fallible<Array2<Complex64>> {
    let (mut generator, size) =
        (Xoshiro256PlusPlus::seed_from_u64(0), (stations.nodes as f64).sqrt().recip());
    let sum = |_| -> Functional {
        let nodes = stations.points[..stations.nodes].iter().flatten();
        nodes
            .map(|&(row, _)| (row, Complex64::from_polar(size, TAU * generator.random::<f64>())))
            .collect()
    };
    let all: Vec<_> =
        (0..SUMS).map(sum).chain(stations.outputs().iter().take(OUTPUTS).cloned()).collect();
    Ok(factor.solve_transposed(as_columns(&all, unknowns).view())?)
}

/// A row for each adjoint, and a column for each term of the margin.
fn coefficients(
    system: &System,
    unknowns: &LowRank,
    margin: &[MultiIndex],
    adjoints: &Array2<Complex64>,
) -> Fallible<Array2<Complex64>> {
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
