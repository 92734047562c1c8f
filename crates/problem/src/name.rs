//! Names of parts of the mesh.

use stochelm_formats::document::Item;
use stochelm_formats::wording::{nearest, quoted};
use stochelm_formats::{Error, Place, Result};

/// The name of a region or a boundary, which the mesh may yet turn out to lack.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub place: Place,
}

impl Name {
    /// The name is the item's key, as in `[boundary.NAME]`.
    pub(crate) fn of_key(item: &Item) -> Self {
        Self { text: item.key().into(), place: item.place().clone() }
    }

    /// The name is the item's value. A Gmsh group without a name goes by its number.
    pub(crate) fn of_value(item: &Item) -> Result<Self> {
        let text = match item.as_text() {
            Some(text) => text.into(),
            None => item.seed().map_err(|_| item.expected("a name in quotes"))?.to_string(),
        };
        Ok(Self { text, place: item.place().clone() })
    }

    /// The error that a mesh has only these other `names` for a region or a boundary.
    pub fn missing(&self, kind: &str, names: Vec<&str>) -> Error {
        const SHOWN: usize = 30;
        let mut others = match names.len() {
            0 => format!("it names no {kind} at all"),
            count if count <= SHOWN => format!("it has {}", quoted(names.iter().copied())),
            count => format!("its {count} include {}", quoted(names[..SHOWN].iter().copied())),
        };
        if let Some(name) = nearest(&self.text, names) {
            others += &format!(" (did you mean {name:?}?)");
        }
        self.place.error(format!("the mesh has no {kind} {:?}; {others}", self.text))
    }
}
