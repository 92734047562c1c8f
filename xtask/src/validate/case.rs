//! What a case of the validation consists of.

use anyhow::{Context, Result};
use stochelm_plot::{Colour, Curve, Panel};

use super::runs::Runs;

/// A problem whose answer is known from elsewhere.
pub(super) struct Case {
    /// The stem of its problem file and of its picture.
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    /// The source, in the few words that fit under the title of a picture.
    pub(super) credit: &'static str,
    /// Markdown that says what is solved, and where the reference comes from.
    pub(super) setup: &'static str,
    /// Markdown that helps to read the differences.
    pub(super) remark: &'static str,
    pub(super) compare: fn(&Runs) -> Result<Findings>,
}

impl Case {
    /// The problem file, relative to the docs.
    pub(super) fn problem(&self) -> String {
        format!("validation/{}.toml", self.name)
    }

    /// The picture, relative to the page.
    pub(super) fn picture(&self) -> String {
        format!("images/validation-{}.png", self.name)
    }
}

/// What a case has found.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) comparisons: Vec<Comparison>,
    pub(super) panels: Vec<Panel>,
}

/// Our figures beside those of a reference.
pub(super) struct Comparison {
    pub(super) label: String,
    pub(super) pairs: Vec<Pair>,
    pub(super) allowed: Allowed,
}

#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) ours: f64,
    pub(super) reference: f64,
}

impl Pair {
    fn difference(&self) -> f64 {
        (self.ours - self.reference).abs()
    }
}

/// The largest difference that passes, and the decimals with which such figures are printed.
#[derive(Clone, Copy)]
pub(super) struct Allowed {
    pub(super) difference: f64,
    pub(super) decimals: usize,
}

impl Comparison {
    /// Compares a curve with reference points, each of which must lie at one of its abscissae.
    pub(super) fn of_curve(
        label: &str,
        curve: &[[f64; 2]],
        reference: &[[f64; 2]],
        allowed: Allowed,
    ) -> Result<Self> {
        let pair = |&[x, reference]: &[f64; 2]| {
            let point = curve.iter().find(|[at, _]| (at - x).abs() <= 1e-9 * x.abs());
            let &[_, ours] = point.with_context(|| format!("{label} has no run at {x}"))?;
            Ok(Pair { ours, reference })
        };
        let pairs = reference.iter().map(pair).collect::<Result<_>>()?;
        Ok(Self { label: label.into(), pairs, allowed })
    }

    /// The pair that differs most.
    pub(super) fn worst(&self) -> Option<&Pair> {
        self.pairs.iter().max_by(|p, q| p.difference().total_cmp(&q.difference()))
    }

    pub(super) fn mean_difference(&self) -> f64 {
        self.pairs.iter().map(Pair::difference).sum::<f64>() / self.pairs.len() as f64
    }

    pub(super) fn agrees(&self) -> bool {
        self.worst().is_some_and(|pair| pair.difference() <= self.allowed.difference)
    }
}

/// Adds our curve as a line, and the reference as dots of the same colour.
pub(super) fn draw(
    panel: Panel,
    label: &str,
    colour: Colour,
    curve: Vec<[f64; 2]>,
    reference: Vec<[f64; 2]>,
) -> Panel {
    panel
        .curve(Curve::solid(label, colour, curve).without_dots().width(1.5))
        .curve(Curve::dots("", colour, reference).width(4.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CURVE: [[f64; 2]; 3] = [[0.0, 1.0], [1.0, 2.0], [2.0, f64::NAN]];
    const ALLOWED: Allowed = Allowed { difference: 0.5, decimals: 1 };

    #[test]
    fn a_comparison_fails_on_a_large_difference_an_undefined_figure_or_a_missing_run() {
        let compare = |points: &[[f64; 2]]| Comparison::of_curve("", &CURVE, points, ALLOWED);
        let close = compare(&[[0.0, 1.5], [1.0, 1.75]]).unwrap();
        assert!(close.agrees());
        assert_eq!((close.worst().unwrap().reference, close.mean_difference()), (1.5, 0.375));
        assert!(!compare(&[[0.0, 1.0], [1.0, 2.75]]).unwrap().agrees());
        assert!(!compare(&[[2.0, 3.0], [0.0, 1.0]]).unwrap().agrees());
        assert!(compare(&[[0.5, 1.5]]).is_err());
    }
}
