//! The `[statistics]`, `[chaos]` and `[verify]` tables.

use std::time::Duration;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

pub const MAX_DEGREE: usize = 100;

/// How the statistics are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Approach {
    #[default]
    Auto,
    Chaos,
    Sampling,
}

#[derive(Clone, Debug)]
pub struct Statistics {
    pub approach: Approach,
    /// On the relative error of the variance, by either method.
    pub tolerance: f64,
    pub max_samples: Option<usize>,
    pub time_limit: Option<Duration>,
}

impl Statistics {
    /// The keys of `[chaos]` and of `[solver]` that steer a chaos, and so ask for one.
    const OF_CHAOS: [(&str, &[&str]); 2] = [
        ("chaos", &["degree", "max_degree", "max_terms"]),
        ("solver", &["method", "truncation", "max_iterations"]),
    ];

    pub(crate) fn read(root: &Table) -> Result<Self> {
        let section = |name| root.get(name).and_then(Item::as_table);
        let old = section("chaos").and_then(|table| table.get("tolerance"));
        let mut statistics = Self {
            approach: Approach::Auto,
            tolerance: old.map_or(Ok(1e-2), Item::fraction)?,
            max_samples: None,
            time_limit: None,
        };
        let table = root.optional("statistics", Item::table)?;
        table
            .iter()
            .try_for_each(|it| it.allow(&["method", "tolerance", "max_samples", "time_limit"]))?;
        for item in table.map_or(&[][..], Table::items) {
            match item.key() {
                "method" => {
                    let names = [
                        ("auto", Approach::Auto),
                        ("chaos", Approach::Chaos),
                        ("sampling", Approach::Sampling),
                    ];
                    statistics.approach = item.choice(&names)?;
                }
                "tolerance" if old.is_some() => {
                    return Err(item.error(
                        "[chaos] has a `tolerance` too, which means the same; remove that one",
                    ));
                }
                "tolerance" => statistics.tolerance = item.fraction()?,
                "max_samples" => statistics.max_samples = Some(item.count(32..=1 << 26)?),
                _ => statistics.time_limit = Some(seconds(item.positive()?)),
            }
        }
        let keys = Self::OF_CHAOS
            .iter()
            .flat_map(|(name, keys)| keys.iter().filter_map(|key| section(name)?.get(key)));
        match (keys.into_iter().find(|item| item.choice(&[("auto", ())]).is_err()), statistics.approach) {
            (Some(item), Approach::Sampling) => Err(item.error(format!(
                "`{}` steers a polynomial chaos, but [statistics] asks for sampling; remove one of them",
                item.key()
            ))),
            (Some(_), _) => Ok(Self { approach: Approach::Chaos, ..statistics }),
            (None, _) => Ok(statistics),
        }
    }
}

/// A time limit. Beyond some years it is as good as none.
pub fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds.min(1e8))
}

#[derive(Clone, Debug)]
pub struct Chaos {
    /// `None` is `"auto"`.
    pub degree: Option<usize>,
    /// Whether `"auto"` may leave out terms below its highest degree.
    pub is_adaptive: bool,
    pub max_degree: usize,
    pub max_terms: usize,
    /// The line of `degree`.
    pub place: Option<Place>,
}

impl Chaos {
    pub(crate) fn read(table: Option<&Table>) -> Result<Self> {
        let mut chaos = Self {
            degree: None,
            is_adaptive: true,
            max_degree: 30,
            max_terms: 20_000,
            place: None,
        };
        let Some(table) = table else { return Ok(chaos) };
        table.allow(&["degree", "tolerance", "max_degree", "max_terms"])?;
        for item in table.items() {
            match item.key() {
                "tolerance" => {}
                "max_degree" => chaos.max_degree = item.count(1..=MAX_DEGREE)?,
                "max_terms" => chaos.max_terms = item.count(2..=1_000_000)?,
                _ if item.choice(&[("auto", ())]).is_ok() => {}
                _ => {
                    let what = format!("\"auto\" or a whole number from 0 to {MAX_DEGREE}");
                    let degree = item.count(0..=MAX_DEGREE).map_err(|_| item.expected(what))?;
                    (chaos.degree, chaos.place) = (Some(degree), Some(item.place().clone()));
                    table.forbid(&["max_degree", "max_terms"], "with a fixed `degree`")?;
                }
            }
        }
        Ok(chaos)
    }
}

#[derive(Clone, Debug)]
pub struct Verify {
    /// Whether the job verifies, and so checks every residual exactly.
    pub is_asked: bool,
    pub samples: usize,
    pub seed: u64,
    /// On the error of the samples, relative to the standard deviation.
    pub tolerance: f64,
}

impl Verify {
    pub(crate) fn read(table: Option<&Table>) -> Result<Self> {
        let mut verify = Self { is_asked: false, samples: 32, seed: 0, tolerance: 0.1 };
        let Some(table) = table else { return Ok(verify) };
        table.allow(&["samples", "seed", "tolerance"])?;
        for item in table.items() {
            match item.key() {
                "samples" => verify.samples = item.count(1..=100_000)?,
                "seed" => verify.seed = item.seed()?,
                _ => verify.tolerance = item.positive()?,
            }
        }
        Ok(verify)
    }
}
