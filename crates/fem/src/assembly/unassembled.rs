//! The mean matrix as the sum of its cells' own, which needs no sparsity pattern.
//!
//! A cell of one medium gives its matrix anew for each product, from integrals that the space has
//! anyway. The other cells and the walls keep theirs, as lower triangles.

use std::convert::Infallible;

use ndarray::Array1;
use num_complex::Complex64;
use rayon::prelude::*;

use super::coupling::Coupling;
use super::form::{Part, Role, SampleBubble, WeakForm};
use super::shares::in_order;
use crate::element::forms::fill_symmetric;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::FunctionSpace;

/// K₀ of a [`WeakForm`], for products alone.
pub struct Unassembled<'a> {
    space: &'a FunctionSpace,
    k2: f64,
    /// Each cell, and then each wall, with the source of its matrix.
    parts: Vec<(u32, Origin)>,
    media: Vec<Medium>,
    triangles: Vec<Complex64>,
    coupling: Coupling,
}

#[derive(Clone, Copy)]
enum Origin {
    /// By its number among the media.
    Uniform(u32),
    /// By its number among the triangles.
    Kept(u32),
}

impl WeakForm<'_> {
    /// K₀ and f₀ as [`Self::mean`] has them, in a fraction of the memory.
    ///
    /// # Errors
    /// As [`Self::mean`].
    pub fn unassembled_mean(&self) -> Result<(Unassembled<'_>, Array1<Complex64>), Error> {
        let (space, cells) = (self.cells.space, self.all_cells());
        let medium = |cell| space.cell_points(cell).map(|at| (self.mean)(&at));
        let is_uniform = |&cell: &usize| {
            let mut media = medium(cell);
            let first = media.next();
            !space.mesh().is_linear()
                && !space.in_pml(cell)
                && self.cells.wave.order() == 0
                && media.all(|it| Some(it) == first)
        };
        let is_uniform: Vec<_> = cells.par_iter().map(is_uniform).collect();
        let width = space.mesh().reference_nodes().len();
        let count = is_uniform.iter().filter(|&&it| !it).count() + self.walls.len();
        let mut triangles = Vec::with_capacity(count * triangle_length(width));
        let (mut parts, mut media) =
            (Vec::with_capacity(cells.len() + self.walls.len()), Vec::new());
        let keep = |part: Part, cell: usize, matrix: &[Complex64]| {
            let origin = if part == Part::Cell && is_uniform[cell] {
                let own = medium(cell).next();
                media.extend(own.filter(|own| media.last() != Some(own)));
                Origin::Uniform(media.len() as u32 - 1)
            } else {
                let rows = matrix.chunks_exact(width).enumerate();
                triangles.extend(rows.flat_map(|(i, row)| &row[..=i]));
                Origin::Kept((triangles.len() / triangle_length(width) - 1) as u32)
            };
            parts.push((cell as u32, origin));
        };
        let (coupling, load) =
            self.add_up(&cells, Role::Whole(SampleBubble::Linearised), &self.mean, keep)?;
        Ok((
            Unassembled { space, k2: self.cells.wave.k2(), parts, media, triangles, coupling },
            load,
        ))
    }
}

