//! Pictures of the mean and the spread over the mesh.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;

use super::folder::OutputFile;
use super::probes::Site;
use crate::picture::{Palette, Scene};
use crate::solution::Solution;

pub(super) fn pictures(
    solution: &Solution,
    mean: &Array1<Complex64>,
    variance: ArrayView1<f64>,
    sites: &[Site],
    caption: &str,
) -> Vec<OutputFile<'static>> {
    let probes: Vec<_> =
        sites.iter().enumerate().map(|(i, site)| (site.at, site.label(i))).collect();
    let scene = Arc::new(Scene::new(solution.mesh(), &solution.physical_cells(), &probes));
    let layer = if solution.pml_cells().is_empty() { "" } else { "; PML not shown" };
    let picture =
        |file: &str, [title, name]: [&'static str; 2], palette, nodal: Vec<f64>, least| {
            let (scene, caption) = (Arc::clone(&scene), format!("{caption}{layer}"));
            OutputFile::picture(file, move || {
                scene.draw([title, &caption, name], palette, &scene.sample(&nodal), least)
            })
        };
    // What the solver's error could account for stays in the faintest colours.
    let noise = solution.variance_floor().sqrt();
    let spread = if solution.physical_maximum(variance.iter().copied()).sqrt() > noise {
        "Standard deviation"
    } else {
        "Standard deviation: none above the solver's error"
    };
    let real = mean.iter().map(|mean| mean.re).collect();
    let magnitude = mean.iter().map(|mean| mean.norm()).collect();
    let std = variance.iter().map(|variance| variance.sqrt()).collect();
    vec![
        picture("mean.png", ["Mean field, real part", "Re E[u]"], Palette::Signed, real, noise),
        picture(
            "mean_abs.png",
            ["Mean field, magnitude", "|E[u]|"],
            Palette::Magnitude,
            magnitude,
            noise,
        ),
        picture("std.png", [spread, "std of u"], Palette::Spread, std, noise),
    ]
}
