//! A surrogate that is asked many times, and needs no problem.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_formats::{Error, Result};

use super::{Evaluation, Rows, Sampling, Solution, quantities};
use crate::quantity::{Request, Vocabulary, names};

/// A solution with its probes located and its formulas parsed, for an optimiser to call.
///
/// Each method takes a row of ξ for each point, and gives a row of results for it. It fails as
/// [`Solution::realisation`] does.
#[derive(Clone, Debug)]
pub struct Evaluator {
    solution: Arc<Solution>,
    probes: Rows,
    sampling: Sampling,
    request: Request,
}

impl Evaluator {
    /// Each probe has its place and perhaps a name, and each formula its name and its text, as in a
    /// problem file. `reference` is the amplitude of 0 dB.
    ///
    /// # Errors
    /// As [`Solution::probe_at`], and if a formula is faulty.
    pub fn new(
        solution: Arc<Solution>,
        probes: &[(Option<String>, Vec<f64>)],
        formulas: &[(String, String)],
        reference: f64,
    ) -> Result<Self> {
        let vocabulary = Vocabulary {
            built_in: names::BUILT_IN.iter().map(|it| it.0).collect(),
            ports: solution.parts.ports(),
            probes: probes.iter().map(|(name, _)| name.clone()).collect(),
            knows_frequency: solution.frequency().is_some(),
        };
        let mut request = Request::default();
        for (name, text) in formulas {
            let added = request.add_formula(&vocabulary, name, text, None);
            added.map_err(|cause| Error::argument(format!("`{name}`: {cause}")))?;
        }
        let probes = solution.at(&probes.iter().map(|(_, at)| &at[..]).collect::<Vec<_>>())?;
        Ok(Self {
            solution,
            probes,
            sampling: Sampling { reference, ..Sampling::default() },
            request,
        })
    }

    /// The field at the probes, and the quantities.
    ///
    /// # Errors
    /// Also if a formula has no value at a point.
    pub fn outputs(&self, xi: ArrayView2<'_, f64>) -> Result<Evaluation> {
        let needed: Vec<_> = self.request.probes.iter().map(|probe| probe.index).collect();
        let needed = (!needed.is_empty()).then(|| self.probes.select(&needed));
        let wishes = (&self.sampling, &self.request);
        Ok(Evaluation {
            probes: self.realise(&self.probes, xi)?,
            quantities: quantities::at_points(&self.solution.parts, needed, wishes, xi)?.0,
        })
    }

    /// The field at each node.
    pub fn fields(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        self.realise(&self.solution.parts.field, xi)
    }

    /// The far field at each angle.
    ///
    /// # Errors
    /// Also if the solution has none.
    pub fn far_fields(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        let far_field = self.solution.far_field();
        self.realise(&far_field.ok_or_else(|| Error::argument("there is no far field"))?.rows, xi)
    }

    fn realise(&self, rows: &Rows, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        Ok(self.solution.parts.realise_each(rows, xi)?.reversed_axes())
    }
}
