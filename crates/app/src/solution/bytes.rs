//! A stored solution that goes to another process rather than into a file.

use std::io::Cursor;

use stochelm_formats::{Error, Result};

use super::{Solution, stored};

impl Solution {
    /// The bytes of the file that [`Self::save`] writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        stored::write(&self.parts, &mut bytes).expect("writing to memory does not fail");
        bytes.into_inner()
    }

    /// Reads those bytes.
    ///
    /// # Errors
    /// If they are damaged or of a newer format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::read(Cursor::new(bytes), bytes.len() as u64).map(Self::new).map_err(Error::argument)
    }
}
