//! The matrix of each cell at one wavenumber, by the general form or the tuned kernel.

use num_complex::Complex64;
use rayon::prelude::*;

use super::wave::Wave;
use crate::element::forms;
use crate::element::linear::{BubbleForm, CellShape};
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
    /// On straight triangles in the plane, each cell's shape and the bubble of its mean medium.
    linear: Vec<(CellShape, BubbleForm)>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(
        space: &'a FunctionSpace,
        wave: Wave,
        mean: &(impl Fn(&QuadraturePoint<'_>) -> Medium + Sync),
    ) -> Self {
        let mesh = space.mesh();
        let linear =
            (0..if mesh.is_linear() { mesh.cell_count() } else { 0 }).into_par_iter().map(|cell| {
                let corners = [0, 1, 2].map(|i| wave.position(space, mesh.nodes_of(cell)[i]));
                let shape = CellShape::new(corners.map(|[x, y, _]| [x, y]));
                if !space.bubble {
                    return (shape, BubbleForm::default());
                }
                let mut media = [Medium::ZERO; 3];
                media
                    .iter_mut()
                    .zip(space.cell_points(cell))
                    .for_each(|(slot, at)| *slot = mean(&at));
                if !wave.is_lengthened(cell) {
                    return (shape, shape.bubble(wave.k2(), &media));
                }
                // A long cell's own bubble would suit the waves that cross it, and turn flat ones back.
                let real = [0, 1, 2].map(|i| mesh.nodes()[mesh.nodes_of(cell)[i]]);
                (
                    shape,
                    CellShape::new(real.map(|[x, y, _]| [x.into(), y.into()]))
                        .bubble(wave.k2(), &media),
                )
            });
        let linear = linear.collect();
        Self { space, wave, linear }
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
        let (Some((shape, of_mean)), Ok(media)) = (self.linear.get(cell), media.try_into()) else {
            return self.general(cell, media, matrix);
        };
        let is_lengthened = self.wave.is_lengthened(cell);
        let is_own = bubble == SampleBubble::Sampled && self.space.bubble && !is_lengthened;
        let mut own =
            shape.matrix(k2, media, if is_own { shape.bubble(k2, media) } else { *of_mean });
        if is_lengthened {
            let area = self.space.mesh().simplex(cell).signed_measure();
            shape.lump(area, [k2, self.wave.kappa().norm_sqr()], media, &mut own);
        }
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

    fn general(&self, cell: usize, media: &[Medium], matrix: &mut [Complex64]) {
        let (space, mesh) = (self.space, self.space.mesh());
        let (table, k2) = (&space.quadrature.cell, self.wave.k2());
        if space.in_pml(cell) {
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
    }
}
