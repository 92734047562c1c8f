//! Safe calls into `binding.c`. A call that says so is *collective*: every rank must make it.
#![allow(unsafe_code, reason = "MUMPS and MPI are C libraries")]

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex64;
use sprs::CsMatView;

type Id = *mut c_void;

unsafe extern "C" {
    fn stochelm_mpi_start(rank: &mut c_int, ranks: &mut c_int) -> c_int;
    fn stochelm_mpi_finish();
    fn stochelm_mpi_broadcast(words: *mut u64, count: c_int);
    fn stochelm_mpi_shortfall(need: f64, room: f64, rank: &mut c_int) -> f64;
    fn stochelm_mumps_new(symmetric: c_int) -> Id;
    fn stochelm_mumps_free(id: Id);
    fn stochelm_mumps_run(
        id: Id,
        job: c_int,
        size: c_int,
        steps: *const i32,
        entries: i64,
        rows: *const i32,
        columns: *const i32,
        values: *const Complex64,
        sides: c_int,
        rhs: *mut Complex64,
    );
    fn stochelm_mumps_icntl(id: Id, index: c_int) -> *mut i32;
    fn stochelm_mumps_cntl(id: Id, index: c_int) -> *mut f64;
    fn stochelm_mumps_info(id: Id, index: c_int) -> i32;
    fn stochelm_mumps_infog(id: Id, index: c_int) -> i32;
    fn stochelm_mumps_rinfog(id: Id, index: c_int) -> f64;
}

/// This process among those that `mpirun` started. Dropping it is collective.
#[derive(Debug)]
pub(super) struct World {
    pub(super) rank: usize,
    pub(super) ranks: usize,
}

impl World {
    pub(super) fn start() -> Result<Self, &'static str> {
        static STARTED: AtomicBool = AtomicBool::new(false);
        if STARTED.swap(true, Ordering::Relaxed) {
            return Err("a process can start MPI only once");
        }
        let (mut rank, mut ranks) = (0, 0);
        // SAFETY: this is the only start.
        let takes_threads = unsafe { stochelm_mpi_start(&mut rank, &mut ranks) } != 0;
        let world = Self { rank: rank as usize, ranks: ranks as usize };
        takes_threads.then_some(world).ok_or("this MPI library was built without threads")
    }

    /// The most bytes that a machine lacks for what its ranks need, and a rank there. It is collective.
    pub(super) fn shortfall(&mut self, need: u64, room: u64) -> (f64, usize) {
        let mut rank = 0;
        // SAFETY: MPI runs.
        let bytes = unsafe { stochelm_mpi_shortfall(need as f64, room as f64, &mut rank) };
        (bytes, rank as usize)
    }

    /// The first rank's words. It is collective.
    pub(super) fn broadcast<const N: usize>(&mut self, mut words: [u64; N]) -> [u64; N] {
        // SAFETY: MPI runs, and there are N words.
        unsafe { stochelm_mpi_broadcast(words.as_mut_ptr(), N as c_int) };
        words
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // SAFETY: MPI runs, and whoever owns the world drops its instances first.
        unsafe { stochelm_mpi_finish() }
    }
}

/// A matrix and its order of elimination as MUMPS reads them, counting from 1.
pub(super) struct Triplets {
    steps: Vec<i32>,
    rows: Vec<i32>,
    columns: Vec<i32>,
    values: Vec<Complex64>,
}

impl Triplets {
    /// Of a symmetric matrix, it keeps the lower triangle.
    pub(super) fn new(matrix: CsMatView<Complex64>, symmetric: bool, order: &[u32]) -> Self {
        let mut steps = vec![0; matrix.rows()];
        order.iter().zip(1..).for_each(|(&row, step)| steps[row as usize] = step);
        let kept = matrix.iter().filter(|(_, (row, column))| !symmetric || row >= column);
        let triplets =
            kept.map(|(&value, (row, column))| (row as i32 + 1, column as i32 + 1, value));
        let (rows, columns, values) = triplets.collect();
        Self { steps, rows, columns, values }
    }
}

/// What the first rank brings to a job.
pub(super) enum Operand<'a> {
    None,
    Matrix(&'a Triplets),
    /// Right-hand sides end to end, which become the solutions.
    Columns(&'a mut [Complex64]),
}

/// One matrix in MUMPS. Making, running and dropping it are collective.
#[derive(Debug)]
pub(super) struct Instance {
    id: Id,
    size: usize,
}

// SAFETY: MUMPS keeps nothing in a thread, and MPI was started for calls from any thread.
unsafe impl Send for Instance {}

// SAFETY, for all calls: `id` is a live instance, and no array of MUMPS has fewer than 15 entries,
// or fewer than 40 apart from CNTL.
impl Instance {
    pub(super) fn new(_: &World, symmetric: bool) -> Self {
        Self { id: unsafe { stochelm_mumps_new(symmetric.into()) }, size: 0 }
    }

    pub(super) fn run(&mut self, job: i32, operand: Operand) {
        let (mut entries, mut sides, mut rhs) = (0, 0, null_mut());
        let (mut steps, mut rows, mut columns, mut values) = (null(), null(), null(), null());
        match operand {
            Operand::None => {}
            Operand::Matrix(it) => {
                (self.size, entries) = (it.steps.len(), it.values.len() as i64);
                (steps, values) = (it.steps.as_ptr(), it.values.as_ptr());
                (rows, columns) = (it.rows.as_ptr(), it.columns.as_ptr());
            }
            Operand::Columns(it) => (sides, rhs) = ((it.len() / self.size) as i32, it.as_mut_ptr()),
        }
        let (id, size) = (self.id, self.size as c_int);
        unsafe {
            stochelm_mumps_run(id, job, size, steps, entries, rows, columns, values, sides, rhs);
        }
    }

    pub(super) fn icntl(&mut self, index: i32) -> &mut i32 {
        unsafe { &mut *stochelm_mumps_icntl(self.id, index.clamp(1, 40)) }
    }

    pub(super) fn cntl(&mut self, index: i32) -> &mut f64 {
        unsafe { &mut *stochelm_mumps_cntl(self.id, index.clamp(1, 15)) }
    }

    pub(super) fn info(&self, index: i32) -> i32 {
        unsafe { stochelm_mumps_info(self.id, index.clamp(1, 40)) }
    }

    pub(super) fn infog(&self, index: i32) -> i32 {
        unsafe { stochelm_mumps_infog(self.id, index.clamp(1, 40)) }
    }

    pub(super) fn rinfog(&self, index: i32) -> f64 {
        unsafe { stochelm_mumps_rinfog(self.id, index.clamp(1, 40)) }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: `id` is live, and is not used again.
        unsafe { stochelm_mumps_free(self.id) }
    }
}
