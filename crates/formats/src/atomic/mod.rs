//! Files that are written whole or not at all, alone or as a set.
//!
//! The content goes to a hidden draft with a random name in the same folder, is flushed to the
//! disk, and then takes the final name in one step. Readers and other writers, also on other
//! machines that share the folder, see the old file or the new one and never a part.
//!
//! | What has the name | What happens |
//! |---|---|
//! | A file | It is replaced, and the new one has its permissions |
//! | A read-only file, or a folder | It is refused |
//! | A symbolic link | The link stays, and what it leads to is treated as this table says |
//! | A FIFO or a device | It stays, and the complete content is written into it |
//!
//! ```
//! use std::io::Write;
//! use stochelm_formats::atomic::{commit, stage};
//!
//! let folder = tempfile::tempdir()?;
//! let table = stage(&folder.path().join("table.csv"), |file| file.write_all(b"x,y\n"))?;
//! let summary = stage(&folder.path().join("summary.json"), |file| file.write_all(b"{}\n"))?;
//! assert!(!folder.path().join("table.csv").exists());
//! commit([table, summary])?;
//! assert_eq!(std::fs::read(folder.path().join("table.csv"))?, b"x,y\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod destination;
mod draft;
mod staging;
mod transaction;

pub use destination::ensure_replaceable;
pub use draft::ensure_writable;
pub use staging::{Staged, stage, stage_removal};
pub use transaction::{commit, write};
