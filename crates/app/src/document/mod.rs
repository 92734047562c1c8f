//! TOML whose every value knows its file and line.
//!
//! Readers walk the tree by hand. That lets each of them blame the very line at fault, suggest
//! the key that was meant, and take `5` for `5.0` or `"Dirichlet"` for `"dirichlet"`.

mod item;
mod parse;

pub(crate) use item::Item;
pub(crate) use parse::parse;

use crate::error::{Place, Result};

/// The keys and values of a TOML table, in file order.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// What messages call the table: `[mesh]`, or `the file`.
    title: String,
    place: Place,
    items: Vec<Item>,
}

impl Table {
    /// The table's header line. The top level has none.
    pub(crate) fn place(&self) -> &Place {
        &self.place
    }

    pub(crate) fn items(&self) -> &[Item] {
        &self.items
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Item> {
        self.items.iter().find(|item| item.key() == key)
    }

    /// The first of these keys that stands in a table below this one, and is no table itself.
    pub(crate) fn find_below(&self, keys: &[&str]) -> Option<&Item> {
        let mut tables = self.items.iter().flat_map(Item::one_or_many).filter_map(Item::as_table);
        tables.find_map(|table| {
            let mut own = keys.iter().filter_map(|key| table.get(key));
            own.find(|item| item.as_table().is_none()).or_else(|| table.find_below(keys))
        })
    }

    pub(crate) fn require(&self, key: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| self.place.error(format!("{} needs `{key}`", self.title)))
    }

    /// Reads a key that may be absent.
    pub(crate) fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Refuses every key but these.
    pub(crate) fn allow(&self, known: &[&str]) -> Result<()> {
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
    pub(crate) fn forbid(&self, keys: &[&str], reason: &str) -> Result<()> {
        match self.items.iter().find(|item| keys.contains(&item.key())) {
            Some(item) => {
                Err(item.error(format!("`{}` has no effect {reason}; remove it", item.key())))
            }
            None => Ok(()),
        }
    }

    /// Whichever of these rival keys is given, if any is.
    pub(crate) fn at_most_one(&self, keys: &[&str]) -> Result<Option<&Item>> {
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
    pub(crate) fn exactly_one(&self, keys: &[&str]) -> Result<&Item> {
        self.at_most_one(keys)?.ok_or_else(|| {
            self.place.error(format!("{} needs `{}`", self.title, keys.join("` or `")))
        })
    }
}

/// The known name that `name` most resembles, if it could be a slip for one.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = excerpt(name).to_lowercase();
    let likeness = |other: &str| {
        let other = other.to_lowercase();
        let abbreviates = name.len() >= 3 && other.starts_with(&name);
        strsim::normalized_damerau_levenshtein(&name, &other).max(0.6 * f64::from(abbreviates))
    };
    let scored = known.into_iter().map(|other| (likeness(other), other));
    scored.filter(|(score, _)| *score >= 0.6).min_by(|a, b| b.0.total_cmp(&a.0)).map(|best| best.1)
}

/// Names in quotes, for a message.
pub(crate) fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}

/// As much of a text as a message can quote.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The cure for a decimal comma.
pub(crate) const DECIMAL_COMMA: &str = "write numbers with a decimal point, not a decimal comma";

/// Whether a comma stands directly between two digits.
pub(crate) fn has_comma_between_digits(text: &str) -> bool {
    let joins = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    text.as_bytes().windows(3).any(joins)
}
