//! The matrix of each cell at one wavenumber, by the general form or the tuned kernel.

use num_complex::Complex64;
use rayon::prelude::*;

use super::wave::Wave;
use crate::element::forms;
use crate::element::linear::{BubbleForm, CellShape};
use crate::element::map::Map;
use crate::medium::Medium;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;

/// Which bubble a sample of the medium gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleBubble {
    /// That of the sampled medium, as a deterministic problem in that medium has.
    Sampled,
    /// The linearisation about the mean, so that the sample is exactly K₀ + Σ Kₜ ψₜ(ξ).
    Linearised,
}

pub(super) struct Cells<'a> {
    pub(super) space: &'a FunctionSpace,
    pub(super) wave: Wave,
    /// The bubble of each cell's mean medium, if the space has bubbles.
    bubbles: Vec<BubbleForm>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(
        space: &'a FunctionSpace,
        wave: Wave,
        mean: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
    ) -> Self {
        let bubble = |cell| {
            let mut media = [Medium::ZERO; 3];
            media.iter_mut().zip(space.cell_points(cell)).for_each(|(slot, at)| *slot = mean(&at));
            // A long cell's own bubble would suit the waves that cross it, and turn flat ones back.
            let shape = if wave.stretch.is_lengthened(cell) {
                real_shape(space, cell)
            } else {
                shape(space, &wave, cell)
            };
            shape.bubble(wave.k2(), &media)
        };
        let cells = 0..if space.bubble { space.mesh().cell_count() } else { 0 };
        Self { space, bubbles: cells.into_par_iter().map(bubble).collect(), wave }
    }

    /// Writes ∫ a ∇φᵢ·∇φⱼ − k² b φᵢ φⱼ, for the medium at each quadrature point of a cell.
    #[inline]
    pub(super) fn matrix(
        &self,
        cell: usize,
        media: &[Medium],
        bubble: SampleBubble,
        matrix: &mut [Complex64],
    ) {
        let k2 = self.wave.k2();
        let (true, Ok(media)) = (self.space.mesh().is_linear(), media.try_into()) else {
            return self.plain(cell, k2, media, matrix);
        };
        let shape = shape(self.space, &self.wave, cell);
        let of_mean = self.bubbles.get(cell).copied().unwrap_or_default();
        let is_lengthened = self.wave.stretch.is_lengthened(cell);
        let is_own = bubble == SampleBubble::Sampled && self.space.bubble && !is_lengthened;
        let bubble = if is_own { shape.bubble(k2, media) } else { of_mean };
        let lumping =
            is_lengthened.then(|| (real_shape(self.space, cell), self.wave.kappa().norm_sqr()));
        let own = linear_matrix(shape, k2, media, bubble, lumping);
        matrix.copy_from_slice(own.as_flattened());
    }

    /// Likewise, as if the cell held one medium. `media` is room to work in.
    pub(super) fn uniform_matrix(
        &self,
        cell: usize,
        medium: Medium,
        media: &mut Vec<Medium>,
        matrix: &mut [Complex64],
    ) {
        media.clear();
        media.resize(self.space.quadrature.cell.len(), medium);
        self.matrix(cell, media, SampleBubble::Sampled, matrix);
    }

    /// The stiffness less `k2` times the mass, without a bubble.
    pub(super) fn plain(&self, cell: usize, k2: f64, media: &[Medium], matrix: &mut [Complex64]) {
        let (space, mesh, table) = (self.space, self.space.mesh(), &self.space.quadrature.cell);
        if let (true, Ok(media)) = (mesh.is_linear(), media.try_into()) {
            let own = shape(space, &self.wave, cell).matrix(k2, media, BubbleForm::default());
            matrix.copy_from_slice(own.as_flattened());
        } else if space.in_pml(cell) {
            matrix.fill(Complex64::ZERO);
            forms::helmholtz(
                mesh.setting,
                &self.wave.positions(space, cell),
                table,
                k2,
                media,
                matrix,
            );
        } else {
            space.integrals.helmholtz((mesh, cell), table, k2, media, matrix);
        }
        if self.wave.order() > 0 {
            let nodes = self.wave.positions(space, cell);
            let factors = table.iter().zip(media).map(|((weight, shapes), medium)| {
                let map = Map::new(mesh.setting, &nodes, shapes);
                medium.a
                    * mesh.setting.turning(self.wave.order(), map.position)
                    * map.scale
                    * weight
            });
            forms::mass(table, &Vec::from_iter(factors), matrix);
        }
    }
}

/// The matrix of a straight triangle. In a lengthened layer, `lumping` holds its real shape and |κ|² of
/// the background.
#[inline]
pub(super) fn linear_matrix(
    shape: CellShape,
    k2: f64,
    media: &[Medium; 3],
    bubble: BubbleForm,
    lumping: Option<(CellShape, f64)>,
) -> [[Complex64; 3]; 3] {
    let mut own = shape.matrix(k2, media, bubble);
    if let Some((real, kappa2)) = lumping {
        shape.lump(real.area.re, [k2, kappa2], media, &mut own);
    }
    own
}

/// A straight triangle in the plane, as the layer stretches it.
#[inline]
fn shape(space: &FunctionSpace, wave: &Wave, cell: usize) -> CellShape {
    if !space.in_pml(cell) {
        return real_shape(space, cell);
    }
    let corners = [0, 1, 2].map(|i| wave.position(space, space.mesh().nodes_of(cell)[i]));
    CellShape::new(corners.map(|[x, y, _]| [x, y]))
}

#[inline]
fn real_shape(space: &FunctionSpace, cell: usize) -> CellShape {
    let (nodes, corners) = (space.mesh().nodes(), space.mesh().nodes_of(cell));
    let corner = |i: usize| [nodes[corners[i]][0], nodes[corners[i]][1]];
    CellShape::new([corner(0), corner(1), corner(2)])
}
