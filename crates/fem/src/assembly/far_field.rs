//! The far-field pattern F, defined by u_s ≈ F(θ) e^{−iκ₀r}/√r.
//!
//! With w = e^{iκ₀ d·y} and d the unit vector at θ, Green's identity on a contour around all
//! scatterers gives F = c ∮ (u_s ∂w/∂ν − w ∂u_s/∂ν), where c = e^{−iπ/4}/√(8πκ₀). Averaging over
//! contours with a cut-off χ that rises from 0 to 1 outwards turns this into
//!
//! F = c (A(χu_s, w) − A(u_s, χw)) ≈ c Σᵢⱼ Aᵢⱼ (χᵢ − χⱼ) u_s(xᵢ) w(xⱼ),
//!
//! where A is the background's own element matrix with a = 1. No gradient of u_s is taken, and the
//! bubble's accuracy carries over. χ depends only on how many edges lie between a node and the
//! scatterers, so any shape of domain will do. The identity also holds in complex coordinates, so
//! the ring may reach into the first part of a layer.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_4, PI};

use ndarray::{Array2, ArrayView2, Zip};
use num_complex::Complex64;
use rayon::prelude::*;

use super::{Assembler, sample};
use crate::element::ComplexPoint;
use crate::mesh::UNREACHED;
use crate::space::NaturalEdge;
use crate::{Condition, Error};

/// The width of the ring in cells, where there is room.
const RING_CELLS: usize = 8;
/// The ring ends at this depth into the layer, where w has grown by about a half.
const RING_DEPTH: f64 = 0.4;
/// Contrasts and sources below this share of their peak do not count as scatterers.
const NEGLIGIBLE: f64 = 1e-6;

/// The far-field pattern, as a linear map of the scattered field at the nodes of a ring.
#[derive(Clone, Debug)]
pub struct FarField {
    kappa: Complex64,
    nodes: Vec<usize>,
    positions: Vec<ComplexPoint>,
    /// (i, j, c Aᵢⱼ (χᵢ − χⱼ)), with indices into `nodes`.
    couplings: Vec<(usize, usize, Complex64)>,
}

impl FarField {
    /// The nodes of the ring, in ascending order. Some may be fixed ones.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// F for each angle (rows, in radians) and each column of `fields`, whose rows hold the
    /// scattered field at [`Self::nodes`].
    ///
    /// # Errors
    /// If `fields` does not have one row for each node of the ring.
    pub fn evaluate(
        &self,
        angles: &[f64],
        fields: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        if fields.nrows() != self.nodes.len() {
            return Err(Error::Length { expected: self.nodes.len(), found: fields.nrows() });
        }
        // The equivalent sources on the ring, whose radiation is the far field.
        let mut sources = Array2::zeros(fields.dim());
        for &(i, j, coupling) in &self.couplings {
            sources.row_mut(j).scaled_add(coupling, &fields.row(i));
        }
        let mut pattern = Array2::zeros((angles.len(), fields.ncols()));
        Zip::from(pattern.rows_mut()).and(angles).par_for_each(|mut row, angle| {
            let (sin, cos) = angle.sin_cos();
            for (source, [x, y]) in sources.rows().into_iter().zip(&self.positions) {
                row.scaled_add((Complex64::I * self.kappa * (cos * x + sin * y)).exp(), &source);
            }
        });
        Ok(pattern)
    }
}

