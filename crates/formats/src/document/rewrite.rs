//! A TOML text with other numbers and file names, and with its comments and its layout as they were.

use toml_edit::visit_mut::{VisitMut, visit_table_like_kv_mut};
use toml_edit::{DocumentMut, InlineTable, Item, KeyMut, Value};

use super::build::Data;

/// A document that is being rewritten. It displays as its text.
#[derive(Clone, Debug)]
pub struct Rewrite(DocumentMut);

impl Rewrite {
    /// From a text, unless that is not TOML.
    pub fn of_text(text: &str) -> Option<Self> {
        text.trim_start_matches('\u{feff}').parse().ok().map(Self)
    }

    /// From a program's keys, unless they hold what no file can.
    pub fn of_data(entries: &[(String, Data)]) -> Option<Self> {
        let entries = entries.iter().map(|(key, data)| Some((key, Item::Value(value(data)?))));
        Some(Self(entries.collect::<Option<toml_edit::Table>>()?.into()))
    }

    /// Sets a number in a table that is there.
    pub fn set(&mut self, path: &[&str], number: f64) {
        let Some((key, tables)) = path.split_last() else { return };
        let table = tables.iter().try_fold(self.0.as_item_mut(), |item, key| item.get_mut(key));
        if let Some(table) = table.and_then(Item::as_table_like_mut) {
            match table.get_mut(key).and_then(Item::as_value_mut) {
                Some(old) => replace(old, number.into()),
                None => {
                    // The space before a closing brace belongs to the last value.
                    let last = table
                        .iter_mut()
                        .last()
                        .and_then(|it| it.1.as_value_mut())
                        .map(Value::decor_mut);
                    last.filter(|it| it.suffix().and_then(|it| it.as_str()) == Some(" "))
                        .into_iter()
                        .for_each(|it| it.set_suffix(""));
                    table.insert(key, toml_edit::value(number));
                }
            }
        }
    }

    /// Changes each text that stands under one of these keys, in any table.
    pub fn map_texts(&mut self, keys: &[&str], change: &dyn Fn(&str) -> Option<String>) {
        struct Texts<'a>(&'a [&'a str], &'a dyn Fn(&str) -> Option<String>);
        impl VisitMut for Texts<'_> {
            fn visit_table_like_kv_mut(&mut self, key: KeyMut<'_>, item: &mut Item) {
                let new = item.as_str().filter(|_| self.0.contains(&key.get())).and_then(self.1);
                match new.zip(item.as_value_mut()) {
                    Some((new, old)) => replace(old, new.into()),
                    None => visit_table_like_kv_mut(self, key, item),
                }
            }
        }
        Texts(keys, change).visit_document_mut(&mut self.0);
    }
}

impl std::fmt::Display for Rewrite {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// The comment beside the old value stays.
fn replace(old: &mut Value, mut new: Value) {
    *new.decor_mut() = old.decor().clone();
    *old = new;
}

fn value(data: &Data) -> Option<Value> {
    Some(match data {
        Data::Number(number) => (*number).into(),
        Data::Text(text) => text.into(),
        Data::Flag(flag) => (*flag).into(),
        Data::List(members) => members.iter().map(value).collect::<Option<Value>>()?,
        Data::Table(entries) => entries
            .iter()
            .map(|(key, it)| Some((key, value(it)?)))
            .collect::<Option<InlineTable>>()?
            .into(),
        Data::Object(_) => return None,
    })
}
