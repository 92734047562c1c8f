//! A table with some keys changed or removed. Each value keeps its own place.

use super::build::{self, Data};
use super::tree::{Content, Item, Table};

/// A new value for one key, or its removal.
#[derive(Clone, Debug)]
pub struct Change {
    /// The keys that lead to it.
    pub path: Vec<String>,
    /// None removes it.
    pub value: Option<Data>,
}

impl Change {
    /// Sets the key at a path.
    pub fn set(path: &[&str], value: Data) -> Self {
        Self { value: Some(value), ..Self::remove(path) }
    }

    /// Removes the key at a path, if it is there.
    pub fn remove(path: &[&str]) -> Self {
        Self { path: path.iter().map(|&it| it.into()).collect(), value: None }
    }
}

impl Table {
    /// Lays other keys over these. Tables are merged, and all other values are replaced.
    pub fn merge(&mut self, changes: &[Item]) {
        for change in changes {
            match (self.items.iter_mut().find(|it| it.key == change.key), &change.content) {
                (Some(Item { content: Content::Table(own), .. }), Content::Table(inner)) => {
                    own.merge(&inner.items)
                }
                (Some(own), _) => *own = change.clone(),
                (None, _) => self.items.push(change.clone()),
            }
        }
    }

    /// Makes a change. The new value takes the place of the old one in messages, or else that of its table.
    pub fn apply(&mut self, Change { path, value }: &Change) {
        let Some((key, rest)) = path.split_first() else { return };
        let index = self.items.iter().position(|it| it.key == *key);
        match (index, value) {
            (Some(index), _)
                if !rest.is_empty()
                    && let Content::Table(inner) = &mut self.items[index].content =>
            {
                inner.apply(&Change { path: rest.into(), value: value.clone() });
            }
            (Some(index), None) if rest.is_empty() => _ = self.items.remove(index),
            (_, None) => {}
            (_, Some(value)) => {
                let nested = rest
                    .iter()
                    .rfold(value.clone(), |inner, key| Data::Table(vec![(key.clone(), inner)]));
                let place = index.map_or(&self.place, |it| &self.items[it].place);
                let item = build::item(key, key.clone(), &nested, &|_| place.clone());
                match index {
                    Some(index) => self.items[index] = item,
                    None => self.items.push(item),
                }
            }
        }
    }

    /// Removes the value at a path such as `medium.regions.plug` or `source[0]`, and says whether there was one.
    pub fn remove(&mut self, path: &str) -> bool {
        let count = self.items.len();
        self.items.retain(|it| it.key != path);
        self.items.len() < count
            || self
                .items
                .iter_mut()
                .any(|it| path.strip_prefix(&it.key).is_some_and(|rest| it.remove(rest)))
    }
}

impl Item {
    fn remove(&mut self, rest: &str) -> bool {
        match &mut self.content {
            Content::Table(table) => rest.strip_prefix('.').is_some_and(|path| table.remove(path)),
            Content::List(members) => {
                let index = rest.strip_prefix('[').and_then(|it| it.split_once(']'));
                match index.and_then(|(index, rest)| {
                    Some((index.parse().ok().filter(|&it: &usize| it < members.len())?, rest))
                }) {
                    Some((index, "")) => {
                        members.remove(index);
                        true
                    }
                    other => other.is_some_and(|(index, rest)| members[index].remove(rest)),
                }
            }
            _ => false,
        }
    }
}
