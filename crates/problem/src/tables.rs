//! The `[tables]` that formulas call.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;

use stochelm_formats::Place;
use stochelm_formats::curve::Listing;
use stochelm_formats::curve::{self, Curve, Form, Layout};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::expression::check_variable_name;
use stochelm_formats::{Error, Result};

const FORMS: [(&str, Form); 3] = [
    ("real-imaginary", Form::Parts),
    ("magnitude-phase", Form::Magnitude),
    ("level-phase", Form::Level),
];

/// The text of each table's file, by its path as the problem gives it.
pub type Files = BTreeMap<String, String>;

/// The keys that give the rows of a table.
pub(crate) const KEYS: [&str; 5] = ["at", "values", "file", "columns", "form"];

/// Each curve with its name.
pub(crate) fn read(table: Option<&Table>, files: &RefCell<Files>) -> Result<Vec<(String, Curve)>> {
    let named = |item: &Item| {
        check_variable_name(item.key()).map_err(|fault| item.error(fault))?;
        item.table()?.allow(&KEYS)?;
        let (Listing { rows, form, .. }, place) = listing(item.table()?, files)?;
        Ok((item.key().into(), Curve::new(rows, form, &place)?))
    };
    table.map_or(&[][..], Table::items).iter().map(named).collect()
}

/// The rows that those keys give, and the place of them all.
pub(crate) fn listing(table: &Table, files: &RefCell<Files>) -> Result<(Listing, Place)> {
    let (source, form) =
        (table.exactly_one(&["at", "file"])?, table.optional("form", |it| it.choice(&FORMS))?);
    if source.key() == "at" {
        return Ok((inline(table, source, form)?, source.place().clone()));
    }
    table.forbid(&["values"], "beside a `file`")?;
    let columns = table.optional("columns", |item| match item.list()? {
        all @ ([_, _] | [_, _, _]) => all.iter().map(|it| Ok(it.count(1..=16_384)? - 1)).collect(),
        _ => Err(item.expected("the numbers of two or three columns, counted from 1")),
    })?;
    with_file(source, files, |text, path| {
        Ok((Listing::parse(text, path, &Layout { columns, form })?, Place::new(path, None)))
    })
}

fn inline(table: &Table, at: &Item, form: Option<Form>) -> Result<Listing> {
    table.forbid(&["columns"], "without a `file`")?;
    let (arguments, values) = (at.list()?, table.require("values")?);
    if values.list()?.len() != arguments.len() {
        return Err(values.expected(format!("a list of {}, as `at` is", arguments.len())));
    }
    let row = |(argument, value): (&Item, &Item)| {
        let [first, second] = match value.as_list() {
            Some(_) => value.pair("a list of numbers, or of pairs [re, im]")?.map(Item::number),
            None => [value.number(), Ok(0.0)],
        };
        Ok(([argument.number()?, first?, second?], argument.place().clone()))
    };
    Ok(Listing {
        rows: arguments.iter().zip(values.list()?).map(row).collect::<Result<_>>()?,
        form: form.unwrap_or(Form::Parts),
        has_pairs: values.list()?.iter().any(|it| it.as_list().is_some()),
        headings: Default::default(),
    })
}

/// Calls `parse` with the text and the path of the file that an item names. One that is not yet among the `files` is
/// read, and joins them.
pub(crate) fn with_file<T>(
    item: &Item,
    files: &RefCell<Files>,
    parse: impl FnOnce(&str, &Path) -> Result<T>,
) -> Result<T> {
    let (name, folder) = (item.text()?, item.place().file().parent().unwrap_or("".as_ref()));
    let (path, mut files) = (folder.join(name), files.borrow_mut());
    if !files.contains_key(name) {
        let text = curve::read_text(&path).map_err(|error| match error {
            Error::Io { .. } => item.error(format!("cannot read the table {error}")),
            other => other,
        })?;
        files.insert(name.into(), text);
    }
    parse(&files[name], &path)
}
