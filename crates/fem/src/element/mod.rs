//! What happens on one cell: shape functions, quadrature, the geometry map and the forms.
//!
//! A [`lagrange`] element and a [`quadrature`] rule give a [`table`] of values and gradients on the
//! reference cell. The [`map`] through a cell's nodes carries them to that cell, and each of the
//! [`forms`] is a sum over the result. [`integrals`] spares most cells that sum, and [`linear`] is a
//! tuned kernel for straight triangles of order 1.

pub(crate) mod forms;
pub(crate) mod integrals;
pub(crate) mod lagrange;
pub(crate) mod linear;
pub(crate) mod map;
mod pieces;
pub(crate) mod quadrature;
pub(crate) mod table;
