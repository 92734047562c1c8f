//! Values at the points of a design, kept for the next statistic and for any larger design.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, Axis, concatenate, s};
use stochelm_sampling::Design;

use crate::Result;

/// The most values that are kept.
const KEPT_VALUES: usize = 1 << 22;

/// The columns of values at the first points of each set of a design.
type Sets<T> = Vec<Arc<Array2<T>>>;

#[derive(Debug)]
pub(crate) struct Memo<T>(Mutex<Option<(Design, Sets<T>)>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone + Default> Memo<T> {
    /// A column of so many `rows` for each of some points. `compute` gives those that are new.
    pub(crate) fn at(
        &self,
        design: &Design,
        points: Range<usize>,
        rows: usize,
        compute: impl Fn(Range<usize>) -> Result<Array2<T>>,
    ) -> Result<Array2<T>> {
        if rows * design.point_count() > KEPT_VALUES || points.is_empty() {
            return compute(points);
        }
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // No lock is held while computing, since a thread that waits for it could be one that rayon needs.
        let mut sets =
            kept().clone().filter(|it| it.0.is_like(design)).map_or(Vec::new(), |it| it.1);
        let ranges =
            Vec::from_iter(std::iter::once(0..design.sample_count()).chain(design.paired_sets()));
        sets.resize_with(sets.len().max(ranges.len()), || Arc::new(Array2::default((rows, 0))));

        let mut values = Array2::default((rows, points.len()));
        for (range, set) in ranges.into_iter().zip(&mut sets) {
            let (start, end) = (points.start.max(range.start), points.end.min(range.end));
            if start >= end {
                continue;
            }
            if range.start + set.ncols() < end {
                let more = compute(range.start + set.ncols()..range.end)?;
                let all = concatenate(Axis(1), &[set.view(), more.view()])?;
                *set = Arc::new(all.as_standard_layout().into_owned());
            }
            let own = set.slice(s![.., start - range.start..end - range.start]);
            values.slice_mut(s![.., start - points.start..end - points.start]).assign(&own);
        }
        *kept() = Some((design.clone(), sets));
        Ok(values)
    }

    /// Takes all values away, and gives them back after a change to each.
    pub(crate) fn take(&self, change: impl Fn(T) -> T) -> Self {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let changed = |sets: Sets<T>| sets.iter().map(|set| Arc::new(set.mapv(&change))).collect();
        Self(Mutex::new(kept.map(|(design, sets)| (design, changed(sets)))))
    }

    pub(crate) fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
