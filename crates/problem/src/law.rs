//! The distribution of a parameter, as a function of a standard variable.
//!
//! A uniform parameter is linear in a uniform variable. Any other is F⁻¹(Φ(ξ)) for a normal ξ, where
//! F is its own distribution function.

use std::f64::consts::{SQRT_2, TAU};

use serde::{Deserialize, Serialize};
use special::{Beta as _, Error as _};
use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use crate::quantiles::Quantiles;

/// An unbounded distribution counts as reaching so many standard deviations, beyond which lies a
/// chance of 10⁻⁹.
const REACH: f64 = 6.0;

pub(crate) const KEYS: [&str; 7] =
    ["distribution", "mean", "std", "range", "alpha", "beta", "mode"];

/// So many standard deviations out, Φ is 0 or 1 to the last bit.
const NO_CUT: f64 = 1000.0;

/// The quantiles of a caller's distribution, as yet unchecked.
pub struct Tabulated(pub Vec<f64>);

impl Tabulated {
    /// `quantiles` gives the quantile of each of some ascending probabilities.
    pub fn new(mut quantiles: impl FnMut(&[f64]) -> Vec<f64>) -> Self {
        Self(Quantiles::tabulate(|xi| quantiles(&Vec::from_iter(xi.iter().copied().map(normal)))))
    }
}

/// A stored solution holds this as it serialises.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(clippy::large_enum_variant, reason = "a problem has few, and they stay `Copy`")]
pub enum Law {
    /// `is_bounded` says that it was stated by its range, which a field must then keep.
    Uniform {
        mean: f64,
        std: f64,
        is_bounded: bool,
    },
    /// The quantity, or its logarithm, is `centre` + `width` t, for a normal t that is cut to `cut`.
    Normal {
        centre: f64,
        width: f64,
        cut: Option<[f64; 2]>,
        is_logarithm: bool,
    },
    Beta {
        range: [f64; 2],
        alpha: f64,
        beta: f64,
    },
    Triangular {
        range: [f64; 2],
        mode: f64,
    },
    Quantiles(Quantiles),
    /// The ends and the mean of some samples. The value is linear in ξ, and a [`Tie`](crate::Tie) says which ξ are drawn.
    Samples {
        range: [f64; 2],
        mean: f64,
    },
}

impl Law {
    /// The only value of a distribution that has no spread.
    pub(crate) fn constant(
        table: &Table,
        number: &dyn Fn(&Item) -> Result<f64>,
    ) -> Result<Option<f64>> {
        if table.optional("std", number)? == Some(0.0) {
            return number(table.require("mean")?).map(Some);
        }
        let Some([low, high]) = table.get("range").and_then(Item::as_list) else { return Ok(None) };
        let low = number(low)?;
        Ok((low == number(high)?).then_some(low))
    }

