//! The `[modes]` table.

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

/// A band from 0 Hz starts at this share of its upper end, and so leaves out a field that is constant.
const LOWEST: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Modes {
    /// In Hz.
    pub band: [f64; 2],
    pub least_q: f64,
    /// The bands in which no mode may lie.
    pub avoid: Vec<[f64; 2]>,
    pub place: Place,
}

impl Modes {
    pub(crate) fn read(table: &Table) -> Result<Self> {
        table.allow(&["from", "to", "least_q", "avoid"])?;
        let (from, last) =
            (table.optional("from", Item::non_negative)?.unwrap_or(0.0), table.require("to")?);
        let to = last.number_that(&format!("above `from`, which is {from}"), |to| to > from)?;
        let forbidden = |item: &Item| {
            let [low, high] =
                item.pair("a band [from, to] in Hz, or a list of such bands")?.map(Item::number);
            Some([low?, high?])
                .filter(|&[low, high]| from <= low && low < high && high <= to)
                .ok_or_else(|| {
                    item.expected(format!(
                        "a rising band within that of the modes, from {from} to {to}"
                    ))
                })
        };
        let bands = |item: &Item| match item.list()? {
            all if all.iter().all(|it| it.as_list().is_some()) => {
                all.iter().map(forbidden).collect()
            }
            _ => Ok(vec![forbidden(item)?]),
        };
        Ok(Self {
            band: [if from > 0.0 { from } else { LOWEST * to }, to],
            least_q: table
                .optional("least_q", |it| it.number_that("1 or more", |q| q >= 1.0))?
                .unwrap_or(2.0),
            avoid: table.optional("avoid", bands)?.unwrap_or_default(),
            place: last.place().clone(),
        })
    }

    /// The keys of a problem without those that concern its loads and what they cause.
    pub fn keys(root: &Table) -> Table {
        const DRIVEN: [&str; 11] = [
            "measurement",
            "goal",
            "wavenumber",
            "frequency",
            "wavelength",
            "source",
            "incident",
            "quantities",
            "totals",
            "limits",
            "variants",
        ];
        const SHARED: [&str; 7] = [
            "samples",
            "seed",
            "quantiles",
            "pictures",
            "slices",
            "discretisation_error",
            "discretization_error",
        ];
        let output = root.get("output").and_then(Item::as_table).map_or(&[][..], Table::items);
        let outputs = output
            .iter()
            .filter(|it| !SHARED.contains(&it.key()))
            .map(|it| format!("output.{}", it.key()));
        let mut keys = root.clone();
        DRIVEN.map(String::from).into_iter().chain(outputs).for_each(|path| _ = keys.remove(&path));
        keys
    }
}
