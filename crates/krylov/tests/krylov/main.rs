//! The factorisation and the solvers, against dense direct solves.

mod breakdown;
mod cancel;
mod factor;
mod model;
mod precision;
mod samples;
mod solids;
mod solvers;
mod stops;
