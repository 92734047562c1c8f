//! The medium at a few quadrature points in many samples, without touching the rest of the mesh.
//!
//! Values come site by site, and within a site sample by sample. A formula sees each pair as one point.

use std::collections::BTreeMap;

use ndarray::Array3;
use ndarray::{Array1, Array2, ArrayView2, s};
use num_complex::Complex64;
use stochelm_fem::Mesh;
use stochelm_fem::{Medium, Point3, QuadraturePoint};
use stochelm_formats::Result;
use stochelm_problem::{Draw, Drawn, Field, State, Value};

use super::Discretisation;
use super::inputs::RandomInput;
use super::moves::Moves;
use super::zones::Zone;

/// Some samples at one wavenumber.
pub(super) struct Draws<'a> {
    pub(super) on: &'a Discretisation,
    pub(super) state: State<'static>,
    xi: ArrayView2<'a, f64>,
    /// The number of each scalar parameter, and its value in each sample.
    scalars: Vec<(usize, Vec<f64>)>,
    /// The modes of the displacement, and a row of their weights for each sample.
    moves: Option<(&'a Moves, Array2<f64>)>,
}

/// Some quadrature points in all those samples.
pub(super) struct Sites<'d, 'a> {
    draws: &'d Draws<'a>,
    sites: Vec<QuadraturePoint<'a>>,
    pub(super) points: Vec<Point3>,
    draw: Draw,
    shifts: Option<Shifts>,
}

/// The displacement of some nodes in each sample.
struct Shifts {
    /// For each node of the mesh, 0 or else its number among those, counted from 1.
    numbers: Vec<u32>,
    /// For each of them, a row for each axis and a column for each sample.
    values: Array3<f64>,
}

impl Shifts {
    fn new(
        mesh: &Mesh,
        sites: &[QuadraturePoint<'_>],
        (moves, weights): &(&Moves, Array2<f64>),
    ) -> Self {
        let (mut numbers, mut rows, dimension) =
            (vec![0; mesh.nodes().len()], Vec::new(), mesh.dimension());
        for (node, _) in sites.iter().flat_map(|at| at.weights()) {
            if numbers[node] == 0 {
                rows.extend(dimension * node..dimension * (node + 1));
                numbers[node] = (rows.len() / dimension) as u32;
            }
        }
        let values = moves.modes.select(ndarray::Axis(0), &rows).dot(&weights.t());
        let values = values
            .to_shape((rows.len() / dimension, dimension, weights.nrows()))
            .expect("a row for each axis")
            .as_standard_layout()
            .into_owned();
        Self { numbers, values }
    }

    /// Adds a multiple of a node's displacement to a point of each sample, which lie `stride` apart.
    fn add(&self, node: usize, weight: f64, points: &mut [Point3], stride: usize) {
        let ((_, dimension, count), Some(number)) =
            (self.values.dim(), self.numbers[node].checked_sub(1))
        else {
            return;
        };
        let own = &self.values.as_slice().expect("it is in standard layout")
            [number as usize * dimension * count..];
        for axis in 0..dimension {
            points
                .iter_mut()
                .step_by(stride)
                .zip(&own[axis * count..][..count])
                .for_each(|(point, x)| point[axis] += weight * x);
        }
    }
}

impl<'a> Draws<'a> {
    pub(super) fn new(
        on: &'a Discretisation,
        swept: &[f64],
        xi: ArrayView2<'a, f64>,
        moves: Option<&'a Moves>,
    ) -> Self {
        let scalar = |input: &RandomInput| {
            let (index, law) = input.entry.parameter.filter(|_| input.modes.is_empty())?;
            Some((
                index,
                xi.column(input.variables().start).iter().map(|&xi| law.value(xi)).collect(),
            ))
        };
        let (scalars, moves) =
            (on.inputs.iter().filter_map(scalar).collect(), moves.map(|it| (it, it.weights(xi))));
        Self { on, state: on.state(swept), xi, scalars, moves }
    }

    pub(super) fn count(&self) -> usize {
        self.xi.nrows()
    }

