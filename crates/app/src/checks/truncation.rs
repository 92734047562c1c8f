//! Warnings about the modes that a random field leaves out.
//!
//! To first order an output changes by Σ_i s_i g_i, where g_i is a field's value at node i and the
//! sensitivities s_i come from the output's adjoint. With the kept modes g_m that has the variance
//! Σ_m |Σ_i s_i g_mi|², and with the whole covariance Σ_ij s_i s̄_j C(x_i, x_j). The difference is
//! what the expansion loses, however high its degree.

use std::f64::consts::TAU;

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_fem::Radiation;
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_problem::Kernel;

use super::QUIET_PROBE;
use super::resolution::CAPTURED_VARIANCE;
use crate::monitor::Monitor;
use crate::warning::Warning;
use crate::wave::Nominal;
use crate::wave::grid::Grid;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;
use crate::wave::outputs::far_field::direction;
use crate::wave::outputs::on_unknowns;
use crate::wave::response::{Response, Slopes};
use crate::wave::whole::Whole;
use stochelm_problem::Field;
use stochelm_problem::figures::{number, percent};
use stochelm_uq::{self as uq, Functional};

/// The share of an output's variance that the modes may leave out.
const TOLERANCE: f64 = 0.05;
/// The most probes, and the most angles, that get an adjoint. The field as a whole gets this many.
const ADJOINTS: usize = 16;
/// Adjoints are solved for this many at a time, which bounds their memory.
const BLOCK: usize = 8;
/// The variance at an angle counts as at least this share of the largest, which is 40 dB below it.
const QUIET_ANGLE: f64 = 1e-4;
/// A variance below this share of the field's largest square is rounding error.
const ROUNDING: f64 = 1e-20;
/// Equal modes with less than this share of a field's variance give it no direction worth a warning.
const SLIGHT_MODES: f64 = 1e-3;

/// A warning if a fixed number of modes parts equal eigenvalues.
pub(crate) fn equal_modes(input: &RandomInput) -> Option<Warning> {
    let Field::Correlated(field) = &input.entry.field else { return None };
    let (eigenvalues, whole) = (input.eigenvalues()?, input.whole_mode_count?);
    let last = input.captured_variance()? * eigenvalues.last()? / eigenvalues.iter().sum::<f64>();
    let matters = (whole - eigenvalues.len()) as f64 * last > SLIGHT_MODES;
    let message = format!(
        "{:?} keeps {} modes, but the next has the same eigenvalue as the last, so the medium gets \
         a preferred direction that its covariance lacks; set `modes = {whole}`, or use \
         `captured_variance`",
        input.name(),
        eigenvalues.len()
    );
    let is_defined_by_modes = matches!(field.kernel, Kernel::Cosine { .. });
    (matters && !is_defined_by_modes).then(|| Warning::new("equal-modes", message))
}

