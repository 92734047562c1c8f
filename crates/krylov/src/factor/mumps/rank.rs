//! Keeps the ranks in step: the first one announces each collective call, and all of them make it.

use std::collections::BTreeMap;

use super::binding::{Instance, Operand, World};

/// A collective call on the matrix with some key. The numbers of jobs are those of MUMPS.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Call {
    Stop = 0,
    Analyse = 1,
    Factorise = 2,
    Solve = 3,
    NewSymmetric,
    NewGeneral,
    Free,
    Weigh,
}

const CALLS: [Call; 8] = {
    use Call::*;
    [Stop, Analyse, Factorise, Solve, NewSymmetric, NewGeneral, Free, Weigh]
};

#[derive(Debug)]
pub(super) struct Rank {
    /// These are dropped before the world, and in the same order on all ranks.
    instances: BTreeMap<u64, Instance>,
    world: World,
    /// The bytes that this process may still take.
    room: fn() -> u64,
    is_compressed: bool,
    /// What the last [`Call::Weigh`] found: the most bytes that a machine lacks, and a rank there.
    pub(super) shortfall: (f64, usize),
}

impl Rank {
    pub(super) fn new(world: World, room: fn() -> u64, is_compressed: bool) -> Self {
        Self { instances: BTreeMap::new(), world, room, is_compressed, shortfall: (0.0, 0) }
    }

    /// The bytes that this rank will need to factorise a matrix that is analysed.
    pub(super) fn need(&self, key: u64) -> u64 {
        self.instances[&key].info(if self.is_compressed { 30 } else { 15 }) as u64 * 1_000_000
    }

    /// What every rank but the first does: it follows, until it is told to stop.
    pub(super) fn follow(mut self) {
        loop {
            let [call, key] = self.world.broadcast([0; 2]);
            match CALLS[call as usize] {
                Call::Stop => return,
                call => self.make(call, key, Operand::None),
            }
        }
    }

    /// Makes a call on all ranks, from the first.
    pub(super) fn lead(&mut self, call: Call, key: u64, operand: Operand) {
        self.world.broadcast([call as u64, key]);
        self.make(call, key, operand);
    }

    /// Starts a matrix on all ranks, and returns its key.
    pub(super) fn lead_new(&mut self, symmetric: bool) -> u64 {
        let key = self.instances.last_key_value().map_or(0, |(last, _)| last + 1);
        self.lead(
            if symmetric { Call::NewSymmetric } else { Call::NewGeneral },
            key,
            Operand::None,
        );
        key
    }

    pub(super) fn instance(&mut self, key: u64) -> &mut Instance {
        self.instances.get_mut(&key).expect("a key lives as long as its matrix")
    }

    fn make(&mut self, call: Call, key: u64, operand: Operand) {
        match call {
            Call::Stop => {}
            Call::Weigh => self.shortfall = self.world.shortfall(self.need(key), (self.room)()),
            Call::Free => drop(self.instances.remove(&key)),
            Call::NewSymmetric | Call::NewGeneral => {
                self.instances.insert(key, Instance::new(&self.world, call == Call::NewSymmetric));
            }
            Call::Analyse | Call::Factorise | Call::Solve => {
                self.instance(key).run(call as i32, operand);
            }
        }
    }
}
