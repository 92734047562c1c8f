//! The random medium at one wavenumber.
//!
//! Each of a and b is its mean, times exp(g − ½ Var g) for each lognormal field g, plus the
//! uniform and normal fields. Every field is Σ g_m(x) ξ_m over its own variables.

use std::borrow::Cow;

use num_complex::Complex64;
use stochelm_chaos::MultiIndex;
use stochelm_fem::{Location, Medium, Point, TriangleMesh};
use stochelm_formats::Result;

use super::profile::{Profile, sample_points};
use super::{Model, RandomInput};
use crate::problem::Tone;
use crate::problem::{Field, Material, Materials};

/// The coefficients a and b of the mean medium.
pub(super) struct Mean([Profile<'static>; 2]);

impl Mean {
    /// Lays the regions over the background, in file order.
    pub(super) fn new(materials: &Materials, tone: Tone, mesh: &TriangleMesh) -> Result<Self> {
        if materials.regions.is_empty() && materials.background.iter().all(Material::is_uniform) {
            let Medium { a, b } = materials.background_at(tone, &[mesh.nodes()[0]])?[0];
            return Ok(Self([a, b].map(Profile::Uniform)));
        }
        let mut table = vec![[Medium::UNIT; 3]; mesh.triangles().len()];
        let mut hidden = vec![false; table.len()];
        let mut layers = Vec::new();
        // From the top down, so that no formula is evaluated where another material hides it.
        for (name, material) in materials.regions.iter().rev() {
            let cells: Vec<_> = name.cells(mesh)?.iter().copied().filter(|&c| !hidden[c]).collect();
            cells.iter().for_each(|&cell| hidden[cell] = material.is_complete());
            layers.push((material, cells));
        }
        let visible = (0..table.len()).filter(|&cell| !hidden[cell]).collect();
        layers.extend(materials.background.as_ref().map(|material| (material, visible)));
        for (material, cells) in layers.into_iter().rev() {
            let mut media: Vec<_> = cells.iter().map(|&cell| table[cell]).collect();
            material.overlay(tone, &sample_points(mesh, &cells), media.as_flattened_mut())?;
            cells.into_iter().zip(media).for_each(|(cell, media)| table[cell] = media);
        }
        let part = |pick: fn(Medium) -> Complex64| {
            Profile::Sampled(table.iter().map(|media| media.map(pick)).collect())
        };
        Ok(Self([part(|medium| medium.a), part(|medium| medium.b)]))
    }

    #[inline]
    pub(super) fn at(&self, location: &Location) -> Medium {
        Medium { a: self.0[0].at(location), b: self.0[1].at(location) }
    }

    #[inline]
    pub(super) fn on(&self, mesh: &TriangleMesh, cell: usize) -> [Medium; 3] {
        let [a, b] = self.0.each_ref().map(|profile| profile.on(mesh, cell));
        [0, 1, 2].map(|i| Medium { a: a[i], b: b[i] })
    }
}

/// The function g_m that multiplies a variable.
pub(super) struct Mode<'m> {
    pub(super) input: &'m RandomInput,
    pub(super) profile: Profile<'m>,
}

pub(super) struct Media<'m> {
    pub(super) model: &'m Model,
    pub(super) tone: Tone,
    pub(super) mean: Mean,
    /// The medium of the incident wave, the PML and the far field.
    pub(super) background: Medium,
    /// One for each variable.
    pub(super) modes: Vec<Mode<'m>>,
}

impl<'m> Media<'m> {
    pub(super) fn new(model: &'m Model, wavenumber: f64) -> Result<Self> {
        let (problem, mesh) = (&model.problem, &*model.mesh);
        problem.check_wavenumber(wavenumber)?;
        let tone = problem.band.tone(wavenumber);
        let mut modes = Vec::new();
        for input in &model.inputs {
            if let Field::Shape(shape) = &input.entry.field {
                modes.push(Mode { input, profile: Profile::of(shape, tone, mesh, &input.cells)? });
            }
            let nodal = input.modes.iter().map(|mode| Profile::Nodal(Cow::Borrowed(mode)));
            modes.extend(nodal.map(|profile| Mode { input, profile }));
        }
        let mean = Mean::new(&problem.materials, tone, mesh)?;
        Ok(Self { model, tone, mean, background: background(model, tone)?, modes })
    }

