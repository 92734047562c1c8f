//! Random variables that depend on each other.
//!
//! A model sees each variable as it would without the others. Only the points at which it is sampled change.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::gaussian::{Gaussian, cumulative};

/// The nearest row is sought among so many.
const SEARCHED_ROWS: usize = 2048;

/// Some variables with their joint distribution.
#[derive(Clone, Debug, PartialEq)]
pub struct Tie {
    variables: Vec<usize>,
    joint: Arc<Joint>,
}

#[derive(Debug, PartialEq)]
enum Joint {
    /// A Gaussian copula: the correlations of the normal variables behind the ξ.
    Copula(Array2<f64>, Gaussian),
    /// Rows of ξ that are equally likely. Neighbours in this order are alike.
    Rows(Array2<f64>),
}

impl Tie {
    /// The variables with these numbers, where the normal variables behind them have these correlations.
    ///
    /// # Errors
    /// If no distribution has them: the place of the first variable that is at odds with those before it.
    pub fn correlated(variables: Vec<usize>, correlations: Array2<f64>) -> Result<Self, usize> {
        let gaussian = Gaussian::centred(correlations.view())?;
        Ok(Self { variables, joint: Joint::Copula(correlations, gaussian).into() })
    }

    /// The variables that take their values together from one of these rows, whose order does not matter.
    pub fn of_rows(variables: Vec<usize>, rows: ArrayView2<'_, f64>) -> Self {
        let mut order = Vec::from_iter(0..rows.nrows());
        arrange(&mut order, rows, 0);
        Self { variables, joint: Joint::Rows(rows.select(Axis(0), &order)).into() }
    }

    /// The numbers of its variables.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// Its rows, or else its correlations.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        let (Joint::Copula(matrix, _) | Joint::Rows(matrix)) = &*self.joint;
        matrix.view()
    }

    /// Whether it consists of rows.
    pub fn has_rows(&self) -> bool {
        matches!(*self.joint, Joint::Rows(_))
    }

    /// A draw, from independent normal variables. It holds ξ if the tie has rows, and else the normal variables behind them.
    pub(crate) fn draw(&self, e: ArrayView1<'_, f64>) -> Array1<f64> {
        match &*self.joint {
            Joint::Copula(_, gaussian) => gaussian.coloured(e),
            Joint::Rows(rows) => rows.row(row_number(rows, e)).to_owned(),
        }
    }

    /// The draw of `a`, in which some variables are drawn anew given the others. If all are, it is the draw of `b`.
    pub(crate) fn redraw(
        &self,
        [a, b]: [ArrayView1<'_, f64>; 2],
        is_fresh: &[bool],
    ) -> Array1<f64> {
        let (fresh, kept): (Vec<_>, Vec<_>) = (0..is_fresh.len()).partition(|&it| is_fresh[it]);
        match &*self.joint {
            _ if kept.is_empty() => self.draw(b),
            Joint::Copula(correlations, _) => {
                // With the kept variables first, they depend on the first entries of e alone.
                let order = [&kept[..], &fresh].concat();
                let ordered = correlations.select(Axis(0), &order).select(Axis(1), &order);
                let Ok(gaussian) = Gaussian::centred(ordered.view()) else { return self.draw(a) };
                let [old, new] = [a, b]
                    .map(|it| gaussian.whitened(self.draw(it).select(Axis(0), &order).view()));
                let e = Array1::from_shape_fn(order.len(), |i| {
                    if i < kept.len() { old[i] } else { new[i] }
                });
                let mut draw = Array1::zeros(order.len());
                order
                    .iter()
                    .zip(gaussian.coloured(e.view()))
                    .for_each(|(&i, value)| draw[i] = value);
                draw
            }
            // The nearest other row stands for such a draw (Broto, Bachoc and Depecker, 2020).
            Joint::Rows(rows) => {
                let (own, count) = (rows.row(row_number(rows, a)), rows.nrows());
                let (start, step) = (row_number(rows, b), count.div_ceil(SEARCHED_ROWS));
                let others = (start..start + count)
                    .step_by(step)
                    .map(|it| rows.row(it % count))
                    .filter(|it| *it != own);
                let distances = others
                    .map(|row| (kept.iter().map(|&i| (row[i] - own[i]).powi(2)).sum::<f64>(), row));
                distances.min_by(|p, q| p.0.total_cmp(&q.0)).map_or(own, |it| it.1).to_owned()
            }
        }
    }
}

/// The first variable picks the row.
fn row_number(rows: &Array2<f64>, e: ArrayView1<'_, f64>) -> usize {
    ((cumulative(e[0]) * rows.nrows() as f64) as usize).min(rows.nrows() - 1)
}

/// Puts rows in the order of a k-d tree, so that points which fill an interval evenly also fill the cloud evenly.
fn arrange(order: &mut [usize], rows: ArrayView2<'_, f64>, depth: usize) {
    if order.len() > 1 {
        let key =
            |row: usize| (0..rows.ncols()).map(move |it| rows[[row, (depth + it) % rows.ncols()]]);
        let middle = order.len() / 2;
        order.select_nth_unstable_by(middle, |&p, &q| {
            key(p).partial_cmp(key(q)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let (low, high) = order.split_at_mut(middle);
        arrange(low, rows, depth + 1);
        arrange(high, rows, depth + 1);
    }
}
