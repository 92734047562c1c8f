//! The integrals of the weak form one by one, for a caller who weighs them with coefficients of its own.

use ndarray::Array1;
use num_complex::Complex64;
use sprs::CsMat;

use super::form::{Role, SampleBubble, Term, WeakForm, lift};
use super::shares::in_order;
use super::sources;
use super::walls::{Block, along_wall};
use crate::element::forms;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::points::QuadraturePoint;
use crate::vector::Point3;

/// One integral of the weak form, with a coefficient c.
#[derive(Clone, Debug, PartialEq)]
pub enum Integral {
    /// ∫ c ∇u·∇v.
    Stiffness,
    /// ∫ c u v.
    Mass,
    /// ∫ c u v over the boundary of this name. On a sheet it holds the jumps.
    Wall(String),
    /// ∫ c ∇u·∇v along the boundary of this name.
    Shear(String),
    /// The load ∫ c v.
    Source,
    /// The load ∫ c v over the boundary of this name.
    Flux(String),
    /// The load v at a point. It has no coefficient.
    Point(Point3),
}

impl WeakForm<'_> {
    /// An integral over some cells, which ascend, or over their facets on a boundary. The load of a
    /// matrix is its product with the known field, negated.
    ///
    /// # Errors
    /// If a source is not finite, or lies outside the mesh or in the layer.
    pub fn integral(
        &self,
        integral: &Integral,
        cells: &[usize],
        c: impl Fn(&QuadraturePoint<'_>) -> Complex64 + Sync,
    ) -> Result<Term, Error> {
        let (space, zero) = (self.cells.space, Complex64::ZERO);
        let of_cells = |medium: &(dyn Fn(Complex64) -> Medium + Sync)| {
            self.sum_of_cells(
                cells,
                |at| medium(c(at)),
                |cell, media, matrix| self.cells.plain(cell, 1.0, media, matrix),
            )
        };
        let mut sum = Sum::new(self);
        match integral {
            Integral::Stiffness => return Ok(of_cells(&|a| Medium { a, b: zero })),
            Integral::Mass => return Ok(of_cells(&|c| Medium { a: zero, b: -c })),
            Integral::Point(at) => sources::add_point(
                (space, self.cells.wave.harmonic),
                *at,
                Complex64::ONE,
                &mut sum.loads,
            )?,
            Integral::Source => {
                let within = |at: &QuadraturePoint<'_>| {
                    cells.binary_search(&at.cell).map_or(zero, |_| c(at))
                };
                sources::add_density(space, &within, &mut sum.loads)?;
            }
            Integral::Wall(name) | Integral::Shear(name) | Integral::Flux(name) => {
                let (boundary, width) = (
                    space.conditions.find(name).map(|it| it.0),
                    space.mesh().reference_nodes().len(),
                );
                let walls = self.walls.iter().filter(|it| it.boundary(space) == boundary);
                for wall in walls.filter(|it| cells.binary_search(&it.facet.cell).is_ok()) {
                    let factors: Vec<_> =
                        wall.measures(space).map(|(at, measure)| measure * c(&at)).collect();
                    let (table, mut own) =
                        (&space.quadrature.facets[wall.facet.corner], vec![zero; width * width]);
                    if let Integral::Wall(_) = integral {
                        forms::mass(table, &factors, &mut own);
                        match wall.on_jump(space, &own) {
                            Some(block) => sum.add_block(&block),
                            None => sum.add(wall.facet.cell, &own, wall.meets_incident),
                        }
                    } else if let Integral::Shear(_) = integral {
                        along_wall(space, &self.cells.wave, wall.facet, &factors, &mut own);
                        sum.add(wall.facet.cell, &own, wall.meets_incident);
                    } else {
                        forms::load(table, &factors, &mut own);
                        let nodes = space.mesh().nodes_of(wall.facet.cell).iter();
                        nodes.zip(own).for_each(|(&node, share)| sum.loads[node] += share);
                    }
                }
            }
        }
        Ok(sum.finish())
    }

    /// What the matrices of some straight triangles hold besides their stiffness and their mass: the
    /// bubble, and the lumping in a lengthened layer. The load is as for an [integral](Self::integral).
    pub fn bubbles(
        &self,
        cells: &[usize],
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
    ) -> Term {
        self.sum_of_cells(cells, medium, |cell, media, matrix| {
            let mut plain = [Complex64::ZERO; 9];
            self.cells.plain(cell, self.cells.wave.k2(), media, &mut plain);
            self.cells.matrix(cell, media, SampleBubble::Sampled, matrix);
            matrix.iter_mut().zip(plain).for_each(|(entry, plain)| *entry -= plain);
        })
    }

    /// The share of some cells and their walls in the matrix of a [sample](Self::sample). With
    /// `couplings` it holds the ports and the ties of periodic sides too.
    ///
    /// # Errors
    /// As for a sample.
    pub fn share(
        &self,
        cells: &[usize],
        couplings: bool,
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
    ) -> Result<CsMat<Complex64>, Error> {
        let role = if couplings { Role::Whole(SampleBubble::Sampled) } else { Role::Uncoupled };
        Ok(self.assemble(cells, role, &medium)?.matrix)
    }

    /// The load of a [sample](Self::sample) alone.
    ///
    /// # Errors
    /// As for a sample.
    pub fn load(
        &self,
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
    ) -> Result<Array1<Complex64>, Error> {
        let (space, mut cells) = (self.cells.space, self.all_cells());
        let is_lifted = |&node: &usize| self.fixed_values[node] != Complex64::ZERO;
        let has_wall = |cell| self.walls.binary_search_by_key(&cell, |it| it.facet.cell).is_ok();
        let scatters = |cell| {
            let unperturbed = self.cells.wave.unperturbed(space, cell);
            space.cell_points(cell).any(|at| medium(&at) != unperturbed)
                || space.mesh().nodes_of(cell).iter().any(|&it| self.is_unaided(it))
        };
        cells.retain(|&cell| {
            space.mesh().nodes_of(cell).iter().any(is_lifted)
                || has_wall(cell)
                || self.has_incident() && scatters(cell)
        });
        Ok(self.add_up(&cells, Role::Whole(SampleBubble::Sampled), &medium, |_, _, _| {})?.1)
    }

    fn sum_of_cells(
        &self,
        cells: &[usize],
        medium: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
        matrix: impl Fn(usize, &[Medium], &mut [Complex64]) + Sync,
    ) -> Term {
        let (space, mut sum) = (self.cells.space, Sum::new(self));
        let fill = |media: &mut Vec<Medium>, i: usize, own: &mut [Complex64]| {
            media.clear();
            media.extend(space.cell_points(cells[i]).map(|at| medium(&at)));
            matrix(cells[i], media, own);
        };
        let size = space.mesh().reference_nodes().len().pow(2);
        let Ok(()) = in_order::<_, std::convert::Infallible>(
            (cells.len(), size),
            Vec::new,
            fill,
            |i, own| {
                sum.add(cells[i], own, !space.in_pml(cells[i]));
                Ok(())
            },
        );
        sum.finish()
    }
}

