#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! | To draw | Use |
//! |---|---|
//! | Curves and bands on rectangular axes | [`chart`] of some [`Panel`]s, or [`narrow_chart`] for a phone |
//! | Curves and bands against a direction | [`polar`] of some [`Lobe`]s |
//! | A field on triangles, or up to three slices of a solid | A [`Scene`] of some [`View`]s |
//! | The named regions and boundaries of a domain | [`Scene::draw_parts`] |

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
