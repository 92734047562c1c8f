//! Maps values to pixels, and chooses round values to label.

use crate::canvas::{Align, Canvas, GRID, INK, LABEL_SIZE};
use crate::font::text_width;

/// How values are laid along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Spacing {
    /// Equal steps are equally long.
    #[default]
    Linear,
    /// Linear, with whole numbers as ticks.
    Count,
    /// Equal ratios are equally long, and the axis spans whole decades.
    Logarithmic,
    /// Equal ratios are equally long, and the axis spans only its values, as suits frequencies.
    Ratios,
}

impl Spacing {
    /// The coordinate in which equal steps are equally long.
    pub(crate) fn coordinate(self, value: f64) -> f64 {
        if matches!(self, Self::Logarithmic | Self::Ratios) { value.log10() } else { value }
    }
}

/// The values within a decade that an axis of [`Spacing::Ratios`] may label, from the densest set down.
const MANTISSAS: [&[f64]; 5] = [
    &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0],
    &[1.0, 2.0, 3.0, 5.0],
    &[1.0, 2.0, 5.0],
    &[1.0, 3.0],
    &[1.0],
];

/// The labelled values of an axis, and the power of ten that their labels leave out.
pub(crate) struct Ticks {
    pub(crate) marks: Vec<(f64, String)>,
    exponent: i32,
}

impl Ticks {
    /// The name of the axis, with the common factor of the labels.
    pub(crate) fn caption(&self, name: &str) -> String {
        match self.exponent {
            0 => name.to_owned(),
            exponent => format!("{name}  (×{})", power_of_ten(exponent)),
        }
    }

    pub(crate) fn widest(&self) -> f64 {
        self.marks.iter().map(|(_, label)| text_width(label, LABEL_SIZE)).fold(0.0, f64::max)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    spacing: Spacing,
    /// The ends, as decimal logarithms on a logarithmic axis.
    range: [f64; 2],
    pub(crate) pixels: [f64; 2],
}

impl Scale {
    pub(crate) fn linear(range: [f64; 2], pixels: [f64; 2]) -> Self {
        Self::new(Spacing::Linear, range, pixels)
    }

    /// The `range` is in the [coordinate](Spacing::coordinate) of the spacing.
    pub(crate) fn new(spacing: Spacing, range: [f64; 2], pixels: [f64; 2]) -> Self {
        Self { spacing, range, pixels }
    }

    /// A scale that holds all finite values, with `margin` times their span to spare. Values that
    /// are positive get no negative margin, and a constant gets a span.
    pub(crate) fn around(
        values: impl Iterator<Item = f64>,
        spacing: Spacing,
        margin: f64,
        pixels: [f64; 2],
    ) -> Self {
        let values = values.map(|value| spacing.coordinate(value));
        let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        let spare = match spacing {
            Spacing::Logarithmic => 0.0,
            _ if high - low > 1e-9 * size && (high - low).is_normal() => margin * (high - low),
            Spacing::Linear if size > 1e-300 => 0.05 * size,
            _ => 1.0,
        };
        let range = match spacing {
            Spacing::Logarithmic => [(low - 0.05).floor(), (high + 0.05).ceil()],
            Spacing::Linear | Spacing::Count if low >= 0.0 => {
                [(low - spare).max(0.0), high + spare]
            }
            _ => [low - spare, high + spare],
        };
        Self { spacing, range, pixels }
    }

    /// This scale, widened about its middle until a pixel spans as much as one of `other`.
    pub(crate) fn no_finer_than(self, other: &Self) -> Self {
        let length = |[start, end]: [f64; 2]| (end - start).abs();
        let span = length(other.range) / length(other.pixels) * length(self.pixels);
        let spare = (span - length(self.range)).max(0.0) / 2.0;
        Self { range: [self.range[0] - spare, self.range[1] + spare], ..self }
    }

    /// Where a value lies, held within the axis. NaN stays NaN.
    pub(crate) fn pixel(&self, value: f64) -> f64 {
        let share =
            (self.spacing.coordinate(value) - self.range[0]) / (self.range[1] - self.range[0]);
        self.pixels[0] + share.clamp(0.0, 1.0) * (self.pixels[1] - self.pixels[0])
    }

