//! Lists of points, as spreadsheets, scripts and people write them.
//!
//! Cells are separated by commas, semicolons, tabs, bars or spaces. A header says which columns are
//! `x`, `y`, `z` and the `name`, and rows above it are a title. Numbers have a decimal point or a
//! decimal comma. What could be read in two ways is refused, with its line.
//!
//! ```
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "Microphones\nName;Y;X;Note\nrear;0,1;0,75;on the axis\n")?;
//! let points = stochelm_formats::points::read(file.path(), 2)?;
//! assert_eq!(points[0].coordinates, [0.75, 0.1]);
//! assert_eq!((points[0].name.as_deref(), points[0].line), (Some("rear"), 3));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod columns;
mod read;

pub use read::{ListedPoint, read};
