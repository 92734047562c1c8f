#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! | To | Use |
//! |---|---|
//! | Read text as editors and shells save it | [`text`] |
//! | Read TOML, and blame the line of a bad value | [`document`], [`wording`] |
//! | Evaluate a user's formula | [`expression`] |
//! | Read points or measured values from a spreadsheet | [`points`], [`curve`], [`column`](mod@column) |
//! | Exchange matrices and arrays | [`matrix_market`], [`npz`] |
//! | Write tables, summaries and fields | [`csv`], [`json`], [`vtu`] |
//! | Write files whole or not at all | [`atomic`] |
//! | Refuse input that cannot fit in memory | [`memory`] |
//!
//! Bad input is an [`Error`] that names its [`Place`] and its cause.

pub mod atomic;
pub mod column;
pub mod csv;
pub mod curve;
pub mod document;
mod error;
pub mod expression;
pub mod json;
pub mod matrix_market;
pub mod memory;
pub mod npz;
pub mod points;
mod sheet;
pub mod text;
pub mod touchstone;
pub mod vtu;
pub mod wording;

pub use error::{Error, Place, Result};