/// A matrix on the pattern of the cells, and a load at every node.
struct Sum<'a> {
    form: &'a WeakForm<'a>,
    matrix: CsMat<Complex64>,
    loads: Vec<Complex64>,
    local: Vec<Complex64>,
}

impl<'a> Sum<'a> {
    fn new(form: &'a WeakForm<'a>) -> Self {
        let (space, zeros) = (form.cells.space, |count| vec![Complex64::ZERO; count]);
        let (loads, local) =
            (zeros(space.mesh().nodes().len()), zeros(space.mesh().reference_nodes().len()));
        Self { form, matrix: space.cell_pattern().entries.to_other_types(), loads, local }
    }

    /// Adds the matrix of a cell or of its wall, which may act on the incident wave too.
    fn add(&mut self, cell: usize, own: &[Complex64], meets_incident: bool) {
        let (space, nodes) = (self.form.cells.space, self.form.cells.space.mesh().nodes_of(cell));
        space.cell_pattern().add(self.matrix.data_mut(), cell, own);
        lift(own, nodes, |node| self.form.fixed_values[node], &mut self.local);
        if self.form.has_incident() && meets_incident {
            lift(own, nodes, |node| self.form.incident_at(node), &mut self.local);
        }
        nodes
            .iter()
            .zip(&mut self.local)
            .for_each(|(&node, share)| self.loads[node] += std::mem::take(share));
    }

    fn add_block(&mut self, block: &Block) {
        block.entries(self.form.cells.space).for_each(|(place, entry)| self.matrix[place] += entry);
        block.times(&self.form.fixed_values).for_each(|(node, share)| self.loads[node] -= share);
    }

    fn finish(self) -> Term {
        let space = self.form.cells.space;
        let mut load: Vec<_> = space.free_nodes().iter().map(|&node| self.loads[node]).collect();
        let coupling =
            self.form.ports.couple(&mut load, None).expect("without a medium no port is solved");
        Term { matrix: coupling.matrix(space, self.matrix), load: load.into() }
    }
}
