//! The paper's experiments and the benchmarks.

fn main() {}
