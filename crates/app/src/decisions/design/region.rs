//! A box of designs, with the surrogate that serves it.
//!
//! An outer point has each design variable as a share of its whole range, and an inner one as a share of the box.

use ndarray::{Array1, ArrayView2, Zip};
use stochelm_formats::document::{Change, Data};
use stochelm_formats::{Error, Result};

use stochelm_problem::{DesignVariable, Domain, Role};
use stochelm_sampling::SobolPoints;

use crate::decisions::responses::Responses;
use crate::input::{Problem, Swept};
use crate::monitor::Monitor;
use crate::named::Named;
use crate::wave::grid::Grid;
use crate::wave::meshing::{self, Meshed};

/// One mesh must follow a shape over this share of its range, on either side.
const LEAST_REACH: f64 = 0.03;
/// The most further boxes that are searched, where one mesh cannot follow a whole range.
const MOST_BOXES: usize = 8;
/// The most corners of the ranges at which the geometry is tried.
const CORNERS: usize = 32;

pub(super) struct Region {
    pub(super) responses: Responses,
    designs: Vec<DesignVariable>,
    /// Its least and its greatest outer point.
    ends: [Array1<f64>; 2],
    /// How far it extends on either side in the variables that change the shape.
    pub(super) reach: f64,
    shape_count: usize,
}

impl Region {
    /// The box that extends so far on either side of an outer point, or less where the mesh cannot follow. There is none
    /// if time runs out.
    pub(super) fn around(
        problem: &Problem,
        centre: &Array1<f64>,
        reach: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        Self::within(problem, centre, [reach; 2], monitor)
    }

    /// The same with one reach for the variables that change the shape, and another for the rest.
    pub(super) fn within(
        problem: &Problem,
        centre: &Array1<f64>,
        [reach, others]: [f64; 2],
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let designs = &problem.parameters.designs;
        let reaches = Array1::from_iter(
            designs.iter().map(|it| if shapes(problem, it) { reach } else { others }),
        );
        let ends = [centre - &reaches, centre + &reaches].map(|it| it.clamp(0.0, 1.0));
        // To a surrogate, a design variable is one more uniform parameter.
        let uniform = |(number, it): (usize, &DesignVariable)| {
            let range = Data::numbers(ends.iter().map(|end| value(it, end[number])));
            let keys = vec![
                ("distribution".into(), Data::Text("uniform".into())),
                ("range".into(), range),
            ];
            Change::set(&["parameters", &it.name], Data::Table(keys))
        };
        let changes = Vec::from_iter(designs.iter().enumerate().map(uniform));
        problem.changed(changes.clone()).map_err(|error| {
            blame(designs, "a design variable can stand only where a random parameter can", error)
        })?;
        let shape_count = designs.iter().filter(|it| shapes(problem, it)).count();
        match Responses::new(problem, changes, monitor) {
            Err(Error::Input { .. }) if shape_count > 0 && reach > 2.0 * LEAST_REACH => {
                Self::within(problem, centre, [0.5 * reach, others], monitor)
            }
            Err(error) => {
                Err(blame(designs, "the problem fails within the ranges of the design", error))
            }
            Ok(found) => Ok(found.map(|responses| Self {
                responses,
                designs: designs.clone(),
                ends,
                reach,
                shape_count,
            })),
        }
    }

    /// The centres of more boxes of this size, unless it holds all designs.
    pub(super) fn others(&self, seed: u64) -> Vec<Array1<f64>> {
        let (count, sobol) =
            (2.0 * (0.5 / self.reach).powi(self.shape_count as i32), SobolPoints::new(seed));
        let is_whole = Zip::from(&self.ends[0])
            .and(&self.ends[1])
            .all(|&low, &high| low == 0.0 && high == 1.0);
        let count = if is_whole { 0 } else { (count as usize).min(MOST_BOXES) };
        (0..count)
            .map(|point| {
                Array1::from_shape_fn(self.designs.len(), |axis| sobol.coordinate(point, axis))
            })
            .collect()
    }

    /// The number of design variables.
    pub(super) fn size(&self) -> usize {
        self.designs.len()
    }