    /// Round values that lie at least `gap` pixels apart.
    pub(crate) fn ticks(&self, gap: f64) -> Ticks {
        let [low, high] = self.range;
        let least = (high - low) * gap / (self.pixels[1] - self.pixels[0]).abs();
        if self.spacing == Spacing::Ratios {
            return self.ratio_ticks(gap, least);
        }
        let step = round_step(if self.spacing == Spacing::Linear { least } else { least.max(1.0) });
        let [first, last] = [(low / step - 1e-6).ceil(), (high / step + 1e-6).floor()];
        let count = (last - first + 1.0).min(100.0) as u32;
        let values = (0..count).map(|i| (first + f64::from(i)) * step + 0.0);
        if self.spacing == Spacing::Logarithmic {
            let marks = values.map(|power| (10f64.powf(power), power_of_ten(power as i32)));
            return Ticks { marks: marks.collect(), exponent: 0 };
        }
        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let far_from_zero = high - low < 1e-3 * high.abs() && (0..9).contains(&magnitude);
        let exponent = if (-3..6).contains(&magnitude) || far_from_zero { 0 } else { magnitude };
        let unit = 10f64.powi(exponent);
        let decimals = (-((step / unit).log10() + 1e-6).floor()).clamp(0.0, 15.0) as usize;
        let label = |value: f64| format!("{:.decimals$}", value / unit).replace('-', "−");
        Ticks { marks: values.map(|value| (value, label(value))).collect(), exponent }
    }

    /// The same on an axis of ratios, where those pixels span `least` decades.
    fn ratio_ticks(&self, gap: f64, least: f64) -> Ticks {
        let [low, high] = self.range;
        let marked = |mantissas: &[f64]| {
            let decades = low.floor() as i32..=high.floor() as i32;
            let all = decades.flat_map(|power| mantissas.iter().map(move |&it| (it, power)));
            let place = |&(mantissa, power): &(f64, i32)| mantissa.log10() + f64::from(power);
            let marks = Vec::from_iter(all.filter(|it| (low..=high).contains(&place(it))));
            marks.windows(2).all(|it| place(&it[1]) - place(&it[0]) >= least).then_some(marks)
        };
        let Some(marks) = MANTISSAS.into_iter().find_map(marked) else {
            return Self { spacing: Spacing::Logarithmic, ..*self }.ticks(gap);
        };
        if marks.len() < 3 && high - low < 1.0 {
            // Equal steps serve a narrow range. They lie closest at its top.
            let [from, to] = self.range.map(|it| 10f64.powf(it));
            let step = to * (1.0 - 10f64.powf(-least));
            return Self::linear([from, to], [0.0, to - from]).ticks(step);
        }
        let mark = |(mantissa, power): (f64, i32)| {
            let value = mantissa * 10f64.powi(power);
            let decimals = (i32::from(mantissa.fract() > 0.0) - power).max(0) as usize;
            match power {
                -3..6 => (value, format!("{value:.decimals$}")),
                _ => (value, format!("{mantissa}×{}", power_of_ten(power))),
            }
        };
        Ticks { marks: marks.into_iter().map(mark).collect(), exponent: 0 }
    }

    /// Ticks whose labels fit side by side.
    pub(crate) fn level_ticks(&self) -> Ticks {
        self.ticks(self.ticks(60.0).widest().max(36.0) + 24.0)
    }

    /// Ticks whose labels fit above each other.
    pub(crate) fn upright_ticks(&self) -> Ticks {
        self.ticks(((self.pixels[1] - self.pixels[0]).abs() / 8.0).clamp(18.0, 45.0))
    }

    /// Labels the scale below the row `y`.
    pub(crate) fn draw_below(&self, canvas: &mut Canvas, y: f64, name: &str) {
        let ticks = self.level_ticks();
        for (value, label) in &ticks.marks {
            let x = self.pixel(*value);
            canvas.rule([x, y], [x, y + 5.0], INK);
            canvas.label([x, y + 17.0], label, Align::Centre);
        }
        canvas.label([self.middle(), y + 40.0], &ticks.caption(name), Align::Centre);
    }

    /// Labels the scale beside the column `x`: on its left if `side` is −1, on its right if 1.
    pub(crate) fn draw_beside(&self, canvas: &mut Canvas, x: f64, side: f64, name: &str) {
        let ticks = self.upright_ticks();
        let align = if side < 0.0 { Align::Right } else { Align::Left };
        for (value, label) in &ticks.marks {
            let y = self.pixel(*value);
            canvas.rule([x, y], [x + 5.0 * side, y], INK);
            canvas.label([x + 9.0 * side, y], label, align);
        }
        let x = x + side * (ticks.widest() + 26.0);
        canvas.label([x, self.middle()], &ticks.caption(name), Align::Upward);
    }

    pub(crate) fn middle(&self) -> f64 {
        self.pixels[0].midpoint(self.pixels[1])
    }
}

/// A pair of axes.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) x: Scale,
    pub(crate) y: Scale,
}

