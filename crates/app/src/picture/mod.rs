//! PNG pictures of fields and curves. They know nothing of solutions: callers pass plain numbers.

mod canvas;
mod chart;
mod colour_bar;
mod field;
mod polar;
mod raster;
mod scale;

pub(crate) use canvas::{BLUE, Canvas, GREEN, GREY, ORANGE};
pub(crate) use chart::{Band, Curve, Panel, chart};
pub(crate) use colour_bar::Palette;
pub(crate) use field::Scene;
pub(crate) use polar::{Lobe, polar};
pub(crate) use scale::Spacing;
