//! Pictures of the mean and the spread, over a planar mesh or on slices through a solid.

use std::io;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use stochelm_fem::{Mesh, Point3, Section};
use stochelm_formats::Result;
use stochelm_plot::{Palette, Quantity, Scene, View};
use stochelm_problem::Slice;
use stochelm_problem::figures::precise;

use crate::solution::Site;
use crate::solution::{Sampling, Solution};
use crate::store::folder::OutputFile;

const AXES: [&str; 3] = ["x", "y", "z"];
pub(super) const SLICES_PER_PAGE: usize = 3;
/// A probe is marked on a slice that it misses by less than this share of the solid's width there.
const NEAR: f64 = 0.02;
/// The most decibels that a colour bar spans.
const DEPTH: f64 = 60.0;

/// A view, with the mean and the standard deviation at its points.
struct Drawn {
    view: View,
    mean: Vec<Complex64>,
    std: Vec<f64>,
}

/// `mean.png`, `mean_abs.png` and `std.png`, and further pages if there are many slices.
/// With `levels`, the last two are in decibels, and `level.png` shows the mean square.
pub(super) fn pictures(
    solution: &Solution,
    mean: &Array1<Complex64>,
    variance: ArrayView1<f64>,
    sites: &[Site],
    (slices, levels): (&[Slice], Option<&Sampling>),
    caption: &str,
) -> Result<Vec<OutputFile<'static>>> {
    let (mesh, cells) = (solution.element_mesh(), solution.physical_cells());
    let (mean, std) = (mean.to_vec(), variance.mapv(f64::sqrt).to_vec());
    let bounds = bounds(mesh, &cells);
    let opposite = solution.has_orders().then(|| solution.at_azimuth(180.0)).transpose()?;
    let draw = |(normal, level): (usize, f64)| {
        let mut section = Section::new(mesh, &cells, normal, level);
        let (mut mean, mut std) = (section.sample(&mean), section.sample(&std));
        if let Some(((other, variance), axis)) = opposite.as_ref().zip(mesh.axis()) {
            mean.extend(section.sample(&other.to_vec()));
            std.extend(section.sample(&variance.mapv(f64::sqrt).to_vec()));
            add_mirror_image(&mut section, axis.radial());
        }
        let reach = NEAR * (bounds[1][normal] - bounds[0][normal]);
        let view = (!section.triangles.is_empty())
            .then(|| view(mesh, section, sites, (normal, level), reach))?;
        Some(Drawn { view, mean, std })
    };
    let drawn = Vec::from_iter(planes(mesh, &cells, slices, 0.5).into_iter().filter_map(draw));
    let layer = if solution.pml_cells().is_empty() { "" } else { "; PML not shown" };
    // What the solver's error could account for stays in the faintest colours.
    let noise = solution.surrogate.floor().sqrt();
    let spread = if solution.physical_maximum(ndarray::aview1(&std)) > noise {
        "Standard deviation"
    } else {
        "Standard deviation: none above the solver's error"
    };
    let (mut files, pages) = (Vec::new(), drawn.len().div_ceil(SLICES_PER_PAGE));
    let mut drawn = drawn.into_iter();
    for page in 1..=pages {
        let parts = drawn.by_ref().take(SLICES_PER_PAGE).map(|it| (it.view, it.mean, it.std));
        let (views, means, stds): (Vec<_>, Vec<_>, Vec<_>) = parts.collect();
        let scene = Arc::new(Scene::new(views));
        let of_mean = |f: fn(Complex64) -> f64| {
            means.iter().map(|it| it.iter().copied().map(f).collect()).collect()
        };
        let stds = stds.into_iter().map(|it| it.into_iter().map(|std| std.max(0.0)).collect());
        let mut fields: Vec<(_, _, _, _, Vec<Vec<f64>>)> = vec![
            ("mean", "Mean field, real part", "Re E[u]", Palette::Signed, of_mean(|u| u.re)),
            (
                "mean_abs",
                "Mean field, magnitude",
                "|E[u]|",
                Palette::Magnitude,
                of_mean(Complex64::norm),
            ),
            ("std", spread, "std of u", Palette::Spread, stds.collect()),
        ];
        if levels.is_some() {
            let view = |(mean, std): (&Vec<f64>, &Vec<f64>)| {
                mean.iter().zip(std).map(|(a, b)| a.hypot(*b)).collect()
            };
            let roots = fields[1].4.iter().zip(&fields[2].4).map(view).collect();
            fields.push(("level", "Level of the mean square", "level", Palette::Magnitude, roots));
        }
        for (stem, title, name, palette, mut values) in fields {
            let quantity = match levels.filter(|_| palette != Palette::Signed) {
                Some(sampling) => {
                    to_levels(&mut values, sampling);
                    Quantity::new(&format!("{name} ({})", sampling.level_unit()), palette)
                        .level(DEPTH)
                }
                None => Quantity::new(name, palette).reaching(noise),
            };
            let file = if page == 1 { format!("{stem}.png") } else { format!("{stem}_{page}.png") };
            let (scene, caption) = (Arc::clone(&scene), format!("{caption}{layer}"));
            files.push(OutputFile::new(&file, move |file| {
                let scene = scene.as_ref().as_ref().map_err(|it| io::Error::other(it.clone()))?;
                scene
                    .draw(title, &caption, &quantity, &values)
                    .map_err(io::Error::other)?
                    .write_png(file)
            }));
        }
    }
    Ok(files)
}

