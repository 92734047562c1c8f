use stochelm_plot::{BLUE, Curve, GREEN, Lobe, ORANGE, Panel, Spacing, chart, narrow_chart, polar};

use crate::Image;

/// The centre of the pixels of one colour.
fn centre(image: &Image, colour: &[u8]) -> [f64; 2] {
    let found = image.find(colour);
    [0, 1].map(|axis| found.iter().map(|at| at[axis] as f64).sum::<f64>() / found.len() as f64)
}

#[test]
fn a_geometric_sequence_is_straight_on_a_logarithmic_axis() {
    let panel = Panel::new("n", "error")
        .spacing(Spacing::Count, Spacing::Logarithmic)
        .curve(Curve::solid("", BLUE, vec![[0.0, 1.0]]))
        .curve(Curve::solid("", GREEN, vec![[1.0, 1e-2]]))
        .curve(Curve::solid("", ORANGE, vec![[4.0, 1e-8]]));
    let image = Image::of(&chart("", "", &[panel], 1));
    let [first, second, last] = [BLUE, GREEN, ORANGE].map(|colour| centre(&image, &colour));
    for axis in 0..2 {
        let share = (second[axis] - first[axis]) / (last[axis] - first[axis]);
        assert!(last[axis] > first[axis] && (share - 0.25).abs() < 0.005, "{share}");
    }
}

#[test]
fn equal_ratios_are_equally_long_in_a_wide_chart_and_a_narrow_one() {
    let dots = [(BLUE, 150.0), (GREEN, 300.0), (ORANGE, 1200.0)];
    let panel = Panel::new("f", "").spacing(Spacing::Ratios, Spacing::Linear);
    let panels =
        [dots.iter().fold(panel, |it, dot| it.curve(Curve::solid("", dot.0, vec![[dot.1, 1.0]])))];
    for picture in [chart("", "", &panels, 1), narrow_chart("", "", &panels)] {
        let image = Image::of(&picture);
        let [first, second, last] = dots.map(|dot| centre(&image, &dot.0)[0]);
        assert!(((second - first) / (last - first) - 1.0 / 3.0).abs() < 0.005);
        assert!(last - first > 0.7 * image.width as f64);
    }
}

#[test]
fn polar_angles_run_counter_clockwise_from_the_x_axis() {
    let lobe = Lobe::new("")
        .curve(Curve::solid("", BLUE, vec![[0.0, 0.0]]))
        .curve(Curve::solid("", GREEN, vec![[0.0, 2.0]]))
        .curve(Curve::solid("", ORANGE, vec![[90.0, 1.0]]));
    let image = Image::of(&polar("", "", &[lobe]));
    let [origin, east, north] = [BLUE, GREEN, ORANGE].map(|colour| centre(&image, &colour));
    assert!((east[1] - origin[1]).abs() < 1.0 && (north[0] - origin[0]).abs() < 1.0);
    assert!(((east[0] - origin[0]) / (origin[1] - north[1]) - 2.0).abs() < 0.02);
}

#[test]
fn equal_scales_keep_the_shape_of_wide_and_tall_figures() {
    for [width, height] in [[9.0, 1.0], [1.0, 2.0]] {
        let panel = Panel::new("x", "y")
            .equal_scales()
            .curve(Curve::dots("", BLUE, vec![[-1.0, -1.0], [f64::NAN; 2]]).width(5.0))
            .curve(Curve::dots("", GREEN, vec![[width - 1.0, height - 1.0]]).width(5.0));
        let image = Image::of(&chart("", "", &[panel], 1));
        let [low, high] = [BLUE, GREEN].map(|colour| centre(&image, &colour));
        let aspect = (high[0] - low[0]) / (low[1] - high[1]);
        assert!((aspect * height / width - 1.0).abs() < 0.02, "{aspect}");
    }
}
