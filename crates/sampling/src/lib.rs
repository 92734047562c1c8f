//! Scrambled Sobol points, and estimators that carry their standard error.
//!
//! A [`Design`] says where in the unit cube to evaluate a function. From the values it estimates
//! the mean, the standard deviation, chances, and the Sobol indices of groups of variables.
//!
//! ```
//! use stochelm_sampling::Design;
//!
//! // x + 2y has the variance 1/12 + 4/12, of which y causes four fifths.
//! let design = Design::new(&[1, 1], 4096, 0);
//! let values = design.evaluate(|point| point[0] + 2.0 * point[1]);
//! assert!((design.moments(&values).mean.value - 1.5).abs() < 1e-4);
//! assert!((design.indices(&values)[1].total.value - 0.8).abs() < 0.01);
//! ```

mod design;
mod estimate;
mod normal;
mod points;
mod tail;

pub use design::{BLOCKS, Design, Indices, Moments, Redrawn};
pub use estimate::Estimate;
pub use normal::normal_quantile;
pub use points::SobolPoints;
pub use tail::tail_index;
