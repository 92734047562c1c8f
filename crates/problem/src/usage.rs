//! What each parameter is used for, as the values that name it are read.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::Role;

/// A surface in the mesh.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Face {
    /// The boundary of this name.
    Boundary(String),
    /// Where the region of this name meets others.
    Border(String),
}

/// What one value does with its parameters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Use {
    pub(crate) role: Role,
    /// Where it is evaluated, unless that may be anywhere.
    pub(crate) face: Option<Face>,
}

/// The different uses of one parameter so far.
#[derive(Debug, Default)]
pub(crate) struct Usage(Mutex<Vec<Use>>);

impl Usage {
    pub(crate) fn note(&self, new: Use) {
        let mut all = locked(&self.0);
        if !all.contains(&new) {
            all.push(new);
        }
    }

    pub(crate) fn all(&self) -> Vec<Use> {
        locked(&self.0).clone()
    }
}

/// The use of the value that is being read.
#[derive(Debug)]
pub(crate) struct Reading(Mutex<Use>);

impl Reading {
    pub(crate) fn new(role: Role) -> Self {
        Self(Mutex::new(Use { role, face: None }))
    }

    pub(crate) fn now(&self) -> Use {
        locked(&self.0).clone()
    }

    pub(crate) fn during<T>(&self, inner: Use, read: impl FnOnce() -> T) -> T {
        let outer = std::mem::replace(&mut *locked(&self.0), inner);
        let found = read();
        *locked(&self.0) = outer;
        found
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