/// A warning about the output that loses the largest share of its variance, if that is too much.
/// `factor` and `load` are those of the mean problem.
pub(crate) fn check(
    nominal @ Nominal { media, .. }: Nominal<'_>,
    ring: Option<&Radiation>,
    factor: &Factor,
    load: ArrayView1<'_, Complex64>,
    monitor: &Monitor<'_>,
) -> Result<Option<Warning>> {
    let is_cut = |input: &RandomInput| !input.modes.is_empty() && input.whole.is_none();
    if !media.inputs.iter().any(is_cut) {
        return Ok(None);
    }
    let (grid, outputs) = (media.grid, Output::chosen(media.grid, ring.is_some()));
    let fault = |error| grid.fault(error);
    let response = Response::new(nominal, factor, load).map_err(fault)?;
    let noise = ROUNDING * response.solution.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let whole = |input: &RandomInput| match &input.entry.field {
        Field::Correlated(field) if is_cut(input) => {
            Whole::new(grid, &input.cells, field).map(Some)
        }
        _ => Ok(None),
    };
    let fields =
        media.inputs.iter().map(whole).collect::<Result<Vec<_>, _>>().map_err(|e| grid.fault(e))?;
    let mut variances = Vec::new();
    for block in outputs.chunks(BLOCK) {
        monitor.check()?;
        variances.extend(self::variances(&response, &fields, (ring, block)).map_err(fault)?);
    }
    if let Output::Field(_) = outputs[0] {
        variances = vec![Variance::of_field(&variances, media.inputs)];
    }

    let largest = |wanted: fn(&Output) -> bool| {
        let alike = outputs.iter().zip(&variances).filter(|(output, _)| wanted(output));
        alike.map(|(_, variance)| variance.whole).fold(0.0, f64::max)
    };
    let probes = QUIET_PROBE * largest(|output| matches!(output, Output::Probe(_)));
    let angles = QUIET_ANGLE * largest(|output| matches!(output, Output::Angle(_)));
    let losses = outputs.iter().zip(&variances).filter_map(|(output, variance)| {
        let quiet = if let Output::Angle(_) = output { angles } else { probes };
        let lost: f64 = variance.lost.iter().sum();
        let weight = lost / variance.whole.max(quiet).max(noise);
        tracing::debug!(?output, variance.whole, lost, "truncation");
        (weight > TOLERANCE).then_some((weight, output, variance))
    });
    // Probes come first, since a far field is computed even where nobody asks for it.
    let is_probe = |output: &Output| matches!(output, Output::Probe(_));
    let worst = losses.max_by(|p, q| is_probe(p.1).cmp(&is_probe(q.1)).then(p.0.total_cmp(&q.0)));
    Ok(worst.and_then(|(_, output, variance)| warning(media, output, variance)))
}

fn warning(media: &Media<'_>, output: &Output, variance: &Variance) -> Option<Warning> {
    let (input, &own) =
        media.inputs.iter().zip(&variance.lost).max_by(|p, q| p.1.total_cmp(q.1))?;
    let [own, all] = [own, variance.lost.iter().sum()].map(|lost| percent(lost / variance.whole));
    let others =
        if own == all { String::new() } else { format!(" ({all} with the other fields')") };
    let message = format!(
        "at {} the modes that {:?} leaves out carry about {own} of the variance {}{others}, so its \
         spread is too small; raise `modes` above {}, or `captured_variance` above {}",
        media.label(),
        input.name(),
        output.phrase(media.grid),
        input.variables().len(),
        (1e6 * input.captured_variance()?).floor() / 1e6
    );
    Some(Warning::new("truncation", message))
}

/// A linear function of the unknowns.
#[derive(Clone, Copy, Debug)]
enum Output {
    /// The probe with this number.
    Probe(usize),
    /// The far field at this angle, in degrees.
    Angle(f64),
    /// A sum over all nodes, with the random phases of this seed. Its expected variance is the mean
    /// of the field's.
    Field(u64),
}

impl Output {
    /// A spread of the probes and the angles, or the field as a whole if there are none.
    fn chosen(grid: &Grid, has_far_field: bool) -> Vec<Self> {
        let spread = |count: usize, most: usize| {
            let taken = count.min(most);
            (0..taken).map(move |i| i * (count - 1) / (taken - 1).max(1))
        };
        let mut outputs: Vec<_> = spread(grid.probes.len(), ADJOINTS).map(Self::Probe).collect();
        if has_far_field {
            let all = &grid.problem.output.far_field_angles;
            let mut angles: Vec<_> = spread(all.len(), ADJOINTS - 1).map(|i| all[i]).collect();
            // The echo sees the finest detail of the medium.
            let travel = grid.problem.incident.as_ref().map_or([1.0, 0.0, 0.0], |it| it.direction);
            let forward = |angle: f64| (0..2).map(|k| direction(angle)[k] * travel[k]).sum::<f64>();
            let echo = all.iter().copied().min_by(|&p, &q| forward(p).total_cmp(&forward(q)));
            angles.extend(echo.filter(|echo| !angles.contains(echo)));
            outputs.extend(angles.into_iter().map(Self::Angle));
        }
        if outputs.is_empty() { (0..ADJOINTS as u64).map(Self::Field).collect() } else { outputs }
    }

