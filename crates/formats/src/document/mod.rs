//! TOML whose every value knows its file and line, or a program's [`Data`] in the same form.
//!
//! Readers walk the tree by hand. That lets each of them blame the very line at fault, suggest
//! the key that was meant, and take `5` for `5.0` or `"Dirichlet"` for `"dirichlet"`.
//!
//! ```
//! let table = stochelm_formats::document::parse("\nlenght = 2", "duct.toml".as_ref())?;
//! let message = table.allow(&["length"]).unwrap_err().to_string();
//! assert_eq!(message, "duct.toml:2: unknown key `lenght` in the file; did you mean `length`?");
//! # Ok::<(), stochelm_formats::Error>(())
//! ```

mod build;
mod edit;
mod item;
mod parse;
mod rewrite;
mod table;
mod tree;

pub use build::{Data, build};
pub use edit::Change;
pub use parse::parse;
pub use rewrite::Rewrite;
pub use tree::{Item, Table};
