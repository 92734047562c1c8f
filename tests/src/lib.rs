//! End-to-end tests of the stochelm command and library.
