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
use stochelm_lowrank::kernels::product;
use stochelm_sampling::Design;

use super::gram::paired_sums;
use super::points::{Points, side_by_side};
use super::{Method, OWN_SAMPLES, Rows, Surrogate, Values};
use crate::Result;
use crate::Variables;

type View<'a> = ArrayView2<'a, Complex64>;

/// Some consecutive pairs of a design.
#[derive(Clone, Copy)]
pub(crate) struct Pairs<'a> {
    pub(crate) design: &'a Design,
    /// The number of the first.
    pub(crate) first: usize,
    /// The values at A, at B and at each Aᵢ, with a column for each pair.
    pub(crate) sets: &'a [View<'a>],
}

/// Sums over pairs, in a row for each number: of the variance, then of the first and the total part
/// of each group.
pub(crate) fn pair_sums(pairs: Pairs<'_>, origin: ArrayView1<'_, Complex64>) -> Array2<f64> {
    sums_by(pairs, origin, paired_sums)
}

fn sums_by(
    Pairs { design, first, sets }: Pairs<'_>,
    origin: ArrayView1<'_, Complex64>,
    sum: impl Fn(View<'_>, View<'_>) -> Array1<f64>,
) -> Array2<f64> {
    let (a, b) = (&sets[0], &sets[1]);
    let (apart, centred) = (b - a, b - &origin.insert_axis(Axis(1)));
    let mut columns = vec![0.5 * sum(apart.view(), apart.view())];
    for (group, mixed) in sets[2..].iter().enumerate() {
        // A member of a tie counts with what it adds to those before it.
        let mut step = mixed - a;
        let mut both = step.clone();
        for pair in 0..a.ncols() {
            if let Some(other) = design.group_before(group, first + pair) {
                let before = &sets[2 + other].column(pair) - &a.column(pair);
                step.column_mut(pair).scaled_add(-Complex64::ONE, &before);
                both.column_mut(pair).scaled_add(Complex64::ONE, &before);
            }
        }
        columns.extend([sum(centred.view(), step.view()), 0.5 * sum(both.view(), step.view())]);
    }
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, column)| columns[column][row])
}

/// From those sums to the first and the total index of each group.
pub(crate) fn of_sums(design: &Design, sums: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = sums.dim();
    let mut indices = Array2::from_shape_fn((rows, columns - 1), |(row, column)| {
        sums[[row, 1 + column]] / sums[[row, 0]]
    });
    for row in indices.rows_mut() {
        design.apportion(row.into_slice().expect("row-major").as_chunks_mut().0);
    }
    indices
}

impl Surrogate {
    /// The variance of some rows, and the Sobol indices of some sets of variables. They are undefined
    /// where the variance is no larger than the solver's error.
    ///
    /// # Panics
    /// Unless each set is a group or a single variable. A table has no indices for one variable of many.
    pub fn sobol(&self, rows: &Rows, sets: &[Vec<usize>]) -> Sobol {
        if let Some(expansion) = self.expansion(rows) {
            return expansion
                .sobol(sets, self.floor)
                .expect("the sets hold variables of the basis");
        }
        let (groups, variance) = (self.variables.groups(), rows.variance());
        let (mut by_group, mut by_variable) = (None, None);
        let mut variances = Array2::from_elem((rows.count(), 1 + 2 * sets.len()), f64::NAN);
        variances.column_mut(0).assign(&variance);
        let shares = |design: &Design, count: usize| {
            let undefined = |_| Array2::from_elem((rows.count(), 2 * count), f64::NAN);
            self.shares(rows, design).unwrap_or_else(undefined)
        };
        let mut columns = variances.slice_mut(s![.., 1..]);
        for (set, mut own) in sets.iter().zip(columns.axis_chunks_iter_mut(Axis(1), 2)) {
            let (shares, place) = match (groups.iter().position(|it| it == set), &rows.values) {
                (Some(group), _) => {
                    let find = || match &self.method {
                        Method::Blocks(kept) if std::ptr::eq(rows, self.field()) => {
                            kept.shares.clone()
                        }
                        _ => shares(&self.design([rows], OWN_SAMPLES, self.seed()), groups.len()),
                    };
                    (&*by_group.get_or_insert_with(find), group)
                }
                (None, Values::Table(..)) => continue,
                (None, _) => {
                    let (count, ties) = (self.variables.count(), self.variables.ties().to_vec());
                    let design = Variables::scalars(self.variables.families())
                        .tied(ties)
                        .design(OWN_SAMPLES, self.seed());
                    (&*by_variable.get_or_insert_with(|| shares(&design, count)), set[0])
                }
            };
            let shares = shares.slice(s![.., 2 * place..2 * place + 2]);
            own.assign(&(&shares * &variance.view().insert_axis(Axis(1))));
        }
        Sobol::from_variances(variances, self.floor).expect("an odd number of columns")
    }

    fn shares(&self, rows: &Rows, design: &Design) -> Result<Array2<f64>> {
        if design.pair_count() == 0 {
            return Ok(Array2::ones((rows.count(), 2)));
        }
        // Samples without a pair take no part.
        let design = &design.clone().resized(design.pair_count(), design.pair_count());
        let (count, left) = (design.point_count(), rows.coefficients.left());
        let ranges = || std::iter::once(0..design.pair_count()).chain(design.paired_sets());
        if !matches!(rows.values, Values::Linear) {
            let values = self.on_design(rows, design, count)?;
            let sets: Vec<_> = ranges().map(|set| values.slice(s![.., set])).collect();
            return Ok(of_sums(
                design,
                &pair_sums(Pairs { design, first: 0, sets: &sets }, rows.mean().view()),
            ));
        }
        // The sums are quadratic forms in the few coordinates, however many rows there are.
        let each =
            Points::of_design(self, design, count, 0).map(|it| Ok(it?.coordinates().into_owned()));
        let z = side_by_side(each)?;
        let sets: Vec<_> = ranges().map(|set| z.slice(s![.., set])).collect();
        Ok(of_sums(
            design,
            &sums_by(
                Pairs { design, first: 0, sets: &sets },
                rows.coefficients.right().row(0),
                |x, y| {
                    let form = product(x, y.t().mapv(|z| z.conj()).view());
                    paired_sums(product(left, form.view()).view(), left)
                },
            ),
        ))
    }
}
