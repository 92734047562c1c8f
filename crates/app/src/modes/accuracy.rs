//! What the PML and the mesh do to the modes.
//!
//! If K changes by δK, a mode u moves by −uᵀ δK u / uᵀ K′ u. Elements of the next order add a residual r, whose
//! part is rᵀ K⁻¹ r in place of the numerator. That residual varies from node to node, so a few iterations find it.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;
use stochelm_formats::Result;
use stochelm_problem::Element;
use stochelm_uq::modes::Spectrum;

use super::stretch::Search;
use crate::checks::accuracy::{by_cell, prolongation};
use crate::wave::grid::Grid;
use crate::wave::{Discretisation, Nominal, Wave, limits};

/// The relative error of a frequency counts so many times as much as that of a damping.
pub(super) const FREQUENCY_WEIGHT: f64 = 20.0;
/// The share by which the layer is lengthened.
const LENGTHENING: f64 = 0.2;
/// Per unit of that, a mode of the problem moves by less than these shares of its real and its imaginary part.
const STEADY: [f64; 2] = [1e-4, 0.3];
/// The most values of the reference's unknowns for all modes that are measured, and the fewest modes.
const MOST_VALUES: usize = 1 << 20;
const FEWEST_MEASURED: usize = 4;
const ITERATIONS: usize = 12;

/// Drops the modes that move when the PML is stretched further.
pub(super) fn drop_modes_of_the_layer(
    search: Search<'_>,
    spectrum: &mut Spectrum<'_>,
    on: &Arc<Discretisation>,
    nominal: Nominal<'_>,
    band: [f64; 2],
) -> Result<()> {
    if on.grid.space.pml().is_none() || spectrum.modes.is_empty() {
        return Ok(());
    }
    let longer = Wave::in_layer(
        on,
        search.ends(&on.grid, band),
        |it| it.layer_from(nominal.form, 1.0 + LENGTHENING),
        |wave, _| search.affine(wave, band),
    )?;
    let (values, shapes) =
        (Vec::from_iter(spectrum.modes.iter().map(|it| it.value)), spectrum.shapes());
    let [images, slopes] = longer
        .images(search.plane(&on.grid), &values, shapes.view())
        .map_err(|error| search.failure(&on.grid, error))?;
    let mut moves =
        ((&shapes * &images).sum_axis(Axis(0)) / (&shapes * &slopes).sum_axis(Axis(0))).into_iter();
    spectrum.modes.retain(|it| {
        moves.next().is_some_and(|step| {
            step.norm() <= LENGTHENING * (STEADY[0] * it.value.re + STEADY[1] * it.value.im.abs())
        })
    });
    Ok(())
}

/// Whether the reference has the problem's random inputs. Fields and shapes would cost too much, and are at their means there.
pub(super) fn keeps_inputs(on: &Discretisation) -> bool {
    on.motion.is_none()
        && on.inputs.iter().all(|it| it.modes.is_empty() && it.entry.parameter.is_some())
}

/// The largest error that the mesh leaves in a mode, and each cell's share in the errors of all.
pub(super) fn measure(
    search: Search<'_>,
    spectrum: &Spectrum<'_>,
    nominal: Nominal<'_>,
    band: [f64; 2],
) -> Result<(f64, Vec<f64>)> {
    let (coarse, cells) = (&nominal.on.grid, &nominal.on.cells);
    if spectrum.modes.is_empty() {
        return Ok((0.0, Vec::new()));
    }
    limits::check_assembly(&coarse.problem, cells.cells(), coarse.element.order + 1)?;
    let (problem, inputs) = match keeps_inputs(nominal.on) {
        true => (coarse.problem.clone(), nominal.on.inputs.to_vec()),
        false => (coarse.problem.as_ref().clone().sketched().into(), Vec::new()),
    };
    let grid =
        Grid::new(problem, cells.as_ref().clone(), Element::lagrange(coarse.element.order + 1))?;
    let on = Arc::new(Discretisation::new(cells.as_ref().clone(), grid, inputs)?);
    let (grid, count) = (&on.grid, spectrum.modes.len());

    // The highest mode comes first.
    let step = count.div_ceil((MOST_VALUES / on.layout.rows.len()).max(FEWEST_MEASURED));
    let chosen = Vec::from_iter((0..count).rev().step_by(step));
    let (values, own) =
        (Vec::from_iter(chosen.iter().map(|&it| spectrum.modes[it].value)), spectrum.shapes());
    let mut shapes = Array2::zeros((on.layout.rows.len(), chosen.len()));
    for (mut column, &mode) in shapes.columns_mut().into_iter().zip(&chosen) {
        let field =
            nominal.form.scattered_field(own.column(mode)).map_err(|error| coarse.fault(error))?;
        column.assign(&Array1::from(prolongation(coarse, field.view(), grid)?.0));
    }
    let (affine, matrix) = Wave::in_layer(
        &on,
        search.ends(grid, band),
        |it| it.layer_from(nominal.form, 1.0),
        |wave, fine| Ok((search.affine(wave, band)?, fine.system()?.matrix)),
    )?;
    let [residuals, slopes] = affine
        .images(search.plane(grid), &values, shapes.view())
        .map_err(|error| search.failure(grid, error))?;

    let of_mode = |(mode, z): (usize, &Complex64)| {
        let (u, residual) = (shapes.column(mode), residuals.column(mode));
        let (correction, slope) = (smoothed(&matrix, residual), u.dot(&slopes.column(mode)));
        let change = (correction.dot(&residual) - u.dot(&residual)) / slope;
        let error = (FREQUENCY_WEIGHT * change.re.abs() / z.re).max(if z.im == 0.0 {
            0.0
        } else {
            change.im.abs() / z.im.abs().max(1e-6 * z.re)
        });
        let shares = (&correction * &residual).mapv(Complex64::norm);
        (error, &shares * (error * error / shares.sum().max(f64::MIN_POSITIVE)))
    };
    let all = Vec::from_par_iter(values.par_iter().enumerate().map(of_mode));
    let shares = all.iter().fold(Array1::zeros(shapes.nrows()), |sum, it| sum + &it.1);
    Ok((all.iter().map(|it| it.0).fold(0.0, f64::max).min(1.0), by_cell(grid, &shares.to_vec())))
}

/// K⁻¹ r, by some conjugate orthogonal gradients that are scaled by the diagonal.
fn smoothed(matrix: &CsMat<Complex64>, residual: ArrayView1<'_, Complex64>) -> Array1<Complex64> {
    let diagonal = Array1::from_shape_fn(residual.len(), |i| {
        matrix.get(i, i).copied().filter(|it| it.norm() > 0.0).unwrap_or(Complex64::ONE)
    });
    let (mut solution, mut residual) = (Array1::zeros(residual.len()), residual.to_owned());
    let mut direction = &residual / &diagonal;
    let mut size = residual.dot(&direction);
    for _ in 0..ITERATIONS {
        let image = Array1::from_iter(
            matrix
                .outer_iterator()
                .map(|row| row.iter().map(|(j, entry)| entry * direction[j]).sum::<Complex64>()),
        );
        let step = size / direction.dot(&image);
        if !step.is_finite() {
            break;
        }
        solution.scaled_add(step, &direction);
        residual.scaled_add(-step, &image);
        let scaled = &residual / &diagonal;
        let before = std::mem::replace(&mut size, residual.dot(&scaled));
        direction = scaled + direction * (size / before);
    }
    solution
}
