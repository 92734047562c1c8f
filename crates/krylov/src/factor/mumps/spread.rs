//! One matrix in MUMPS: its settings, its factorisation, its solves and their failures.
//!
//! The numbers of settings and results are those of the MUMPS manual.

use std::sync::Arc;

use ndarray::{Array2, ArrayViewMut2, Axis};
use num_complex::Complex64;
use sprs::CsMatView;
use stochelm_lowrank::kernels::is_symmetric;

use super::Leader;
use super::binding::{Instance, Operand, Triplets};
use super::rank::{Call, Rank};
use crate::factor::ordering;
use crate::{Cancel, Error};

/// Each rank holds its rows of so many right-hand sides at a time.
const COLUMNS: usize = 32;
/// Pivoting can need more room than the analysis foresaw. The margin is doubled up to so often.
const RETRIES: usize = 6;
const OUT_OF_ROOM: [i32; 6] = [-8, -9, -14, -15, -17, -20];

/// The order of elimination, and what MUMPS expects it to cost.
#[derive(Debug)]
pub(crate) struct Plan {
    leader: Arc<Leader>,
    order: Vec<u32>,
    pub(crate) operations: f64,
    /// On all ranks together.
    pub(crate) entries: usize,
    /// On the first rank.
    pub(crate) peak_bytes: u64,
}

impl Plan {
    /// The order is our own. It leaves less work than any in Debian's MUMPS, which has no METIS.
    pub(crate) fn new(
        leader: Arc<Leader>,
        matrix: CsMatView<Complex64>,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        let order = ordering::analyse(matrix, cancel, |_, order| Some(order))?;
        let (analysed, _) = Spread::analyse(&leader, matrix, &order)?;
        let (operations, entries, peak_bytes) = leader.with(|rank| {
            rank.lead(Call::Weigh, analysed.key, Operand::None);
            if let (bytes @ 1.0.., culprit) = rank.shortfall {
                return Err(leader.fail(format!(
                    "the machine of rank {culprit} lacks {:.0} MB for its share of the factor; use more \
                     machines, or compression",
                    bytes / 1e6
                )));
            }
            let (bytes, it) = (rank.need(analysed.key), rank.instance(analysed.key));
            Ok((4.0 * it.rinfog(1), count(it.infog(20)), bytes))
        })?;
        Ok(Self { leader, order, operations, entries, peak_bytes })
    }

    /// The failure of a factor whose solves refinement cannot make accurate.
    pub(crate) fn inaccurate(&self) -> Error {
        match self.leader.compression {
            Some(tolerance) => self.leader.fail(format!(
                "compression to {tolerance:e} is too coarse for this matrix, since refinement does \
                 not recover its solutions; try {:.0e}",
                tolerance / 100.0
            )),
            None => self.leader.fail("its factor is too inaccurate to be refined".into()),
        }
    }
}

/// A factor on all ranks.
#[derive(Debug)]
pub(crate) struct Spread {
    leader: Arc<Leader>,
    key: u64,
}

impl Spread {
    pub(crate) fn new(plan: &Plan, matrix: CsMatView<Complex64>) -> Result<Self, Error> {
        let (spread, triplets) = Self::analyse(&plan.leader, matrix, &plan.order)?;
        plan.leader.with(|rank| {
            for _ in 0..=RETRIES {
                rank.lead(Call::Factorise, spread.key, Operand::Matrix(&triplets));
                let instance = rank.instance(spread.key);
                if !OUT_OF_ROOM.contains(&instance.infog(1)) {
                    break;
                }
                *instance.icntl(14) *= 2;
            }
            spread.check(rank)?;
            let it = rank.instance(spread.key);
            tracing::info!(
                "MUMPS keeps {} entries in {} MB, and at most {} MB on one rank",
                count(it.infog(35)),
                it.infog(22),
                it.infog(21)
            );
            Ok(())
        })?;
        Ok(spread)
    }

    fn analyse(
        leader: &Arc<Leader>,
        matrix: CsMatView<Complex64>,
        order: &[u32],
    ) -> Result<(Self, Triplets), Error> {
        let symmetric = is_symmetric(matrix);
        let triplets = Triplets::new(matrix, symmetric, order);
        let key = leader.with(|rank| Ok(rank.lead_new(symmetric)))?;
        let spread = Self { leader: leader.clone(), key };
        leader.with(|rank| {
            configure(rank.instance(key), leader.compression);
            rank.lead(Call::Analyse, key, Operand::Matrix(&triplets));
            spread.check(rank)
        })?;
        Ok((spread, triplets))
    }

    /// x ← K⁻¹ x, or K⁻ᴴ x. If cancelled, it leaves some columns as they are.
    pub(crate) fn solve(&self, mut x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        let mirror = |z: &Complex64| if adjoint { z.conj() } else { *z };
        let blocks = x.axis_chunks_iter_mut(Axis(1), COLUMNS);
        for mut block in blocks.take_while(|_| !cancel.is_cancelled()) {
            let mut columns = Array2::zeros((block.ncols(), block.nrows()));
            columns.zip_mut_with(&block.t(), |to, from| *to = mirror(from));
            let solved = self.leader.with(|rank| {
                *rank.instance(self.key).icntl(9) = (!adjoint).into();
                let columns = columns.as_slice_mut().expect("contiguous");
                rank.lead(Call::Solve, self.key, Operand::Columns(columns));
                self.check(rank)
            });
            match solved {
                Ok(()) => block.zip_mut_with(&columns.t(), |to, from| *to = mirror(from)),
                Err(_) => block.fill(f64::NAN.into()),
            }
        }
    }

    /// How the last call ended, on whichever rank.
    fn check(&self, rank: &mut Rank) -> Result<(), Error> {
        let it = rank.instance(self.key);
        let (code, detail) = (it.infog(1), it.infog(2));
        let culprit = if it.info(1) == -1 { it.info(2) } else { 0 };
        let cause = match code {
            0.. => return Ok(()),
            -6 | -10 => return Err(Error::Singular { condition: f64::INFINITY }),
            -5 | -7 | -13 | -19 => "ran out of memory; use more machines, or compression",
            _ if OUT_OF_ROOM.contains(&code) => "found no room for its pivots",
            _ => "met an error that the MUMPS manual explains",
        };
        Err(self.leader.fail(format!("rank {culprit} {cause} (INFOG = {code}, {detail})")))
    }
}

impl Drop for Spread {
    fn drop(&mut self) {
        // A team that has stopped has freed all its matrices.
        let _ = self.leader.with(|rank| {
            rank.lead(Call::Free, self.key, Operand::None);
            Ok(())
        });
    }
}

fn configure(instance: &mut Instance, compression: Option<f64>) {
    // The given order holds, and nothing else is permuted before it.
    for (index, value) in [(6, 0), (7, 1), (12, 1)] {
        *instance.icntl(index) = value;
    }
    if let Some(tolerance) = compression {
        (*instance.icntl(35), *instance.icntl(36)) = (2, 1);
        *instance.cntl(7) = tolerance;
    }
}

/// MUMPS gives large counts as negative millions.
fn count(reported: i32) -> usize {
    reported.unsigned_abs() as usize * if reported < 0 { 1_000_000 } else { 1 }
}
