//! The problem at one value of the random variables, made from the parameters themselves.

use stochelm_fem::{Condition, FunctionSpace, SampleBubble, Term, WeakForm};
use stochelm_formats::Result;

use super::assembly;
use super::inputs::RandomInput;
use super::media::Media;
use crate::problem::{Draw, Drawn, Tone};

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
    pub(super) fn drawn<T>(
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
        let variance = |node: usize| input.modes.iter().map(|mode| mode[node].powi(2)).sum();
        let field = input.field(xi).into_iter().enumerate();
        let values: Vec<_> = field.map(|(node, g)| law.field_value(g, variance(node))).collect();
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
