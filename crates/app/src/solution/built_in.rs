//! The built-in quantities, from the complex outputs at some points.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use stochelm_problem::request::names;
use stochelm_uq::{self as uq, Points, Rows};

use super::readings::Found;
use crate::wave::outputs::{Key, Measure};

/// The amplitude at the edge of a beam, which is 6 dB below that on its axis.
const EDGE: f64 = 0.501_187_233_627_272_2;

/// All but the amplitudes of modes and the pressures of surfaces. In blocks the outputs `are_final`, with z = 1.
pub(super) fn at(
    outputs: &[(Key, Rows)],
    points: &Points<'_>,
    are_final: bool,
) -> uq::Result<Found> {
    let values =
        |key: Key| outputs.iter().find(|it| it.0 == key).map(|it| points.values(&it.1)).transpose();
    let power = |key| {
        values(key)
            .map(|it| it.map(|rows| rows.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr())))
    };
    let decibels = |factor: f64, powers: &Array1<f64>| powers.mapv(|it| factor * it.log10());
    let (mut found, mut real) = (Found::default(), Vec::<(String, Array1<f64>)>::new());
    let mut add =
        |name: &str, values: Option<Array1<f64>>| real.extend(values.map(|it| (name.into(), it)));
    if let Some(reflected) = power(Key::Reflected)? {
        let transmitted = power(Key::Transmitted)?;
        add(names::TRANSMISSION_LOSS, transmitted.as_ref().map(|it| decibels(-10.0, it)));
        let transmitted = transmitted.unwrap_or_else(|| Array1::zeros(reflected.len()));
        add(names::ABSORPTION, Some(1.0 - &reflected - &transmitted));
        add(names::REFLECTANCE, Some(reflected));
        add(names::TRANSMITTANCE, Some(transmitted));
    }
    add(names::CROSS_SECTION, power(Key::Scattered)?);
    add(names::TARGET_STRENGTH, power(Key::Backscattered)?.map(|it| decibels(10.0, &it)));
    let radiated = power(Key::Radiated)?;
    add(names::RADIATED_POWER, radiated.clone());
    let quadratic = |rows: Array2<Complex64>| {
        let terms = if are_final { rows } else { rows * points.coordinates().mapv(|z| z.conj()) };
        terms.fold_axis(Axis(0), 0.0, |sum, z| sum + z.re)
    };
    for (key, rows) in outputs {
        let other = |measure, part: &String| {
            values(Key::Of(measure, part.clone()))?
                .ok_or_else(|| uq::Error::from("an output is missing"))
        };
        match key {
            Key::Beam(reach) => {
                let beam = points.values(rows)?.mapv(|it| it.norm_sqr().sqrt());
                add(
                    names::DIRECTIVITY_INDEX,
                    radiated
                        .as_ref()
                        .map(|it| decibels(10.0, &(beam.row(beam.nrows() / 2).pow2() / it))),
                );
                add(
                    names::BEAMWIDTH,
                    Some(beam.map_axis(Axis(0), |it| f64::from(*reach) * width(it))),
                );
            }
            Key::Share(mode) => add(&mode.name("efficiency"), power(key.clone())?),
            Key::Scattering([leaving, sent]) => found
                .amplitudes
                .0
                .push((sent.name(&leaving.name("s")), points.values(rows)?.into_iter().collect())),
            Key::Of(Measure::Pressure, part) => {
                let impedances = points.values(rows)? / other(Measure::Velocity, part)?;
                found
                    .amplitudes
                    .0
                    .push((names::of_part("impedance", part), impedances.into_iter().collect()));
            }
            Key::Of(Measure::Power, part) => {
                add(&names::of_part("power", part), Some(quadratic(points.values(rows)?)))
            }
            Key::Of(Measure::Square, part) => add(
                &names::of_part("rms", part),
                Some(quadratic(points.values(rows)?).abs().sqrt()),
            ),
            Key::Of(Measure::Peak, part) => {
                let (squares, places) =
                    (points.values(rows)?.mapv(|it| it.norm_sqr()), other(Measure::Place, part)?);
                let best = squares.map_axis(Axis(0), |all| {
                    (0..all.len()).max_by(|&p, &q| all[p].total_cmp(&all[q])).unwrap_or(0)
                });
                let (dimension, each) =
                    (places.nrows() / squares.nrows(), || best.iter().copied().enumerate());
                add(
                    &names::of_part("peak", part),
                    Some(each().map(|(point, row)| squares[[row, point]].sqrt()).collect()),
                );
                for axis in 0..dimension {
                    add(
                        &names::peak_place(part, axis),
                        Some(
                            each()
                                .map(|(point, row)| places[[row * dimension + axis, point]].re)
                                .collect(),
                        ),
                    );
                }
            }
            _ => {}
        }
    }
    found.real = real.into_iter().map(|(name, values)| (name, values.to_vec())).collect();
    Ok(found)
}

/// The width of the lobe in the middle of some amplitudes at equal steps, in units of the way from there to an end.
fn width(amplitudes: ArrayView1<'_, f64>) -> f64 {
    let steps = (amplitudes.len() - 1) / 2;
    let edge = EDGE * amplitudes[steps];
    let reach = |at: &dyn Fn(usize) -> f64| {
        (1..=steps)
            .find(|&i| at(i) < edge)
            .map_or(steps as f64, |i| i as f64 - (edge - at(i)) / (at(i - 1) - at(i)))
    };
    (reach(&|i| amplitudes[steps + i]) + reach(&|i| amplitudes[steps - i])) / steps as f64
}
