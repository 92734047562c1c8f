//! The matrices G_t, with the order in which a full row goes through them.

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use sprs::CsMat;

use super::panel::{GROUP, LINE, Line};

/// The columns of X that one stage reads.
const STAGE_WIDTH: usize = GROUP * LINE;

/// The rows that go through a stage together. Each entry of G_t then acts on whole SIMD registers.
pub(super) const BUNDLE: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Couplings {
    /// In CSR form.
    pub(super) matrices: Vec<CsMat<f64>>,
    /// All terms take one group of columns in turn, while it is in the fastest cache. A term skips
    /// the groups in which G_t has no row.
    pub(super) stages: Vec<Stage>,
}

/// Adds (K_t X) G_t to a row, for one group of X's columns.
#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub(super) term: usize,
    pub(super) first_line: usize,
    /// G_t's rows for this group.
    entries: Box<[Entry]>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Within the group.
    row: u32,
    column: u32,
    value: f64,
}

impl Couplings {
    pub(super) fn new(matrices: Vec<CsMat<f64>>) -> Self {
        let matrices: Vec<_> = matrices.into_iter().map(CsMat::into_csr).collect();
        let mut stages: Vec<_> =
            matrices.iter().enumerate().flat_map(|(term, g)| stages(term, g)).collect();
        stages.sort_by_key(|stage| stage.first_line);
        Self { matrices, stages }
    }

    /// The columns of X, and of A(X).
    pub(super) fn shape(&self) -> (usize, usize) {
        self.matrices[0].shape()
    }
}

fn stages(term: usize, g: &CsMat<f64>) -> Vec<Stage> {
    let nonzero: Vec<_> = g.iter().filter(|&(&value, _)| value != 0.0).collect();
    let entry = |&(&value, (row, column)): &(&f64, (usize, usize))| Entry {
        row: (row % STAGE_WIDTH) as u32,
        column: column as u32,
        value,
    };
    let groups = nonzero.chunk_by(|(_, (a, _)), (_, (b, _))| a / STAGE_WIDTH == b / STAGE_WIDTH);
    let stage = |group: &[(&f64, (usize, usize))]| Stage {
        term,
        first_line: group[0].1.0 / STAGE_WIDTH * GROUP,
        entries: group.iter().map(entry).collect(),
    };
    groups.map(stage).collect()
}

impl Stage {
    /// out += x·G, where `x` holds a bundle's rows and `out` its columns.
    #[inline(always)]
    pub(super) fn scatter<S: Simd>(
        &self,
        simd: S,
        x: &[[Line; GROUP]; BUNDLE],
        out: &mut [[Complex64; BUNDLE]],
    ) {
        for entry in &self.entries {
            let mut column = [Complex64::ZERO; BUNDLE];
            for (z, row) in column.iter_mut().zip(x) {
                *z = row.as_flattened()[entry.row as usize % STAGE_WIDTH];
            }
            let weight = simd.splat_f64s(entry.value);
            let sums = cast_slice_mut::<_, S::f64s>(&mut out[entry.column as usize]);
            for (sum, &z) in sums.iter_mut().zip(cast_slice(&column)) {
                *sum = simd.mul_add_e_f64s(weight, z, *sum);
            }
        }
    }
}
