//! Sobol's sequence with Owen's scrambling, of any length and in any number of dimensions.

use sobol_burley::NUM_DIMENSIONS;

/// The points that one scrambling of the underlying sequence has.
const LENGTH: usize = 1 << 16;
/// Half the step between its coordinates, which have 23 bits.
const HALF_STEP: f64 = 1.0 / (1 << 24) as f64;

/// Points of the open unit cube. Each is uniformly distributed, and together they are far more even
/// than independent ones. That holds best for 2ᵐ points that start at a multiple of 2ᵐ.
///
/// Beyond 65,536 points or 256 dimensions, the sequence goes on with independent scramblings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SobolPoints {
    seed: u64,
}

impl SobolPoints {
    /// The scrambling with this seed. Different seeds give independent replicates.
    pub fn new(seed: u64) -> Self {
        Self { seed: mixed(seed) }
    }

    /// One coordinate of one point, both counted from 0.
    pub fn coordinate(&self, point: usize, dimension: usize) -> f64 {
        let width = NUM_DIMENSIONS as usize;
        let patch = ((point / LENGTH) as u64) << 32 ^ (dimension / width) as u64;
        let seed = mixed(self.seed ^ patch) as u32;
        let (point, dimension) = ((point % LENGTH) as u32, (dimension % width) as u32);
        f64::from(sobol_burley::sample(point, dimension, seed)) + HALF_STEP
    }
}

/// The output function of SplitMix64, which makes neighbouring numbers unrelated.
fn mixed(number: u64) -> u64 {
    let z = number.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}
