//! A table with some keys changed or removed. Each value keeps its own place.

use super::tree::{Content, Item, Table};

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
