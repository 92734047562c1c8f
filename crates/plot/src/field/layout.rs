//! Places one to three panels and their colour bar on a page.
//!
//! Panels share one scale, so that the slices of a solid can be compared by eye. The exception is
//! a panel that would be too small to read, such as the cross-section of a long duct, which is
//! enlarged. Every way to group the panels into rows or columns is tried, and the one is taken
//! that shows them largest for the page that it needs.

use super::colour_bar::THICKNESS;
use crate::canvas::{HEADING, Pixel};
use crate::scale::{Frame, Scale, Spacing};

/// A domain that is longer than this many times its width is stretched, or nothing would show.
const LONGEST_ASPECT: f64 = 25.0;
/// The blank pixels between a domain and its frame.
const PADDING: f64 = 8.0;
const LEAST_PAGE_WIDTH: f64 = 720.0;
/// The least length in pixels of a panel's longer side.
const LEAST_SIDE: f64 = 260.0;
/// The room for several panels, with their axes and captions.
const ROOM: Pixel = [1240.0, 940.0];
/// The room on the right of a panel, for half of the last label.
const RIGHT_MARGIN: f64 = 24.0;
/// The room below a panel, for its axis.
const AXIS_HEIGHT: f64 = 62.0;
const CAPTION_HEIGHT: f64 = 28.0;

/// The least and the greatest coordinate along each axis.
pub(super) type Ranges = [[f64; 2]; 2];

/// What the layout needs to know of a panel.
pub(super) struct Domain {
    pub(super) ranges: Ranges,
    pub(super) spacings: [Spacing; 2],
    /// The width and the height that it is to seem to have.
    pub(super) span: [f64; 2],
    /// The width in pixels of its caption, which is zero for none.
    pub(super) caption: f64,
}

pub(super) struct Layout {
    pub(super) page: Pixel,
    pub(super) frames: Vec<Frame>,
    /// The first row below the panels and their axes.
    pub(super) bottom: f64,
    /// The pixels of the colour bar's low and high end.
    pub(super) bar_ends: [f64; 2],
    /// The first row of a horizontal colour bar, or the first column of a vertical one.
    pub(super) bar_edge: f64,
    /// Whether some panel has unequal scales on its two axes.
    pub(super) stretched: bool,
}

impl Layout {
    pub(super) fn new(domains: &[Domain]) -> Self {
        let spans = &*Vec::from_iter(domains.iter().map(|it| it.span));
        let captions = &*Vec::from_iter(domains.iter().map(|it| it.caption));
        let caption_height = if captions.iter().any(|&it| it > 0.0) { CAPTION_HEIGHT } else { 0.0 };
        // The labels of the vertical axes are known only once the sizes are, so start from a guess.
        let mut margins = Margins { left: 84.0, top: caption_height, captions };
        let (grouping, sizes) = best_grouping(spans, &margins);
        let ranges: Vec<_> =
            domains.iter().zip(&sizes).map(|(it, &size)| pad(&it.ranges, size)).collect();
        let sizes: Vec<_> =
            sizes.iter().map(|size| size.map(|side| (side + 2.0 * PADDING).round())).collect();
        let scale = |i: usize, axis: usize, pixels| {
            Scale::new(domains[i].spacings[axis], ranges[i][axis], pixels)
        };
        let labels =
            (0..sizes.len()).map(|i| scale(i, 1, [sizes[i][1], 0.0]).upright_ticks().widest());
        margins.left = (labels.fold(0.0, f64::max) + 48.0).round();
        let (block, corners) = grouping.place(&margins.around(&sizes));

        let wide = match spans[..] {
            [[width, height]] => width > 2.0 * height,
            _ => block[0] > 1.2 * block[1],
        };
        let used = block[0] + if wide { 16.0 } else { THICKNESS + 111.0 };
        let top = HEADING + 8.0;
        let page = [used.max(LEAST_PAGE_WIDTH), top + block[1] + if wide { 86.0 } else { 0.0 }];
        let left = ((page[0] - used) / 2.0).round();
        let frame = |i: usize| {
            let [width, height] = sizes[i];
            let x = (left + corners[i][0] + margins.left + margins.overhang(i, width)).round();
            let y = (top + corners[i][1] + margins.top).round();
            Frame { x: scale(i, 0, [x, x + width]), y: scale(i, 1, [y + height, y]) }
        };
        let (bar_ends, bar_edge) = if wide {
            let middle = (left + (margins.left + block[0] - RIGHT_MARGIN) / 2.0).round();
            ([middle - 280.0, middle + 280.0], top + block[1] + 4.0)
        } else {
            ([top + block[1] - AXIS_HEIGHT, top + margins.top], left + block[0] + 2.0)
        };
        let stretched = spans.iter().any(|[x, y]| x.max(*y) > LONGEST_ASPECT * x.min(*y));
        Self {
            page,
            frames: (0..spans.len()).map(frame).collect(),
            bottom: top + block[1],
            bar_ends,
            bar_edge,
            stretched,
        }
    }
}

