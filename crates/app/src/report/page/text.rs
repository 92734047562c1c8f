//! The text of a problem.

use stochelm_formats::document::Data;
use toml::{Table, Value};

use crate::input::Keys;

/// That of its file, or else the TOML that states the keys which a program gave.
pub(crate) fn of_keys(keys: &Keys) -> String {
    match keys {
        Keys::Text(text) => text.clone(),
        Keys::Built(entries) => table(entries).to_string(),
    }
}

fn table(entries: &[(String, Data)]) -> Table {
    entries.iter().map(|(key, data)| (key.clone(), value(data))).collect()
}

fn value(data: &Data) -> Value {
    match data {
        Data::Number(whole) if *whole == f64::from(*whole as i32) => (*whole as i32).into(),
        Data::Number(number) => (*number).into(),
        Data::Text(text) => text.clone().into(),
        Data::Flag(flag) => (*flag).into(),
        Data::List(members) => Value::Array(members.iter().map(value).collect()),
        Data::Table(entries) => table(entries).into(),
        _ => "(given by the program)".into(),
    }
}
