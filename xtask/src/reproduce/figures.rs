//! The pictures.

use std::path::Path;

use anyhow::{Context, Result};
use stochelm_fem::Mesh;
use stochelm_plot::{BLUE, Curve, GREEN, GREY, ORANGE, Panel, Spacing, chart};

use crate::files::save;

/// The point that ends one piece of a curve.
const GAP: [f64; 2] = [f64::NAN; 2];

pub(super) struct Series {
    pub(super) label: String,
    pub(super) points: Vec<[f64; 2]>,
}

/// The coarsest mesh of Table 1, with its two boundaries.
pub(super) fn mesh(path: &Path) -> Result<()> {
    let mesh = Mesh::rhombus(11)?;
    let at = |node: usize| [mesh.nodes()[node][0], mesh.nodes()[node][1]];
    let triangles = mesh.connectivity().as_chunks().0;
    let cells = triangles.iter().flat_map(|&[p, q, r]| [at(p), at(q), at(r), at(p), GAP]);
    let cells = Curve::solid("", GREY, cells.collect()).width(0.7);
    let mut panel = Panel::new("x", "y").equal_scales().curve(cells);
    for (name, label, colour) in
        [("wall", "wall: u = 0.1", BLUE), ("open", "open: ∂u/∂ν + icu = 0", ORANGE)]
    {
        let edges = mesh.boundary(name).context(name)?;
        let points =
            edges.iter().flat_map(|&edge| mesh.facet_vertices(edge).map(at).chain([GAP])).collect();
        panel = panel.curve(Curve::solid(label, colour, points).width(4.0));
    }
    save(path, &chart("The mesh at 11 points a side", "", &[panel], 1))
}

/// Points of the complex plane, with one panel for each series.
pub(super) fn eigenvalues(path: &Path, series: &[Series]) -> Result<()> {
    let panel = |Series { label, points }: &Series| {
        let (left, right) = points.iter().partition(|[real, _]| *real < 0.0);
        Panel::new("real part", "imaginary part")
            .title(label)
            .curve(Curve::dots("right half-plane", BLUE, right))
            .curve(Curve::dots("left half-plane", ORANGE, left))
    };
    let panels: Vec<_> = series.iter().map(panel).collect();
    save(path, &chart("Eigenvalues of K₀", "", &panels, panels.len()))
}

/// Up to three curves on a logarithmic vertical axis.
pub(super) fn decay(path: &Path, title: &str, [x, y]: [&str; 2], curves: &[Series]) -> Result<()> {
    let mut panel = Panel::new(x, y).spacing(Spacing::Count, Spacing::Logarithmic);
    for (Series { label, points }, colour) in curves.iter().zip([BLUE, ORANGE, GREEN]) {
        panel = panel.curve(Curve::solid(label, colour, points.clone()));
    }
    save(path, &chart(title, "", &[panel], 1))
}
