//! Draws three slices of a wave in a box, whose far end is hatched as an absorbing layer.
//!
//! `cargo run -p stochelm-plot --example slices -- 2 0.2 0.1 slices.png` gives the box's sides and
//! the file.

use std::error::Error;
use std::f64::consts::PI;
use std::fs::File;

use stochelm_plot::{Palette, Quantity, Scene, View};

const CELLS: usize = 80;
const AXES: [&str; 3] = ["x", "y", "z"];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [x, y, z, file] = &arguments[..] else { return Err("give three sides and a file".into()) };
    let sides = [x.parse()?, y.parse()?, z.parse()?];
    let (views, values): (Vec<_>, Vec<_>) =
        [[0, 1, 2], [0, 2, 1], [1, 2, 0]].map(|axes| slice(sides, axes)).into_iter().unzip();
    let quantity = Quantity::new("Re u", Palette::Signed);
    let picture = Scene::new(views)?.draw("A wave in a box", "three slices", &quantity, &values)?;
    Ok(picture.write_png(File::create(file)?)?)
}

/// The plane along the first two `axes`, a quarter of the way along the third, and the wave on it.
fn slice(sides: [f64; 3], axes: [usize; 3]) -> (View, Vec<f64>) {
    let shares = (0..(CELLS + 1).pow(2)).map(|n| {
        let mut share = [0.25; 3];
        share[axes[0]] = (n % (CELLS + 1)) as f64 / CELLS as f64;
        share[axes[1]] = (n / (CELLS + 1)) as f64 / CELLS as f64;
        share
    });
    let shares: Vec<_> = shares.collect();
    let project = |share: &[f64; 3]| [axes[0], axes[1]].map(|axis| share[axis] * sides[axis]);
    let points: Vec<_> = shares.iter().map(project).collect();
    let corners = (0..CELLS * CELLS).map(|cell| cell + cell / CELLS);
    let triangles: Vec<_> = corners
        .flat_map(|n| [[n, n + 1, n + CELLS + 2], [n, n + CELLS + 2, n + CELLS + 1]])
        .collect();

    let in_layer = |triangle: &[usize; 3]| triangle.iter().all(|&n| shares[n][0] > 0.89);
    let frame = [0, CELLS, points.len() - 1, points.len() - 1 - CELLS].map(|n| points[n]);
    let view = View::new(points, triangles.clone())
        .axes(AXES[axes[0]], AXES[axes[1]])
        .caption(&format!("{} = {}", AXES[axes[2]], sides[axes[2]] / 4.0))
        .outlines((0..4).map(|side| [frame[side], frame[(side + 1) % 4]]))
        .shaded((0..triangles.len()).filter(|&i| in_layer(&triangles[i])))
        .markers([(project(&[0.25; 3]), "probe".to_owned())]);
    let wave = |&[x, y, z]: &[f64; 3]| (8.0 * PI * x).cos() * (PI * y).cos() * (PI * z / 2.0).cos();
    (view, shares.iter().map(wave).collect())
}