    /// The nearest inner point.
    pub(super) fn inner(&self, outer: &Array1<f64>) -> Array1<f64> {
        ((outer - &self.ends[0]) / (&self.ends[1] - &self.ends[0])).clamp(0.0, 1.0)
    }

    pub(super) fn outer(&self, inner: &Array1<f64>) -> Array1<f64> {
        (1.0 - inner) * &self.ends[0] + inner * &self.ends[1]
    }

    /// Whether an inner point lies at a side of the box beyond which there are more designs.
    pub(super) fn holds_back(&self, inner: &Array1<f64>) -> bool {
        Zip::from(inner)
            .and(&self.ends[0])
            .and(&self.ends[1])
            .any(|&x, &low, &high| x < 0.05 && low > 0.0 || x > 0.95 && high < 1.0)
    }

    /// The values of each design variable at some inner points, each of which is repeated so many times.
    pub(super) fn values(&self, points: ArrayView2<'_, f64>, repeats: usize) -> Named<Array1<f64>> {
        let outer = Vec::from_iter(points.outer_iter().map(|it| self.outer(&it.to_owned())));
        let column = |number: usize, it| {
            Array1::from_shape_fn(outer.len() * repeats, |row| {
                value(it, outer[row / repeats][number])
            })
        };
        self.designs.iter().enumerate().map(|(number, it)| (&it.name, column(number, it))).collect()
    }
}

/// The value at a share of the range.
pub(super) fn value(DesignVariable { range: [low, high], .. }: &DesignVariable, share: f64) -> f64 {
    ((1.0 - share) * low + share * high).clamp(*low, *high)
}

/// Whether it changes a built-in shape, which can be meshed anew.
fn shapes(problem: &Problem, variable: &DesignVariable) -> bool {
    let is_drawn =
        matches!(problem.geometry.domain, Domain::Shape { .. }) && problem.displacements.is_empty();
    is_drawn && problem.parameters.role(&variable.name) == Role::Mesh
}

/// Lays a fault of the problem at the line of the design variable that it names, or else of the first.
fn blame(designs: &[DesignVariable], context: &str, error: Error) -> Error {
    let Error::Input { place, cause, .. } = &error else { return error };
    let own =
        designs.iter().find(|it| cause.contains(&format!("`{}`", it.name))).unwrap_or(&designs[0]);
    own.place.error(format!("{context} ({place}: {cause})"))
}

/// Refuses ranges in which a built-in shape cannot be drawn: at either end of each, and at some corners of all.
pub(super) fn check_geometry(problem: &Problem) -> Result<()> {
    let designs =
        Vec::from_iter(problem.parameters.designs.iter().filter(|it| shapes(problem, it)));
    let ends = designs.iter().flat_map(|&it| it.range.map(|end| vec![(it, end)]));
    let (count, sobol) =
        (if designs.len() > 1 { CORNERS.min(1 << designs.len()) } else { 0 }, SobolPoints::new(0));
    let is_high = |corner: usize, axis: usize| {
        if count < CORNERS { corner >> axis & 1 == 1 } else { sobol.coordinate(corner, axis) > 0.5 }
    };
    let corners = (0..count).map(|corner| {
        designs
            .iter()
            .enumerate()
            .map(|(axis, &it)| (it, it.range[usize::from(is_high(corner, axis))]))
            .collect()
    });
    ends.chain(corners).try_for_each(|values: Vec<(&DesignVariable, f64)>| {
        let changes = values.iter().map(|(it, value)| {
            Change::set(&["parameters", &it.name, "value"], Data::Number(*value))
        });
        let drawn = problem.changed(changes).and_then(|own| {
            // The longest wave gives the coarsest mesh.
            let Meshed { cells, element, .. } =
                meshing::mesh(&own, &[1e-9 * own.wavenumbers()[0]])?;
            Grid::new(own.into(), cells, element)
        });
        match drawn {
            Err(error @ Error::Input { .. }) => {
                let design = Swept::equations(&Vec::from_iter(
                    values.iter().map(|it| (it.0.name.clone(), it.1)),
                ));
                Err(values[0].0.place.error(format!(
                    "with {design} the geometry fails ({error}); narrow the range of the design"
                )))
            }
            other => other.map(drop),
        }
    })
}
