//! Integrals that do not depend on the medium, which spare most cells the general form.
//!
//! On a straight cell the map is affine, so its matrices are short sums of the reference cell's. Any
//! other cell keeps its own stiffness and mass matrices, for as long as its medium is uniform, as
//! lower triangles.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::forms;
use super::lagrange::Shape;
use super::map::Map;
use super::pieces::{Pieces, combine, pieces};
use super::table::Table;
use crate::medium::Medium;
use crate::mesh::Mesh;
use crate::vector::dot;

/// The pairs of reference coordinates. The first three are those of a triangle.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]];

#[derive(Clone, Debug)]
pub(crate) struct Integrals {
    /// ∫ ∂ₖφᵢ ∂ₗφⱼ for each pair, with its transpose added if k ≠ l.
    stiffness: Vec<Pieces>,
    /// ∫ φᵢ φⱼ, and the share of each quadrature point in it.
    mass: Pieces,
    point_masses: Vec<Pieces>,
    /// Each is found when it is first needed.
    cells: Arc<[OnceLock<Geometry>]>,
}

#[derive(Debug)]
enum Geometry {
    /// The measure, and its product with ∇ξₖ·∇ξₗ for each pair.
    Straight { scale: f64, metric: [f64; 6] },
    /// The stiffness and the mass of each entry.
    Curved(OnceLock<Box<[[f64; 2]]>>),
}

