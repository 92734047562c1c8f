//! The keys of a table: which it needs, which it takes and which exclude each other.

use super::tree::{Item, Table};
use crate::error::{Place, Result};
use crate::wording::{excerpt, nearest};

impl Table {
    /// The table's header line. The top level has none.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// All values, in file order.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The value of a key, if it is given.
    pub fn get(&self, key: &str) -> Option<&Item> {
        self.items.iter().find(|item| item.key() == key)
    }

    /// The first of these keys that stands in a table below this one, and is no table itself.
    pub fn find_below(&self, keys: &[&str]) -> Option<&Item> {
        let mut tables = self.items.iter().flat_map(Item::one_or_many).filter_map(Item::as_table);
        tables.find_map(|table| {
            let mut own = keys.iter().filter_map(|key| table.get(key));
            own.find(|item| item.as_table().is_none()).or_else(|| table.find_below(keys))
        })
    }

    /// The value of a key that must be given.
    pub fn require(&self, key: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| self.place.error(format!("{} needs `{key}`", self.title)))
    }

    /// Reads a key that may be absent.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Refuses every key but these.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        let Some(item) = self.items.iter().find(|item| !known.contains(&item.key())) else {
            return Ok(());
        };
        let cure = match nearest(item.key(), known.iter().copied()) {
            Some(key) => format!("did you mean `{key}`?"),
            None => format!("it takes `{}`", known.join("`, `")),
        };
        Err(item.error(format!("unknown key `{}` in {}; {cure}", excerpt(item.key()), self.title)))
    }

    /// Refuses keys that would be ignored. `reason` follows "`key` has no effect".
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<()> {
        match self.items.iter().find(|item| keys.contains(&item.key())) {
            Some(item) => {
                Err(item.error(format!("`{}` has no effect {reason}; remove it", item.key())))
            }
            None => Ok(()),
        }
    }

    /// Whichever of these rival keys is given, if any is.
    pub fn at_most_one(&self, keys: &[&str]) -> Result<Option<&Item>> {
        let mut given = self.items.iter().filter(|item| keys.contains(&item.key()));
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => Err(second.error(format!(
                "`{}` and `{}` contradict each other; keep one",
                first.key(),
                second.key()
            ))),
            (first, _) => Ok(first),
        }
    }

    /// Whichever of these rival keys is given.
    pub fn exactly_one(&self, keys: &[&str]) -> Result<&Item> {
        self.at_most_one(keys)?.ok_or_else(|| {
            self.place.error(format!("{} needs `{}`", self.title, keys.join("` or `")))
        })
    }
}
