//! The runs that share a basis.

/// Steps of the golden ratio fill an interval evenly, and cannot fall in with any lattice.
pub(crate) const GOLDEN: f64 = 0.618_033_988_749_895;

/// The swept inputs of some runs, in an order in which neighbours are alike. A surrogate of the band
/// also serves the straight lines between neighbours.
#[derive(Clone, Debug, PartialEq)]
pub struct Band(Vec<Vec<f64>>);

impl Band {
    /// From the swept inputs of each run.
    ///
    /// # Panics
    /// If there is no run.
    pub fn new(runs: Vec<Vec<f64>>) -> Self {
        assert!(!runs.is_empty(), "a band has a run");
        Self(runs)
    }

    /// The swept inputs of each run.
    pub fn runs(&self) -> &[Vec<f64>] {
        &self.0
    }

    /// Those of the run with this index.
    pub(crate) fn point(&self, run: usize) -> Vec<f64> {
        self.0[run].clone()
    }

    /// Those in the middle.
    pub fn middle(&self) -> Vec<f64> {
        self.along(0.5)
    }

    /// So many points for a round of training: both ends, and others that no round has had before.
    pub(crate) fn points(&self, count: usize, round: u64) -> Vec<Vec<f64>> {
        let shift = (GOLDEN * (1 + round % 1024) as f64).fract();
        let inner = (2..count).map(|i| ((i - 2) as f64 + shift) / (count - 2) as f64);
        [0.0, 1.0].into_iter().chain(inner).map(|share| self.along(share)).collect()
    }

    fn along(&self, share: f64) -> Vec<f64> {
        let position = share * (self.0.len() - 1) as f64;
        let (below, above) = (&self.0[position as usize], &self.0[position.ceil() as usize]);
        below.iter().zip(above).map(|(low, high)| low + position.fract() * (high - low)).collect()
    }

    /// Each input that differs between the runs, with its least and its greatest value.
    pub(crate) fn ranges(&self) -> Vec<(usize, [f64; 2])> {
        let ends = |input: usize| {
            let values = self.0.iter().map(|run| run[input]);
            values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..self.0[0].len())
            .map(|input| (input, ends(input)))
            .filter(|(_, it)| it[0] < it[1])
            .collect()
    }
}
