//! Which realisations meet several limits at once.

use stochelm_problem::request::Request;
use stochelm_sampling::Design;
use stochelm_uq::Chance;

use crate::named::Named;

pub(crate) enum Compliance {
    Unlimited,
    /// A quantity that has limits has no values.
    Unknown,
    /// Whether each realisation meets them all.
    Known(Vec<bool>),
}

impl Compliance {
    /// Holds the values at the points of a design against the limits at one frequency or wavenumber.
    pub(crate) fn new<T: Copy + Into<f64>>(
        design: &Design,
        request: &Request,
        values: &Named<Vec<T>>,
        run: f64,
    ) -> Self {
        let checks = request.limits.iter().filter(|limit| limit.holds_at(run)).map(|limit| {
            let Some(row) = values.get(&limit.quantity) else { return Self::Unknown };
            let [low, high] = limit.bounds;
            let meets = |value: f64| (!value.is_nan()).then_some(low <= value && value <= high);
            let met: Option<_> =
                row[..design.sample_count()].iter().map(|&it| meets(it.into())).collect();
            met.map_or(Self::Unknown, Self::Known)
        });
        checks.fold(Self::Unlimited, |mut all, one| {
            all.and(one);
            all
        })
    }

    /// That of a run or a band which has no values.
    pub(crate) fn without_values(request: &Request, run: f64) -> Self {
        if request.limits.iter().any(|limit| limit.holds_at(run)) {
            Self::Unknown
        } else {
            Self::Unlimited
        }
    }

    /// Adds more limits. Of two sets of samples the smaller one is the start of the other.
    pub(crate) fn and(&mut self, other: Self) {
        *self = match (std::mem::replace(self, Self::Unknown), other) {
            (Self::Unlimited, it) | (it, Self::Unlimited) => it,
            (Self::Known(a), Self::Known(b)) => {
                Self::Known(a.iter().zip(b).map(|(a, b)| a & b).collect())
            }
            _ => Self::Unknown,
        };
    }

    pub(crate) fn chance(&self) -> Option<Chance> {
        let Self::Known(met) = self else { return None };
        let sizes = if met.len() > 1 { &[1][..] } else { &[] };
        Some(share(&Design::paired(sizes, met.len(), 0, 0), |sample| met[sample]))
    }
}

/// The share of the samples of a design that pass. Unless nothing is random, it is unsure by a few samples at least.
pub(super) fn share(design: &Design, passes: impl Fn(usize) -> bool) -> Chance {
    let (share, count) = (design.chance(passes), design.sample_count());
    Chance {
        value: share.value,
        error: if count > 1 { (2.0 * share.standard_error).max(3.0 / count as f64) } else { 0.0 },
    }
}
