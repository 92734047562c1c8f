//! Formulas, as users write them for coefficients and data.
//!
//! ```
//! use stochelm_formats::expression::{Expression, Scope};
//!
//! let formula = Expression::parse("k * (x + z)", &["x", "y", "z", "k"])?;
//! assert!(formula.uses("z") && !formula.uses("y"));
//! let scope = Scope::at(&[[1.0, 0.0, 2.0], [3.0, 0.0, 4.0]]).with("k", 10.0);
//! assert_eq!(formula.evaluate_real(&scope)?, [30.0, 70.0]);
//! # Ok::<(), stochelm_formats::expression::Fault>(())
//! ```

mod fault;
mod formula;
mod scope;

pub use fault::Fault;
pub use formula::Expression;
pub use scope::Scope;
