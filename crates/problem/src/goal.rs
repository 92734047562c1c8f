//! What `optimise` may change, and the `[goal]` that it aims at.

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::statement::Statement;

pub(crate) const MOST_DESIGN_VARIABLES: usize = 20;
/// The name of a goal that is a formula.
const FORMULA: &str = "goal";

/// A parameter with a `design`.
#[derive(Clone, Debug)]
pub struct DesignVariable {
    pub name: String,
    pub range: [f64; 2],
    /// What it is wherever it is not searched.
    pub value: f64,
    pub place: Place,
}

impl DesignVariable {
    /// None if the table of a parameter has no `design`.
    pub(crate) fn read(name: &str, table: &Table) -> Result<Option<Self>> {
        let Some(item) = table.get("design") else { return Ok(None) };
        if let Some(other) =
            table.items().iter().find(|it| !["design", "value"].contains(&it.key()))
        {
            return Err(other.error(format!(
                "a design variable takes only a `value`; for a tolerance, add a random parameter to it in the formula, as in \"{name} + error\""
            )));
        }
        let [low, high] = item.pair("a pair [least, greatest]")?.map(Item::number);
        let range @ [low, high] = [low?, high?];
        if low >= high {
            return Err(item.error("`design` must go from the least value to the greatest"));
        }
        let value = table.optional("value", |it| {
            it.number_that("within `design`", |it| (low..=high).contains(&it))
        })?;
        Ok(Some(Self {
            name: name.into(),
            range,
            value: value.unwrap_or(0.5 * (low + high)),
            place: item.place().clone(),
        }))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Aim {
    Yield,
    Total(String),
    /// Of the only run.
    Quantity(String),
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub aim: Aim,
    /// That as it was written.
    pub text: String,
    pub maximises: bool,
    /// None for the mean.
    pub quantile: Option<f64>,
    /// There is none unless limits constrain another aim.
    pub least_yield: Option<f64>,
    pub place: Place,
}

impl Goal {
    /// Makes sure too that the problem reports the figure that is aimed at.
    pub(crate) fn read(table: &Table, problem: &mut Statement) -> Result<Self> {
        const VERBS: [&str; 4] = ["maximise", "minimise", "maximize", "minimize"];
        table.allow(&[&VERBS[..], &["quantile", "least_yield"]].concat())?;
        let item = table.exactly_one(&VERBS)?;
        let (text, maximises) = (item.text()?.trim(), item.key().starts_with("max"));
        let runs = problem.parameters.sweeps.iter().map(|it| it.values.len()).product::<usize>()
            * problem.band.wavenumbers.len();
        let Statement { vocabulary, output, .. } = problem;
        let (has_limits, request) = (output.request.has_limits(), &mut output.request);
        let aim = match text {
            _ if output.samples == 0 => {
                Err("a goal needs samples; remove `samples = 0` under [output]".into())
            }
            "yield" if !has_limits => {
                Err("a yield needs [limits] that say which parts pass".into())
            }
            "yield" if !maximises => {
                Err("a yield is the share that passes, so `maximise` it".into())
            }
            "yield" => Ok(Aim::Yield),
            _ if request.totals.has(text) => Ok(Aim::Total(text.into())),
            _ if runs > 1 => {
                request.add_total(vocabulary, FORMULA, text).map(|()| Aim::Total(FORMULA.into()))
            }
            _ if request.is_quantity(vocabulary, text) => {
                request.need(vocabulary, text);
                Ok(Aim::Quantity(text.into()))
            }
            _ => request
                .add_formula(vocabulary, FORMULA, text, None)
                .map(|()| Aim::Quantity(FORMULA.into())),
        };
        let aim = aim.map_err(|cause| item.error(cause))?;
        if aim == Aim::Yield {
            table.forbid(&["quantile", "least_yield"], "on a yield")?;
        } else if !has_limits {
            table.forbid(&["least_yield"], "without [limits]")?;
        }
        let quantile = table.optional("quantile", Item::fraction)?;
        output.quantiles.extend(quantile.filter(|it| !output.quantiles.contains(it)));
        let least_yield = table.optional("least_yield", |it| {
            it.number_that("above 0, and 0.999 at most", |it| it > 0.0 && it <= 0.999)
        })?;
        let least_yield = (has_limits && aim != Aim::Yield).then_some(least_yield.unwrap_or(0.95));
        Ok(Self {
            aim,
            text: text.into(),
            maximises,
            quantile,
            least_yield,
            place: item.place().clone(),
        })
    }
}
