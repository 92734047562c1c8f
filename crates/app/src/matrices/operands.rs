//! The operator from the `[[term]]` tables, and B from `[right_hand_side]`.

use std::collections::BTreeSet;

use ndarray::Array2;
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_chaos::{Basis, MAX_TERMS, MultiIndex};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::matrix_market::Matrix;
use stochelm_formats::{Place, Result};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::chaos::{Chaos, polynomial};
use super::sources::{Sources, expect_shape};

/// The keys by which a term may give its G. Without one, G is the identity.
const COUPLINGS: [&str; 3] = ["G", "variable", "multi_index"];

/// The operator, and the line that names its mean matrix.
pub(super) fn operator(
    item: &Item,
    chaos: Option<&Chaos>,
    sources: &mut Sources,
) -> Result<(KroneckerSum, Place)> {
    let tables = item.tables()?;
    for table in &tables {
        table.allow(&[&["K"][..], &COUPLINGS].concat())?;
    }
    let first = tables.first().ok_or_else(|| item.expected("at least one term"))?;
    let couplings = couplings(&tables, chaos, sources)?;
    if !is_identity(&couplings[0]) {
        sources.notices.push(format!(
            "{}: the first term's G is not the identity; the solvers take that term for the mean \
             problem, and the statistics take the polynomials for orthonormal",
            first.place()
        ));
    }

    let mut terms: Vec<(CsMat<Complex64>, CsMat<f64>)> = Vec::new();
    for (table, g) in tables.iter().zip(couplings) {
        let k = spatial(table.require("K")?, terms.first().map(|term| term.0.rows()), sources)?;
        // K X G = K X Re(G) + iK X Im(G)
        let is_complex = g.data().iter().any(|value| value.im != 0.0);
        let second = is_complex.then(|| (k.map(|value| value * Complex64::I), g.map(|z| z.im)));
        terms.push((k, g.map(|value| value.re)));
        terms.extend(second);
    }
    let operator = KroneckerSum::new(terms).map_err(|fault| item.error(fault))?;
    Ok((operator, first.require("K")?.place().clone()))
}

/// The polynomial of each term, where `[chaos]` states the distributions.
pub(super) fn polynomials(item: &Item, basis: &Basis) -> Result<Vec<MultiIndex>> {
    let of = |table: &Table| {
        table
            .at_most_one(&COUPLINGS)?
            .map_or(Ok(MultiIndex::default()), |item| polynomial(basis, item))
    };
    item.tables()?.into_iter().map(of).collect()
}

/// Reads a K of this size. The first has no size to match, and must be invertible.
fn spatial(item: &Item, size: Option<usize>, sources: &mut Sources) -> Result<CsMat<Complex64>> {
    let matrix = sources.read(item)?;
    let rows = size.unwrap_or(matrix.shape().0.max(1));
    expect_shape(item, &matrix, (rows, rows), "every K is square, and of one size")?;
    if size.is_none() && matrix.entries().len() < rows {
        return Err(item.error(format!(
            "the first term's K must be the mean matrix, but this one is singular: it has {rows} \
             rows and only {} entries",
            matrix.entries().len()
        )));
    }
    matrix.to_sparse()
}

/// Each term's G.
fn couplings(
    tables: &[&Table],
    chaos: Option<&Chaos>,
    sources: &mut Sources,
) -> Result<Vec<CsMat<Complex64>>> {
    let basis = chaos.and_then(|chaos| chaos.basis.as_ref());
    let mut size = chaos.map(|chaos| chaos.columns.len());
    let mut read = |item: &Item| match (item.key(), basis) {
        ("G", None) => {
            let matrix = sources.read(item)?;
            let rows = *size.get_or_insert(matrix.shape().0.clamp(1, MAX_TERMS));
            let reason = "every G has a row and a column for each chaos term";
            expect_shape(item, &matrix, (rows, rows), reason)?;
            matrix.to_sparse()
        }
        ("G", Some(_)) => Err(item.error(
            "a G file has its own order of polynomials; state it as `multi_indices` in [chaos] \
             instead of `degree`, or replace `G` by `variable`",
        )),
        (_, Some(basis)) => Ok(basis
            .triple_product_matrix(&polynomial(basis, item)?)
            .map_err(|fault| item.error(fault))?
            .map(|&value| value.into())),
        (key, None) => {
            Err(item.error(format!("`{key}` needs [chaos] with `distributions` and `degree`")))
        }
    };
    let given =
        tables.iter().map(|table| table.at_most_one(&COUPLINGS)?.map(&mut read).transpose());
    let given = given.collect::<Result<Vec<_>>>()?;
    Ok(given.into_iter().map(|g| g.unwrap_or_else(|| CsMat::eye(size.unwrap_or(1)))).collect())
}

fn is_identity(g: &CsMat<Complex64>) -> bool {
    let departure = |(value, (i, j)): (&Complex64, _)| (value - f64::from(i == j)).norm();
    g.diag().nnz() == g.rows() && g.iter().all(|entry| departure(entry) < 1e-8)
}

/// Reads B, of size J × P, from its factors or from one matrix.
pub(super) fn right_hand_side(
    table: &Table,
    (rows, columns): (usize, usize),
    sources: &mut Sources,
) -> Result<LowRank> {
    table.allow(&["matrix", "left", "right"])?;
    let item = table.exactly_one(&["matrix", "left"])?;
    let matrix = sources.read(item)?;
    let (left, right) = if item.key() == "matrix" {
        table.forbid(&["right"], "with `matrix`")?;
        let shape = (rows, if matrix.shape().1 == 1 { 1 } else { columns });
        expect_shape(item, &matrix, shape, "B has the shape of X, or is its first column alone")?;
        factor_by_columns(&matrix, columns)?
    } else {
        let (rank, other) = (matrix.shape().1, table.require("right")?);
        expect_shape(item, &matrix, (rows, rank), "it has as many rows as K")?;
        let right = sources.read(other)?;
        let reason = "B = left · rightᵀ, so it has as many rows as G and as many columns as `left`";
        expect_shape(other, &right, (columns, rank), reason)?;
        (matrix.to_dense()?, right.to_dense()?)
    };
    LowRank::new(left, right).map_err(|fault| item.error(fault))
}

/// The columns of B that hold an entry, and the matrix that puts them in their places.
fn factor_by_columns(
    matrix: &Matrix,
    columns: usize,
) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
    let used = Vec::from_iter(BTreeSet::from_iter(matrix.entries().iter().map(|entry| entry.1)));
    let rows = matrix.shape().0;
    matrix
        .ensure_room(size_of::<Complex64>() as u64, (rows + columns) as u64 * used.len() as u64)?;
    let mut left = Array2::zeros((rows, used.len()));
    for &(i, j, value) in matrix.entries() {
        left[[i, used.partition_point(|&column| column < j)]] += value;
    }
    let right =
        Array2::from_shape_fn((columns, used.len()), |(j, k)| f64::from(used[k] == j).into());
    Ok((left, right))
}