/// Adds the other half of a cut through a body of revolution.
fn add_mirror_image(section: &mut Section<'_>, radial: usize) {
    let mirrored = |mut point: [f64; 2]| {
        point[radial] *= -1.0;
        point
    };
    let count = section.points.len();
    section.points.extend(section.points.clone().into_iter().map(mirrored));
    section
        .triangles
        .extend(section.triangles.clone().into_iter().map(|it| it.map(|corner| corner + count)));
    section.outline.retain(|it| {
        it.iter()
            .any(|end| end[radial].abs() > 1e-9 * (it[0][1 - radial] - it[1][1 - radial]).abs())
    });
    section.outline.extend(section.outline.clone().into_iter().map(|it| it.map(mirrored)));
}

/// A zero has no level, so it gets one below the end of the colour bar.
fn to_levels(views: &mut [Vec<f64>], sampling: &Sampling) {
    let peak = views.iter().flatten().copied().fold(0.0, f64::max);
    let lowest = if peak > 0.0 { sampling.level(peak) } else { 0.0 } - 2.0 * DEPTH;
    views.iter_mut().flatten().for_each(|value| *value = sampling.level(*value).max(lowest));
}

/// The probes within `reach` of the plane are marked.
pub(super) fn view(
    mesh: &Mesh,
    section: Section<'_>,
    sites: &[Site],
    (normal, level): (usize, f64),
    reach: f64,
) -> View {
    let [across, up] = section.axes;
    let is_near = |site: &Site| site.at.get(normal).is_none_or(|x| (x - level).abs() <= reach);
    let near = sites.iter().enumerate().filter(|(_, site)| is_near(site));
    let markers = near.map(|(i, site)| ([site.at[across], site.at[up]], site.label(i)));
    let is_radius = |i: usize| {
        mesh.axis().is_some_and(|axis| axis.radial() == i)
            && section.points.iter().all(|it| it[i] >= -1e-9 * it[1 - i].abs())
    };
    let [x_name, y_name] = [across, up].map(|i| if is_radius(i) { "r" } else { AXES[i] });
    let view = View::new(section.points, section.triangles).outlines(section.outline);
    let view = view.axes(x_name, y_name).markers(markers);
    if mesh.dimension() == 2 {
        view
    } else {
        view.caption(&format!("{} = {}", AXES[normal], precise(level)))
    }
}

/// The least and the greatest corner of the box around some cells.
fn bounds(mesh: &Mesh, cells: &[usize]) -> [Point3; 2] {
    let nodes = cells.iter().flat_map(|&cell| mesh.nodes_of(cell)).map(|&node| mesh.nodes()[node]);
    nodes.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], at| {
        [[0, 1, 2].map(|i| low[i].min(at[i])), [0, 1, 2].map(|i| high[i].max(at[i]))]
    })
}

/// The number of the normal and the level of each plane that is drawn. By default they lie this `share` of the way across.
pub(super) fn planes(
    mesh: &Mesh,
    cells: &[usize],
    slices: &[Slice],
    share: f64,
) -> Vec<(usize, f64)> {
    match slices {
        _ if mesh.dimension() == 2 => vec![(2, 0.0)],
        [] => default_planes(mesh, cells, share).into(),
        _ => slices.iter().map(|it| (it.normal, it.level)).collect(),
    }
}

/// A plane across each axis, the largest slice first.
fn default_planes(mesh: &Mesh, cells: &[usize], share: f64) -> [(usize, f64); 3] {
    let ([low, high], mut normals) = (bounds(mesh, cells), [2, 1, 0]);
    // The margin keeps this order where sizes differ only as the nodes of a round solid do.
    normals.sort_by_key(|&i| ((high[i] - low[i]).ln() * 20.0).round() as i64);
    normals.map(|i| {
        let (middle, width) = ((1.0 - share) * low[i] + share * high[i], high[i] - low[i]);
        let unit = 10f64.powf(width.log10().floor() - 1.0);
        let level = (middle / unit).round() * unit;
        // Between two separate parts there may be nothing to cut.
        let heights =
            |&cell: &usize| mesh.corners_of(cell).iter().map(move |&v| mesh.nodes()[v][i]);
        let is_cut = |cell| heights(cell).any(|x| x < level) && heights(cell).any(|x| x >= level);
        (i, if cells.iter().any(is_cut) { level } else { mesh.centroid(cells[0])[i] })
    })
}
