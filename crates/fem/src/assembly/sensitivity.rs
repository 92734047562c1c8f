//! How outputs respond to a small change in the medium, by the adjoint method.
//!
//! An output gᵀu of the system K u = f changes by wᵀ(δf − δK u), where Kᵀ w = g. K is symmetric
//! unless a phase lies between periodic sides. With u for the total field, that is
//!
//! k² ∫ δb u w − ∫ δa ∇u·∇w + ∫_Γ δa (h − ikβu) w.
//!
//! So each quadrature point adds a load on the nodes of its cell, which all outputs share.

use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use rayon::prelude::*;

use super::cells::SampleBubble;
use super::form::{WeakForm, lift};
use super::walls::Wall;
use crate::element::lagrange::Shape;
use crate::element::map::Map;
use crate::element::table::Table;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::points::QuadraturePoint;
use crate::vector::dot;

/// Cells are integrated in parallel, this many at a time, and then added up in order.
const BATCH: usize = 1024;

impl WeakForm<'_> {
    /// The derivative of each output (columns) with respect to a field's value at each node (rows).
    /// The field multiplies `change`, and so changes the medium on `cells`.
    ///
    /// `solution` solves the mean problem. Each column of `adjoints` solves its transpose with the
    /// weights of an output for its load. The sum of a column of the result is the response
    /// to `change` itself.
    ///
    /// # Errors
    /// If a cell is out of range or in the layer, or an array does not have a row for each unknown.
    pub fn sensitivities(
        &self,
        cells: &[usize],
        change: impl Fn(&QuadraturePoint<'_>) -> Medium + Sync,
        solution: ArrayView1<'_, Complex64>,
        adjoints: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        let (space, mesh) = (self.cells.space, self.cells.space.mesh());
        mesh.check_cells(cells)?;
        Error::check_length(space.free_nodes().len(), adjoints.nrows())?;
        if let Some(&cell) = cells.iter().find(|&&cell| space.in_pml(cell)) {
            return Err(Error::ContrastInPml { at: mesh.coordinates(mesh.centroid(cell)) });
        }
        let mut cells = cells.to_vec();
        cells.sort_unstable();
        cells.dedup();
        let scattered = self.scattered_field(solution)?.to_vec();
        let total = self.total_field(solution)?.to_vec();

        let outputs = adjoints.ncols();
        let mut sums = vec![Complex64::ZERO; mesh.nodes().len() * outputs];
        let mut add = |cell: usize, shares: Vec<Complex64>| {
            for (i, &node) in mesh.nodes_of(cell).iter().enumerate() {
                let row = sums[node * outputs..][..outputs].iter_mut();
                row.zip(&shares[i * outputs..]).for_each(|(sum, share)| *sum += share);
            }
        };
        let in_cell = |&cell: &usize| {
            let loads = self.cell_loads(cell, &change, &total);
            (cell, self.shares(cell, &space.quadrature.cell, &loads, adjoints))
        };
        for batch in cells.chunks(BATCH) {
            let shares: Vec<_> = batch.par_iter().map(in_cell).collect();
            shares.into_iter().for_each(|(cell, shares)| add(cell, shares));
        }
        for wall in self.walls.iter().filter(|wall| cells.binary_search(&wall.facet.cell).is_ok()) {
            let field = if wall.meets_incident { &total } else { &scattered };
            let loads = self.wall_loads(wall, &change, field);
            let (cell, table) = (wall.facet.cell, &space.quadrature.facets[wall.facet.corner]);
            add(cell, self.shares(cell, table, &loads, adjoints));
        }
        Ok(Array2::from_shape_vec((mesh.nodes().len(), outputs), sums)
            .expect("a row for each node"))
    }

    /// −δK u on the nodes of a cell, for the change at each of its quadrature points in turn.
    fn cell_loads(
        &self,
        cell: usize,
        change: &impl Fn(&QuadraturePoint<'_>) -> Medium,
        field: &[Complex64],
    ) -> Vec<Complex64> {
        let (space, mesh) = (self.cells.space, self.cells.space.mesh());
        let (nodes, table) = (mesh.nodes_of(cell), &space.quadrature.cell);
        let mut loads = vec![Complex64::ZERO; table.len() * nodes.len()];
        let points = space.cell_points(cell).zip(loads.chunks_exact_mut(nodes.len()));
        if space.bubble {
            // The bubble is no integral over points, but the kernel is linear in the medium at each.
            for (point, (at, load)) in points.enumerate() {
                let (mut media, mut matrix) = ([Medium::ZERO; 3], [Complex64::ZERO; 9]);
                media[point] = change(&at);
                self.cells.matrix(cell, &media, SampleBubble::Linearised, &mut matrix);
                lift(&matrix, nodes, |node| field[node], load);
            }
            return loads;
        }
        let (positions, mut shapes) = (mesh.positions(cell), Vec::<Shape>::new());
        for ((at, load), (weight, reference)) in points.zip(table.iter()) {
            let map = Map::new(mesh.setting, &positions, reference);
            shapes.clear();
            shapes.extend(reference.iter().map(|shape| map.carry(shape)));
            let (mut u, mut gradient) = (Complex64::ZERO, [Complex64::ZERO; 3]);
            for (shape, &node) in shapes.iter().zip(nodes) {
                u += field[node] * shape.value;
                gradient = [0, 1, 2].map(|k| gradient[k] + field[node] * shape.gradient[k]);
            }
            let (Medium { a, b }, k2, dx) = (change(&at), self.cells.wave.k2(), weight * map.scale);
            for (entry, v) in load.iter_mut().zip(&shapes) {
                *entry =
                    (k2 * b * u * v.value - a * dot(gradient, v.gradient.map(Into::into))) * dx;
            }
        }
        loads
    }

    /// δf − δK u likewise, for each quadrature point of a wall.
    fn wall_loads(
        &self,
        wall: &Wall,
        change: &impl Fn(&QuadraturePoint<'_>) -> Medium,
        field: &[Complex64],
    ) -> Vec<Complex64> {
        let space = self.cells.space;
        let nodes = space.mesh().nodes_of(wall.facet.cell);
        let mut loads = Vec::new();
        let table = &space.quadrature.facets[wall.facet.corner];
        for ((at, impedance, value), (_, shapes)) in wall.factors(space).zip(table.iter()) {
            let u: Complex64 = shapes.iter().zip(nodes).map(|(v, &i)| v.value * field[i]).sum();
            let flux = change(&at).a * f64::from(!wall.is_absolute) * (value - impedance * u);
            loads.extend(shapes.iter().map(|v| flux * v.value));
        }
        loads
    }

    /// Weighs the load of each point of a table with the adjoints, and shares the result out among
    /// the nodes of the cell. The outputs of one node lie together.
    fn shares(
        &self,
        cell: usize,
        table: &Table,
        loads: &[Complex64],
        adjoints: ArrayView2<'_, Complex64>,
    ) -> Vec<Complex64> {
        let space = self.cells.space;
        let (nodes, outputs) = (space.mesh().nodes_of(cell), adjoints.ncols());
        let mut shares = vec![Complex64::ZERO; nodes.len() * outputs];
        let mut adjoint = Vec::with_capacity(nodes.len());
        for output in 0..outputs {
            let value = |&node: &usize| space.unknown(node).map(|row| adjoints[[row, output]]);
            adjoint.clear();
            adjoint.extend(nodes.iter().map(|node| value(node).unwrap_or_default()));
            for (load, (_, shapes)) in loads.chunks_exact(nodes.len()).zip(table.iter()) {
                let response: Complex64 = load.iter().zip(&adjoint).map(|(f, w)| f * w).sum();
                for (i, shape) in shapes.iter().enumerate() {
                    shares[i * outputs + output] += response * shape.value;
                }
            }
        }
        shares
    }
}