    /// `number` reads a number, which may be a formula of the constant parameters.
    pub(crate) fn read(table: &Table, number: &dyn Fn(&Item) -> Result<f64>) -> Result<Self> {
        let stated = table.require("distribution")?;
        if let Some(given) = stated.as_object::<Tabulated>() {
            table.forbid(&KEYS[1..], "beside a whole distribution")?;
            let law = Quantiles::try_from(given.0.clone()).map(Self::Quantiles);
            return law.map_err(|cause| stated.error(format!("`distribution`: {cause}")));
        }
        let kinds =
            ["uniform", "normal", "lognormal", "beta", "triangular"].map(|name| (name, name));
        let kind = stated.choice(&kinds)?;
        let takes = |keys: &[&str]| {
            let others: Vec<_> =
                KEYS[1..].iter().copied().filter(|key| !keys.contains(key)).collect();
            table.forbid(
                &others,
                &format!("on a {kind} distribution that is stated by `{}`", keys.join("`, `")),
            )
        };
        let checked = |key: &str, what: &str, holds: &dyn Fn(f64) -> bool| {
            let item = table.require(key)?;
            Some(number(item)?).filter(|&value| holds(value)).ok_or_else(|| item.expected(what))
        };
        let positive = |key| checked(key, "positive", &|value| value > 0.0);
        let range = || {
            let item = table.require("range")?;
            let [low, high] = item.pair("a pair [least, greatest]")?.map(number);
            Some([low?, high?])
                .filter(|[low, high]| low < high)
                .ok_or_else(|| item.error("`range` must go from the least value to the greatest"))
        };
        let has = |key| table.get(key).is_some();
        match kind {
            "uniform" if has("range") || !(has("mean") || has("std")) => {
                let [low, high] = takes(&["range"]).and_then(|()| range())?;
                Ok(Self::Uniform {
                    mean: 0.5 * (low + high),
                    std: (high - low) / 12f64.sqrt(),
                    is_bounded: true,
                })
            }
            "uniform" => {
                takes(&["mean", "std"])?;
                Ok(Self::Uniform {
                    mean: number(table.require("mean")?)?,
                    std: positive("std")?,
                    is_bounded: false,
                })
            }
            "normal" | "lognormal" => {
                takes(&["mean", "std", "range"])?;
                let (is_logarithm, std) = (kind == "lognormal", positive("std")?);
                let (centre, width) = if is_logarithm {
                    let mean = positive("mean")?;
                    let variance = (std / mean).powi(2).ln_1p();
                    (mean.ln() - 0.5 * variance, variance.sqrt())
                } else {
                    (number(table.require("mean")?)?, std)
                };
                let standard = |x: f64| {
                    let t = (if is_logarithm { x.max(0.0).ln() } else { x } - centre) / width;
                    t.clamp(-NO_CUT, NO_CUT)
                };
                let cut = has("range").then(range).transpose()?.map(|range| range.map(standard));
                if cut.is_some_and(|[low, high]| normal(high) - normal(low) < 1e-6) {
                    return Err(table.require("range")?.error(
                        "`range` cuts all of the distribution away; let it hold the `mean`",
                    ));
                }
                Ok(Self::Normal { centre, width, cut, is_logarithm })
            }
            "beta" if has("alpha") || has("beta") => {
                takes(&["range", "alpha", "beta"])?;
                Ok(Self::Beta {
                    range: range()?,
                    alpha: positive("alpha")?,
                    beta: positive("beta")?,
                })
            }
            "beta" => {
                let range @ [low, high] =
                    takes(&["range", "mean", "std"]).and_then(|()| range())?;
                let mean = checked("mean", "inside `range`", &|mean| low < mean && mean < high)?;
                let most = ((mean - low) * (high - mean)).sqrt();
                let std = checked("std", &format!("above 0 and below {most:.4}"), &|std| {
                    std > 0.0 && std < most
                })?;
                let (share, sum) = ((mean - low) / (high - low), (most / std).powi(2) - 1.0);
                Ok(Self::Beta { range, alpha: share * sum, beta: (1.0 - share) * sum })
            }
            _ => {
                let range @ [low, high] = takes(&["range", "mode"]).and_then(|()| range())?;
                let mode = has("mode")
                    .then(|| checked("mode", "within `range`", &|it| low <= it && it <= high));
                Ok(Self::Triangular {
                    range,
                    mode: mode.transpose()?.unwrap_or(0.5 * (low + high)),
                })
            }
        }
    }

    /// Whether a scalar's variable, or a field's, is uniform. Otherwise it is normal.
    pub fn has_uniform_variable(self, is_field: bool) -> bool {
        match self {
            Self::Uniform { is_bounded, .. } => !(is_field && is_bounded),
            other => matches!(other, Self::Samples { .. }),
        }
    }

    /// The standard deviation of the field whose covariance is stated: the quantity, its logarithm,
    /// or a standard normal field that is mapped into the range.
    pub fn field_std(self) -> f64 {
        match self {
            Self::Uniform { std, is_bounded: false, .. } => std,
            Self::Normal { width, cut: None, .. } => width,
            _ => 1.0,
        }
    }

