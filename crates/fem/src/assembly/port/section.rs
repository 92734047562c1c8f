//! The matrices of a port's cross-section.

use std::collections::BTreeMap;

use faer::Mat;
use num_complex::Complex64;

use super::dense::{self, Matrix};
use crate::Point3;
use crate::assembly::bloch::Bloch;
use crate::assembly::walls::Wall;
use crate::element::map::Map;
use crate::element::quadrature::Rule;
use crate::medium::Medium;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;
use crate::space::ports::PortFace;
use crate::vector::{across, along, difference, dot, norm};

/// One of the matrices.
#[derive(Clone, Copy)]
pub(super) enum Form {
    /// A.
    Operator,
    /// M.
    Mass,
    /// The mean of φ v over the port, by which modes are normalised and compared.
    Mean,
}

/// A piece of a port's rim at which it meets a wall with an impedance.
pub(super) struct Rim {
    /// The port's facet.
    facet: Facet,
    /// ikβ and τ.
    impedance: Complex64,
    shear: Complex64,
    /// Whether that β holds a already.
    is_absolute: bool,
    points: Vec<RimPoint>,
}

/// The measure at a quadrature point, and the value of each shape function there with its slope along the rim.
struct RimPoint {
    measure: f64,
    /// It matters only on a body of revolution.
    position: Point3,
    shapes: Vec<[f64; 2]>,
}

/// The matrices over the nodes of a [`PortFace`].
#[derive(Clone)]
pub(super) struct CrossSection {
    pub(super) size: usize,
    /// The row, the column, and the entry of each [`Form`].
    pub(super) entries: Vec<([usize; 2], [Complex64; 3])>,
    /// The largest κ² = k² b/a, in which loss counts as if it were real.
    pub(super) ceiling: f64,
    /// Whether no phase lies between periodic sides, so that the matrices are symmetric.
    pub(super) is_symmetric: bool,
    /// e^{−i q·x} at each node, for the part of the Bloch vector that lies in the port.
    pub(super) carrier: Vec<Complex64>,
}

