//! A share of a sweep.

use std::str::FromStr;

/// Every `count`-th run. Cost grows with frequency, so dealing the runs out in turn evens the load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    /// Whether the run with this index, counted from 0, is in the share.
    pub(super) fn holds(self, index: usize) -> bool {
        (index + 1) % self.count == self.number % self.count
    }
}

/// `I/N`. Shard 0 is shard N, so that job arrays may count from 0 or from 1.
impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('/');
        match parts.map(|(number, count)| (number.trim().parse(), count.trim().parse())) {
            Some((Ok(number), Ok(count))) if count > 0 && number <= count => {
                Ok(Self { number, count })
            }
            _ => Err("expected I/N with I from 1 to N, such as 2/8"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_counted_from_0_or_1_hold_every_run_once() {
        for (count, first) in (1..6).flat_map(|count| [(count, 0), (count, 1)]) {
            let shards = (first..first + count).map(|number| format!("{number}/{count}"));
            let shards: Vec<Shard> = shards.map(|text| text.parse().unwrap()).collect();
            assert!((0..20).all(|run| shards.iter().filter(|it| it.holds(run)).count() == 1));
        }
    }

    #[test]
    fn malformed_shards_are_refused() {
        for text in ["", "1", "3/2", "0/0", "-1/2", "1/2/3", "a/b", "1.5/2"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