    /// The value of a scalar, for its variable ξ.
    pub fn value(self, xi: f64) -> f64 {
        let within = |[low, high]: [f64; 2], share: f64| low + (high - low) * share;
        match self {
            Self::Uniform { mean, std, .. } => mean + std * xi,
            Self::Normal { centre, width, cut, is_logarithm } => {
                let cut_to = |ends @ [low, high]: [f64; 2]| {
                    normal_quantile(within(ends.map(normal), normal(xi))).clamp(low, high)
                };
                let value = centre + width * cut.map_or(xi, cut_to);
                if is_logarithm { value.exp() } else { value }
            }
            Self::Beta { range, alpha, beta } => {
                within(range, normal(xi).inv_inc_beta(alpha, beta, alpha.ln_beta(beta)))
            }
            Self::Triangular { range: range @ [low, high], mode } => {
                let (peak, p) = ((mode - low) / (high - low), normal(xi));
                within(
                    range,
                    if p < peak {
                        (p * peak).sqrt()
                    } else {
                        1.0 - (normal(-xi) * (1.0 - peak)).sqrt()
                    },
                )
            }
            Self::Quantiles(table) => table.value(xi),
            Self::Samples { range, .. } => within(range, xi / 12f64.sqrt() + 0.5),
        }
    }

    /// The ξ at which a scalar has this value, or none beyond its bounds. The slack lets pass an end
    /// that has been rounded to single precision.
    pub fn variable(self, value: f64) -> Option<f64> {
        let [least, greatest] = match self {
            Self::Normal { centre, width, cut: Some(cut), is_logarithm } => {
                cut.map(|t| Self::Normal { centre, width, cut: None, is_logarithm }.value(t))
            }
            _ => self.bounds(),
        };
        let slack = |end: f64| 1e-7 * end.abs() + 1e-12 * (greatest - least);
        if !(least - slack(least)..=greatest + slack(greatest)).contains(&value) {
            return None;
        }
        let share = |[low, high]: [f64; 2], x: f64| ((x - low) / (high - low)).clamp(0.0, 1.0);
        let xi = match self {
            Self::Uniform { mean, std, .. } => (value - mean) / std,
            Self::Normal { centre, width, cut, is_logarithm } => {
                let t = (if is_logarithm { value.max(0.0).ln() } else { value } - centre) / width;
                cut.map_or(t, |ends| normal_quantile(share(ends.map(normal), normal(t))))
            }
            Self::Beta { range, alpha, beta } => {
                normal_quantile(share(range, value).inc_beta(alpha, beta, alpha.ln_beta(beta)))
            }
            Self::Triangular { range, mode } => match (share(range, mode), share(range, value)) {
                (peak, s) if s < peak || peak == 1.0 => normal_quantile(s * s / peak),
                (peak, s) => -normal_quantile((1.0 - s).powi(2) / (1.0 - peak)),
            },
            Self::Quantiles(table) => table.variable(value),
            Self::Samples { range, .. } => 12f64.sqrt() * (share(range, value) - 0.5),
        };
        Some(xi.clamp(-REACH, REACH))
    }

    /// The value of a field where its modes add up to g, and their squares to `variance`. A lognormal
    /// field keeps its mean, however many modes are left out.
    pub fn field_value(self, g: f64, variance: f64) -> f64 {
        match self {
            Self::Uniform { mean, is_bounded: false, .. } => mean + g,
            Self::Uniform { .. } => self.value(3f64.sqrt() * (2.0 * normal(g) - 1.0)),
            Self::Normal { cut: None, is_logarithm: true, .. } => {
                self.mean() * (g - 0.5 * variance).exp()
            }
            Self::Normal { centre, cut: None, .. } => centre + g,
            _ => self.value(g),
        }
    }