impl CrossSection {
    pub(super) fn new(
        space: &FunctionSpace,
        (face, rims): (&PortFace, &[Rim]),
        (wavenumber, order, bloch): (f64, usize, Option<Bloch>),
        medium: &dyn Fn(&QuadraturePoint<'_>) -> Medium,
    ) -> Self {
        let (mesh, k2) = (space.mesh(), wavenumber * wavenumber);
        let (is_symmetric, bloch) = (bloch.is_none(), bloch.unwrap_or_default());
        let mut entries = BTreeMap::<[usize; 2], [Complex64; 3]>::new();
        let (mut area, mut ceiling) = (0.0, 0.0_f64);
        // A viscous layer acts on the slope along the duct too, which is β times the field. That term is spread over the
        // face. On the rim alone it would give the port a mode within the layer, where the model does not hold.
        let mut along = Complex64::ZERO;
        for &(number, facet) in &face.facets {
            // Each free node of the facet: its number in the cell and in the port, and its phase.
            let slot = |local: usize| {
                let node = mesh.nodes_of(facet.cell)[local];
                let index = face.nodes.binary_search(&space.periodicity.root(node)).ok()?;
                Some((local, index, bloch.phase(space, node)))
            };
            let slots: Vec<_> = mesh.element.facet_nodes(facet.corner).filter_map(slot).collect();
            let mut block = vec![[Complex64::ZERO; 3]; slots.len() * slots.len()];
            let pairs = || slots.iter().flat_map(|v| slots.iter().map(move |u| (v, u)));

            let (positions, table) = (mesh.positions(facet.cell), &space.quadrature.facets);
            let points = space.quadrature.on_facet(mesh, facet, number);
            let (mut facet_area, mut facet_a) = (0.0, Complex64::ZERO);
            for (at, (weight, shapes)) in points.zip(table[facet.corner].iter()) {
                let (map, Medium { a, b }) =
                    (Map::new(mesh.setting, &positions, shapes), medium(&at));
                let ds = weight * norm(map.normal(facet.corner));
                let slope = |shape| across(map.carry(shape).gradient, face.normal);
                let slopes: Vec<_> = shapes.iter().map(slope).collect();
                let turning = mesh.setting.turning(order, map.position.map(Complex64::from));
                for (entry, (&(v, ..), &(u, ..))) in block.iter_mut().zip(pairs()) {
                    let mass = ds * (shapes[u].value * shapes[v].value);
                    entry[0] +=
                        (k2 * b - a * turning) * mass - a * (ds * dot(slopes[u], slopes[v]));
                    entry[1] += a * mass;
                    entry[2] += mass;
                }
                let kappa2 = k2 * b / a;
                ceiling = ceiling.max(kappa2.re.max(0.0) + kappa2.im.abs());
                (facet_area, facet_a) = (facet_area + ds, facet_a + a * ds);
            }
            area += facet_area;
            let own = rims.iter().filter(|rim| rim.facet == facet);
            for rim in own {
                let impedance = rim.impedance
                    * if rim.is_absolute { Complex64::ONE } else { facet_a / facet_area };
                for RimPoint { measure, position, shapes } in &rim.points {
                    let turning = mesh.setting.turning(order, position.map(Complex64::from));
                    for (entry, (&(v, ..), &(u, ..))) in block.iter_mut().zip(pairs()) {
                        let [mass, slopes] =
                            [0, 1].map(|it| measure * (shapes[u][it] * shapes[v][it]));

                        entry[0] -= impedance * mass + rim.shear * (slopes + turning * mass);
                    }
                    along += rim.shear * measure;
                }
            }
            for (entry, (&(_, row, test), &(_, column, trial))) in block.iter().zip(pairs()) {
                let sums = entries.entry([row, column]).or_default();
                sums.iter_mut().zip(entry).for_each(|(sum, value)| *sum += value * trial / test);
            }
        }
        let entries = entries
            .into_iter()
            .map(|(at, [a, m, mean])| (at, [a, m + along * mean / area, mean / area]));
        let phase = |&node: &usize| match face.periods.is_empty() {
            true => Complex64::ONE,
            false => bloch.at(across(mesh.nodes()[node], face.normal)),
        };
        let carrier = face.nodes.iter().map(phase).collect();
        Self { size: face.nodes.len(), entries: entries.collect(), ceiling, is_symmetric, carrier }
    }

    /// How much larger each β² is than in another section, if their modes are the same. They are if
    /// M = c M′ and A = c A′ + d M′, as for any two uniform media between rigid walls.
    pub(super) fn offset_from(&self, other: &Self) -> Option<Complex64> {
        type Forms = [Complex64; 3];
        if self.carrier != other.carrier || self.entries.len() != other.entries.len() {
            return None;
        }
        let pairs = || self.entries.iter().zip(&other.entries).map(|(own, other)| (own.1, other.1));
        let square: f64 = pairs().map(|(_, other)| other[1].norm_sqr()).sum();
        let along_mass = |part: &dyn Fn(Forms, Forms) -> Complex64| {
            pairs().map(|(own, other)| part(own, other) * other[1].conj()).sum::<Complex64>()
                / square
        };
        let c = along_mass(&|own, _| own[1]);
        let d = along_mass(&|own, other| own[0] - c * other[0]);
        let (mut misfits, mut sizes) = ([0.0; 3], [0.0; 3]);
        for (own, [a, m, mean]) in pairs() {
            for (form, expected) in [c * a + d * m, c * m, mean].into_iter().enumerate() {
                misfits[form] += (own[form] - expected).norm_sqr();
                sizes[form] += own[form].norm_sqr();
            }
        }
        let fits = misfits.into_iter().zip(sizes).all(|(misfit, size)| misfit < 1e-26 * size);
        fits.then(|| d / c)
    }

    /// A matrix times some columns.
    pub(super) fn times(&self, form: Form, columns: &Matrix) -> Matrix {
        let mut product = Mat::zeros(self.size, columns.ncols());
        for j in 0..columns.ncols() {
            let (x, y) = (columns.col_as_slice(j), product.col_as_slice_mut(j));
            for ([row, column], values) in &self.entries {
                y[*row] += values[form as usize] * x[*column];
            }
        }
        product
    }

    /// Some columns times the carrier.
    pub(super) fn carried(&self, columns: &Matrix) -> Matrix {
        dense::scaled(columns, |i, _| self.carrier[i])
    }

    /// Some rows times a matrix.
    pub(super) fn tested(&self, rows: &Matrix, form: Form) -> Matrix {
        let mut product = Mat::zeros(rows.nrows(), self.size);
        for ([row, column], values) in &self.entries {
            let terms = product.col_as_slice_mut(*column).iter_mut().zip(rows.col_as_slice(*row));
            terms.for_each(|(sum, x): (&mut Complex64, _)| *sum += x * values[form as usize]);
        }
        product
    }

    /// The mean of x̄ y over the port, for each column of x (rows) and of y (columns).
    pub(super) fn overlaps(&self, x: &Matrix, y: &Matrix) -> Matrix {
        dense::adjoint(x) * self.times(Form::Mean, y)
    }

    /// The columns, each scaled to a mean square of 1.
    pub(super) fn normalised(&self, columns: &Matrix) -> Matrix {
        let weighted = self.times(Form::Mean, columns);
        let size = |j| dense::inner(columns, &weighted, j).re.max(f64::MIN_POSITIVE).sqrt();
        let sizes: Vec<f64> = (0..columns.ncols()).map(size).collect();
        dense::scaled(columns, |_, j| sizes[j].recip().into())
    }
}

/// Where a port meets walls with an impedance. Each facet of a wall counts with its mean β.
pub(super) fn rims(space: &FunctionSpace, face: &PortFace, walls: &[Wall]) -> Vec<Rim> {
    let mesh = space.mesh();
    let mut facets_at = BTreeMap::<usize, Vec<Facet>>::new();
    for &(_, facet) in &face.facets {
        mesh.facet_vertices(facet).for_each(|v| facets_at.entry(v).or_default().push(facet));
    }
    let rim = |wall: &Wall| {
        let is_shared = |vertex: &usize| mesh.facet_vertices(wall.facet).any(|v| v == *vertex);
        let near = mesh.facet_vertices(wall.facet).filter_map(|vertex| facets_at.get(&vertex));
        let shared = |facet: Facet| mesh.facet_vertices(facet).filter(is_shared).count();
        let facet = *near.flatten().find(|&&facet| shared(facet) + 1 == mesh.dimension())?;
        let total: Complex64 = wall.factors(space).map(|(_, impedance, _)| impedance).sum();
        if total == Complex64::ZERO && wall.shear.is_none() {
            return None;
        }
        let impedance = total / mesh.facet_measure([wall.facet]);
        let corners = facet.corners(mesh.dimension()).iter().copied();
        let ends: Vec<_> =
            corners.filter(|&i| is_shared(&mesh.corners_of(facet.cell)[i])).collect();
        let points = rim_rule(mesh, facet.cell, [ends[0], ends[ends.len() - 1]]);
        let shear = wall.shear.as_ref().map_or(Complex64::ZERO, |it| it.0);
        Some(Rim { facet, impedance, shear, is_absolute: wall.is_absolute, points })
    };
    walls.iter().filter_map(rim).collect()
}

/// The points of a rule on the edge between two corners of a
/// cell. In the plane the two are one, and the edge is that point or its ring.
fn rim_rule(mesh: &Mesh, cell: usize, [from, to]: [usize; 2]) -> Vec<RimPoint> {
    let positions = mesh.positions(cell);
    let shapes_at = |t: f64| {
        let mut at = [0.0; 4];
        at[from] += 1.0 - t;
        at[to] += t;
        mesh.element.shapes(at).collect::<Vec<_>>()
    };
    if from == to {
        let shapes = shapes_at(0.0).iter().map(|it| [it.value, 0.0]).collect();
        return vec![RimPoint {
            measure: mesh.setting.weight(positions[from]),
            position: positions[from],
            shapes,
        }];
    }
    let direction = [1, 2, 3].map(|k| f64::from(k == to) - f64::from(k == from));
    let Rule { points, weights } = Rule::new(1, 2 * mesh.order());
    let point = |(at, weight): ([f64; 4], f64)| {
        let shapes = shapes_at(at[1]);
        let tangent = positions.iter().zip(&shapes).fold([0.0; 3], |sum, (&node, shape)| {
            along(sum, dot(shape.gradient, direction), difference(node, positions[0]))
        });
        let shapes =
            shapes.iter().map(|it| [it.value, dot(it.gradient, direction) / norm(tangent)]);
        RimPoint {
            measure: weight * norm(tangent),
            position: positions[from],
            shapes: shapes.collect(),
        }
    };
    points.into_iter().zip(weights).map(point).collect()
}
