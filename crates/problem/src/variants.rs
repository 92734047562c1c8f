//! The `[variants]`: the same problem with some keys changed.

use stochelm_formats::document::{Item, Table};
use stochelm_formats::expression::check_variable_name;
use stochelm_formats::{Error, Result};

use crate::name::Name;
use crate::statement::Statement;

const MOST: usize = 16;
/// What only the problem itself may state, and a variant follows.
const SHARED: [&str; 10] = [
    "correlations",
    "measurement",
    "wavenumber",
    "wavelength",
    "frequency",
    "time_convention",
    "quantities",
    "statistics",
    "chaos",
    "solver",
];
/// What a variant goes without.
const OWN: [&str; 4] = ["goal", "variants", "totals", "limits"];

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: Name,
    pub statement: Statement,
}

impl Variant {
    /// `read` turns the keys of each into its statement.
    pub(crate) fn read_all(
        root: &Table,
        read: impl Fn(&Table) -> Result<Statement>,
    ) -> Result<Vec<Self>> {
        let items = root.optional("variants", Item::table)?.map_or(&[][..], Table::items);
        if let Some(item) = items.get(MOST) {
            return Err(item.error(format!("there may be at most {MOST} variants")));
        }
        let variant = |item: &Item| {
            check_variable_name(item.key()).map_err(|fault| item.error(fault))?;
            let (name, changes) = (Name::of_key(item), item.table()?);
            let statement = read(&keys(root, changes)?).map_err(|error| blame(&name, error))?;
            let is_new =
                |it: &&Item| inner(root, "parameters").and_then(|all| all.get(it.key())).is_none();
            let mut new =
                inner(changes, "parameters").into_iter().flat_map(Table::items).filter(is_new);
            if let Some(item) = new.find(|it| {
                it.as_table().is_some()
                    || statement.parameters.unused().any(|own| own.name == it.key())
            }) {
                return Err(item.error(format!("the variant changes `{}`, but [parameters] has no such key; state it there first", item.key())));
            }
            Ok(Self { name, statement })
        };
        items.iter().map(variant).collect()
    }

    /// Says in an error that it is this variant's.
    pub fn blame(&self, error: Error) -> Error {
        blame(&self.name, error)
    }
}

fn blame(name: &Name, error: Error) -> Error {
    match error {
        Error::Input { place, cause, .. } => {
            place.error(format!("in the variant `{}`, {cause}", name.text))
        }
        other => other,
    }
}

fn inner<'a>(table: &'a Table, key: &str) -> Option<&'a Table> {
    table.get(key)?.as_table()
}

fn keys(root: &Table, changes: &Table) -> Result<Table> {
    changes.forbid(&[&SHARED[..], &OWN].concat(), "in a variant, which follows its problem")?;
    let (mut keys, mut changes) = (root.clone(), changes.clone());
    for path in changes.get("without").map_or(&[][..], Item::one_or_many) {
        if !keys.remove(path.text()?) {
            return Err(path.error(format!("`without` names {:?}, but the problem has no such key; write its whole path, as in \"medium.regions.wool\"", path.text()?)));
        }
    }
    changes.remove("without");
    // A boundary of another type keeps none of its old keys.
    for boundary in inner(&changes, "boundary").into_iter().flat_map(Table::items) {
        let kind = |all: &Table| {
            Some(
                inner(inner(all, "boundary")?, boundary.key())?
                    .get("type")?
                    .as_text()?
                    .to_lowercase(),
            )
        };
        if kind(&changes).is_some_and(|it| Some(it) != kind(root)) {
            keys.remove(&format!("boundary.{}", boundary.key()));
        }
    }
    OWN.into_iter().chain(["output.bands"]).for_each(|path| _ = keys.remove(path));
    keys.merge(changes.items());
    Ok(keys)
}
