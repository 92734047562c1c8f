//! Which realisations meet several limits at once.

use stochelm_sampling::Design;

use crate::quantity::{Named, Request};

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
        tone: f64,
    ) -> Self {
        let checks = request.limits.iter().filter(|limit| limit.holds_at(tone)).map(|limit| {
            let Some(row) = values.get(&limit.quantity) else { return Self::Unknown };
            let [low, high] = limit.bounds;
            let meets = |value: f64| (!value.is_nan()).then_some(low <= value && value <= high);
            let met: Option<_> =
                row[..design.sample_count()].iter().map(|&it| meets(it.into())).collect();
            met.map_or(Self::Unknown, Self::Known)
        });
        checks.fold(Self::Unlimited, Self::and)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unlimited, it) | (it, Self::Unlimited) => it,
            (Self::Known(a), Self::Known(b)) => {
                Self::Known(a.iter().zip(b).map(|(a, b)| a & b).collect())
            }
            _ => Self::Unknown,
        }
    }

    pub(crate) fn chance(&self) -> Option<f64> {
        let Self::Known(met) = self else { return None };
        Some(met.iter().filter(|&&it| it).count() as f64 / met.len() as f64)
    }
}
