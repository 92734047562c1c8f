//! The solution as a surrogate: a problem's outputs at any values of the variables.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_formats::Result;

use super::{Rows, Sampling, Solution, quantities};
use crate::problem::Problem;
use crate::quantity::Request;

/// The outputs at some values of the variables, from [`Solution::evaluate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The field at each point (rows) and probe (columns).
    pub probes: Array2<Complex64>,
    /// The name of each quantity, and its value at each point.
    pub quantities: Vec<(String, Vec<f64>)>,
}

impl Solution {
    /// The outputs at each row of `xi`, which has a column for each variable. The probes and the
    /// formulas are those of `problem`. Without one there are the built-in quantities alone.
    ///
    /// # Errors
    /// As [`Self::realisation`] and [`Self::probe_at`], and if a formula fails.
    pub fn evaluate(
        &self,
        problem: Option<&Problem>,
        xi: ArrayView2<'_, f64>,
    ) -> Result<Evaluation> {
        let places = problem.map_or(Vec::new(), |problem| self.places(problem));
        let probes = self.parts.realise_each(&self.at(&places)?, xi)?.reversed_axes();
        let quantities = match problem {
            Some(problem) => {
                let (probes, sampling) = self.wishes(problem)?;
                quantities::at_points(
                    &self.parts,
                    probes,
                    (&sampling, &problem.output().request),
                    xi,
                )
            }
            None => quantities::at_points(
                &self.parts,
                None,
                (&Sampling::default(), &Request::default()),
                xi,
            ),
        };
        Ok(Evaluation { probes, quantities: quantities?.0 })
    }

    /// The name of a quantity for which the degree of this chaos is too low, if there is one. `decay`
    /// is the ratio of the variances in two degrees that follow each other.
    pub(crate) fn unsettled_quantity(
        &self,
        problem: &Problem,
        decay: f64,
    ) -> Result<Option<String>> {
        let (probes, sampling) = self.wishes(problem)?;
        Ok(quantities::unsettled(
            &self.parts,
            probes,
            (&sampling, &problem.output().request),
            decay,
        ))
    }

    fn places<'a>(&self, problem: &'a Problem) -> Vec<&'a [f64]> {
        let dimension = self.parts.mesh.dimension();
        problem.output().probes.iter().map(|probe| &probe.at[..dimension]).collect()
    }

    /// The probes that a problem's quantities need, and the reference of its levels.
    fn wishes(&self, problem: &Problem) -> Result<(Option<Rows>, Sampling)> {
        let (places, output) = (self.places(problem), problem.output());
        let sampling = Sampling { reference: output.reference, ..Sampling::default() };
        Ok((self.needed_probes(|probe| places[probe], &output.request)?, sampling))
    }
}
