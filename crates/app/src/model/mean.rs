//! The mean medium at one wavenumber.

use num_complex::Complex64;
use stochelm_fem::{FunctionSpace, Medium, QuadraturePoint};
use stochelm_formats::Result;

use super::profile::sample_points;
use crate::problem::{Material, Materials, Tone};

/// The coefficients a and b.
pub(super) enum Mean {
    Uniform(Medium),
    /// In each cell, as its number in a list.
    Cellwise(Vec<Medium>, Vec<u32>),
    /// At each quadrature point.
    Sampled(Vec<Medium>),
}

impl Mean {
    /// Lays the regions over the background, in file order.
    pub(super) fn new(materials: &Materials, tone: Tone, space: &FunctionSpace) -> Result<Self> {
        let mesh = space.mesh();
        if materials.regions.is_empty() && materials.background.iter().all(Material::is_uniform) {
            return Ok(Self::Uniform(materials.background_at(tone, &mesh.nodes()[..1])?[0]));
        }
        let mut hidden = vec![false; mesh.cell_count()];
        let mut layers = Vec::new();
        // From the top down, so that no formula is evaluated where another material hides it.
        for (name, material) in materials.regions.iter().rev() {
            let cells: Vec<_> = name.cells(mesh)?.iter().copied().filter(|&c| !hidden[c]).collect();
            cells.iter().for_each(|&cell| hidden[cell] = material.is_complete());
            layers.push((material, cells));
        }
        let visible = (0..hidden.len()).filter(|&cell| !hidden[cell]).collect();
        layers.extend(materials.background.as_ref().map(|material| (material, visible)));

        if layers.iter().all(|(material, _)| material.is_uniform()) {
            let (mut media, mut numbers) = (vec![Medium::UNIT], vec![0; mesh.cell_count()]);
            for (material, cells) in layers.into_iter().rev() {
                // What becomes of each medium beneath.
                let mut over = vec![None; media.len()];
                for cell in cells {
                    let beneath = numbers[cell] as usize;
                    if over[beneath].is_none() {
                        let mut medium = [media[beneath]];
                        material.overlay(tone, &[mesh.centroid(cell)], &mut medium)?;
                        over[beneath] = Some(media.len() as u32);
                        media.extend(medium);
                    }
                    numbers[cell] = over[beneath].unwrap_or_default();
                }
            }
            return Ok(Self::Cellwise(media, numbers));
        }
        let mut table = vec![Medium::UNIT; space.point_count()];
        for (material, cells) in layers.into_iter().rev() {
            let (indices, positions) = sample_points(space, &cells);
            let mut media: Vec<_> = indices.iter().map(|&index| table[index]).collect();
            material.overlay(tone, &positions, &mut media)?;
            indices.into_iter().zip(media).for_each(|(index, medium)| table[index] = medium);
        }
        Ok(Self::Sampled(table))
    }

    #[inline]
    pub(super) fn at(&self, point: &QuadraturePoint<'_>) -> Medium {
        match self {
            Self::Uniform(medium) => *medium,
            Self::Cellwise(media, numbers) => media[numbers[point.cell] as usize],
            Self::Sampled(table) => table[point.index],
        }
    }

    /// The media in a cell, of which one stands for all if they are alike.
    pub(super) fn in_cell(
        &self,
        space: &FunctionSpace,
        cell: usize,
    ) -> impl Iterator<Item = Medium> {
        let count = if let Self::Sampled(_) = self { usize::MAX } else { 1 };
        space.cell_points(cell).take(count).map(|at| self.at(&at))
    }

    /// The largest |√(b/a)| in a cell: how much shorter than 2π/k the scale of the field is.
    pub(super) fn contraction(&self, space: &FunctionSpace, cell: usize) -> f64 {
        let ratio = |a: Complex64, b: Complex64| b.norm_sqr() / a.norm_sqr();
        let fourth_powers = self.in_cell(space, cell).map(|it| ratio(it.a, it.b));
        fourth_powers.fold(0.0, f64::max).sqrt().sqrt()
    }
}
