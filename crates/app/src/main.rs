//! The `stochelm` command.

fn main() {}
