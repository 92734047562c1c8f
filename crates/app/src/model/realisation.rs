//! The problem at one value of the random variables, made from the parameters themselves.

use stochelm_fem::{Condition, FunctionSpace, SampleBubble, Term, WeakForm};
use stochelm_formats::{Error, Result};

use super::assembly;
use super::inputs::RandomInput;
use super::media::Media;
use crate::figures::number;
use crate::problem::{Draw, Drawn, Law, Tone};

/// The most parameters whose ends are tried in every combination.
const MOST_CORNERS: usize = 4;

/// The problem at the parameters' means.
#[derive(Clone, Copy)]
pub(super) struct Nominal<'a> {
    pub(super) media: &'a Media<'a>,
    pub(super) form: &'a WeakForm<'a>,
}

impl Nominal<'_> {
    /// Whether more than a and b varies, or they do so in another way than `[[random]]` entries say.
    pub(super) fn has_parameters(self) -> bool {
        self.media.grid.problem.moves()
            || self.media.inputs.iter().any(|it| it.entry.parameter.is_some())
    }

    /// Whether the terms have no closed form. A port is not linear in its medium.
    pub(super) fn needs_compression(self) -> bool {
        let Media { grid, inputs, .. } = *self.media;
        let ports = grid.problem.boundaries.iter().filter(|it| it.condition == Condition::Port);
        let mut facets =
            ports.flat_map(|port| grid.mesh().boundary(&port.name.text).unwrap_or_default());
        self.has_parameters()
            || facets.any(|facet| inputs.iter().any(|input| input.covers(facet.cell())))
    }

    /// Calls `then` with the problem whose parameters are those of ξ. Its mean medium is still
    /// without the `[[random]]` entries.
    pub(super) fn at<T>(
        self,
        xi: &[f64],
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        if !self.has_parameters() {
            return then(self.media, self.form);
        }
        self.drawn(|space| draw(self.media.inputs, space, xi), then)
    }

    /// `draw` lays the fields on a mesh, so that they move with it.
    fn drawn<T>(
        self,
        draw: impl Fn(&FunctionSpace) -> Draw,
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        let Media { grid, inputs, tone, .. } = *self.media;
        let moved = grid
            .problem
            .moves()
            .then(|| grid.moved(Tone { draw: &draw(&grid.space), ..tone }))
            .transpose()?
            .flatten();
        let grid = moved.as_ref().unwrap_or(grid);
        let draw = draw(&grid.space);
        let media = Media::at(grid, inputs, Tone { draw: &draw, ..tone })?;
        then(&media, &assembly::weak_form_beside(&media, self.media, self.form)?)
    }

    /// Refuses a parameter that can reach values where the problem has no meaning, and says which
    /// values are safe. A field is tried as if it were the same everywhere.
    pub(super) fn check_ranges(self) -> Result<()> {
        let entries = self.media.inputs.iter().map(|input| &input.entry);
        let laws: Vec<_> = entries.filter_map(|entry| Some((entry, entry.parameter?))).collect();
        let attempt = |values: &[(usize, f64)]| {
            self.drawn(
                |_| Draw(values.iter().map(|&(i, value)| (i, Drawn::Scalar(value))).collect()),
                |_, _| Ok(()),
            )
        };
        attempt(&[])?;
        for &(entry, (index, law)) in &laws {
            let fault = |end: f64| attempt(&[(index, end)]).err().map(|error| (end, error));
            let Some((end, error)) = law.bounds().into_iter().find_map(fault) else { continue };
            let safe = |end: f64| {
                let halve = |[good, bad]: [f64; 2], _| {
                    let middle = 0.5 * (good + bad);
                    if fault(middle).is_some() { [good, middle] } else { [middle, bad] }
                };
                fault(end).map_or(end, |_| (0..12).fold([law.mean(), end], halve)[0])
            };
            let [low, high] = law.bounds().map(safe).map(number);
            return Err(entry.place.error(format!(
                "`{}` can reach {}, where the problem fails ({error}); it is safe from {low} to {high}, \
                 so narrow its distribution or give it a `range` within that",
                entry.name, number(end)
            )));
        }
        // Unbounded parameters are too unlikely to be at their ends together.
        let bounded: Vec<_> =
            laws.iter().filter(|(_, (_, law))| law.is_bounded()).take(MOST_CORNERS).collect();
        for corner in (0..1 << bounded.len()).filter(|_| bounded.len() > 1) {
            let end = |(bit, (_, (index, law))): (usize, &&(_, (usize, Law)))| {
                (*index, law.bounds()[corner >> bit & 1])
            };
            let values: Vec<_> = bounded.iter().enumerate().map(end).collect();
            attempt(&values).map_err(|error: Error| {
                let each = bounded.iter().zip(&values).map(|((entry, _), it)| format!("`{}` = {}", entry.name, number(it.1)));
                let each = each.collect::<Vec<_>>().join(" and ");
                bounded[0].0.place.error(format!("with {each} the problem fails ({error}); each is safe alone, so narrow one of them"))
            })?;
        }
        Ok(())
    }
}

/// The matrix and the load at ξ, from the problem that [`Nominal::at`] gave for it.
pub(super) fn sample(media: &Media<'_>, form: &WeakForm<'_>, xi: &[f64]) -> Result<Term> {
    form.sample(SampleBubble::Sampled, media.realisation(xi))
        .map_err(|error| media.grid.blame(error))
}

fn draw(inputs: &[RandomInput], space: &FunctionSpace, xi: &[f64]) -> Draw {
    let mesh = space.mesh();
    let drawn = |input: &RandomInput| {
        let ((index, law), xi) = (input.entry.parameter?, &xi[input.variables()]);
        if input.modes.is_empty() {
            return Some((index, Drawn::Scalar(law.value(xi[0]))));
        }
        let value = |node: usize| {
            let modes = || input.modes.iter().map(|mode| mode[node]);
            law.field_value(
                modes().zip(xi).map(|(g, xi)| g * xi).sum(),
                modes().map(|g| g * g).sum(),
            )
        };
        let values: Vec<_> = (0..mesh.nodes().len()).map(value).collect();
        let points = space.points(&input.cells);
        let known =
            points.map(|at| (at.position().map(f64::to_bits), at.interpolate(&values))).collect();
        Some((
            index,
            Drawn::Field { mesh: mesh.clone(), cells: input.cells.clone(), values, known },
        ))
    };
    Draw(inputs.iter().filter_map(drawn).collect())
}
