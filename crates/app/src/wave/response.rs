//! The mean problem, linearised in the random inputs.
//!
//! To first order an output changes by Σ_i s_i g_i, where g_i is an input's value at node i. The
//! sensitivities s_i come from the output's adjoint.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Medium, QuadraturePoint, WeakForm};
use stochelm_krylov::Factor;
use stochelm_problem::{Draw, Drawn, State};
use stochelm_uq::{Functional, Result};

use super::Nominal;
use super::inputs::RandomInput;
use super::mean::Mean;
use super::media::Media;

/// The step by which a parameter is differentiated, in standard deviations.
const STEP: f64 = 1e-4;

pub(crate) struct Response<'a> {
    pub(crate) media: &'a Media<'a>,
    form: &'a WeakForm<'a>,
    factor: &'a Factor,
    /// The unknowns of the mean problem.
    pub(crate) solution: Array1<Complex64>,
    /// For each parameter, the medium after a small step in its variable or its field, and that step.
    steps: Vec<Option<(Mean, f64)>>,
}

impl<'a> Response<'a> {
    /// `factor` and `load` are those of the mean problem.
    pub(crate) fn new(
        Nominal { media, form, .. }: Nominal<'a>,
        factor: &'a Factor,
        load: ArrayView1<'_, Complex64>,
    ) -> Result<Self> {
        let solution = factor.solve(load.insert_axis(Axis(1)))?.remove_axis(Axis(1));
        let stepped = |input: &RandomInput| {
            let (index, law) = input.entry.parameter?;
            let value =
                |g| if input.modes.is_empty() { law.value(g) } else { law.field_value(g, 0.0) };
            let unit = if input.modes.is_empty() { 1.0 } else { law.field_std() };
            let draw =
                Draw(vec![(index, Drawn::Scalar(law.mean() + value(STEP * unit) - value(0.0)))]);
            let state = State { draw: &draw, ..media.state };
            let mean = Mean::new(&media.grid.zones, state, &media.grid.space);
            mean.ok().map(|mean| (mean, STEP * unit))
        };
        Ok(Self {
            media,
            form,
            factor,
            solution,
            steps: media.inputs.iter().map(stepped).collect(),
        })
    }

    /// For one input after another, the sensitivities at each node (rows) of each output (columns).
    pub(crate) fn linearise(
        &self,
        outputs: &[Functional],
    ) -> Result<impl Iterator<Item = Result<Array2<Complex64>>> + use<'_, 'a>> {
        let adjoints = self
            .factor
            .solve_transposed(Functional::columns(outputs, self.solution.len()).view())?;
        Ok(self.media.inputs.iter().zip(&self.steps).map(move |(input, step)| {
            let (change, solution) = (self.change(input, step.as_ref()), self.solution.view());
            Ok(self.form.sensitivities(&input.cells, change, solution, adjoints.view())?)
        }))
    }

    /// The change in the medium for a unit of an entry's field, or of its variable if it is a `shape`.
    fn change(
        &self,
        input: &RandomInput,
        step: Option<&(Mean, f64)>,
    ) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync {
        let (media, [on_a, on_b]) = (self.media, input.entry.on.map(f64::from));
        let shape = input.modes.is_empty().then(|| &media.modes[input.variables().start].profile);
        let is_lognormal = input.entry.is_lognormal();
        move |point| {
            if let Some((stepped, step)) = step {
                let [after, before] = [stepped, &media.mean].map(|mean| mean.at(point));
                return Medium { a: (after.a - before.a) / step, b: (after.b - before.b) / step };
            }
            let size = shape.map_or(Complex64::ONE, |shape| shape.at(point));
            let Medium { a, b } = if is_lognormal { media.mean.at(point) } else { Medium::UNIT };
            Medium { a: on_a * size * a, b: on_b * size * b }
        }
    }
}

/// The first-order part that one input has in some outputs. Its mean is zero.
pub(crate) struct Slopes {
    /// A row for each variable, or for each node of a whole field, and a column for each output.
    slopes: Array2<Complex64>,
    pub(crate) variances: Array1<f64>,
}

impl Slopes {
    /// From the sensitivities at the nodes.
    pub(crate) fn new(input: &RandomInput, nodal: ArrayView2<'_, Complex64>) -> Result<Self> {
        if let Some(whole) = &input.whole {
            let variances = whole.field.variances(nodal.select(Axis(0), &whole.nodes).view())?;
            return Ok(Self { slopes: nodal.to_owned(), variances });
        }
        let mut rows: Vec<_> = input.modes.par_iter().map(|mode| weighted(nodal, mode)).collect();
        if rows.is_empty() {
            rows.push(nodal.sum_axis(Axis(0)));
        }
        let slopes = Array2::from_shape_fn((rows.len(), nodal.ncols()), |(i, j)| rows[i][j]);
        Ok(Self { variances: slopes.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()), slopes })
    }

    /// Its value in each output, given the input's own variables.
    pub(crate) fn at(&self, input: &RandomInput, xi: &[f64]) -> Array1<Complex64> {
        let field = input.whole.as_ref().map(|_| input.field(xi));
        weighted(self.slopes.view(), field.as_deref().unwrap_or(xi))
    }
}

/// The sum of the rows with these weights.
fn weighted(rows: ArrayView2<'_, Complex64>, weights: &[f64]) -> Array1<Complex64> {
    let sum = |column: ArrayView1<'_, Complex64>| {
        ndarray::Zip::from(column)
            .and(aview1(weights))
            .fold(Complex64::ZERO, |sum, s, g| sum + s * g)
    };
    rows.columns().into_iter().map(sum).collect()
}
