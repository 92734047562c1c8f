//! The `[tables]` that formulas call.

use std::cell::RefCell;
use std::collections::BTreeMap;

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

/// Each curve with its name. A file that is not yet among the `files` is read, and joins them.
pub(crate) fn read(table: Option<&Table>, files: &RefCell<Files>) -> Result<Vec<(String, Curve)>> {
    let named = |item: &Item| {
        check_variable_name(item.key()).map_err(|fault| item.error(fault))?;
        let table = item.table()?;
        table.allow(&["at", "values", "file", "columns", "form"])?;
        let (source, form) =
            (table.exactly_one(&["at", "file"])?, table.optional("form", |it| it.choice(&FORMS))?);
        let curve = if source.key() == "at" {
            inline(table, source, form)
        } else {
            of_file(table, source, form, &mut files.borrow_mut())
        };
        Ok((item.key().into(), curve?))
    };
    table.map_or(&[][..], Table::items).iter().map(named).collect()
}

fn inline(table: &Table, at: &Item, form: Option<Form>) -> Result<Curve> {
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
    Curve::new(
        arguments.iter().zip(values.list()?).map(row).collect::<Result<_>>()?,
        form.unwrap_or(Form::Parts),
        at.place(),
    )
}

fn of_file(table: &Table, file: &Item, form: Option<Form>, files: &mut Files) -> Result<Curve> {
    table.forbid(&["values"], "beside a `file`")?;
    let columns = table.optional("columns", |item| match item.list()? {
        all @ ([_, _] | [_, _, _]) => all.iter().map(|it| Ok(it.count(1..=16_384)? - 1)).collect(),
        _ => Err(item.expected("the numbers of two or three columns, counted from 1")),
    })?;
    let (name, folder) = (file.text()?, file.place().file().parent().unwrap_or("".as_ref()));
    let path = folder.join(name);
    if !files.contains_key(name) {
        let text = curve::read_text(&path).map_err(|error| match error {
            Error::Io { .. } => file.error(format!("cannot read the table {error}")),
            other => other,
        })?;
        files.insert(name.into(), text);
    }
    Curve::parse(&files[name], &path, &Layout { columns, form })
}
