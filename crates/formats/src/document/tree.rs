//! The data of a document: tables hold items, and an item may hold a table.

use std::any::Any;
use std::sync::Arc;

use crate::error::Place;

/// The keys and values of a TOML table, in file order.
#[derive(Clone, Debug)]
pub struct Table {
    /// What messages call the table: `[mesh]`, or `the file`.
    pub(super) title: String,
    pub(super) place: Place,
    pub(super) items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Item>),
    Table(Table),
    Date,
    Object(Arc<dyn Any + Send + Sync>),
}

/// A value with its key and line. The members of a list share its key.
#[derive(Clone, Debug)]
pub struct Item {
    pub(super) key: String,
    pub(super) place: Place,
    pub(super) content: Content,
}
