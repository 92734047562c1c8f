//! Charts and pictures of fields, as PNG. Callers pass plain numbers, and no font or other file of
//! the system is needed. The font is embedded, so a program must pass on [`FONT_LICENCE`].
//!
//! | To draw | Use |
//! |---|---|
//! | Curves and bands on rectangular axes | [`chart`] of some [`Panel`]s, or [`narrow_chart`] for a phone |
//! | Curves and bands against a direction | [`polar`] of some [`Lobe`]s |
//! | A field on triangles, or up to three slices of a solid | A [`Scene`] of some [`View`]s |
//! | The named regions and boundaries of a domain | [`Scene::draw_parts`] |
//!
//! ```
//! use stochelm_plot::{Palette, Quantity, Scene, View};
//!
//! let corners = vec![[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
//! let view = View::new(corners, vec![[0, 1, 2], [0, 2, 3]]).axes("z", "r");
//! let scene = Scene::new(vec![view])?;
//!
//! let pressure = Quantity::new("Re p", Palette::Signed);
//! let picture = scene.draw("Pressure", "at 500 Hz", &pressure, &[[-1.0, 1.0, 1.0, -1.0]])?;
//! let mut bytes = Vec::new();
//! picture.write_png(&mut bytes)?;
//! assert!(bytes.starts_with(b"\x89PNG"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod canvas;
mod chart;
mod error;
mod field;
mod font;
mod legend;
mod picture;
mod polar;
mod scale;
mod series;

pub use canvas::{BLUE, Colour, GREEN, GREY, ORANGE};
pub use chart::{Panel, chart, narrow_chart};
pub use error::Error;
pub use field::{Palette, Quantity, Scene, View};
pub use font::FONT_LICENCE;
pub use picture::Picture;
pub use polar::{Lobe, polar};
pub use scale::Spacing;
pub use series::{Band, Curve};