impl Unassembled<'_> {
    /// y ← K₀ x.
    ///
    /// # Panics
    /// Unless both have an entry for each unknown.
    pub fn product(&self, x: &[Complex64], y: &mut [Complex64]) {
        let repeated = self.coupling.repeated(x);
        y.par_iter_mut().for_each(|y| *y = Complex64::ZERO);
        let times = |cell, matrix: &[Complex64], image: &mut [Complex64]| {
            image.fill(Complex64::ZERO);
            for (column, unknown) in matrix.chunks_exact(image.len()).zip(self.unknowns(cell)) {
                let value = unknown.map_or(Complex64::ZERO, |unknown| repeated[unknown]);
                image.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * value);
            }
        };
        self.each_row(1, times, |unknown, share| y[unknown] += share[0]);
        self.coupling
            .sheets
            .iter()
            .for_each(|&([row, column], entry)| y[row] += entry * repeated[column]);
        self.coupling.fold(y);
        for (unknowns, block) in &self.coupling.blocks {
            for (column, &unknown) in block.col_iter().zip(unknowns) {
                column.iter().zip(unknowns).for_each(|(entry, &row)| y[row] += entry * x[unknown]);
            }
        }
    }

    /// For each row, about its diagonal entry, and a bound on its length. They leave out what joins a
    /// node to its own repetition.
    pub fn row_sizes(&self) -> Vec<(Complex64, f64)> {
        let mut rows = vec![(Complex64::ZERO, 0.0); self.space.free_nodes().len()];
        let mut add = |row: usize, diagonal: Complex64, length: f64| {
            rows[row] = (rows[row].0 + diagonal, rows[row].1 + length);
        };
        let sizes = |_, matrix: &[Complex64], sizes: &mut [Complex64]| {
            for (i, row) in matrix.chunks_exact(sizes.len() / 2).enumerate() {
                (sizes[2 * i], sizes[2 * i + 1]) = (row[i], length(row).into());
            }
        };
        let root = |unknown: usize| {
            let node = self.space.periodicity.root(self.space.free_nodes()[unknown]);
            self.space.unknown(node).unwrap_or(unknown)
        };
        self.each_row(2, sizes, |unknown, share| add(root(unknown), share[0], share[1].re));
        for &([row, column], entry) in &self.coupling.sheets {
            add(root(row), entry * f64::from(row == column), entry.norm());
        }
        for (unknowns, block) in &self.coupling.blocks {
            for (i, &row) in unknowns.iter().enumerate() {
                add(row, block[(i, i)], length(block.row(i).iter()));
            }
        }
        rows
    }

    /// Has `fill` make so many numbers for each row of each part's matrix, and shows those of the
    /// unknowns to `add`.
    fn each_row(
        &self,
        count: usize,
        fill: impl Fn(usize, &[Complex64], &mut [Complex64]) + Sync,
        mut add: impl FnMut(usize, &[Complex64]) + Send,
    ) {
        let width = self.space.mesh().reference_nodes().len();
        let fill = |matrix: &mut Vec<Complex64>, part: usize, share: &mut [Complex64]| {
            let (cell, origin) = self.parts[part];
            self.write_matrix(cell as usize, origin, matrix);
            fill(cell as usize, matrix, share);
        };
        let add = |part: usize, share: &[Complex64]| {
            for (unknown, own) in
                self.unknowns(self.parts[part].0 as usize).zip(share.chunks_exact(count))
            {
                unknown.inspect(|&unknown| add(unknown, own));
            }
            Ok::<(), Infallible>(())
        };
        let scratch = || vec![Complex64::ZERO; width * width];
        let Ok(()) = in_order((self.parts.len(), count * width), scratch, fill, add);
    }

    fn write_matrix(&self, cell: usize, origin: Origin, matrix: &mut [Complex64]) {
        let (space, width) = (self.space, self.space.mesh().reference_nodes().len());
        match origin {
            Origin::Uniform(medium) => {
                let (table, medium) = (&space.quadrature.cell, self.media[medium as usize]);
                space.integrals.uniform((space.mesh(), cell), table, self.k2, medium, matrix);
            }
            Origin::Kept(number) => {
                let entries = &self.triangles[number as usize * triangle_length(width)..];
                fill_symmetric(matrix, width, entries.iter().copied());
            }
        }
    }

    fn unknowns(&self, cell: usize) -> impl Iterator<Item = Option<usize>> {
        self.space.mesh().nodes_of(cell).iter().map(|&node| self.space.unknown(node))
    }
}

fn triangle_length(width: usize) -> usize {
    width * (width + 1) / 2
}

fn length<'a>(row: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    row.into_iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}
