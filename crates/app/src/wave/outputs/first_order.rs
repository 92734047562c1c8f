//! The first-order part of sums over the unknowns, which serves a run in blocks as a control variate.

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use stochelm_fem::WeakForm;
use stochelm_lowrank::kernels::real_multiply_add;
use stochelm_uq::blocks::{Linear, Linearisation, Reader};
use stochelm_uq::{Control, Functional, Result};

use super::blocks::SampleReader;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;
use crate::wave::response::{self, Response};

/// The monitored outputs that get a control variate.
const CONTROLLED: usize = 64;
/// So many sums have their sensitivities at a time, and so many variables their assemblies between two looks at the clock.
const BLOCK: usize = 32;

pub(crate) struct FirstOrder<'a> {
    pub(crate) reader: &'a SampleReader<'a>,
    pub(crate) response: Response<'a>,
}

impl FirstOrder<'_> {
    /// The slopes of some sums by each variable of the input with this number, or by each value of a whole field. The first
    /// sums are the outputs in these `rows` of a reading. There are none if time runs out.
    fn slopes(
        &self,
        number: usize,
        (adjoints, rows): (ArrayView2<'_, Complex64>, &[usize]),
        control: &dyn Control,
    ) -> Result<Option<Array2<Complex64>>> {
        let (Self { reader, response }, input) = (self, &self.response.media.inputs[number]);
        let may_go_on = || control.check().map(|()| !control.is_late());
        let is_in_the_medium = input.entry.parameter.is_none()
            || !input.modes.is_empty() && !input.support.is_on_faces();
        let mut blocks = Vec::new();
        if is_in_the_medium || input.whole.is_some() {
            for adjoints in adjoints.axis_chunks_iter(Axis(1), BLOCK) {
                if !may_go_on()? {
                    return Ok(None);
                }
                blocks.push(response::slopes(
                    input,
                    response.sensitivities(number, adjoints)?.view(),
                ));
            }
            return joined(Axis(1), &blocks).map(Some);
        }
        // A probe stays where it is while the mesh moves, so it changes even if no unknown does.
        let directly = |media: &Media<'_>, form: &WeakForm<'_>, xi: &[f64]| {
            let outputs = reader.near_outputs(media, form, xi, &response.solution)?;
            Ok(rows.iter().map(|&row| outputs.get(row).copied().unwrap_or_default()).collect())
        };
        for variables in Vec::from_iter(input.variables()).chunks(BLOCK) {
            if !may_go_on()? {
                return Ok(None);
            }
            blocks.push(response::slopes_by_assembly(
                reader.nominal,
                (&response.solution, adjoints),
                variables,
                directly,
            )?);
        }
        joined(Axis(0), &blocks).map(Some)
    }
}

impl Linearisation for FirstOrder<'_> {
    fn linearise(
        &self,
        weights: ArrayView2<'_, Complex64>,
        control: &dyn Control,
    ) -> Result<Option<Linear<'_>>> {
        let (monitored, mut rows) = (&self.reader.outputs.monitored, self.reader.monitored());
        rows.truncate(monitored.len().min(CONTROLLED));
        let (outputs, count) = (rows.len(), weights.ncols() + 2 * rows.len());
        if count == 0 {
            return Ok(None);
        }
        let own = Functional::columns(&monitored[..outputs], weights.nrows());
        let adjoints = self.response.adjoints(concatenate![Axis(1), own, weights].view())?;

        let (inputs, mut all) = (self.response.media.inputs, Vec::new());
        let mut covariance = Array2::zeros((count, count));
        for (number, input) in inputs.iter().enumerate() {
            let Some(complex) = self.slopes(number, (adjoints.view(), &rows), control)? else {
                return Ok(None);
            };
            let mut slopes = Array2::zeros((complex.nrows(), count));
            let (of_outputs, of_sums) = complex.view().split_at(Axis(1), outputs);
            slopes.slice_mut(s![.., ..weights.ncols()]).assign(&of_sums.split_complex().re);
            slopes.slice_mut(s![.., weights.ncols()..;2]).assign(&of_outputs.split_complex().re);
            slopes
                .slice_mut(s![.., count.min(weights.ncols() + 1)..;2])
                .assign(&of_outputs.split_complex().im);
            match &input.whole {
                Some(whole) => covariance += &whole.field.covariances(slopes.view())?,
                None => real_multiply_add(covariance.view_mut(), slopes.t(), slopes.view()),
            }
            all.push(slopes);
        }
        let at = move |points: &[Vec<f64>]| {
            let mut sums = Array2::zeros((points.len(), count));
            for (input, slopes) in inputs.iter().zip(&all) {
                let mut values = Array2::zeros((points.len(), slopes.nrows()));
                values
                    .outer_iter_mut()
                    .zip(points)
                    .for_each(|(mut row, xi)| row.assign(&drawn(input, xi)));
                real_multiply_add(sums.view_mut(), values.view(), slopes.view());
            }
            sums
        };
        Ok(Some(Linear { covariance, at: Box::new(at) }))
    }
}

/// The variables of an input, or the values of a whole field.
fn drawn(input: &RandomInput, xi: &[f64]) -> Array1<f64> {
    let own = &xi[input.variables()];
    if input.whole.is_none() {
        return own.to_vec().into();
    }
    let field = input.field(own);
    input.support.nodes.iter().map(|&node| field[node]).collect()
}

fn joined(axis: Axis, blocks: &[Array2<Complex64>]) -> Result<Array2<Complex64>> {
    Ok(concatenate(axis, &Vec::from_iter(blocks.iter().map(|it| it.view())))?)
}
