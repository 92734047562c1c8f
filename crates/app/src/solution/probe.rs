//! The field at points between the nodes.

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_fem::{MeshPoint, Point3, locate_within};
use stochelm_formats::{Error, Result};
use stochelm_problem::figures;
use stochelm_uq::{Functional, Rows};

use super::{Solution, moving};
use crate::wave::outputs::Key;
use crate::wave::outputs::{in_convention, weights};

/// The probes of a run in blocks, which unlike other points have a value in every sample.
#[derive(Clone, Debug)]
pub(crate) struct Tabled {
    pub(crate) places: Vec<Point3>,
    pub(crate) probes: Rows,
    /// Whether the nodes move, so that the samples do not tell the field at any other fixed point.
    pub(crate) moves: bool,
}

impl Solution {
    /// The field at a point of a planar mesh.
    ///
    /// # Errors
    /// As [`Self::probe_at`].
    pub fn probe(&self, at: [f64; 2]) -> Result<Probe<'_>> {
        self.probe_at(&at)
    }

    /// The field at a point with as many coordinates as the mesh has, or with three on a body of revolution.
    ///
    /// # Errors
    /// If it has more or fewer, or lies inside the PML, or lies outside the mesh and is none of the problem's probes.
    pub fn probe_at(&self, at: &[f64]) -> Result<Probe<'_>> {
        Ok(Probe { solution: self, row: self.at([at])? })
    }

    /// The field at some points, with a row for each.
    pub(crate) fn at<'a>(&self, points: impl IntoIterator<Item = &'a [f64]>) -> Result<Rows> {
        let points = Vec::from_iter(points);
        if let Some(parts) = self.parts.as_ref().filter(|it| it.are_needed() && !points.is_empty())
        {
            return parts.at(self, &points);
        }
        let (mut inside, mut outside, mut numbers) =
            (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
        for (number, point) in points.into_iter().enumerate() {
            let rows = self.outside(point);
            match rows {
                Some(rows) => outside.push(rows.clone()),
                None => inside.push(self.locate(point)?),
            }
            numbers[usize::from(rows.is_some())].push(number);
        }
        if outside.is_empty() {
            return self.in_mesh(inside);
        }
        let first = (!inside.is_empty()).then(|| self.in_mesh(inside)).transpose()?;
        let (numbers, joined) =
            (numbers.concat(), self.surrogate.joined(first.into_iter().chain(outside).collect()));
        let mut order = Vec::from_iter(0..numbers.len());
        order.sort_by_key(|&it| numbers[it]);
        Ok(joined.select(&order))
    }

    /// The field at a point, if that is one of the problem's probes outside the mesh.
    pub(super) fn outside(&self, at: &[f64]) -> Option<&Rows> {
        let is_here = |key: &Key| matches!(key, Key::Outside(place) if self.takes(at) && (0..3).all(|it| place[it] == at.get(it).copied().unwrap_or(0.0)));
        self.outputs.iter().find(|it| is_here(&it.0)).map(|it| &it.1)
    }

    /// Whether a point has as many coordinates as it may.
    fn takes(&self, at: &[f64]) -> bool {
        at.len() == self.mesh.dimension() || at.len() == 3 && self.mesh.axis().is_some()
    }

    /// Refuses a point at which the field is not known.
    pub(crate) fn check_place(&self, at: &[f64]) -> Result<()> {
        self.outside(at).map_or_else(|| self.locate(at).map(drop), |_| Ok(()))
    }

    fn in_mesh(&self, points: Vec<MeshPoint>) -> Result<Rows> {
        if let Some(moves) = self.moves.as_ref().filter(|_| !points.is_empty()) {
            return moving::at_fixed_points(self, moves, points);
        }
        if let Some(Tabled { places, probes, moves }) = &self.tabled {
            let known = |point: &MeshPoint| places.iter().position(|&it| it == point.position);
            if let Some(rows) = points.iter().map(known).collect::<Option<Vec<_>>>() {
                return Ok(probes.select(&rows));
            }
            if *moves {
                return Err(Error::argument(
                    "this solution was sampled in blocks on a mesh that moves, and knows only the \
                     problem's own probes; add the point to those, and solve again",
                ));
            }
        }
        Ok(self
            .surrogate
            .sums(&Vec::from_iter(points.into_iter().map(|point| self.weights(point)))))
    }

    /// The sum over the nodes that gives the field at a point.
    pub(crate) fn weights(&self, point: MeshPoint) -> Functional {
        in_convention(self.convention, weights(&self.mesh, self.incident.as_ref(), point))
    }

    pub(crate) fn locate(&self, at: &[f64]) -> Result<MeshPoint> {
        let (mesh, dimension) = (&self.mesh, self.mesh.dimension());
        let refuse =
            |cause: String| Error::argument(format!("the probe {} {cause}", figures::point(at)));
        if !self.takes(at) {
            let names = &"X,Y,Z"[..2 * dimension - 1];
            return Err(refuse(format!(
                "has {} coordinates, and the mesh {dimension}; give {names}",
                at.len()
            )));
        }
        let (position, pml) = (
            mesh.meridian([0, 1, 2].map(|axis| at.get(axis).copied().unwrap_or(0.0))),
            self.pml_cells(),
        );
        locate_within(mesh, position, |cell| pml.binary_search(&cell).is_err()).ok_or_else(|| {
            let [low, high] =
                mesh.bounding_box().map(|corner| figures::point(&corner[..dimension]));
            refuse(match mesh.locate(position) {
                Some(_) => {
                    "is inside the PML, where the field is not physical; move it inward".into()
                }
                None if self.far_field.is_some() => format!("is outside the mesh, which spans {low} to {high}; add it to the problem's `probes`, and solve again"),
None => format!("is outside the mesh, which spans {low} to {high}"),
            })
        })
    }
}

/// The field at one point, from [`Solution::probe_at`].
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    solution: &'a Solution,
    row: Rows,
}

impl Probe<'_> {
    /// The coefficient of each chaos term, or of the functions that [take their place](Solution::coefficients).
    pub fn coefficients(&self) -> Array1<Complex64> {
        self.row.coefficients.right().dot(&self.row.coefficients.left().row(0))
    }

    /// E u.
    pub fn mean(&self) -> Complex64 {
        self.row.mean()[0]
    }

    /// E|u − E u|².
    pub fn variance(&self) -> f64 {
        self.solution.surrogate.variance(&self.row)[0]
    }

    /// Two standard errors of the mean and of the variance, if they were sampled.
    pub fn sampling_error(&self) -> Option<[f64; 2]> {
        self.solution.surrogate.errors(&self.row).map(|errors| [errors[[0, 0]], errors[[0, 1]]])
    }

    /// The Sobol indices of each variable. The probe is quantity 0.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.solution.surrogate.sobol(&self.row, &self.solution.variable_groups())
    }

    /// The Sobol indices of each random entry. The probe is quantity 0.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.solution.surrogate.sobol(&self.row, &self.solution.surrogate.variables().groups())
    }

    /// The field when the variables take the values ξ.
    ///
    /// # Errors
    /// As [`Solution::realisation`].
    pub fn value(&self, xi: &[f64]) -> Result<Complex64> {
        Ok(self.solution.realise_one(&self.row, xi)?[0])
    }
}
