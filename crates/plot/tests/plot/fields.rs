use stochelm_plot::{BLUE, Error, Palette, Quantity, Scene, View};

use crate::Image;

/// The ends of Matplotlib's viridis.
const LOWEST: [u8; 3] = [68, 1, 84];
const HIGHEST: [u8; 3] = [253, 231, 37];
const CORNERS: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

fn square() -> View {
    View::new(CORNERS.into(), vec![[0, 1, 2], [0, 3, 2]])
}

fn draw(views: Vec<View>, values: &[&[f64]]) -> Result<Image, Error> {
    let quantity = Quantity::new("|u|", Palette::Magnitude);
    Ok(Image::of(&Scene::new(views)?.draw("Title", "", &quantity, values)?))
}

#[test]
fn views_share_one_colour_bar() {
    let half = View::new(CORNERS.into(), vec![[0, 1, 2]]);
    let image = draw(vec![square(), half, square()], &[&[7.0; 4], &[0.0; 4], &[3.0; 4]]).unwrap();
    let [highest, lowest] = [HIGHEST, LOWEST].map(|colour| image.find(&colour).len() as f64);
    assert!(lowest > 30_000.0 && (highest / lowest - 2.0).abs() < 0.02, "{highest} {lowest}");
}

#[test]
fn a_colour_bar_can_span_values_that_lie_far_from_zero() {
    let points = [0, 1, 2, 0, 3, 2].map(|corner| CORNERS[corner]).into();
    let scene = Scene::new(vec![View::new(points, vec![[0, 1, 2], [3, 4, 5]])]).unwrap();
    let quantity = Quantity::new("absorption", Palette::Magnitude).spanning_its_values();
    let picture = scene.draw("", "", &quantity, &[[0.9, 0.9, 0.9, 0.95, 0.95, 0.95]]).unwrap();
    let [highest, lowest] = [HIGHEST, LOWEST].map(|it| Image::of(&picture).find(&it).len() as f64);
    assert!(lowest > 100_000.0 && (highest / lowest - 1.0).abs() < 0.02, "{highest} {lowest}");
}

#[test]
fn a_region_and_a_boundary_are_drawn_where_they_lie() {
    let view = square().region("upper left", [1]).boundary("floor", [[CORNERS[0], CORNERS[1]]]);
    let image = Image::of(&Scene::new(vec![view]).unwrap().draw_parts("", ""));
    let median = |colour: &[u8]| {
        let found = image.find(colour);
        [0, 1].map(|axis| {
            *Vec::from_iter(found.iter().map(|at| at[axis])).select_nth_unstable(found.len() / 2).1
        })
    };
    // Those are the first fill, the colour of what has no name, and the first stroke.
    let [region, rest, floor] = [&[238, 238, 187][..], &[240, 243, 247], &BLUE].map(median);
    assert!(region[0] + 200 < rest[0] && region[1] + 200 < rest[1] && rest[1] + 150 < floor[1]);
}

#[test]
fn shaded_triangles_do_not_stretch_the_colour_bar() {
    let points = [0, 1, 2, 0, 3, 2].map(|corner| CORNERS[corner]).into();
    let view = View::new(points, vec![[0, 1, 2], [3, 4, 5]]);
    let values: [&[f64]; 1] = [&[1.0, 1.0, 1.0, 50.0, 50.0, 50.0]];
    // The brightest triangle is the upper left one, unless that is shaded.
    let [plain, shaded] = [view.clone(), view.shaded([1])].map(|view| {
        let found = draw(vec![view], &values).unwrap().find(&HIGHEST);
        [found.len(), found.iter().map(|at| at[1]).sum::<usize>() / found.len()]
    });
    assert!(shaded[0].abs_diff(plain[0]) < plain[0] / 50 && shaded[1] > plain[1] + 150);
}

#[test]
fn a_marker_outside_the_axes_is_left_out() {
    let pixels = |view| draw(vec![view], &[&[1.0; 4]]).unwrap().pixels;
    let marked = |at| pixels(square().markers([(at, "probe".to_owned())]));
    assert!(marked([3.0, 0.5]) == pixels(square()) && marked([1.0, 0.5]) != pixels(square()));
}

#[test]
fn bad_views_are_refused_with_their_number() {
    let message = |view| Scene::new(vec![square(), view]).err().unwrap().to_string();
    let triangle = |last| View::new(vec![[0.0, 0.0], [1.0, 0.0], last], vec![[0, 1, 2]]);
    let beyond = View::new(CORNERS.into(), vec![[0, 1, 4]]);
    assert_eq!(message(beyond), "view 1 names point 4, but has only 4 of them");
    assert_eq!(message(square().shaded([2])), "view 1 names triangle 2, but has only 2 of them");
    assert!(message(triangle([f64::NAN, 1.0])).starts_with("point 2 of view 1 is at [NaN, 1.0]"));
    assert!(message(triangle([2.0, 0.0])).starts_with("view 1 has nothing to show"));
    assert!(message(View::new(vec![], vec![])).starts_with("view 1 has nothing to show"));
    for views in [0, 4] {
        assert_eq!(Scene::new(vec![square(); views]).err(), Some(Error::ViewCount { views }));
    }
    let error = draw(vec![square()], &[&[0.0; 3]]).err();
    assert_eq!(error, Some(Error::Values { points: vec![4], values: vec![3] }));
}
