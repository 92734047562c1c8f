//! Lists of indices, grouped by a key and stored end to end.

/// The result of a counting sort: for each key, the items that were filed under it, in order.
#[derive(Clone, Debug)]
pub(crate) struct Buckets {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Buckets {
    /// Files each `(key, item)` pair; every key is below `keys`, and every item fits in 32 bits.
    pub(crate) fn new(keys: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; keys + 1];
        pairs.clone().for_each(|(key, _)| starts[key + 1] += 1);
        for key in 0..keys {
            starts[key + 1] += starts[key];
        }
        let mut next = starts.clone();
        let mut items = vec![0; starts[keys]];
        pairs.for_each(|(key, item)| {
            items[next[key]] = u32::try_from(item).expect("a mesh has fewer cells");
            next[key] += 1;
        });
        Self { starts, items }
    }

    #[inline]
    pub(crate) fn get(&self, key: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.items[self.starts[key]..self.starts[key + 1]].iter().map(|&item| item as usize)
    }
}
