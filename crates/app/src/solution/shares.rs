//! The Sobol indices of complex numbers, from pairs of samples.
//!
//! With the points A, B and Aᵢ of a [`Design`], and a constant u₀ near the mean,
//!
//! ```text
//! variance = E|u(B) − u(A)|² / 2,
//! first = Re E (u(B) − u₀) conj(u(Aᵢ) − u(A)),   total = E|u(Aᵢ) − u(A)|² / 2.
//! ```

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_sampling::Design;

use super::parts::SolutionParts;
use super::points::{Points, on_design, side_by_side, times};
use super::rows::{Rows, Values};
use super::sampled::Kind;
use super::sampling::Sampling;
use super::surrogate::paired_sums;

type View<'a> = ArrayView2<'a, Complex64>;

/// Sums over pairs, in a row for each number: of the variance, then of the first and the total part
/// of each group. `sets` holds the values at A, at B and at each Aᵢ.
pub(crate) fn pair_sums(sets: &[View<'_>], origin: ArrayView1<'_, Complex64>) -> Array2<f64> {
    sums_by(sets, origin, paired_sums)
}

fn sums_by(
    sets: &[View<'_>],
    origin: ArrayView1<'_, Complex64>,
    sum: impl Fn(View<'_>, View<'_>) -> Array1<f64>,
) -> Array2<f64> {
    let (a, b) = (&sets[0], &sets[1]);
    let half_square = |change: &Array2<Complex64>| 0.5 * sum(change.view(), change.view());
    let (mut columns, centred) = (vec![half_square(&(b - a))], b - &origin.insert_axis(Axis(1)));
    for change in sets[2..].iter().map(|mixed| mixed - a) {
        columns.extend([sum(centred.view(), change.view()), half_square(&change)]);
    }
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, column)| columns[column][row])
}

/// From those sums to the first and the total index of each group.
pub(crate) fn of_sums(sums: &Array2<f64>) -> Array2<f64> {
    &sums.slice(s![.., 1..]) / &sums.slice(s![.., ..1])
}

/// The indices of some groups, each of which is an entry or one variable. `field` says that the rows
/// are the nodes. A table has no indices for one variable of many in an entry.
pub(super) fn sobol(
    parts: &SolutionParts,
    rows: &Rows,
    groups: &[Vec<usize>],
    is_field: bool,
) -> Sobol {
    let (entries, variance) = (parts.entry_groups(), rows.variance());
    let (mut by_entry, mut by_variable) = (None, None);
    let mut variances = Array2::from_elem((rows.count(), 1 + 2 * groups.len()), f64::NAN);
    variances.column_mut(0).assign(&variance);
    let Sampling { samples, seed, .. } = parts.own_sampling();
    for (group, mut own) in
        groups.iter().zip(variances.slice_mut(s![.., 1..]).axis_chunks_iter_mut(Axis(1), 2))
    {
        let (shares, place) = match (entries.iter().position(|it| it == group), &rows.values) {
            (Some(entry), _) => {
                let find = || match parts.sampled.as_deref().map(|it| &it.kind) {
                    Some(Kind::Blocks(kept)) if is_field => kept.shares.clone(),
                    _ => {
                        shares(parts, rows, &parts.design([rows], samples, seed).expect("samples"))
                    }
                };
                (&*by_entry.get_or_insert_with(find), entry)
            }
            (None, Values::Table(..)) => continue,
            (None, _) => {
                let design = Design::new(&vec![1; parts.basis.variable_count()], samples, seed);
                (&*by_variable.get_or_insert_with(|| shares(parts, rows, &design)), group[0])
            }
        };
        own.assign(
            &(&shares.slice(s![.., 2 * place..2 * place + 2])
                * &variance.view().insert_axis(Axis(1))),
        );
    }
    Sobol::from_variances(variances, parts.variance_floor).expect("an odd number of columns")
}

fn shares(parts: &SolutionParts, rows: &Rows, design: &Design) -> Array2<f64> {
    if design.pair_count() == 0 {
        return Array2::ones((rows.count(), 2));
    }
    let (all, left) = ((design, design.point_count()), rows.coefficients.left());
    let ranges = || std::iter::once(0..design.pair_count()).chain(design.paired_sets());
    if !matches!(rows.values, Values::Linear) {
        let values = on_design(parts, rows, all);
        let sets: Vec<_> = ranges().map(|set| values.slice(s![.., set])).collect();
        return of_sums(&pair_sums(&sets, rows.mean().view()));
    }
    // The sums are quadratic forms in the few coordinates, however many rows there are.
    let z = side_by_side(Points::of_design(parts, all, 0).map(|it| it.functions().clone()));
    let sets: Vec<_> = ranges().map(|set| z.slice(s![.., set])).collect();
    of_sums(&sums_by(&sets, rows.coefficients.right().row(0), |x, y| {
        let form = times(x, y.t().mapv(|z| z.conj()).view());
        paired_sums(times(left, form.view()).view(), left)
    }))
}
