//! From a program's data to the same tree of [`Item`]s that a file gives.

use std::any::Any;
use std::sync::Arc;

use super::tree::{Content, Item, Table};
use crate::error::Place;

/// A value that a program states in place of TOML text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Data {
    /// A number.
    Number(f64),
    /// A name or a formula.
    Text(String),
    /// True or false.
    Flag(bool),
    /// A list.
    List(Vec<Data>),
    /// Keys and their values, in order.
    Table(Vec<(String, Data)>),
    /// What no file can hold, such as a function. [`Item::as_object`] gives it back.
    Object(Arc<dyn Any + Send + Sync>),
}

impl Data {
    /// A list of numbers.
    pub fn numbers(all: impl IntoIterator<Item = f64>) -> Self {
        Self::List(all.into_iter().map(Self::Number).collect())
    }
}

/// The table of these keys. Errors blame a key path, such as `random[0].std`, or else `name`.
pub fn build(name: &str, entries: &[(String, Data)]) -> Table {
    let items = entries
        .iter()
        .map(|(key, data)| item(key, key.clone(), data, &|path| Place::at_key(path)))
        .collect();
    Table { title: format!("the {name}"), place: Place::at_key(name), items }
}

/// `locate` gives the place of a key path.
pub(super) fn item(key: &str, path: String, data: &Data, locate: &dyn Fn(&str) -> Place) -> Item {
    let place = locate(&path);
    let content = match data {
        Data::Number(number) => Content::Number(*number),
        Data::Text(text) => Content::Text(text.clone()),
        Data::Flag(flag) => Content::Flag(*flag),
        Data::Object(object) => Content::Object(object.clone()),
        Data::List(members) => {
            let member = |(index, data)| item(key, format!("{path}[{index}]"), data, locate);
            Content::List(members.iter().enumerate().map(member).collect())
        }
        Data::Table(entries) => {
            let entry =
                |(key, data): &(String, Data)| item(key, format!("{path}.{key}"), data, locate);
            let items = entries.iter().map(entry).collect();
            Content::Table(Table { title: format!("`{key}`"), place: place.clone(), items })
        }
    };
    Item { key: key.to_owned(), place, content }
}
