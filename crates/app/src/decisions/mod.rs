//! From measurements to a design: `stochelm calibrate` and `stochelm optimise`.
//!
//! Both ask a surrogate about many values of the parameters, and `uq` has their methods. A surrogate is accurate only
//! relative to the spread that it was made for. So each states the problem again for the small region that it has found,
//! and checks its answer on the [`Responses`](responses::Responses) of that. Each ends with an ordinary job.

mod calibration;
mod design;
mod responses;

pub use calibration::calibrate;
pub use design::optimise;
