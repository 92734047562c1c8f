//! The random medium at one wavenumber.
//!
//! Each of a and b is its mean, times exp(g − ½ Var g) for each lognormal field g, plus the
//! uniform and normal fields. Every field is Σ g_m(x) ξ_m over its own variables.

use std::borrow::Cow;

use stochelm_chaos::MultiIndex;
use stochelm_fem::{Medium, QuadraturePoint};
use stochelm_formats::Result;
use stochelm_problem::{Field, State};

use super::grid::Grid;
use super::inputs::RandomInput;
use super::mean::Mean;
use super::profile::Profile;

/// The function g_m that multiplies a variable.
pub(crate) struct Mode<'m> {
    pub(crate) input: &'m RandomInput,
    pub(crate) profile: Profile<'m>,
}

pub(crate) struct Media<'m> {
    pub(crate) grid: &'m Grid,
    pub(crate) inputs: &'m [RandomInput],
    pub(crate) state: State<'m>,
    pub(crate) mean: Mean,
    /// The medium of the far field.
    pub(crate) background: Medium,
    /// The index of a quadrature point that has it.
    pub(crate) background_point: usize,
    /// One for each variable.
    pub(crate) modes: Vec<Mode<'m>>,
}

impl<'m> Media<'m> {
    pub(crate) fn new(grid: &'m Grid, inputs: &'m [RandomInput], wavenumber: f64) -> Result<Self> {
        grid.problem.check_wavenumber(wavenumber)?;
        Self::at(grid, inputs, grid.problem.band.state(wavenumber))
    }

    /// The same for any draw of the parameters.
    pub(crate) fn at(grid: &'m Grid, inputs: &'m [RandomInput], state: State<'m>) -> Result<Self> {
        let (space, mut modes) = (&grid.space, Vec::new());
        for input in inputs {
            if let Field::Shape(shape) = &input.entry.field {
                let profile = Profile::of(shape, state, space, &input.support.cells)?;
                if input.entry.is_lognormal() && profile.is_complex() {
                    return Err(shape.error("it must be real in a lognormal field"));
                }
                modes.push(Mode { input, profile });
            }
            let nodal = input.modes.iter().map(|mode| Profile::Nodal(Cow::Borrowed(mode)));
            modes.extend(nodal.map(|profile| Mode { input, profile }));
        }
        let mean = Mean::new(&grid.zones, state, space)?;
        let (background, background_point) = background(grid, &mean);
        Ok(Self { grid, inputs, state, background, background_point, mean, modes })
    }

    /// The wavenumber or frequency, as the problem gives it.
    pub(crate) fn label(&self) -> String {
        self.grid.label(self.state.wavenumber)
    }

    /// How many times as short as 2π/k the shortest waves outside the PML are.
    pub(crate) fn contraction(&self) -> f64 {
        self.grid
            .telling_cells()
            .iter()
            .fold(0.0, |most, &cell| self.mean.contraction(&self.grid.space, cell).max(most))
    }

    /// The cells where the coefficient of ψ_α need not vanish.
    pub(crate) fn support(&self, alpha: &MultiIndex) -> Vec<usize> {
        let mut inputs = alpha.powers().iter().map(|&(variable, _)| self.modes[variable].input);
        let mut cells = inputs.next().map_or(Vec::new(), |input| input.support.cells.to_vec());
        inputs.for_each(|input| cells.retain(|&cell| input.covers(cell)));
        cells
    }

    /// The coefficient of ψ_α in the medium, on its [`Self::support`]. Either α is one variable,
    /// or all its variables are lognormal.
    pub(crate) fn coefficient(
        &self,
        alpha: &MultiIndex,
    ) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync {
        let modes = || alpha.powers().iter().map(|&(variable, _)| &self.modes[variable]);
        let [on_a, on_b] = [0, 1].map(|i| f64::from(modes().all(|mode| mode.input.entry.on[i])));
        let additive = modes().find(|mode| !mode.input.entry.is_lognormal());
        move |point| {
            if let Some(mode) = additive {
                let value = mode.profile.at(point);
                return Medium { a: on_a * value, b: on_b * value };
            }
            let factor = alpha.lognormal_coefficient(|m| self.modes[m].profile.at(point).re);
            let mean = self.mean.at(point);
            Medium { a: on_a * factor * mean.a, b: on_b * factor * mean.b }
        }
    }

    /// The medium at the point ξ, from the fields themselves rather than their expansion.
    pub(crate) fn realisation(&self, xi: &[f64]) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync {
        let (mut added, mut lognormal) = (Vec::new(), Vec::new());
        for input in self.inputs.iter().filter(|input| input.entry.parameter.is_none()) {
            let (modes, xi) = (&self.modes[input.variables()], &xi[input.variables()]);
            let (profile, xi) = match input.modes.is_empty() {
                true => (Cow::Borrowed(&modes[0].profile), xi[0]),
                false => (Cow::Owned(Profile::Nodal(input.field(xi).into())), 1.0),
            };
            match input.entry.is_lognormal() {
                true => lognormal.push((input, profile, xi, modes)),
                false => added.push((input, profile, xi)),
            }
        }
        move |point| {
            let Medium { a, b } = self.mean.at(point);
            let mut medium = [a, b];
            for (input, profile, xi, modes) in lognormal.iter().filter(|f| f.0.covers(point.cell)) {
                let variance: f64 =
                    modes.iter().map(|mode| mode.profile.at(point).re.powi(2)).sum();
                let factor = (xi * profile.at(point).re - 0.5 * variance).exp();
                (0..2).filter(|&i| input.entry.on[i]).for_each(|i| medium[i] *= factor);
            }
            for (input, profile, xi) in added.iter().filter(|f| f.0.covers(point.cell)) {
                let change = xi * profile.at(point);
                (0..2).filter(|&i| input.entry.on[i]).for_each(|i| medium[i] += change);
            }
            Medium { a: medium[0], b: medium[1] }
        }
    }
}

/// The medium where waves leave the domain. It may vary further in, as around a lens.
fn background(grid: &Grid, mean: &Mean) -> (Medium, usize) {
    let points = grid.opening().into_iter().filter_map(|cell| grid.space.cell_points(cell).next());
    let mut media: Vec<_> =
        points.map(|at| (mean.at(&at).index().re, (mean.at(&at), at.index))).collect();
    // The median, since the tails of a lens would tilt a mean.
    media.sort_by(|p, q| p.0.total_cmp(&q.0));
    media.get(media.len() / 2).map_or((Medium::UNIT, 0), |it| it.1)
}
