//! Formulas, as users write them for coefficients and data. `docs/problem-file.md` has the syntax.
//!
//! A formula is parsed once into a list of steps, and each step then runs over a block of points.
//! It is complex if it uses `i` or a variable with complex values. Any other formula is computed in
//! real numbers, so `sqrt(-1)` is a [`Fault`] and `sqrt(-1 + 0*i)` is i.
//!
//! ```
//! use num_complex::Complex64;
//! use stochelm_formats::expression::{Expression, Scope};
//!
//! let formula = Expression::parse("0.4 < z < 0.6 ? 4 - i*loss/f : 1", &["z", "f", "k", "loss"])?;
//! assert!(formula.variables().eq(["z", "loss", "f"]));
//!
//! let (points, loss) = ([[0.0, 0.0, 0.5], [0.0, 0.0, 0.7]], [25.0, 30.0]);
//! let scope = Scope::at(&points).with("f", 50.0).with("loss", &loss[..]);
//! assert_eq!(formula.evaluate(&scope)?, [Complex64::new(4.0, -0.5), Complex64::ONE]);
//! # Ok::<(), stochelm_formats::expression::Fault>(())
//! ```

mod continuation;
mod fault;
mod formula;
mod lexer;
mod machine;
mod names;
mod operation;
mod parser;
mod scope;
mod step;

pub use continuation::Continuation;
pub use fault::Fault;
pub use formula::Expression;
pub use names::check_variable_name;
pub use scope::{Scope, Values};
