//! Seeded random numbers for sketches and trial vectors.

use num_complex::Complex64;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_lowrank::kernels::RowSketch;

pub(crate) fn generator(seed: u64) -> impl Rng {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// A number of modulus one and mean zero.
pub(crate) fn phase(generator: &mut impl Rng) -> Complex64 {
    let z = Complex64::new(generator.random_range(-1.0..1.0), generator.random_range(-1.0..1.0));
    z / z.norm_sqr().sqrt().max(f64::MIN_POSITIVE)
}

/// Deals `size` rows evenly among at most `rows`, each with a random sign. Then E‖S R‖² = ‖R‖²,
/// with a relative variance of at most 2/`rows`. The factors' sizes vary a little, so that no two
/// equal rows cancel.
pub(crate) fn sketch(size: usize, rows: usize, seed: u64) -> RowSketch {
    let (rows, generator) = (rows.min(size), &mut generator(seed));
    let mut factor =
        || generator.random_range(0.98..1.02) * if generator.random() { 1.0 } else { -1.0 };
    let mut entries: Vec<_> = (0..size).map(|row| ((row % rows) as u32, factor())).collect();
    entries.shuffle(generator);
    RowSketch { rows, entries }
}
