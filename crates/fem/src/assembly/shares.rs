//! Works on cells in parallel, and adds their shares up in order.

use num_complex::Complex64;
use rayon::prelude::*;

/// About so many numbers are found at a time. They stay in cache until they are added.
const BATCH: usize = 1 << 15;

/// Has `fill` write `size` numbers for each of `count` items, and shows them to `add` in the items'
/// order. So sums do not depend on the number of threads. One batch is added while the next is filled.
pub(super) fn in_order<Scratch, E: Send>(
    (count, size): (usize, usize),
    scratch: impl Fn() -> Scratch + Sync,
    fill: impl Fn(&mut Scratch, usize, &mut [Complex64]) + Sync,
    mut add: impl FnMut(usize, &[Complex64]) -> Result<(), E> + Send,
) -> Result<(), E> {
    let batch = (BATCH / size).max(16 * rayon::current_num_threads());
    let [mut filled, mut next] = [(); 2].map(|()| vec![Complex64::ZERO; batch.min(count) * size]);
    let mut done = 0..0;
    // Within the pool, a batch costs no waking of threads.
    rayon::scope(|_| {
        while done.start < count {
            let coming = done.end..count.min(done.end + batch);
            let adding =
                || done.clone().zip(filled.chunks_exact(size)).try_for_each(|(i, it)| add(i, it));
            let filling = || {
                let each = next.par_chunks_exact_mut(size).zip(coming.clone());
                let each = each.with_min_len(batch / 16).with_max_len(batch / 8);
                each.for_each_init(&scratch, |scratch, (share, i)| fill(scratch, i, share));
            };
            rayon::join(adding, filling).0?;
            std::mem::swap(&mut filled, &mut next);
            done = coming;
        }
        Ok(())
    })
}