    /// The points with these indices. Unless `in_place`, nothing that is asked of them may vary with place.
    pub(super) fn at(&self, indices: &[usize], in_place: bool) -> Sites<'_, 'a> {
        let (space, count) = (&self.on.grid.space, self.count());
        let sites: Vec<_> = indices.iter().map(|&index| space.point(index)).collect();
        let shifts = self
            .moves
            .as_ref()
            .filter(|_| in_place)
            .map(|it| Shifts::new(space.mesh(), &sites, it));
        let mut points = Vec::with_capacity(sites.len() * count);
        for at in &sites {
            let first = points.len();
            points.resize(first + count, at.position());
            if let Some(shifts) = &shifts {
                at.weights()
                    .for_each(|(node, weight)| shifts.add(node, weight, &mut points[first..], 1));
            }
        }
        let scalar = |(index, values): &(usize, Vec<f64>)| match values[..] {
            [value] => (*index, Drawn::Scalar(value)),
            _ => (*index, Drawn::Each(values.repeat(sites.len()))),
        };
        let field = |input: &RandomInput| {
            let (index, law) =
                input.entry.parameter.filter(|_| in_place && !input.modes.is_empty())?;
            let mut nodal = BTreeMap::new();
            let mut at_site = |at: &QuadraturePoint<'_>| {
                let mut sum =
                    Array1::from_elem(count, if input.covers(at.cell) { 0.0 } else { law.mean() });
                for (node, weight) in at.weights().filter(|_| input.covers(at.cell)) {
                    let values = nodal.entry(node).or_insert_with(|| {
                        let (values, variance) = self.field(input, |mode| mode[node]);
                        values.mapv(|g| law.field_value(g, variance))
                    });
                    sum.scaled_add(weight, values);
                }
                sum
            };
            Some((index, Drawn::Each(sites.iter().flat_map(&mut at_site).collect())))
        };
        let draw = Draw(
            self.scalars
                .iter()
                .map(scalar)
                .chain(self.on.inputs.iter().filter_map(field))
                .collect(),
        );
        Sites { draws: self, sites, points, draw, shifts }
    }

    /// A field with a `covariance` in each sample, and its variance, where its modes have these values.
    fn field(&self, input: &RandomInput, value: impl Fn(&[f64]) -> f64) -> (Array1<f64>, f64) {
        let modes: Array1<f64> = input.modes.iter().map(|mode| value(mode)).collect();
        (self.xi.slice(s![.., input.variables()]).dot(&modes), modes.dot(&modes))
    }
}

impl Sites<'_, '_> {
    pub(super) fn state(&self) -> State<'_> {
        State { draw: &self.draw, ..self.draws.state }
    }

    pub(super) fn values(&self, value: &Value) -> Result<Vec<Complex64>> {
        value.at(self.state(), &self.points)
    }

    /// The medium without the `[[random]]` entries. The sites must lie in this zone.
    pub(super) fn mean(&self, zone: &Zone) -> Result<Vec<Medium>> {
        zone.media(self.state(), &self.points)
    }

    /// The medium with them, as [`Media::realisation`](super::media::Media::realisation) has it.
    pub(super) fn media(&self, zone: &Zone) -> Result<Vec<Medium>> {
        let (mut media, draws) = (self.mean(zone)?, self.draws);
        let mut inputs: Vec<_> =
            zone.entries.iter().map(|&entry| &draws.on.inputs[entry]).collect();
        inputs.sort_by_key(|input| !input.entry.is_lognormal());
        for input in inputs {
            // The value of the field, and its variance.
            let fields: Vec<(Complex64, f64)> = match &input.entry.field {
                Field::Shape(shape) => {
                    let xi = draws.xi.column(input.variables().start).to_vec();
                    self.values(shape)?
                        .into_iter()
                        .zip(xi.iter().cycle())
                        .map(|(g, xi)| (xi * g, g.re * g.re))
                        .collect()
                }
                Field::Correlated(_) => {
                    let each =
                        self.sites.iter().map(|at| draws.field(input, |mode| at.interpolate(mode)));
                    each.flat_map(|(values, variance)| {
                        values.into_iter().map(move |g| (g.into(), variance))
                    })
                    .collect()
                }
            };
            for (Medium { a, b }, (g, variance)) in media.iter_mut().zip(fields) {
                for (own, _) in [a, b].into_iter().zip(input.entry.on).filter(|it| it.1) {
                    *own = if input.entry.is_lognormal() {
                        *own * (g.re - 0.5 * variance).exp()
                    } else {
                        *own + g
                    };
                }
            }
        }
        Ok(media)
    }

    /// For each sample, the nodes of the cell of a site.
    pub(super) fn nodes(&self, site: usize) -> Vec<Point3> {
        let (mesh, count) = (self.draws.on.grid.mesh(), self.draws.count());
        let own = mesh.nodes_of(self.sites[site].cell);
        let mut nodes = Vec::from_iter(own.iter().map(|&node| mesh.nodes()[node])).repeat(count);
        if let Some(shifts) = self.shifts.as_ref().filter(|_| count > 0) {
            own.iter()
                .enumerate()
                .for_each(|(local, &node)| shifts.add(node, 1.0, &mut nodes[local..], own.len()));
        }
        nodes
    }
}