impl Integrals {
    pub(crate) fn new(mesh: &Mesh, table: &Table) -> Self {
        let at_points = |integrand: &dyn Fn(&Shape, &Shape) -> f64| {
            let each = |(weight, shapes): (f64, &[Shape])| {
                let size = shapes.len();
                let pairs = (0..size * size).map(|entry| (entry / size, entry % size));
                pairs
                    .map(|(i, j)| weight * integrand(&shapes[i.min(j)], &shapes[i.max(j)]))
                    .collect()
            };
            table.iter().map(each).collect::<Vec<Vec<f64>>>()
        };
        let sum = |all: &[Vec<f64>]| {
            let sums = (0..all[0].len()).map(|entry| all.iter().map(|it| it[entry]).sum());
            pieces(&Vec::from_iter(sums))
        };
        let stiffness = |&[k, l]: &[usize; 2]| {
            let half = if k == l { 0.5 } else { 1.0 };
            sum(&at_points(&|u, v| {
                half * (u.gradient[k] * v.gradient[l] + u.gradient[l] * v.gradient[k])
            }))
        };
        let (pairs, point_masses) =
            (3 * mesh.dimension() - 3, at_points(&|u, v| u.value * v.value));
        // Straight triangles of order 1 have a kernel of their own.
        let count = if mesh.is_linear() { 0 } else { mesh.cell_count() };
        Self {
            stiffness: PAIRS[..pairs].iter().map(stiffness).collect(),
            mass: sum(&point_masses),
            point_masses: point_masses.iter().map(|it| pieces(it)).collect(),
            cells: (0..count).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The same for a mesh whose nodes have moved.
    pub(crate) fn moved(&self) -> Self {
        Self { cells: self.cells.iter().map(|_| OnceLock::new()).collect(), ..self.clone() }
    }

    /// As [`forms::helmholtz`], on a cell with its real nodes, but it overwrites the matrix.
    pub(crate) fn helmholtz(
        &self,
        (mesh, cell): (&Mesh, usize),
        table: &Table,
        k2: f64,
        media: &[Medium],
        matrix: &mut [Complex64],
    ) {
        let Medium { a, b } = media[0];
        let (same_a, same_b) = (media.iter().all(|it| it.a == a), media.iter().all(|it| it.b == b));
        match self.geometry((mesh, cell), table) {
            Some(_) if same_a && same_b => self.uniform((mesh, cell), table, k2, media[0], matrix),
            Some(Geometry::Straight { scale, metric }) if same_a => {
                let masses =
                    self.point_masses.iter().zip(media).map(|(it, own)| (-k2 * scale * own.b, it));
                let mut terms = Vec::with_capacity(PAIRS.len() + media.len());
                terms.extend(
                    self.stiffnesses(a, metric).chain(masses).filter(|it| it.0 != Complex64::ZERO),
                );
                combine(matrix, &terms);
            }
            _ => {
                matrix.fill(Complex64::ZERO);
                forms::helmholtz(mesh.setting, &mesh.positions(cell), table, k2, media, matrix);
            }
        }
    }

    /// The same in one medium, on any cell but a straight triangle of order 1.
    pub(crate) fn uniform(
        &self,
        (mesh, cell): (&Mesh, usize),
        table: &Table,
        k2: f64,
        Medium { a, b }: Medium,
        matrix: &mut [Complex64],
    ) {
        match self.geometry((mesh, cell), table).expect("the cell has no kernel of its own") {
            Geometry::Straight { scale, metric } => {
                let mut terms = [(-k2 * scale * b, &self.mass); PAIRS.len() + 1];
                terms
                    .iter_mut()
                    .zip(self.stiffnesses(a, metric))
                    .for_each(|(term, own)| *term = own);
                combine(matrix, &terms[..=self.stiffness.len()]);
            }
            Geometry::Curved(own) => {
                let own = own.get_or_init(|| stiffness_and_mass(mesh, cell, table));
                let entries = own.iter().map(|[s, m]| a * s - k2 * m * b);
                forms::fill_symmetric(matrix, table.shapes(0).len(), entries);
            }
        }
    }

    fn geometry(&self, (mesh, cell): (&Mesh, usize), table: &Table) -> Option<&Geometry> {
        Some(self.cells.get(cell)?.get_or_init(|| Geometry::new(mesh, cell, table)))
    }

    fn stiffnesses<'a>(
        &'a self,
        a: Complex64,
        metric: &'a [f64],
    ) -> impl Iterator<Item = (Complex64, &'a Pieces)> {
        self.stiffness.iter().zip(metric).map(move |(it, g)| (a * g, it))
    }
}

impl Geometry {
    fn new(mesh: &Mesh, cell: usize, table: &Table) -> Self {
        if mesh.axis().is_some() || !mesh.is_straight(cell) {
            return Self::Curved(OnceLock::new());
        }
        let Map { scale, inverse, .. } =
            Map::new(mesh.setting, &mesh.positions(cell), table.shapes(0));
        Self::Straight { scale, metric: PAIRS.map(|[k, l]| scale * dot(inverse[k], inverse[l])) }
    }
}

fn stiffness_and_mass(mesh: &Mesh, cell: usize, table: &Table) -> Box<[[f64; 2]]> {
    let size = lower(table.shapes(0)).count();
    let (nodes, mut entries, mut shapes) = (mesh.positions(cell), vec![[0.0; 2]; size], Vec::new());
    for (weight, reference) in table.iter() {
        let map = Map::new(mesh.setting, &nodes, reference);
        let dx = map.scale * weight;
        shapes.clear();
        shapes.extend(reference.iter().map(|shape| map.carry(shape)));
        let mut slots = entries.iter_mut();
        lower(&shapes).for_each(|(u, v)| {
            if let Some([stiffness, mass]) = slots.next() {
                *stiffness += dx * dot(u.gradient, v.gradient);
                *mass += dx * u.value * v.value;
            }
        });
    }
    entries.into()
}

/// The two shape functions of each entry of a lower triangle.
fn lower(shapes: &[Shape]) -> impl Iterator<Item = (&Shape, &Shape)> {
    shapes.iter().enumerate().flat_map(|(i, v)| shapes[..=i].iter().map(move |u| (u, v)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::lagrange::Lagrange;
    use crate::element::quadrature::Rule;
    use crate::vector::along;

    #[test]
    fn every_short_cut_equals_the_general_form() {
        let corners = [[0.1, 0.0, 0.0], [1.0, 0.2, 0.1], [0.4, 0.9, -0.1], [0.3, 0.2, 0.8]];
        for (dimension, order, bulge) in [(2, 3, 0.0), (2, 2, 0.05), (3, 2, 0.0), (3, 3, 0.05)] {
            let flat =
                Mesh::new(dimension, corners[..=dimension].into(), (0..=dimension).collect());
            let flat = flat.unwrap();
            let bent = |cell, at: [f64; 4]| {
                along(flat.point(cell, at).position, bulge * at[0] * at[1], [0.0, -1.0, 0.0])
            };
            let mesh = flat.clone().curved(order, bent).unwrap();
            let table =
                Table::new(&Lagrange::new(dimension, order), Rule::new(dimension, 2 * order));
            let integrals = Integrals::new(&mesh, &table);
            for [a_slope, b_slope] in [[0.0, 0.0], [0.0, 0.1], [0.1, 0.1]] {
                let medium =
                    |t: f64| Medium::new(Complex64::new(2.0 + a_slope * t, 0.3), 1.5 + b_slope * t);
                let media: Vec<_> = (0..table.len()).map(|point| medium(point as f64)).collect();
                let nodes = mesh.positions(0);
                let [mut found, mut exact] = [(); 2].map(|()| vec![0.0.into(); nodes.len().pow(2)]);
                integrals.helmholtz((&mesh, 0), &table, 7.0, &media, &mut found);
                forms::helmholtz(mesh.setting, &nodes, &table, 7.0, &media, &mut exact);
                assert!(found.iter().zip(exact).all(|(x, y)| (x - y).norm() < 1e-11));
            }
        }
    }
}
