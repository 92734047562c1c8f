//! The factorisation and the solvers, against dense direct solves.

mod factor;
mod model;
mod solvers;
mod stops;
