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
}

const CALLS: [Call; 7] = {
    use Call::*;
    [Stop, Analyse, Factorise, Solve, NewSymmetric, NewGeneral, Free]
};

#[derive(Debug)]
pub(super) struct Rank {
    /// These are dropped before the world, and in the same order on all ranks.
    instances: BTreeMap<u64, Instance>,
    world: World,
}

impl Rank {
    pub(super) fn new(world: World) -> Self {
        Self { instances: BTreeMap::new(), world }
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
