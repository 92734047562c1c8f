//! The `[output]` table: the quantities whose statistics are wanted, as functions of X.

use ndarray::{Array2, s};
use num_complex::Complex64;
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_uq::Functional;

use super::sources::{Sources, expect_shape};

/// Quantities y = C x + c, where only x is random.
#[derive(Clone, Debug, Default)]
pub(super) struct AffineMap {
    rows: usize,
    /// The entries of C.
    matrix: Vec<(usize, usize, Complex64)>,
    /// The entries of c.
    offset: Vec<(usize, Complex64)>,
}

impl AffineMap {
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// Each row as a sum over x, or over what x is made of if its own rows are these sums.
    pub(super) fn sums(&self, inner: Option<&[Functional]>) -> Vec<Functional> {
        let mut sums = vec![Functional::default(); self.rows];
        self.offset.iter().for_each(|&(i, value)| sums[i].constant += value);
        for &(i, j, weight) in &self.matrix {
            let own = Functional { terms: vec![(j, Complex64::ONE)], ..Functional::default() };
            let Functional { terms, constant } = inner.map_or(&own, |inner| &inner[j]);
            sums[i].terms.extend(terms.iter().map(|&(column, it)| (column, weight * it)));
            sums[i].constant += weight * constant;
        }
        sums
    }

    /// The chaos coefficients of y: C U Vᵀ + c e_0ᵀ = [C U, c] [V, e_0]ᵀ.
    pub(super) fn apply(&self, x: &LowRank) -> Result<LowRank> {
        let rank = x.rank();
        let mut left = Array2::zeros((self.rows, rank + 1));
        for &(i, j, weight) in &self.matrix {
            left.slice_mut(s![i, ..rank]).scaled_add(weight, &x.left().row(j));
        }
        self.offset.iter().for_each(|&(i, value)| left[[i, rank]] += value);
        let mut right = Array2::zeros((x.shape().1, rank + 1));
        right.slice_mut(s![.., ..rank]).assign(&x.right());
        right[[0, rank]] = Complex64::ONE;
        LowRank::new(left, right).map_err(Error::argument)
    }
}

/// What the summary calls a probe.
#[derive(Clone, Debug)]
pub(super) struct Label {
    pub(super) name: Option<String>,
    pub(super) at: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Output {
    /// From the unknowns to the field that is reported, unless they are the same.
    pub(super) field: Option<AffineMap>,
    /// From that field to the probes.
    pub(super) probes: AffineMap,
    pub(super) labels: Vec<Label>,
}

impl Output {
    /// The rows of the field unless they are the unknowns, and the probes, as sums over the unknowns.
    pub(super) fn sums(&self) -> (Option<Vec<Functional>>, Vec<Functional>) {
        let field = self.field.as_ref().map(|map| map.sums(None));
        let probes = self.probes.sums(field.as_deref());
        (field, probes)
    }

    pub(super) fn read(
        table: Option<&Table>,
        unknowns: usize,
        sources: &mut Sources,
    ) -> Result<Self> {
        let mut output = Self::default();
        let Some(table) = table else { return Ok(output) };
        table.allow(&["matrix", "offset", "probes"])?;
        output.field = field(table, unknowns, sources)?;
        let rows = output.field.as_ref().map_or(unknowns, AffineMap::rows);
        for item in table.optional("probes", Item::list)?.unwrap_or_default() {
            output.add_probe(item, rows)?;
        }
        Ok(output)
    }

    /// A probe is a row of the field, or a table with a weighted sum of rows.
    fn add_probe(&mut self, item: &Item, field_rows: usize) -> Result<()> {
        let probe = self.probes.rows;
        self.probes.rows += 1;
        let Some(table) = item.as_table() else {
            let row = item.count(1..=field_rows)?;
            self.probes.matrix.push((probe, row - 1, Complex64::ONE));
            self.labels.push(Label { name: Some(format!("row {row}")), at: None });
            return Ok(());
        };
        table.allow(&["name", "at", "rows", "weights"])?;
        let numbers = |item: &Item| item.one_or_many().iter().map(Item::number).collect();
        let rows = table.require("rows")?.one_or_many();
        let weight = |item: &Item| match item.as_list() {
            Some(_) => item
                .pair("a number or a pair [re, im]")
                .and_then(|[re, im]| Ok(Complex64::new(re.number()?, im.number()?))),
            None => item.number().map(Complex64::from),
        };
        let weights =
            table.optional("weights", |item| item.one_or_many().iter().map(weight).collect())?;
        let weights: Vec<_> = weights.unwrap_or(vec![Complex64::ONE]);
        if weights.len() != rows.len() {
            return Err(item.error("a probe needs one of `weights` for each of its `rows`"));
        }
        for (row, weight) in rows.iter().zip(weights) {
            self.probes.matrix.push((probe, row.count(1..=field_rows)? - 1, weight));
        }
        let name = table.optional("name", Item::text)?.map(String::from);
        self.labels.push(Label { name, at: table.optional("at", numbers)? });
        Ok(())
    }
}

fn field(table: &Table, unknowns: usize, sources: &mut Sources) -> Result<Option<AffineMap>> {
    let mut map = match (table.get("matrix"), table.get("offset")) {
        (None, None) => return Ok(None),
        (None, Some(_)) => {
            let identity = (0..unknowns).map(|i| (i, i, Complex64::ONE)).collect();
            AffineMap { rows: unknowns, matrix: identity, offset: Vec::new() }
        }
        (Some(item), _) => {
            let matrix = sources.read(item)?;
            let rows = matrix.shape().0.max(1);
            expect_shape(item, &matrix, (rows, unknowns), "it has as many columns as K")?;
            AffineMap { rows, matrix: matrix.entries().to_vec(), offset: Vec::new() }
        }
    };
    if let Some(item) = table.get("offset") {
        let offset = sources.read(item)?;
        expect_shape(item, &offset, (map.rows, 1), "it has a value for each row of the output")?;
        map.offset = offset.entries().iter().map(|&(i, _, value)| (i, value)).collect();
    }
    Ok(Some(map))
}