    /// The cells where the coefficient of ψ_α need not vanish.
    pub(super) fn support(&self, alpha: &MultiIndex) -> Vec<usize> {
        let mut inputs = alpha.powers().iter().map(|&(variable, _)| self.modes[variable].input);
        let mut cells = inputs.next().map_or(Vec::new(), |input| input.cells.to_vec());
        inputs.for_each(|input| cells.retain(|&cell| input.covers(cell)));
        cells
    }

    /// The coefficient of ψ_α in the medium, on its [`Self::support`]. Either α is one variable,
    /// or all its variables are lognormal.
    pub(super) fn coefficient(&self, alpha: &MultiIndex) -> impl Fn(&Location) -> Medium + Sync {
        let modes = || alpha.powers().iter().map(|&(variable, _)| &self.modes[variable]);
        let [on_a, on_b] = [0, 1].map(|i| f64::from(modes().all(|mode| mode.input.entry.on[i])));
        let additive = modes().find(|mode| !mode.input.entry.is_lognormal());
        move |location| {
            if let Some(mode) = additive {
                let value = mode.profile.at(location);
                return Medium { a: on_a * value, b: on_b * value };
            }
            let factor = alpha.lognormal_coefficient(|m| self.modes[m].profile.at(location).re);
            let mean = self.mean.at(location);
            Medium { a: on_a * factor * mean.a, b: on_b * factor * mean.b }
        }
    }

    /// The medium at the point ξ, from the fields themselves rather than their expansion.
    pub(super) fn realisation(&self, xi: &[f64]) -> impl Fn(&Location) -> Medium + Sync {
        let mut added = Vec::new();
        let mut lognormal = Vec::new();
        for input in &self.model.inputs {
            let (modes, xi) = (&self.modes[input.variables()], &xi[input.variables()]);
            if input.entry.is_lognormal() {
                lognormal.push((input, modes, xi));
            } else if input.modes.is_empty() {
                added.push((input, Cow::Borrowed(&modes[0].profile), xi[0]));
            } else {
                let mut sum = vec![0.0; self.model.mesh.nodes().len()];
                for (mode, xi) in input.modes.iter().zip(xi) {
                    sum.iter_mut().zip(mode).for_each(|(sum, value)| *sum += xi * value);
                }
                added.push((input, Cow::Owned(Profile::Nodal(sum.into())), 1.0));
            }
        }
        move |location| {
            let Medium { a, b } = self.mean.at(location);
            let mut medium = [a, b];
            for (input, modes, xi) in lognormal.iter().filter(|f| f.0.covers(location.cell)) {
                let g = modes.iter().map(|mode| mode.profile.at(location).re);
                let factor = g.zip(*xi).map(|(g, xi)| g * (xi - g / 2.0)).sum::<f64>().exp();
                (0..2).filter(|&i| input.entry.on[i]).for_each(|i| medium[i] *= factor);
            }
            for (input, profile, xi) in added.iter().filter(|f| f.0.covers(location.cell)) {
                let change = xi * profile.at(location);
                (0..2).filter(|&i| input.entry.on[i]).for_each(|i| medium[i] += change);
            }
            Medium { a: medium[0], b: medium[1] }
        }
    }
}

/// `[medium]` where waves leave the domain. It may vary further in, as around a lens.
fn background(model: &Model, tone: Tone) -> Result<Medium> {
    let (problem, mesh) = (&model.problem, &*model.mesh);
    let mut points: Vec<Point> = Vec::new();
    if problem.materials.background.iter().all(Material::is_uniform) {
        points.push(mesh.nodes()[0]);
    } else if let Some(cells) = model.pml_region.as_deref().and_then(|name| mesh.region(name)) {
        points = sample_points(mesh, cells);
    } else {
        for boundary in problem.boundaries.iter().filter(|boundary| boundary.is_absorbing()) {
            points.extend(boundary.name.edges(mesh)?.iter().map(|edge| mesh.nodes()[edge[0]]));
        }
    }
    let mut media = problem.materials.background_at(tone, &points)?;
    // The median, since the tails of a lens would tilt a mean.
    media.sort_by(|p, q| p.index().re.total_cmp(&q.index().re));
    Ok(media.get(media.len() / 2).copied().unwrap_or(Medium::UNIT))
}
