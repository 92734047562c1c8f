//! The `[[displacement]]` entries.

use stochelm_formats::Result;
use stochelm_formats::document::Table;

use super::name::Name;
use super::value::{Value, Values};

/// A wall, or the faces that a region shares with others, moved outwards.
#[derive(Clone, Debug)]
pub(crate) struct Displacement {
    pub(crate) name: Name,
    pub(crate) is_region: bool,
    /// The distance, along the normal.
    pub(crate) normal: Value,
}

impl Displacement {
    pub(super) fn read(table: &Table, values: Values<'_>) -> Result<Self> {
        table.allow(&["boundary", "region", "normal"])?;
        let (item, normal) =
            (table.exactly_one(&["boundary", "region"])?, table.require("normal")?);
        let value = values.read(normal)?;
        if value.has_imaginary_part() || value.depends_on_frequency() {
            return Err(normal.expected("a real length that is the same at every frequency"));
        }
        Ok(Self {
            name: Name::of_value(item)?,
            is_region: item.key() == "region",
            normal: value.real(),
        })
    }
}
