//! The parameters that are swept. Each combination of their values is a row of runs.

use serde::{Deserialize, Serialize};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::band::series;

const MOST_ROWS: usize = 10_000;
const MOST_RUNS: usize = 100_000;

/// The most that a parameter changes. Each role holds those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Only sources, incident waves, the values on walls, and formulas.
    #[default]
    Load,
    /// Media and walls too.
    Matrix,
    /// The shape, or what is random.
    Mesh,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sweep {
    pub name: String,
    pub values: Vec<f64>,
}

impl Sweep {
    /// None if the table of a parameter has no `sweep`.
    pub(crate) fn read(name: &str, table: &Table) -> Result<Option<Self>> {
        let Some(item) = table.get("sweep") else { return Ok(None) };
        let others =
            Vec::from_iter(table.items().iter().map(Item::key).filter(|&it| it != "sweep"));
        table.forbid(&others, "on a parameter that is swept")?;
        let values = series(item, Item::number)?;
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        if sorted.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(item.error("`sweep` holds a value twice; list it once"));
        }
        Ok(Some(Self { name: name.into(), values }))
    }

    /// Refuses sweeps that, with so many frequencies, make too many runs.
    pub(crate) fn check_size(all: &[Self], frequencies: usize, place: &Place) -> Result<()> {
        let rows: f64 = all.iter().map(|it| it.values.len() as f64).product();
        let cause = match rows * frequencies as f64 {
            runs if runs > MOST_RUNS as f64 => format!("{runs} runs, and the limit is {MOST_RUNS}"),
            _ if rows > MOST_ROWS as f64 => {
                format!("{rows} combinations of parameters, and the limit is {MOST_ROWS}")
            }
            _ => return Ok(()),
        };
        Err(place.error(format!(
            "the sweep has {cause}; list fewer values, or split it into several problems"
        )))
    }

    /// The name and the value of each parameter in each row. The last parameter runs fastest.
    pub fn rows(all: &[Self]) -> Vec<Vec<(String, f64)>> {
        all.iter().fold(vec![Vec::new()], |rows, Self { name, values }| {
            let longer = |row: Vec<_>| {
                values.iter().map(move |&it| [&row[..], &[(name.clone(), it)]].concat())
            };
            rows.into_iter().flat_map(longer).collect()
        })
    }
}