impl Assembler<'_> {
    /// Lays a ring around the holes, the sources, the cells where the mean medium is not the
    /// background, and `perturbed_cells`, which must hold every cell that a perturbation reaches.
    ///
    /// # Errors
    /// If the wavenumber is zero, the domain is not open on all sides through a layer or absorbing
    /// edges, or a scatterer reaches the opening.
    pub fn far_field(&self, perturbed_cells: &[usize]) -> Result<FarField, Error> {
        self.wave.check_travels("a far field")?;
        let mesh = self.space.mesh();
        mesh.check_cells(perturbed_cells)?;
        let cutoff = self.cutoff(perturbed_cells)?;

        let (kappa, background) = (self.wave.kappa, self.wave.background);
        let scale = Complex64::cis(-FRAC_PI_4) / (8.0 * PI * kappa).sqrt() / background.a;
        let mut couplings = BTreeMap::<[usize; 2], Complex64>::new();
        for (cell, nodes) in mesh.triangles().iter().enumerate() {
            let chi = nodes.map(|node| cutoff[node]);
            if chi != [chi[0]; 3] {
                let matrix = self.background_matrix(cell);
                for (i, j) in [(0, 1), (1, 0), (1, 2), (2, 1), (2, 0), (0, 2)] {
                    *couplings.entry([nodes[i], nodes[j]]).or_default() +=
                        scale * matrix[i][j] * (chi[i] - chi[j]);
                }
            }
        }
        let mut nodes: Vec<usize> = couplings.keys().map(|&[i, _]| i).collect();
        nodes.dedup();
        let index = |node| nodes.partition_point(|&other| other < node);
        Ok(FarField {
            kappa,
            positions: nodes.iter().map(|&node| self.wave.position(self.space, node)).collect(),
            couplings: couplings.into_iter().map(|([i, j], c)| (index(i), index(j), c)).collect(),
            nodes,
        })
    }

    /// χ at every node.
    fn cutoff(&self, perturbed_cells: &[usize]) -> Result<Vec<f64>, Error> {
        let (space, mesh) = (self.space, self.space.mesh());
        let deep = |&node: &usize| space.pml().is_some_and(|pml| pml.depth(node) >= RING_DEPTH);
        let on_rim = mesh.rim();
        let opens =
            |edge: &NaturalEdge| edge.condition == Condition::Absorbing && on_rim[edge.nodes[0]];
        let (absorbing, walls): (Vec<NaturalEdge>, Vec<NaturalEdge>) =
            space.natural_edges.iter().copied().partition(opens);
        let opening = (0..mesh.nodes().len()).filter(deep);
        let to_opening = mesh.hops(opening.chain(absorbing.iter().flat_map(|edge| edge.nodes)));

        let cells = perturbed_cells.iter().copied().chain(self.contrasting_cells());
        let source_sizes: Vec<f64> = self.sources.iter().map(|load| load.l1_norm()).collect();
        let to_scatterer = mesh.hops(
            (cells.flat_map(|cell| mesh.triangles()[cell]))
                .chain(significant(&source_sizes, 0.0))
                .chain(walls.iter().flat_map(|edge| edge.nodes))
                .chain(space.dirichlet_nodes.iter().map(|&(node, _)| node)),
        );
        let chi = |(node, (inward, outward)): (usize, (usize, usize))| {
            let at = mesh.nodes()[node];
            match (inward, outward) {
                (_, UNREACHED) => Err(Error::ClosedDomain),
                (0, 0) => Err(Error::NoRoomForFarField { at }),
                _ => {
                    let width = inward.saturating_add(outward).min(RING_CELLS);
                    let t = (inward as f64 / width as f64).min(1.0);
                    Ok(t * t * (3.0 - 2.0 * t))
                }
            }
        };
        to_scatterer.into_iter().zip(to_opening).enumerate().map(chi).collect()
    }

    /// The cells where the mean medium is not the background.
    fn contrasting_cells(&self) -> Vec<usize> {
        let background = self.wave.background;
        let contrast = |cell| {
            let medium = sample(self.space.mesh(), cell, &self.mean);
            medium.iter().map(|value| value.contrast(background, background)).fold(0.0, f64::max)
        };
        let contrasts: Vec<f64> = (0..self.cells.len()).into_par_iter().map(contrast).collect();
        significant(&contrasts, 16.0 * f64::EPSILON)
    }
}

/// The indices of the sizes that exceed both `floor` and a negligible share of the largest.
fn significant(sizes: &[f64], floor: f64) -> Vec<usize> {
    let threshold = floor.max(NEGLIGIBLE * sizes.iter().copied().fold(0.0, f64::max));
    (0..sizes.len()).filter(|&index| sizes[index] > threshold).collect()
}
