//! The mean problem, linearised in the random inputs.
//!
//! To first order an output changes by Σ_i s_i g_i, where g_i is an input's value at node i. The
//! sensitivities s_i come from the output's adjoint.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Medium, QuadraturePoint, WeakForm};
use stochelm_krylov::Factor;
use stochelm_lowrank::kernels::product;
use stochelm_problem::{Draw, Drawn, State};
use stochelm_uq::Result;

use super::inputs::RandomInput;
use super::mean::Mean;
use super::media::Media;
use super::{Nominal, discretisation};

/// The step by which a parameter is differentiated, in standard deviations.
const STEP: f64 = 1e-4;
/// That by which a whole system is, and how many such systems are assembled at a time.
const ASSEMBLY_STEP: f64 = 1e-3;
const BLOCK: usize = 16;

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

    /// The adjoint of the sum over the unknowns with each column of `weights`.
    pub(crate) fn adjoints(&self, weights: ArrayView2<'_, Complex64>) -> Result<Array2<Complex64>> {
        Ok(self.factor.solve_transposed(weights)?)
    }

    /// The sensitivities of those sums (columns) to what the input with this number does to the medium at each node (rows).
    pub(crate) fn sensitivities(
        &self,
        number: usize,
        adjoints: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>> {
        let input = &self.media.inputs[number];
        let change = self.change(input, self.steps[number].as_ref());
        Ok(self.form.sensitivities(&input.support.cells, change, self.solution.view(), adjoints)?)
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

/// From the sensitivities at the nodes to those to each variable of an input, or to each value of a whole field.
pub(crate) fn slopes(input: &RandomInput, nodal: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
    if input.whole.is_some() {
        return nodal.select(Axis(0), &input.support.nodes);
    }
    if input.modes.is_empty() {
        return nodal.sum_axis(Axis(0)).insert_axis(Axis(0));
    }
    let mut slopes = Array2::zeros((input.modes.len(), nodal.ncols()));
    slopes.outer_iter_mut().into_par_iter().zip(&input.modes).for_each(|(mut sum, mode)| {
        input
            .support
            .nodes
            .iter()
            .for_each(|&node| sum.zip_mut_with(&nodal.row(node), |sum, s| *sum += s * mode[node]));
    });
    slopes
}

/// The slopes of some sums (columns) by some variables (rows), from an assembly for each. That serves for a shape, a wall or a source too.
///
/// `directly` gives what the sums are in a problem if its unknowns stay at the mean `solution`, or nothing if that never changes.
pub(crate) fn slopes_by_assembly(
    nominal: Nominal<'_>,
    (solution, adjoints): (&Array1<Complex64>, ArrayView2<'_, Complex64>),
    variables: &[usize],
    directly: impl Fn(&Media<'_>, &WeakForm<'_>, &[f64]) -> stochelm_formats::Result<Array1<Complex64>>
    + Sync,
) -> Result<Array2<Complex64>> {
    let at = |variable: Option<usize>| {
        let mut xi = nominal.on.variables.origin();
        variable.into_iter().for_each(|it| xi[it] = ASSEMBLY_STEP);
        nominal.at(&xi, |media, form| {
            let drawn = discretisation::sample(media, form, &xi)?;
            let image = drawn
                .matrix
                .outer_iterator()
                .map(|row| row.iter().map(|(j, entry)| entry * solution[j]).sum::<Complex64>());
            Ok((drawn.load - Array1::from_iter(image), directly(media, form, &xi)?))
        })
    };
    let (origin, mut slopes) = (at(None)?, Array2::zeros((variables.len(), adjoints.ncols())));
    for (variables, mut slopes) in
        variables.chunks(BLOCK).zip(slopes.axis_chunks_iter_mut(Axis(0), BLOCK))
    {
        let mut residuals = Array2::zeros((variables.len(), solution.len()));
        for (row, found) in
            Vec::from_par_iter(variables.par_iter().map(|&it| at(Some(it)))).into_iter().enumerate()
        {
            let (residual, direct) = found?;
            residuals.row_mut(row).assign(&(residual - &origin.0));
            slopes.slice_mut(s![row, ..direct.len()]).assign(&(direct - &origin.1));
        }
        slopes += &product(residuals.view(), adjoints);
    }
    Ok(slopes / ASSEMBLY_STEP)
}
