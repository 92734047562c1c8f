//! The manual is true: its links resolve, its snippets run, and it lists every warning.
//!
//! Its Python blocks run in `crates/python/tests/test_docs.py`, and the Rust blocks of the crates'
//! READMEs are doctests.

pub(crate) mod commands;
mod links;
mod page;
mod problems;
mod warnings;
