//! Warns where a thermoviscous wall faces another too closely for its boundary layer to be thin.

use stochelm_formats::Result;
use stochelm_problem::figures::number;

use crate::warning::Warning;
use crate::wave::assembly::on_wall;
use crate::wave::media::Media;

/// The least width of a gap, in viscous layers.
const LAYERS: f64 = 10.0;
/// The most facets of a wall that are tried, and the points across the gap at each.
const TRIED: [usize; 2] = [400, 4];

pub(super) fn check(media: &Media<'_>) -> Result<Vec<Warning>> {
    let (grid, mesh, mut warnings) = (media.grid, media.grid.mesh(), Vec::new());
    for boundary in &grid.problem.boundaries {
        let Some(wall) = boundary.wall.as_ref().filter(|it| it.is_thermoviscous()) else {
            continue;
        };
        let name = &boundary.name;
        let depth =
            on_wall(media, &name.text, wall, |at| wall.layers(at))?.into_iter().fold(0.0, f64::max);
        let facets = mesh.boundary(&name.text).unwrap_or_default();
        let narrow =
            facets.iter().step_by(facets.len().div_ceil(TRIED[0]).max(1)).find(|&&facet| {
                let (centre, normal) = (mesh.facet_centroid(facet), mesh.facet_normal(facet));
                let is_outside = |step: usize| {
                    let mut at = [0, 1, 2].map(|i| {
                        centre[i] - normal[i] * LAYERS * depth * step as f64 / TRIED[1] as f64
                    });
                    mesh.axis().inspect(|axis| at[axis.radial()] = at[axis.radial()].abs());
                    stochelm_fem::locate_within(mesh, at, |_| true).is_none()
                };
                !mesh.is_on_axis(facet) && (1..=TRIED[1]).any(is_outside)
            });
        warnings.extend(narrow.map(|&facet| {
            Warning::new("narrow-gap", format!(
                "{}: at {} the gap near {} is narrower than {LAYERS} viscous layers of {}, and a thermoviscous wall needs a wider one; \
                 fill it with an equivalent fluid, such as model = \"jca\"",
                name.place, media.label(), grid.point(mesh.facet_centroid(facet)), number(depth)
            ))
        }));
    }
    Ok(warnings)
}
