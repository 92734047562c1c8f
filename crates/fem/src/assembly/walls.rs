//! The boundary integrals ik ∫ a β u v, ∫ τ ∇u·∇v along the wall, ∫ a h v and −∫ a₀ ∂u_inc/∂ν v.
//!
//! On a sheet the first holds the jumps of u and v.

use num_complex::Complex64;

use super::wave::Wave;
use crate::element::forms;
use crate::element::map::Map;
use crate::medium::Medium;
use crate::mesh::facets::Facet;
use crate::space::FunctionSpace;
use crate::space::conditions::{Condition, NaturalFacet};
use crate::space::points::QuadraturePoint;
use crate::vector::{across, dot, norm, unit};

/// h, β and τ of one boundary, at the points that the space lists for it. Each may be empty.
#[derive(Clone, Debug, Default)]
pub(super) struct BoundaryData {
    pub(super) values: Vec<Complex64>,
    pub(super) betas: Vec<Complex64>,
    pub(super) shears: Vec<Complex64>,
    /// Whether they are a·h and a·β, whatever a is.
    pub(super) is_absolute: bool,
}

/// A natural facet that contributes, with the factors that do not depend on the medium.
pub(super) struct Wall {
    pub(super) facet: Facet,
    /// Its number among the natural facets.
    number: usize,
    /// Whether the condition acts on the incident wave too.
    pub(super) meets_incident: bool,
    /// Whether the medium has no share in it.
    pub(super) is_absolute: bool,
    points: Vec<WallPoint>,
    /// The mean of τ, and the matrix of its integral.
    pub(super) shear: Option<(Complex64, Vec<Complex64>)>,
}

/// Each factor includes the quadrature weight and the measure.
struct WallPoint {
    measure: Complex64,
    /// ikβ.
    impedance: Complex64,
    /// h.
    value: Complex64,
    /// a₀ ∂u_inc/∂ν.
    incident_flux: Complex64,
}

impl Wall {
    /// Each quadrature point, with ikβ and h there. Both include the weight and the measure.
    pub(super) fn factors<'a>(
        &'a self,
        space: &'a FunctionSpace,
    ) -> impl Iterator<Item = (QuadraturePoint<'a>, Complex64, Complex64)> {
        let points = space.quadrature.on_facet(space.mesh(), self.facet, self.number);
        points.zip(&self.points).map(|(at, point)| (at, point.impedance, point.value))
    }

    /// Each quadrature point, with its weight times the measure.
    pub(super) fn measures<'a>(
        &'a self,
        space: &'a FunctionSpace,
    ) -> impl Iterator<Item = (QuadraturePoint<'a>, Complex64)> {
        self.factors(space).zip(&self.points).map(|((at, ..), point)| (at, point.measure))
    }

    /// The index of its boundary.
    pub(super) fn boundary(&self, space: &FunctionSpace) -> Option<usize> {
        space.conditions.natural[self.number].boundary
    }

    /// Writes the wall's share of a term, but for the incident flux.
    pub(super) fn integrate(
        &self,
        space: &FunctionSpace,
        medium: &impl Fn(&QuadraturePoint<'_>) -> Medium,
        matrix: &mut [Complex64],
        load: &mut [Complex64],
    ) {
        let points = space.quadrature.on_facet(space.mesh(), self.facet, self.number);
        let (impedances, values): (Vec<_>, Vec<_>) = (points.zip(&self.points))
            .map(|(at, point)| {
                let a = if self.is_absolute { Complex64::ONE } else { medium(&at).a };
                (a * point.impedance, a * point.value)
            })
            .unzip();
        let table = &space.quadrature.facets[self.facet.corner];
        matrix.fill(Complex64::ZERO);
        load.fill(Complex64::ZERO);
        forms::mass(table, &impedances, matrix);
        matrix
            .iter_mut()
            .zip(self.shear.iter().flat_map(|it| &it.1))
            .for_each(|(sum, entry)| *sum += entry);
        forms::load(table, &values, load);
    }

    /// Whether it reflects as a rigid wall does, but for the slight loss in a boundary layer.
    pub(super) fn is_rigid(&self) -> bool {
        let is_hard = |it: &WallPoint| it.impedance == Complex64::ZERO || self.shear.is_some();
        self.points.iter().all(|it| it.value == Complex64::ZERO && is_hard(it))
    }

    /// If it is a sheet, what one of its matrices does to the jump, as a matrix over the nodes on both sides.
    pub(super) fn on_jump(&self, space: &FunctionSpace, matrix: &[Complex64]) -> Option<Block> {
        space.conditions.sheets.get(&self.facet)?;
        let (own, jumps) = (
            space.mesh().nodes_of(self.facet.cell),
            space.conditions.jumps(space.mesh(), self.facet),
        );
        let sides = Vec::from_iter(
            jumps
                .iter()
                .flat_map(|&(local, other)| [(local, own[local], 1.0), (local, other, -1.0)]),
        );
        let entries = sides
            .iter()
            .flat_map(|p| sides.iter().map(move |q| p.2 * q.2 * matrix[p.0 * own.len() + q.0]));
        Some(Block { nodes: sides.iter().map(|it| it.1).collect(), matrix: entries.collect() })
    }

    /// Writes ∫ a₀ ∂u_inc/∂ν v.
    pub(super) fn incident_flux(&self, space: &FunctionSpace, load: &mut [Complex64]) {
        let fluxes: Vec<_> = self.points.iter().map(|point| point.incident_flux).collect();
        load.fill(Complex64::ZERO);
        forms::load(&space.quadrature.facets[self.facet.corner], &fluxes, load);
    }
}

/// A symmetric matrix over some nodes, which need not be those of one cell.
pub(super) struct Block {
    pub(super) nodes: Vec<usize>,
    pub(super) matrix: Vec<Complex64>,
}

