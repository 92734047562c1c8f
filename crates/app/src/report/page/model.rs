//! The model as it was drawn, with the names of its regions, boundaries, probes and sources.

use std::collections::BTreeSet;

use stochelm_fem::{Facet, Point3};
use stochelm_formats::Result;
use stochelm_plot::{Scene, View};
use stochelm_problem::figures::point;
use stochelm_problem::{Boundary, Condition, Source};

use super::section::Section;
use crate::input::Swept;
use crate::report::cuts::{self, Cut};
use crate::report::pictures::Plot;
use crate::report::{Setting, Subject, maps};

/// No more regions than this are drawn, and no more boundaries.
const DRAWN: usize = 48;

pub(in crate::report) fn section(subject: &Subject, setting: &Setting) -> Result<Section> {
    let Subject { problem, mesh, .. } = subject;
    let kind = match (mesh.dimension(), mesh.axis()) {
        (3, _) => "A solid",
        (_, Some(_)) => "A body of revolution",
        _ => "A plane domain",
    };
    let mut text = format!("{kind}, meshed with {}.", setting.mesh_size());
    if !problem.row.is_empty() {
        text += &format!(" It is shown at {}.", Swept::equations(&problem.row));
    }
    if mesh.dimension() == 3 && problem.output.pictures {
        text += " The picture shows slices, with the probes and the sources projected onto each.";
    }
    let plot =
        problem.output.pictures.then(|| Plot::picture("model.png", "The model", || draw(subject)));
    let picture = plot.map(Plot::draw).transpose()?;
    Ok(Section::new("The model").text(text).pictures(&picture).table(names(subject, setting)))
}

fn draw(subject: &Subject) -> Result<stochelm_plot::Picture, stochelm_plot::Error> {
    let Subject { problem, mesh, physical_cells } = subject;
    let all = Vec::from_iter(0..mesh.cell_count());
    let layer =
        Vec::from_iter(all.iter().copied().filter(|it| physical_cells.binary_search(it).is_err()));
    // A small region often lies within a large one, so it is drawn later.
    let mut regions = Vec::from_iter(mesh.regions());
    regions.sort_by_key(|it| usize::MAX - it.1.len());
    let view = |cut: &Cut<'_>| {
        let view = cut.view(subject.units()).shaded(cut.triangles(&layer));
        let view = regions
            .iter()
            .take(DRAWN)
            .fold(view, |view, (name, cells)| view.region(name, cut.triangles(cells)));
        let boundaries = mesh.boundaries().filter(|it| it.0 != Boundary::OTHER_WALLS).take(DRAWN);
        let view = boundaries.fold(view, |view: View, (name, facets)| {
            let facets = BTreeSet::<&Facet>::from_iter(facets);
            view.boundary(name, cut.segments(|it| facets.contains(it)))
        });
        let sources = point_sources(subject).map(|(name, at)| (cut.place(at), name));
        maps::marked(cut, problem, f64::INFINITY, view.markers(sources))
    };
    let planes = cuts::planes(mesh, physical_cells, &problem.output.slices, 0.5);
    let cuts = Cut::all(mesh, &all, planes.into_iter().take(cuts::PER_PICTURE));
    Ok(Scene::new(cuts.iter().map(view).collect())?.draw_parts("The model", &subject.name()))
}

fn source_name(index: usize) -> String {
    format!("source {}", index + 1)
}

fn point_sources(subject: &Subject) -> impl Iterator<Item = (String, Point3)> {
    subject.problem.sources.iter().enumerate().filter_map(|(index, source)| match source {
        Source::Point { at, .. } => Some((source_name(index), *at)),
        Source::Distributed { .. } => None,
    })
}

/// A row for all that has a name.
fn names(subject: &Subject, setting: &Setting) -> Vec<Vec<String>> {
    let Subject { problem, mesh, physical_cells } = subject;
    let mut rows = vec![["name", "is", "details"].map(String::from).into()];
    let mut add = |name: &str, kind: &str, details: &str| {
        rows.push([name, kind, details].map(String::from).into())
    };
    for entry in &setting.random_entries {
        let plural = if entry.variables == 1 { "" } else { "s" };
        add(&entry.name, "random input", &format!("{} variable{plural}", entry.variables));
    }
    for (name, cells) in mesh.regions() {
        let details = match problem.materials.regions.iter().find(|it| it.0.text == name) {
            _ if cells.iter().all(|it| physical_cells.binary_search(it).is_err()) => {
                "absorbs outgoing waves (PML)"
            }
            Some(_) => "a medium of its own",
            None => "the common medium",
        };
        add(name, "region", details);
    }
    for (name, facets) in mesh.boundaries() {
        let is_partner =
            |it: &&Boundary| it.port.partner.as_ref().is_some_and(|it| it.text == name);
        let details =
            match problem.boundaries.iter().find(|it| it.name.text == name || is_partner(it)) {
                Some(boundary) => condition(boundary),
                None if facets.iter().all(|&it| mesh.is_on_axis(it)) => "the axis",
                None => "no condition of its own",
            };
        add(name, "boundary", details);
    }
    for (index, source) in problem.sources.iter().enumerate() {
        let details = match source {
            Source::Point { at, .. } => format!("at {}", point(&at[..mesh.dimension()])),
            Source::Distributed { region, .. } => {
                format!("over {}", region.as_ref().map_or("the whole domain", |it| &it.text))
            }
        };
        add(&source_name(index), "source", &details);
    }
    for (index, site) in setting.sites.iter().enumerate() {
        add(&site.label(index), "probe", &format!("at {}", point(&site.at)));
    }
    rows
}

fn condition(boundary: &Boundary) -> &'static str {
    match boundary.condition {
        Condition::Dirichlet => "the field is given",
        Condition::Neumann if boundary.value.is_some() || boundary.wall.is_some() => "driven",
        Condition::Neumann => "rigid",
        Condition::Impedance => "a wall with an impedance",
        Condition::Absorbing => "absorbing",
        Condition::Port if boundary.port.incident.is_some() => "a port that sends a wave in",
        Condition::Port => "a port",
        Condition::Periodic => "periodic",
        Condition::Sheet => "a sheet",
    }
}