/// The room that the axes and the captions take around the panels.
struct Margins<'a> {
    left: f64,
    top: f64,
    captions: &'a [f64],
}

impl Margins<'_> {
    /// How far the caption of a panel sticks out on either side.
    fn overhang(&self, panel: usize, width: f64) -> f64 {
        ((self.captions[panel].min(LEAST_SIDE) - width) / 2.0).max(0.0).ceil()
    }

    fn around(&self, sizes: &[Pixel]) -> Vec<Pixel> {
        let outer = |(panel, &[width, height]): (usize, &Pixel)| {
            let width = width + 2.0 * self.overhang(panel, width);
            [self.left + width + RIGHT_MARGIN, self.top + height + AXIS_HEIGHT]
        };
        sizes.iter().enumerate().map(outer).collect()
    }
}

/// Panels in rows that are stacked, or in columns that stand side by side.
#[derive(Clone, Copy)]
struct Grouping {
    groups: &'static [&'static [usize]],
    /// The axis along which the panels of one group follow each other: 0 for rows.
    along: usize,
}

impl Grouping {
    fn all(panels: usize) -> impl Iterator<Item = Self> {
        let partitions: &[&[&[usize]]] = match panels {
            1 => &[&[&[0]]],
            2 => &[&[&[0, 1]]],
            _ => &[&[&[0, 1, 2]], &[&[0, 1], &[2]], &[&[0], &[1, 2]], &[&[0, 2], &[1]]],
        };
        partitions.iter().flat_map(|&groups| [0, 1].map(|along| Self { groups, along }))
    }

    /// The size of the block that boxes of these sizes make, and the upper left corner of each.
    fn place(self, boxes: &[Pixel]) -> (Pixel, Vec<Pixel>) {
        let (along, across) = (self.along, 1 - self.along);
        let length = |group: &[usize]| group.iter().map(|&i| boxes[i][along]).sum::<f64>();
        let (mut block, mut corners) = ([0.0; 2], vec![[0.0; 2]; boxes.len()]);
        block[along] = self.groups.iter().map(|group| length(group)).fold(0.0, f64::max);
        for group in self.groups {
            let breadth = group.iter().map(|&i| boxes[i][across]).fold(0.0, f64::max);
            let mut start = (block[along] - length(group)) / 2.0;
            for &i in *group {
                corners[i][along] = start;
                corners[i][across] = block[across] + (breadth - boxes[i][across]) / 2.0;
                start += boxes[i][along];
            }
            block[across] += breadth;
        }
        (block, corners)
    }
}