impl Block {
    /// The entries whose row and column are unknowns, with those.
    pub(super) fn entries<'a>(
        &'a self,
        space: &'a FunctionSpace,
    ) -> impl Iterator<Item = ([usize; 2], Complex64)> {
        let pairs = self.nodes.iter().flat_map(|&i| self.nodes.iter().map(move |&j| [i, j]));
        pairs
            .zip(&self.matrix)
            .filter_map(|([i, j], &entry)| Some(([space.unknown(i)?, space.unknown(j)?], entry)))
    }

    /// Its product with a field on all nodes, as the share of each of its own.
    pub(super) fn times(&self, field: &[Complex64]) -> impl Iterator<Item = (usize, Complex64)> {
        let image = |row: &[Complex64]| {
            row.iter().zip(&self.nodes).map(|(entry, &node)| entry * field[node]).sum()
        };
        self.nodes.iter().copied().zip(self.matrix.chunks(self.nodes.len().max(1)).map(image))
    }
}

/// Adds ∫ c ∇u·∇v along a facet, where `factors` holds c times the measure at each of its points.
pub(super) fn along_wall(
    space: &FunctionSpace,
    wave: &Wave,
    facet: Facet,
    factors: &[Complex64],
    matrix: &mut [Complex64],
) {
    let (mesh, table) = (space.mesh(), &space.quadrature.facets[facet.corner]);
    let (real, stretched) = (mesh.positions(facet.cell), wave.positions(space, facet.cell));
    let own = Vec::from_iter(mesh.element.facet_nodes(facet.corner));
    for ((_, shapes), factor) in table.iter().zip(factors) {
        let normal = unit(Map::new(mesh.setting, &real, shapes).normal(facet.corner));
        let map = Map::new(mesh.setting, &stretched, shapes);
        let turning = mesh.setting.turning(wave.order(), map.position);
        let slopes = Vec::from_iter(
            own.iter().map(|&it| (it, across(map.carry(&shapes[it]).gradient, normal))),
        );
        for (&(i, p), &(j, q)) in slopes.iter().flat_map(|p| slopes.iter().map(move |q| (p, q))) {
            matrix[i * real.len() + j] +=
                factor * (dot(p, q) + turning * (shapes[i].value * shapes[j].value));
        }
    }
}

/// All natural facets that contribute anything. `data` holds those of each boundary.
pub(super) fn walls(
    space: &FunctionSpace,
    wave: &Wave,
    mean: &impl Fn(&QuadraturePoint<'_>) -> Medium,
    data: &[BoundaryData],
) -> Vec<Wall> {
    let (mesh, quadrature) = (space.mesh(), &space.quadrature);
    let count = quadrature.per_facet();
    let mut values: Vec<_> = data.iter().map(|data| data.values.iter()).collect();
    let mut betas: Vec<_> = data.iter().map(|data| data.betas.iter()).collect();
    let mut shears: Vec<_> = data.iter().map(|data| data.shears.iter()).collect();
    let mut walls = Vec::new();
    for (number, &NaturalFacet { facet, condition, boundary }) in
        space.conditions.natural.iter().enumerate()
    {
        let is_open = condition == Condition::Absorbing || space.in_pml(facet.cell);
        let meets_incident = wave.incident.is_some() && !is_open;
        if boundary.is_none() && !meets_incident {
            continue;
        }
        let next = |lists: &mut [std::slice::Iter<'_, Complex64>]| lists[boundary?].next().copied();
        let value: Vec<_> = (0..count).map(|_| next(&mut values).unwrap_or_default()).collect();
        let beta = quadrature.on_facet(mesh, facet, number).map(|at| match condition {
            Condition::Impedance | Condition::Sheet => next(&mut betas).unwrap_or(Complex64::ONE),
            Condition::Absorbing if wave.wavenumber > 0.0 => mean(&at).index(),
            _ => Complex64::ZERO,
        });

        let (real, stretched) = (mesh.positions(facet.cell), wave.positions(space, facet.cell));
        let table = quadrature.facets[facet.corner].iter().zip(beta).enumerate();
        let points = table.map(|(point, ((weight, shapes), beta))| {
            let normal = Map::new(mesh.setting, &real, shapes).normal(facet.corner);
            // A wall runs along the stretch, which changes the size of its normal alone.
            let stretched = Map::new(mesh.setting, &stretched, shapes).normal(facet.corner);
            let measure = weight * dot(stretched, unit(normal).map(Complex64::from));
            let fluxes: Vec<_> = (quadrature.data_positions(mesh, facet))
                .map(|at| {
                    if meets_incident {
                        wave.incident_flux(at, unit(normal))
                    } else {
                        Complex64::ZERO
                    }
                })
                .collect();
            WallPoint {
                measure,
                impedance: Complex64::I * wave.wavenumber * beta * measure,
                value: quadrature.datum(&value, point) * measure,
                incident_flux: quadrature.datum(&fluxes, point) * (weight * norm(normal)),
            }
        });
        let is_absolute = condition == Condition::Sheet
            || boundary.is_some_and(|boundary| data[boundary].is_absolute);
        let points: Vec<_> = points.collect();
        let factors: Option<Vec<_>> =
            points.iter().map(|it| Some(next(&mut shears)? * it.measure)).collect();
        let shear = factors.map(|factors| {
            let mut matrix = vec![Complex64::ZERO; real.len() * real.len()];
            along_wall(space, wave, facet, &factors, &mut matrix);
            (
                factors.iter().sum::<Complex64>()
                    / points.iter().map(|it| it.measure).sum::<Complex64>(),
                matrix,
            )
        });
        walls.push(Wall { facet, number, meets_incident, is_absolute, points, shear });
    }
    walls
}