    /// The weight of each node that the output reads.
    fn weights(self, grid: &Grid, ring: Option<&Radiation>) -> Vec<(usize, Complex64)> {
        match self {
            Self::Probe(probe) => {
                let shares = grid.mesh().interpolation(grid.probes[probe]);
                shares.map(|(node, share)| (node, share.into())).collect()
            }
            Self::Angle(angle) => ring.map_or(Vec::new(), |ring| {
                ring.nodes().iter().copied().zip(ring.weights(direction(angle))).collect()
            }),
            Self::Field(seed) => {
                let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
                let measure: f64 = grid.weights.iter().sum();
                let term = |weight: &f64| {
                    Complex64::from_polar(
                        (weight / measure).sqrt(),
                        TAU * generator.random::<f64>(),
                    )
                };
                grid.weights.iter().map(term).enumerate().collect()
            }
        }
    }

    /// The words that follow "the variance".
    fn phrase(self, grid: &Grid) -> String {
        match self {
            Self::Probe(probe) => match &grid.problem.output.probes[probe] {
                probe if let Some(name) = &probe.name => format!("at probe {name:?}"),
                probe => format!("at the probe at {}", grid.point(probe.at)),
            },
            Self::Angle(angle) => format!("of the far field at {}°", number(angle)),
            Self::Field(_) => "of the field as a whole".into(),
        }
    }
}

/// The first-order variance of an output.
#[derive(Clone, Default)]
struct Variance {
    /// From all entries, each with its whole covariance.
    whole: f64,
    /// What the modes of each entry leave out.
    lost: Vec<f64>,
}

impl Variance {
    /// The mean over the sums with random phases. An entry that captures too little of its own
    /// variance has a warning that says as much, and so counts as losing nothing.
    fn of_field(sums: &[Self], inputs: &[RandomInput]) -> Self {
        let count = sums.len() as f64;
        let lost = inputs.iter().enumerate().map(|(entry, input)| {
            let is_warned_of = input.captured_variance().is_some_and(|it| it < CAPTURED_VARIANCE);
            if is_warned_of { 0.0 } else { sums.iter().map(|sum| sum.lost[entry] / count).sum() }
        });
        Self { whole: sums.iter().map(|sum| sum.whole / count).sum(), lost: lost.collect() }
    }
}

/// The first-order variances of some outputs. `fields` has the whole field of each entry that is cut.
fn variances(
    response: &Response<'_>,
    fields: &[Option<Whole>],
    (ring, outputs): (Option<&Radiation>, &[Output]),
) -> uq::Result<Vec<Variance>> {
    let Media { grid, inputs, .. } = *response.media;
    let on_unknowns = |output: &Output| {
        on_unknowns(
            grid,
            None,
            Functional { terms: output.weights(grid, ring), ..Functional::default() },
        )
    };
    let linear = response.linearise(&Vec::from_iter(outputs.iter().map(on_unknowns)))?;
    let mut variances = vec![Variance::default(); outputs.len()];
    for ((input, field), nodal) in inputs.iter().zip(fields).zip(linear) {
        let nodal = nodal?;
        let kept = Slopes::new(input, nodal.view())?.variances;
        let whole =
            field.as_ref().map(|it| it.field.variances(nodal.select(Axis(0), &it.nodes).view()));
        let whole = whole.transpose()?.unwrap_or_else(|| kept.clone());
        for ((variance, whole), kept) in variances.iter_mut().zip(whole).zip(kept) {
            variance.whole += whole.max(kept);
            variance.lost.push((whole - kept).max(0.0));
        }
    }
    Ok(variances)
}