    pub fn mean(self) -> f64 {
        match self {
            Self::Uniform { mean, .. } | Self::Samples { mean, .. } => mean,
            Self::Normal { centre, width, cut, is_logarithm } => {
                let [low, high] = cut.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
                let (mass, density) = (normal(high) - normal(low), |t: f64| (-0.5 * t * t).exp());
                match is_logarithm {
                    true => {
                        (centre + 0.5 * width * width).exp()
                            * (normal(high - width) - normal(low - width))
                            / mass
                    }
                    false => centre + width * (density(low) - density(high)) / (TAU.sqrt() * mass),
                }
            }
            Self::Beta { range: [low, high], alpha, beta } => {
                low + (high - low) * alpha / (alpha + beta)
            }
            Self::Triangular { range: [low, high], mode } => (low + mode + high) / 3.0,
            Self::Quantiles(table) => table.mean,
        }
    }

    /// A normal or lognormal law without what lies beyond two values, and the chance of that.
    pub fn cut_to(self, ends: [f64; 2]) -> Option<(Self, f64)> {
        let Self::Normal { centre, width, cut: None, is_logarithm } = self else { return None };
        let cut @ [low, high] = [self.variable(ends[0])?, self.variable(ends[1])?];
        Some((
            Self::Normal { centre, width, cut: Some(cut), is_logarithm },
            normal(low) + normal(-high),
        ))
    }

    pub fn is_bounded(self) -> bool {
        !matches!(self, Self::Normal { cut: None, .. } | Self::Quantiles(_))
    }

    /// The least and the greatest value of a scalar.
    pub fn bounds(self) -> [f64; 2] {
        match self {
            Self::Uniform { .. } => [-1.0, 1.0].map(|sign| self.value(sign * 3f64.sqrt())),
            Self::Normal { .. } | Self::Quantiles(_) => [-REACH, REACH].map(|xi| self.value(xi)),
            Self::Beta { range, .. }
            | Self::Triangular { range, .. }
            | Self::Samples { range, .. } => range,
        }
    }
}

/// Φ.
pub(crate) fn normal(t: f64) -> f64 {
    0.5 * libm::erfc(-t / SQRT_2)
}

/// Φ⁻¹. The library's inverse is accurate only down to a chance of 10⁻⁷. Newton's method on ln Φ, which
/// is nearly a parabola, takes it on from there.
fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(f64::MIN_POSITIVE);
    let mut t = SQRT_2 * (2.0 * tail - 1.0).inv_error();
    if tail < 1e-6 {
        t = -(-2.0 * tail.ln()).sqrt() + 0.5;
        for _ in 0..4 {
            t -= (normal(t) / tail).ln() * normal(t) * TAU.sqrt() / (-0.5 * t * t).exp();
        }
    }
    t.copysign(probability - 0.5)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn laws() -> impl Strategy<Value = Law> {
        let range =
            || (-5.0..5.0, 0.1..9.0).prop_map(|(low, width): (f64, f64)| [low, low + width]);
        let cut = prop::option::of((-3.0..0.0, 0.2..3.0).prop_map(<[f64; 2]>::from));
        prop_oneof![
            (-5.0..5.0, 0.1..2.0, cut, any::<bool>()).prop_map(
                |(centre, width, cut, is_logarithm)| Law::Normal {
                    centre,
                    width,
                    cut,
                    is_logarithm
                }
            ),
            (range(), 1.0..9.0, 1.0..9.0).prop_map(|(range, alpha, beta)| Law::Beta {
                range,
                alpha,
                beta
            }),
            (range(), 0..=4).prop_map(|(range @ [low, high], quarters)| {
                let share = f64::from(quarters) / 4.0;
                Law::Triangular { range, mode: (1.0 - share) * low + share * high }
            }),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        #[test]
        fn a_value_gives_its_variable_back(law in laws(), xi in -4.0..4.0_f64) {
            prop_assert!((law.variable(law.value(xi)).unwrap() - xi).abs() < 1e-6);
        }

        #[test]
        fn only_values_within_the_bounds_have_a_variable(law in laws()) {
            let [low, high] = law.bounds();
            prop_assert!(law.variable(low).unwrap() < -5.9 && law.variable(high).unwrap() > 5.9);
            for beyond in [2.0 * low - high, 2.0 * high - low, f64::NAN] {
                prop_assert_eq!(law.variable(beyond), None);
            }
        }
    }
}
