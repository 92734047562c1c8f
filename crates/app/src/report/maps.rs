//! Pictures of the mean and the spread, over a planar mesh or on slices through a solid.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_plot::{Palette, Quantity, Scene, View};

use super::cuts::{self, Cut};
use super::pictures::{Drawn, Plot, Topic, numbered};
use super::units::{Units, labelled};
use crate::input::Problem;
use crate::solution::{Sampling, Solution};

/// A probe is marked on a slice that it misses by less than this share of the solid's width there.
const NEAR: f64 = 0.02;
/// The most decibels that a colour bar spans.
const DEPTH: f64 = 60.0;

/// What a picture shows of the random field.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Real,
    Magnitude,
    Spread,
    /// That of the mean square.
    Level,
}

impl Field {
    /// Those that a run with fields writes.
    pub(super) fn written(problem: &Problem) -> Vec<Self> {
        let level = problem.output.decibels.then_some(Self::Level);
        [Self::Real, Self::Magnitude, Self::Spread].into_iter().chain(level).collect()
    }

    /// Those on the page.
    pub(super) fn shown(problem: &Problem) -> [Self; 2] {
        let size = if problem.output.decibels { Self::Level } else { Self::Magnitude };
        [size, if problem.random.is_empty() { Self::Real } else { Self::Spread }]
    }

    /// The stem of its file, its title, and its name on the colour bar.
    fn names(self) -> [&'static str; 3] {
        match self {
            Self::Real => ["mean", "Mean field, real part", "Re E[u]"],
            Self::Magnitude => ["mean_abs", "Mean field, magnitude", "|E[u]|"],
            Self::Spread => ["std", "Standard deviation", "std of u"],
            Self::Level => ["level", "Level of the mean square", "level"],
        }
    }

    fn palette(self) -> Palette {
        match self {
            Self::Real => Palette::Signed,
            Self::Spread => Palette::Spread,
            Self::Magnitude | Self::Level => Palette::Magnitude,
        }
    }

    fn value(self, mean: Complex64, std: f64) -> f64 {
        match self {
            Self::Real => mean.re,
            Self::Magnitude => mean.norm(),
            // Elements of high order may dip below zero between their nodes.
            Self::Spread => std.max(0.0),
            Self::Level => mean.norm().hypot(std.max(0.0)),
        }
    }

    /// Its first picture, if `read` finds a file of that name.
    pub(super) fn stored(self, read: impl Fn(&str) -> Option<Vec<u8>>) -> Option<Drawn> {
        let [stem, title, _] = self.names();
        let file = numbered(stem, 0);
        Some(Drawn::stored(&file, title, Topic::Fields, read(&file)?))
    }
}

/// The mean and the standard deviation at some points.
struct Moments {
    mean: Vec<Complex64>,
    std: Vec<f64>,
}

impl Moments {
    fn new(mean: &Array1<Complex64>, variance: ArrayView1<'_, f64>) -> Self {
        Self { mean: mean.to_vec(), std: variance.iter().map(|it| it.sqrt()).collect() }
    }

    fn of(&self, field: Field) -> Vec<f64> {
        self.mean.iter().zip(&self.std).map(|(&mean, &std)| field.value(mean, std)).collect()
    }
}

/// A picture of each of the `fields`, and further ones if there are many slices.
pub(super) fn plots(
    problem: &Problem,
    solution: &Solution,
    mean: &Array1<Complex64>,
    variance: ArrayView1<'_, f64>,
    fields: &[Field],
    caption: &str,
) -> Result<Vec<Plot<'static>>> {
    let (mesh, cells) = (solution.element_mesh(), solution.physical_cells());
    let (units, sampling) = (Units::new(problem, mesh.dimension()), &solution.questions.sampling);
    let own = Moments::new(mean, variance);
    let opposite = solution.has_orders().then(|| solution.at_azimuth(180.0)).transpose()?;
    let opposite = opposite.map(|(mean, variance)| Moments::new(&mean, variance.view()));
    let sampled = |cut: &Cut<'_>| Moments {
        mean: cut.sample(&own.mean, opposite.as_ref().map(|it| &*it.mean)),
        std: cut.sample(&own.std, opposite.as_ref().map(|it| &*it.std)),
    };
    let [low, high] = cuts::bounds(mesh, &cells);
    let view = |cut: &Cut<'_>| {
        let normal = cut.plane.normal;
        marked(cut, problem, NEAR * (high[normal] - low[normal]), cut.view(units))
    };
    let caption = format!(
        "{caption}{}",
        if solution.pml_cells().is_empty() { "" } else { "; PML not shown" }
    );
    // What the solver's error could account for stays in the faintest colours.
    let noise = solution.surrogate.floor().sqrt();
    let is_noise = solution.physical_maximum(ndarray::aview1(&own.std)) <= noise;

    let (all, mut plots) = (
        Cut::all(mesh, &cells, cuts::planes(mesh, &cells, &problem.output.slices, 0.5)),
        Vec::new(),
    );
    for (page, cuts) in all.chunks(cuts::PER_PICTURE).enumerate() {
        let scene = Arc::new(Scene::new(cuts.iter().map(view).collect()));
        let moments = Vec::from_iter(cuts.iter().map(sampled));
        for &field in fields {
            let [stem, title, name] = field.names();
            let title = match field {
                Field::Spread if is_noise => "Standard deviation: none above the solver's error",
                _ => title,
            };
            let mut values = Vec::from_iter(moments.iter().map(|it| it.of(field)));
            let quantity = if problem.output.decibels && field != Field::Real {
                to_levels(&mut values, sampling);
                Quantity::new(&labelled(name, Some(&sampling.level_unit())), field.palette())
                    .level(DEPTH)
            } else {
                Quantity::new(&labelled(name, units.field()), field.palette()).reaching(noise)
            };
            let (scene, caption) = (Arc::clone(&scene), caption.clone());
            let draw = move || {
                (*scene).as_ref().map_err(Clone::clone)?.draw(title, &caption, &quantity, &values)
            };
            let is_shown = page == 0 && Field::shown(problem).contains(&field);
            plots.push(
                Plot::picture(&numbered(stem, page), field.names()[1], draw)
                    .under(is_shown.then_some(Topic::Fields)),
            );
        }
    }
    Ok(plots)
}

/// The view of a cut, with the probes that lie within `reach` of its plane.
pub(super) fn marked(cut: &Cut<'_>, problem: &Problem, reach: f64, view: View) -> View {
    let probes = problem.output.probes.iter().zip(1..);
    let near =
        probes.filter(|(probe, _)| (probe.at[cut.plane.normal] - cut.plane.level).abs() <= reach);
    view.markers(near.map(|(probe, number): (_, usize)| {
        (cut.place(probe.at), probe.name.clone().unwrap_or_else(|| number.to_string()))
    }))
}

/// A zero has no level, so it gets one below the end of the colour bar.
fn to_levels(views: &mut [Vec<f64>], sampling: &Sampling) {
    let peak = views.iter().flatten().copied().fold(0.0, f64::max);
    let lowest = if peak > 0.0 { sampling.level(peak) } else { 0.0 } - 2.0 * DEPTH;
    views.iter_mut().flatten().for_each(|value| *value = sampling.level(*value).max(lowest));
}
