//! The `[[displacement]]` entries.

use stochelm_formats::Result;
use stochelm_formats::document::Table;

use crate::name::Name;
use crate::value::{Value, Values};

/// A wall, or the faces that a region shares with others, moved outwards.
#[derive(Clone, Debug)]
pub struct Displacement {
    pub name: Name,
    pub is_region: bool,
    /// The distance, along the normal.
    pub normal: Value,
}

impl Displacement {
    pub(crate) fn read(table: &Table, values: Values<'_>) -> Result<Self> {
        table.allow(&["boundary", "region", "normal"])?;
        let (item, normal) =
            (table.exactly_one(&["boundary", "region"])?, table.require("normal")?);
        let value = values.read(normal)?;
        if value.has_imaginary_part() || value.dependence().frequency {
            return Err(normal.expected("a real length that is the same at every frequency"));
        }
        Ok(Self {
            name: Name::of_value(item)?,
            is_region: item.key() == "region",
            normal: value.real(),
        })
    }
}
