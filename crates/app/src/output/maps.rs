//! Pictures of the mean and the spread over the mesh.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use stochelm_fem::TriangleMesh;
use stochelm_plot::{Palette, Quantity, Scene, View, outlines};

use super::folder::OutputFile;
use super::probes::Site;
use crate::solution::Solution;

pub(super) fn pictures(
    solution: &Solution,
    mean: &Array1<Complex64>,
    variance: ArrayView1<f64>,
    sites: &[Site],
    caption: &str,
) -> Vec<OutputFile<'static>> {
    let probes = sites.iter().enumerate().map(|(i, site)| (site.at, site.label(i)));
    let scene = Arc::new(Scene::new(vec![
        view(solution.mesh(), &solution.physical_cells()).markers(probes),
    ]));
    let layer = if solution.pml_cells().is_empty() { "" } else { "; PML not shown" };
    let picture =
        |file: &str, [title, name]: [&'static str; 2], palette, nodal: Vec<f64>, least| {
            let (scene, caption) = (Arc::clone(&scene), format!("{caption}{layer}"));
            OutputFile::new(file, move |file| {
                let scene = scene.as_ref().as_ref().map_err(|it| io::Error::other(it.clone()))?;
                let quantity = Quantity::new(name, palette).reaching(least);
                let picture = scene.draw(title, &caption, &quantity, &[nodal]);
                picture.map_err(io::Error::other)?.write_png(file)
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

/// The `cells` of the mesh, with the outlines of its regions.
fn view(mesh: &TriangleMesh, cells: &[usize]) -> View {
    // Cells share a kind if, and only if, they lie in the same regions.
    let mut kinds = vec![0; mesh.triangles().len()];
    let mut count = 0;
    for (_, members) in mesh.regions() {
        let mut split = BTreeMap::new();
        for &cell in members {
            kinds[cell] = *split.entry(kinds[cell]).or_insert_with(|| {
                count += 1;
                count
            });
        }
    }
    let edges = outlines(cells.iter().map(|&cell| (mesh.triangles()[cell], kinds[cell])));
    let triangles = cells.iter().map(|&cell| mesh.triangles()[cell]).collect();
    View::new(mesh.nodes().to_vec(), triangles)
        .outlines(edges.iter().map(|edge| edge.map(|node| mesh.nodes()[node])))
}