/// The grouping of domains with these widths and heights, and the size of each in pixels.
fn best_grouping(spans: &[[f64; 2]], margins: &Margins<'_>) -> (Grouping, Vec<Pixel>) {
    let aspect = |[x, y]: [f64; 2]| (x / y).clamp(1.0 / LONGEST_ASPECT, LONGEST_ASPECT);
    if let [span] = *spans {
        let width = if aspect(span) > 2.0 { 1000.0 } else { 860.0 };
        let height = (width / aspect(span)).min(640.0);
        return (Grouping { groups: &[&[0]], along: 0 }, vec![[height * aspect(span), height]]);
    }
    let longest = spans.as_flattened().iter().copied().fold(0.0, f64::max);
    // The sizes at which the longest side of all takes `pixels`.
    let sizes = |pixels: f64| -> Vec<Pixel> {
        let size = |&span: &[f64; 2]| {
            let side = (span[0].max(span[1]) / longest * pixels).max(LEAST_SIDE);
            [side * aspect(span).min(1.0), side / aspect(span).max(1.0)]
        };
        spans.iter().map(size).collect()
    };
    let fitted = Grouping::all(spans.len()).map(|grouping| {
        let block = |pixels| grouping.place(&margins.around(&sizes(pixels))).0;
        let fits = |&pixels: &f64| block(pixels).iter().zip(ROOM).all(|(side, room)| *side <= room);
        let steps = (LEAST_SIDE as u32..=1100).rev().step_by(10).map(f64::from);
        let pixels = steps.into_iter().find(fits).unwrap_or(LEAST_SIDE);
        // An exponent of 1 would ask only for the fullest page, and 0 only for the largest panels.
        let merit = pixels * pixels / block(pixels).iter().product::<f64>().powf(0.75);
        (merit, grouping, pixels)
    });
    // The first of equals wins, since it keeps the panels in their order.
    let best = fitted.reduce(|best, next| if next.0 > 1.001 * best.0 { next } else { best });
    let (_, grouping, pixels) = best.expect("any number of panels has a grouping");
    (grouping, sizes(pixels))
}

/// The ranges of axes that show a domain at this size, with the padding around it.
fn pad(domain: &Ranges, size: Pixel) -> Ranges {
    [0, 1].map(|axis| {
        let [low, high] = domain[axis];
        let spare = ((size[axis] + 2.0 * PADDING).round() / size[axis] - 1.0) / 2.0 * (high - low);
        [low - spare, high + spare]
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn layout(spans: &[[f64; 2]]) -> Layout {
        let domain = |&span: &[f64; 2]| Domain {
            ranges: span.map(|side| [0.0, side]),
            spacings: Default::default(),
            span,
            caption: 90.0,
        };
        Layout::new(&Vec::from_iter(spans.iter().map(domain)))
    }

    /// The pixels that a domain of this width and height covers along each axis.
    fn drawn(frame: &Frame, span: [f64; 2]) -> Pixel {
        [0, 1].map(|axis| (frame.pixel(span)[axis] - frame.pixel([0.0; 2])[axis]).abs())
    }

    #[test]
    fn slices_of_a_brick_share_one_scale() {
        let spans = [[3.0, 2.0], [3.0, 1.5], [2.0, 1.5]];
        let frames = layout(&spans).frames;
        let scale = drawn(&frames[0], spans[0])[0] / 3.0;
        for (frame, span) in frames.iter().zip(spans) {
            assert!((drawn(frame, span)[1] / span[1] - scale).abs() < 1e-9 * scale);
        }
    }

    #[test]
    fn a_long_duct_has_long_cuts_and_a_readable_cross_section() {
        let spans = [[2.0, 0.1], [2.0, 0.1], [0.1, 0.1]];
        let frames = layout(&spans).frames;
        assert!(drawn(&frames[0], spans[0])[0] > 700.0 && drawn(&frames[2], spans[2])[0] > 250.0);
        assert_eq!(frames[0].x.pixels, frames[1].x.pixels);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn panels_keep_their_shape_and_stay_apart_on_the_page(
            powers in prop::collection::vec([-3.0..3.0_f64, -3.0..3.0], 1..=3),
        ) {
            let spans: Vec<_> = powers.iter().map(|it| it.map(|power| 5f64.powf(power))).collect();
            let Layout { page, frames, stretched, .. } = layout(&spans);
            prop_assert!(page[0] < 1600.0 && page[1] < 1300.0);
            for (i, (frame, &span)) in frames.iter().zip(&spans).enumerate() {
                let ([left, right], [bottom, top]) = (frame.x.pixels, frame.y.pixels);
                prop_assert!(left > 40.0 && right < page[0] && top > HEADING);
                prop_assert!(bottom + 50.0 < page[1]);
                let [width, height] = drawn(frame, span);
                prop_assert!(width.max(height) > 250.0 && width.min(height) > 10.0);
                prop_assert!(stretched || (width / height * span[1] / span[0] - 1.0).abs() < 1e-9);
                for other in &frames[..i] {
                    let beside = (other.x.pixels[0] - right).max(left - other.x.pixels[1]);
                    let above = (other.y.pixels[1] - bottom).max(top - other.y.pixels[0]);
                    prop_assert!(beside > 60.0 || above > 80.0);
                }
            }
        }
    }
}
