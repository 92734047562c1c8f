//! Fields on triangles, in colour.

mod colour_bar;
mod layout;
mod parts;
mod placed;
mod raster;
mod scene;
mod view;

pub use colour_bar::{Palette, Quantity};
pub use scene::Scene;
pub use view::View;