impl Frame {
    pub(crate) fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.x.pixel(x), self.y.pixel(y)]
    }

    /// The ends in pixels of the part of a segment that lies within linear axes, if there is one.
    pub(crate) fn clipped(&self, [from, to]: [[f64; 2]; 2]) -> Option<[[f64; 2]; 2]> {
        // The segment is from + t (to − from), and each axis narrows the interval of t.
        let [mut first, mut last] = [0.0_f64, 1.0];
        for (axis, [low, high]) in [self.x.range, self.y.range].into_iter().enumerate() {
            let step = to[axis] - from[axis];
            if !step.is_finite() || (step == 0.0 && !(low..=high).contains(&from[axis])) {
                return None;
            } else if step != 0.0 {
                let [a, b] = [low, high].map(|end| (end - from[axis]) / step);
                [first, last] = [first.max(a.min(b)), last.min(a.max(b))];
            }
        }
        let at = |t: f64| self.pixel([0, 1].map(|axis| from[axis] + t * (to[axis] - from[axis])));
        (first <= last).then(|| [at(first), at(last)])
    }

    pub(crate) fn draw_grid(&self, canvas: &mut Canvas) {
        let ([left, right], [bottom, top]) = (self.x.pixels, self.y.pixels);
        for x in self.x.level_ticks().marks.iter().map(|(value, _)| self.x.pixel(*value)) {
            canvas.rule([x, top], [x, bottom], GRID);
        }
        for y in self.y.upright_ticks().marks.iter().map(|(value, _)| self.y.pixel(*value)) {
            canvas.rule([left, y], [right, y], GRID);
        }
    }

    pub(crate) fn draw_axes(&self, canvas: &mut Canvas, x_name: &str, y_name: &str) {
        let ([left, right], [bottom, top]) = (self.x.pixels, self.y.pixels);
        canvas.outline([left, top], [right, bottom]);
        self.x.draw_below(canvas, bottom, x_name);
        self.y.draw_beside(canvas, left, -1.0, y_name);
    }
}

/// The least and the greatest of the finite values.
pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let values = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
    values.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let unit = 10f64.powf(least.log10().floor());
    unit * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= least).unwrap_or(10.0)
}

fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |letter: char| letter.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(range: [f64; 2]) -> (Vec<String>, String) {
        let ticks = Scale::linear(range, [0.0, 500.0]).ticks(90.0);
        (ticks.marks.iter().map(|(_, label)| label.clone()).collect(), ticks.caption("x"))
    }

    #[test]
    fn labels_are_round_at_every_magnitude() {
        assert_eq!(labels([-0.25, 0.61]).0, ["−0.2", "0.0", "0.2", "0.4", "0.6"]);
        assert_eq!(
            labels([0.0, 4e-9]),
            (["0", "1", "2", "3", "4"].map(Into::into).into(), "x  (×10⁻⁹)".into())
        );
        assert_eq!(labels([5e6, 5e6 + 2.0]).0[1], "5000000.5");
    }

    #[test]
    fn an_axis_of_ratios_has_round_labels_within_its_values() {
        let labels = |ends: [f64; 2]| {
            let scale = Scale::around(ends.into_iter(), Spacing::Ratios, 0.02, [0.0, 500.0]);
            Vec::from_iter(scale.ticks(60.0).marks.into_iter().map(|it| it.1))
        };
        assert_eq!(labels([50.0, 5000.0]), ["50", "100", "200", "500", "1000", "2000", "5000"]);
        assert_eq!(labels([0.1, 0.4]), ["0.1", "0.15", "0.2", "0.3", "0.4"]);
        assert_eq!(labels([1000.0, 1200.0]), ["1000", "1050", "1100", "1150", "1200"]);
        assert_eq!(labels([1.0, 1e12])[..3], ["10⁰", "10²", "10⁴"]);
    }

    #[test]
    fn a_segment_is_cut_where_it_leaves_the_axes() {
        let scale = Scale::linear([0.0, 4.0], [0.0, 400.0]);
        let frame = Frame { x: scale, y: scale };
        assert_eq!(frame.clipped([[2.0, 1.0], [6.0, 3.0]]), Some([[200.0, 100.0], [400.0, 200.0]]));
        assert_eq!(frame.clipped([[3.0, 6.0], [6.0, 3.0]]), None);
        assert_eq!(frame.clipped([[5.0, 1.0]; 2]), None);
    }

    proptest! {
        #[test]
        fn any_values_get_distinct_labels_inside_the_axis(
            values in prop::collection::vec(prop_oneof![
                Just(0.0), Just(f64::NAN), Just(f64::INFINITY), Just(1.0),
                (-1.0..1.0, -200..200).prop_map(|(x, e): (f64, i32)| x * 10f64.powi(e)),
            ], 0..4),
            spacing in prop::sample::select(&[Spacing::Linear, Spacing::Logarithmic][..]),
        ) {
            let scale = Scale::around(values.into_iter(), spacing, 0.05, [0.0, 500.0]);
            let marks = scale.ticks(45.0).marks;
            prop_assert!(marks.len() >= 2);
            for pair in marks.windows(2) {
                prop_assert_ne!(&pair[0].1, &pair[1].1);
                prop_assert!(scale.pixel(pair[1].0) - scale.pixel(pair[0].0) > 44.0);
            }
        }
    }
}
