//! The `[[displacement]]` entries.

use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use crate::name::Name;
use crate::usage::Face;
use crate::value::{Value, Values};

/// A boundary, or the faces that a region shares with others, moved.
#[derive(Clone, Debug)]
pub struct Displacement {
    pub name: Name,
    pub is_region: bool,
    /// The one distance outwards, or that along each coordinate.
    pub distances: Vec<Value>,
}

impl Displacement {
    pub(crate) fn read(table: &Table, values: Values<'_>) -> Result<Self> {
        table.allow(&["boundary", "region", "normal", "vector"])?;
        let (item, way) = (
            table.exactly_one(&["boundary", "region"])?,
            table.exactly_one(&["normal", "vector"])?,
        );
        let distance = |item: &Item| {
            let value = values.read(item)?;
            if value.has_imaginary_part() || value.dependence().frequency {
                return Err(item.expected("a real length that is the same at every frequency"));
            }
            Ok(value.real())
        };
        let parts = if way.key() == "vector" {
            values.dimensions.coordinates(way)?
        } else {
            std::slice::from_ref(way)
        };
        let (name, is_region) = (Name::of_value(item)?, item.key() == "region");
        let face = if is_region { Face::Border } else { Face::Boundary }(name.text.clone());
        let distances = values
            .parameters
            .on_face(face, || parts.iter().map(distance).collect::<Result<_>>())?;
        Ok(Self { name, is_region, distances })
    }

    pub fn is_vector(&self) -> bool {
        self.distances.len() > 1
    }
}
