//! Warnings about sources, conditions and keys that have no effect.

use std::collections::BTreeSet;

use num_complex::Complex64;
use stochelm_fem::Facet;
use stochelm_formats::{Place, Result};
use stochelm_problem::Condition;
use stochelm_problem::{Field, Source, Variant};

use crate::warning::Warning;
use crate::wave::grid::Grid;
use crate::wave::media::Media;
use crate::wave::profile::sample_points;

fn warning(place: &Place, cause: impl std::fmt::Display) -> Warning {
    Warning::new("no-effect", format!("{place}: {cause}"))
}

/// Those that hold at every wavenumber.
pub(crate) fn of_model(grid: &Grid) -> Vec<Warning> {
    let problem = &grid.problem;
    let mut warnings: Vec<_> =
        problem.sources.iter().filter_map(|it| point_source(grid, it)).collect();
    for boundary in &problem.boundaries {
        // A rigid wall is the default, and so may be stated anywhere.
        let is_default = boundary.condition == Condition::Neumann
            && boundary.value.is_none()
            && boundary.wall.is_none();
        let is_zero = boundary.condition == Condition::Dirichlet
            && boundary.value.as_ref().is_none_or(|value| value.as_real_constant() == Some(0.0));
        if !is_default && !is_zero && grid.space.value_points(&boundary.name.text).is_empty() {
            let cause = format!(
                "the condition on {:?} has no effect, since that boundary lies on the outside of \
                 the PML, on the axis, or under other conditions; remove it",
                boundary.name.text
            );
            warnings.push(warning(&boundary.name.place, cause));
        }
    }
    warnings.extend(open_surfaces(grid));
    let mut hidden = vec![false; grid.mesh().cell_count()];
    for (name, material) in problem.materials.regions.iter().rev() {
        let cells = grid.mesh().region(&name.text).unwrap_or_default();
        if cells.iter().all(|&cell| hidden[cell]) {
            let cause = "has no effect, since later tables cover all its cells; put it after them";
            warnings.push(warning(&name.place, format!("the medium of {:?} {cause}", name.text)));
        }
        cells.iter().for_each(|&cell| hidden[cell] |= material.is_complete());
    }
    for entry in &problem.random {
        let size = match &entry.field {
            Field::Shape(shape) => shape.as_real_constant(),
            Field::Correlated(field) => Some(field.std),
        };
        if size == Some(0.0) {
            let cause = format!("{:?} has no effect, since its size is 0; remove it", entry.name);
            warnings.push(warning(&entry.place, cause));
        }
    }
    warnings.extend(problem.parameters.unused().map(|it| {
        warning(
            &it.place,
            format!("the parameter `{}` is never used; use it in a value, or remove it", it.name),
        )
    }));
    let unused = problem
        .variants
        .iter()
        .filter(|it| problem.output.request.of_variant(&it.name.text).next().is_none());
    warnings.extend(unused.map(|Variant { name, .. }| {
warning(&name.place, format!("no formula uses the variant `{0}`; name one of its quantities under [quantities] or [totals], as `{0}.NAME`", name.text))
}));
    let idle = problem.output.idle_keys.iter();
    warnings.extend(idle.map(|(key, place)| {
        warning(place, format!("`{key}` has no effect without `probes`; add some, or remove it"))
    }));
    warnings
}

/// A named surface with one region on both sides may be meant as a wall.
fn open_surfaces(grid: &Grid) -> Vec<Warning> {
    let (mesh, problem) = (grid.mesh(), &grid.problem);
    let is_used = |name: &str| {
        problem
            .boundaries
            .iter()
            .map(|it| &it.name)
            .chain(problem.displacements.iter().map(|it| &it.name))
            .chain(&problem.output.surfaces)
            .any(|it| it.text == name)
    };
    let is_inside = |facet: &Facet| mesh.exterior_facets().binary_search(facet).is_err();
    let inner =
        Vec::from_iter(mesh.boundaries().filter(|it| !is_used(it.0) && it.1.iter().any(is_inside)));
    if inner.is_empty() {
        return Vec::new();
    }
    let regions =
        |facet: Facet| mesh.regions().map(move |it| it.1.binary_search(&facet.cell()).is_ok());
    let is_open = |&(p, q): &(Facet, Option<Facet>)| q.is_some_and(|q| regions(p).eq(regions(q)));
    let open = BTreeSet::from_iter(
        mesh.surface_facets().filter(is_open).flat_map(|(p, q)| [Some(p), q]).flatten(),
    );
    let warning = |(name, _): &(&str, _)| {
        let message = format!(
            "the boundary {name:?} lies inside the mesh and is open, so waves pass through it; if it is a wall, \
             give it type = \"rigid\""
        );
        Warning::new("open-surface", message)
    };
    inner.iter().filter(|it| it.1.iter().any(|facet| open.contains(facet))).map(warning).collect()
}

fn point_source(grid: &Grid, source: &Source) -> Option<Warning> {
    let Source::Point { at, strength, place } = source else { return None };
    let mut shares = grid.mesh().interpolation(grid.find(*at)?);
    let cause = if strength.as_real_constant() == Some(0.0) {
        "its `strength` is 0; remove it"
    } else if shares.all(|(node, share)| share.abs() < 1e-6 || grid.space.unknown(node).is_none()) {
        "a Dirichlet boundary fixes the field there; move it inside, or give that boundary a `value`"
    } else {
        return None;
    };
    Some(warning(place, format!("the source at {} has no effect, since {cause}", grid.point(*at))))
}

/// Warnings about porous models outside their range.
pub(crate) fn of_models(media: &Media<'_>) -> Result<Vec<Warning>> {
    let (grid, problem, mut found) = (media.grid, &media.grid.problem, Vec::new());
    let regions = problem
        .materials
        .regions
        .iter()
        .map(|(name, it)| (it, grid.mesh().region(&name.text).unwrap_or_default()));
    for (material, cells) in
        regions.chain(problem.materials.background.iter().map(|it| (it, &grid.physical_cells[..])))
    {
        let cells =
            &cells[..if material.dependence().place { cells.len() } else { cells.len().min(1) }];
        if material.has_model() {
            found
                .extend(material.model_warning(media.state, &sample_points(&grid.space, cells).1)?);
        }
    }
    for (boundary, wall) in problem.boundaries.iter().filter_map(|it| Some((it, it.wall.as_ref()?)))
    {
        let points = grid.space.beta_points(&boundary.name.text);
        found.extend(wall.model_warning(&problem.materials, media.state, &points)?);
    }
    Ok(found.into_iter().map(|it| Warning::new("model-range", it)).collect())
}

/// Those about the sources at one wavenumber.
pub(crate) fn of_run(media: &Media<'_>) -> Result<Vec<Warning>> {
    let (grid, mut warnings) = (media.grid, Vec::new());
    let is_zero = |values: &[Complex64]| values.iter().all(|&value| value == Complex64::ZERO);
    for source in &grid.problem.sources {
        let Source::Distributed { density, region } = source else { continue };
        let cells = grid.cells_of("source", region.as_ref())?;
        let cells = &cells[..if density.is_uniform() { cells.len().min(1) } else { cells.len() }];
        if !density.dependence().chance
            && is_zero(&density.at(media.state, &sample_points(&grid.space, cells).1)?)
        {
            let cause = format!(
                "at {} the source has no effect, since its `density` is 0 at every quadrature \
                 point; if it is narrower than a cell, make it a point source",
                media.label()
            );
            warnings.push(warning(&density.place, cause));
        }
    }
    Ok(warnings)
}
