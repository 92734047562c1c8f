//! The `[[measurement]]` entries, to which `calibrate` fits the parameters.

use std::cell::RefCell;

use num_complex::Complex64;
use stochelm_formats::curve::Listing;
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::band::Band;
use crate::figures::precise;
use crate::request::{Average, names};
use crate::statement::Statement;
use crate::tables::{self, Files};
use crate::value::{Value, Values};

/// The most frequencies of all measurements together. Each is a run of the surrogate.
const MOST_FREQUENCIES: usize = 2000;

#[derive(Clone, Debug)]
pub struct Measurement {
    /// The name or the formula, as it was written.
    pub quantity: String,
    /// The name of a real quantity that predicts it, or those of its real and its imaginary part.
    pub parts: Vec<String>,
    /// The frequency, the wavelength or the wavenumber of each value, in ascending order.
    pub data: Vec<(f64, Complex64)>,
    /// The standard deviation of the error in each part, unless it is unknown.
    pub noise: Option<Value>,
    /// Whether that is a share of each value's modulus.
    pub is_relative: bool,
    pub place: Place,
}

/// A measurement whose quantity is not looked at yet.
pub(crate) struct Recording<'a> {
    table: &'a Table,
    listing: Listing,
}

impl<'a> Recording<'a> {
    pub(crate) fn read(table: &'a Table, files: &RefCell<Files>) -> Result<Self> {
        table.allow(&[&["quantity", "noise", "relative"], &tables::KEYS[..]].concat())?;
        let (listing, place) = tables::listing(table, files)?;
        if listing.rows.is_empty() {
            return Err(place.error("a measurement needs at least one value"));
        }
        Ok(Self { table, listing })
    }

    /// The distinct arguments of all, in ascending order.
    pub(crate) fn arguments(all: &[Self]) -> Result<Vec<f64>> {
        if let Some((row, place)) =
            all.iter().flat_map(|it| &it.listing.rows).find(|it| it.0[0] <= 0.0)
        {
            return Err(
                place.error(format!("there is no wave at {}; remove this row", precise(row[0])))
            );
        }
        let mut arguments =
            Vec::from_iter(all.iter().flat_map(|it| &it.listing.rows).map(|it| it.0[0]));
        arguments.sort_by(f64::total_cmp);
        arguments.dedup();
        match all.last().filter(|_| arguments.len() > MOST_FREQUENCIES) {
            Some(last) => Err(last.table.place().error(format!(
                "the measurements have {} frequencies, and the limit is {MOST_FREQUENCIES}; average neighbouring rows",
                arguments.len()
            ))),
            None => Ok(arguments),
        }
    }

    /// Adds to the problem's formulas what predicts the measurement with this number, and returns their names.
    pub(crate) fn predictors(&self, number: usize, problem: &mut Statement) -> Result<Vec<String>> {
        let (item, Statement { vocabulary, output, .. }) =
            (self.table.require("quantity")?, problem);
        let (text, request) = (item.text()?.trim(), &mut output.request);
        let mut add = |name: String, text: &str| {
            request.add_formula(vocabulary, &name, text, Some(Average::Plain)).map(|()| name)
        };
        let as_real = add(format!("measurement_{number}"), text);
        let parts = match (self.listing.has_pairs, as_real) {
            (true, Ok(_)) => Err(format!(
                "`{text}` is real, but the data have two numbers for each value; choose their `columns`"
            )),
            (true, Err(_)) => ["real", "imag"]
                .into_iter()
                .map(|part| add(format!("measurement_{number}_{part}"), &format!("{part}({text})")))
                .collect(),
            (false, Ok(_)) if request.is_quantity(vocabulary, text) => {
                request.formulas.pop();
                Ok(vec![text.into()])
            }
            (false, name) => name.map(|it| vec![it]),
        };
        parts.map_err(|cause| item.error(cause))
    }

    pub(crate) fn measurement(self, parts: Vec<String>, values: Values) -> Result<Measurement> {
        let (table, quantity) = (self.table, self.table.require("quantity")?.text()?.trim());
        self.check_units(quantity, values.band)?;
        let noise = table.optional("noise", |item| match values.read(item)? {
            value if value.dependence().place || value.has_imaginary_part() => {
                Err(item.expected("a real number that is the same everywhere"))
            }
            value if value.as_real_constant().is_some_and(|it| it <= 0.0) => {
                Err(item.expected("positive"))
            }
            value => Ok(value),
        })?;
        if noise.is_none() {
            table.forbid(&["relative"], "without `noise`")?;
        }
        let Listing { rows, form, .. } = self.listing;
        let is_relative = table.optional("relative", Item::flag)?.unwrap_or(false);
        if let Some((_, place)) = rows
            .iter()
            .find(|(row, _)| is_relative && form.value([row[1], row[2]]) == Complex64::ZERO)
        {
            return Err(
                place.error("a value of 0 has no relative noise; remove this row, or `relative`")
            );
        }
        let mut data = Vec::from_iter(
            rows.iter().map(|&([at, first, second], _)| (at, form.value([first, second]))),
        );
        data.sort_by(|p, q| p.0.total_cmp(&q.0));
        Ok(Measurement {
            quantity: quantity.into(),
            parts,
            data,
            noise,
            is_relative,
            place: table.place().clone(),
        })
    }

    /// Refuses data outside the band, and headings that speak of another unit.
    fn check_units(&self, quantity: &str, band: &Band) -> Result<()> {
        let (Listing { rows, headings: [argument, value], has_pairs, .. }, (runs, kind)) =
            (&self.listing, band.stated());
        let has = |heading: &str, words: &[&str]| {
            heading.split(|it: char| !it.is_alphabetic()).any(|it| words.contains(&it))
        };
        let is_plain = quantity.chars().all(|it| it.is_alphanumeric() || "_.".contains(it));
        let is_built_in = names::BUILT_IN.iter().any(|it| it.0 == quantity);
        let mismatch = match names::is_in_decibels(quantity) {
            _ if has(argument, &["wavelength"]) && kind != "wavelength"
                || has(argument, &["hz", "frequency"]) && kind != "frequency" =>
            {
                Some(format!(
                    "the data are listed by `{argument}`, and the problem by its {kind}; state both in one way"
                ))
            }
            false if is_plain && !has_pairs && has(value, &["db", "dba", "spl"]) => Some(format!(
                "the data are headed `{value}`, but `{quantity}` is not in decibels; name a level, such as `mic_db`"
            )),
            false if is_built_in && (value.contains('%') || has(value, &["percent"])) => {
                Some(format!(
                    "the data are headed `{value}`, but `{quantity}` is a share of 1; write quantity = \"100*{quantity}\""
                ))
            }
            true if is_plain && has(value, &["pa"]) && !has(value, &["db", "dba", "spl"]) => {
                Some(format!(
                    "the data are headed `{value}`, but `{quantity}` is in decibels; name an amplitude, such as `abs(mic)`"
                ))
            }
            _ => None,
        };
        mismatch.map_or(Ok(()), |cause| Err(self.table.place().error(cause)))?;
        let [low, high] =
            runs.iter().fold([f64::MAX, 0.0], |[low, high], &it| [low.min(it), high.max(it)]);
        rows.iter().find(|it| !(low * (1.0 - 1e-9)..=high * (1.0 + 1e-9)).contains(&it.0[0])).map_or(Ok(()), |(row, place)| {
            Err(place.error(format!(
                "the {kind} {} lies outside the band from {} to {} at {}; widen that, or remove this row",
                precise(row[0]), precise(low), precise(high), band.place
            )))
        })
    }
}
