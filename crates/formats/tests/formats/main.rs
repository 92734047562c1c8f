//! Tests of the formats through their public interface.

mod columns;
mod formula_faults;
mod formulas;
mod points;
mod writing;

use proptest::test_runner::{Config, RngSeed};

/// Settings for a property test that tries the same cases in every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
