//! Factors that MUMPS spreads over the processes of an MPI job.
//!
//! The first rank runs the whole program. The others hold their shares of each factor, and take
//! part in its solves.

mod binding;
mod rank;
mod spread;

use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use self::binding::{Operand, World};
use self::rank::{Call, Rank};
pub(super) use self::spread::{Plan, Spread};
use crate::{Cancel, Error};

/// A process has one team at most, as it can start MPI only once.
static TEAM: OnceLock<Weak<Leader>> = OnceLock::new();

/// The ranks of an MPI job, seen from the first. It needs the feature `mumps`.
///
/// While it lives, MUMPS makes every [`Factor`](crate::Factor) of this process. Dropping it lets the
/// other ranks go, and those factors solve nothing after that.
#[derive(Debug)]
pub struct Team(Arc<Leader>);

#[derive(Debug)]
pub(crate) struct Leader {
    /// `None` once the team has stopped.
    rank: Mutex<Option<Rank>>,
    compression: Option<f64>,
    failure: OnceLock<Error>,
    failed: Cancel,
}

impl Team {
    /// Starts MPI. Every rank must call this, and only the first gets the team. The others work for
    /// it inside this call, and get `None` when it is dropped.
    ///
    /// With `compression`, factors are kept in block low-rank form to that tolerance. Iterative
    /// refinement makes up for it, so the solves are as accurate, and slower.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, or MPI cannot start.
    pub fn join(compression: Option<f64>) -> Result<Option<Self>, Error> {
        Self::join_within(compression, || u64::MAX)
    }

    /// The same, where a factor is refused if the ranks of a machine need more bytes than `room` gives there.
    ///
    /// # Errors
    /// As [`Self::join`].
    pub fn join_within(compression: Option<f64>, room: fn() -> u64) -> Result<Option<Self>, Error> {
        if let Some(value) = compression.filter(|&it| !(it > 0.0 && it < 1.0)) {
            return Err(Error::Option { name: "the compression", value });
        }
        let world = World::start().map_err(|cause| Error::Mumps { cause: cause.into() })?;
        if world.rank > 0 {
            Rank::new(world, room, compression.is_some()).follow();
            return Ok(None);
        }
        tracing::info!("MUMPS factorises on {} ranks", world.ranks);
        let rank = Mutex::new(Some(Rank::new(world, room, compression.is_some())));
        let leader =
            Arc::new(Leader { rank, compression, failure: OnceLock::new(), failed: Cancel::new() });
        TEAM.get_or_init(|| Arc::downgrade(&leader));
        Ok(Some(Self(leader)))
    }

    /// A token that is raised when MUMPS fails on any rank. Work that watches it ends at once.
    pub fn failed(&self) -> Cancel {
        self.0.failed.clone()
    }

    /// Whether all has gone well. A solve that fails has no other way to tell: it gives NaN.
    ///
    /// # Errors
    /// The first failure on any rank. A singular matrix does not count as one.
    pub fn check(&self) -> Result<(), Error> {
        self.0.failure.get().cloned().map_or(Ok(()), Err)
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        let rank = self.0.rank.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(mut rank) = rank {
            rank.lead(Call::Stop, 0, Operand::None);
        }
    }
}

impl Leader {
    pub(super) fn current() -> Option<Arc<Self>> {
        TEAM.get()?.upgrade().filter(|leader| leader.with(|_| Ok(())).is_ok())
    }

    /// Has the ranks to itself for some work, which must not wait for another thread.
    fn with<T>(&self, work: impl FnOnce(&mut Rank) -> Result<T, Error>) -> Result<T, Error> {
        match self.rank.lock().unwrap_or_else(PoisonError::into_inner).as_mut() {
            Some(rank) => work(rank),
            None => Err(Error::Mumps { cause: "its ranks have stopped".into() }),
        }
    }

    /// Ends the team's work with this cause.
    fn fail(&self, cause: String) -> Error {
        let error = self.failure.get_or_init(|| Error::Mumps { cause });
        self.failed.cancel();
        error.clone()
    }
}
