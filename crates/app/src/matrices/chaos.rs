//! The `[chaos]` table, which says what polynomial each column of X stands for.

use std::collections::BTreeMap;

use stochelm_chaos::{Basis, Family, MAX_TERMS, MultiIndex, term_count};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Result, memory};
use stochelm_problem::MAX_DEGREE;

use super::sources::Sources;

const MAX_VARIABLES: usize = 10_000;

#[derive(Clone, Debug)]
pub(super) struct Chaos {
    /// The basis, if it is ours. Then the G_t are ours too.
    pub(super) basis: Option<Basis>,
    /// Each column's pairs (variable, degree) whose degree is not zero.
    pub(super) columns: Vec<Vec<(usize, usize)>>,
    pub(super) variables: usize,
}

impl Chaos {
    pub(super) fn read(table: &Table, sources: &mut Sources) -> Result<Self> {
        table.allow(&["distributions", "degree", "multi_indices"])?;
        let item = table.exactly_one(&["degree", "multi_indices"])?;
        if item.key() == "degree" {
            return Self::total_degree(table.require("distributions")?, item);
        }
        table.forbid(&["distributions"], "with `multi_indices`, since the G files carry them")?;
        Self::listed(item, sources)
    }

    fn total_degree(distributions: &Item, degree: &Item) -> Result<Self> {
        let choices = [("uniform", Family::Legendre), ("normal", Family::Hermite)];
        let families = distributions.one_or_many().iter().map(|item| item.choice(&choices));
        let families = families.collect::<Result<Vec<_>>>()?;
        let (variables, highest) = (families.len(), degree.count(0..=MAX_DEGREE)?);
        if let Some(terms) = term_count(variables, highest).filter(|&terms| terms <= MAX_TERMS) {
            let bytes_each = 4 * variables + 32 * variables.min(highest) + 64;
            memory::ensure_room(degree.place(), "this basis", terms as u64 * bytes_each as u64)?;
        }
        let basis = Basis::new(&families, highest).map_err(|fault| degree.error(fault))?;
        let powers = |row: ndarray::ArrayView1<u32>| {
            row.iter().map(|&d| d as usize).enumerate().filter(|&(_, d)| d > 0).collect()
        };
        let columns = basis.multi_indices().outer_iter().map(powers).collect();
        Ok(Self { basis: Some(basis), columns, variables })
    }

    fn listed(item: &Item, sources: &mut Sources) -> Result<Self> {
        let matrix = sources.read(item)?;
        let (terms, variables) = matrix.shape();
        let refuse = |cause: &str| {
            item.error(format!(
                "`multi_indices` needs a row for each column of X, with its degree in each \
                 variable, and {cause}"
            ))
        };
        if !(1..=matrix.entries().len() + 1).contains(&terms) || variables > MAX_VARIABLES {
            return Err(refuse(&format!("cannot be {terms} × {variables} with these entries")));
        }
        let mut columns = vec![Vec::new(); terms];
        for (degree, (term, variable)) in matrix.to_sparse()?.iter() {
            if degree.im != 0.0 || degree.re.fract() != 0.0 || !(0.0..1e6).contains(&degree.re) {
                return Err(refuse(&format!("{degree} in row {} is no degree", term + 1)));
            }
            columns[term].extend((degree.re > 0.0).then_some((variable, degree.re as usize)));
        }
        if !columns[0].is_empty() {
            return Err(refuse("the first row must be all zero, for the constant"));
        }
        let mut rows = BTreeMap::new();
        for (row, powers) in (1..).zip(&columns) {
            if let Some(earlier) = rows.insert(powers, row) {
                return Err(refuse(&format!("rows {earlier} and {row} are equal")));
            }
        }
        Ok(Self { basis: None, columns, variables })
    }

    /// The highest total degree.
    pub(super) fn degree(&self) -> usize {
        let total = |powers: &Vec<(usize, usize)>| powers.iter().map(|power| power.1).sum();
        self.columns.iter().map(total).max().unwrap_or(0)
    }
}

/// The polynomial of a term that gives a `variable` or a `multi_index` in place of its G.
pub(super) fn polynomial(basis: &Basis, item: &Item) -> Result<MultiIndex> {
    let mut degrees = vec![0; basis.variable_count()];
    if item.key() == "variable" {
        degrees[item.count(1..=basis.variable_count())? - 1] = 1;
    } else {
        degrees = item
            .list()?
            .iter()
            .map(|degree| degree.count(0..=2 * MAX_DEGREE))
            .collect::<Result<_>>()?;
    }
    if degrees.len() != basis.variable_count() {
        return Err(
            item.expected(format!("a degree for each of the {} variables", basis.variable_count()))
        );
    }
    Ok(MultiIndex::new(&degrees))
}
