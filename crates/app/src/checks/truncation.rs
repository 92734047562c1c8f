//! Warnings about the modes that a random field leaves out.
//!
//! To first order an output changes by Σ_i s_i g_i, where g_i is a field's value at node i and the
//! sensitivities s_i come from the output's adjoint. With the kept modes g_m that has the variance
//! Σ_m |Σ_i s_i g_mi|², and with the whole covariance Σ_ij s_i s̄_j C(x_i, x_j). The difference is
//! what the expansion loses, however high its degree.

use std::cmp::Ordering;
use std::f64::consts::TAU;
use std::mem::discriminant;

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_problem::Field;
use stochelm_problem::Kernel;
use stochelm_problem::figures::{number, percent};
use stochelm_uq::{self as uq, Functional};

use super::QUIET_PROBE;
use super::resolution::CAPTURED_VARIANCE;
use crate::monitor::Monitor;
use crate::warning::Warning;
use crate::wave::Nominal;
use crate::wave::grid::Grid;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;
use crate::wave::outputs::far_field::direction;
use crate::wave::outputs::{Outputs, on_unknowns};
use crate::wave::response::{Response, slopes};
use crate::wave::whole::Whole;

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
    outputs: &Outputs,
    factor: &Factor,
    load: ArrayView1<'_, Complex64>,
    monitor: &Monitor<'_>,
) -> Result<Option<Warning>> {
    if !media.inputs.iter().any(is_cut) {
        return Ok(None);
    }
    let worst =
        Losses::new(nominal, outputs, factor, load)?.worst(media.inputs, TOLERANCE, monitor)?;
    Ok(worst.and_then(|(output, variance)| {
        warning(media, output.phrase(media.grid, outputs), &variance)
    }))
}

fn is_cut(input: &RandomInput) -> bool {
    !input.modes.is_empty() && input.whole.is_none()
}

/// Tells what any modes of the fields of one run would leave out.
pub(crate) struct Losses<'a> {
    response: Response<'a>,
    outputs: &'a Outputs,
    /// The whole field of each entry that is cut.
    fields: Vec<Option<Whole>>,
}

impl<'a> Losses<'a> {
    pub(crate) fn new(
        nominal: Nominal<'a>,
        outputs: &'a Outputs,
        factor: &'a Factor,
        load: ArrayView1<'_, Complex64>,
    ) -> Result<Self> {
        let Media { grid, inputs, .. } = *nominal.media;
        let whole = |input: &RandomInput| match &input.entry.field {
            Field::Correlated(field) if is_cut(input) => {
                Whole::new(grid, &input.support, field).map(Some)
            }
            _ => Ok(None),
        };
        let fields =
            inputs.iter().map(whole).collect::<Result<_, _>>().map_err(|it| grid.fault(it))?;
        Ok(Self {
            response: Response::new(nominal, factor, load).map_err(|it| grid.fault(it))?,
            outputs,
            fields,
        })
    }

    /// The share that each of these inputs loses of the variance of the worst output, unless none loses more than a `tolerance`.
    pub(crate) fn beyond(
        &self,
        inputs: &[RandomInput],
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Vec<f64>>> {
        Ok(self
            .worst(inputs, tolerance, monitor)?
            .map(|(_, it)| it.lost.iter().map(|lost| lost / it.whole).collect()))
    }

    fn worst(
        &self,
        inputs: &[RandomInput],
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<(Output, Variance)>> {
        let grid = self.response.media.grid;
        let (outputs, mut variances) = (Output::chosen(grid, self.outputs), Vec::new());
        for block in outputs.chunks(BLOCK) {
            monitor.check()?;
            variances.extend(self.variances(inputs, block).map_err(|it| grid.fault(it))?);
        }
        if let Output::Field(_) = outputs[0] {
            variances = vec![Variance::of_field(&variances, inputs)];
        }
        let noise =
            ROUNDING * self.response.solution.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
        let weight = |(output, variance): (&Output, &Variance)| {
            let alike = outputs
                .iter()
                .zip(&variances)
                .filter(|it| discriminant(it.0) == discriminant(output));
            let quiet = if let Output::Angle(_) = output { QUIET_ANGLE } else { QUIET_PROBE };
            let least = alike.map(|it| quiet * it.1.whole).fold(noise, f64::max);
            variance.lost.iter().sum::<f64>() / variance.whole.max(least)
        };
        // A far field is computed even where nobody asks for it. Its angles are then held to less, and come last.
        let is_asked = grid.problem.output.far_field_request.is_some();
        let allowed = |it: &Output| {
            if matches!(it, Output::Angle(_)) && !is_asked {
                tolerance.max(TOLERANCE)
            } else {
                tolerance
            }
        };
        let rank = |it: (&Output, &Variance)| (!matches!(it.0, Output::Angle(_)), weight(it));
        let losses = outputs.iter().zip(&variances).filter(|&it| weight(it) > allowed(it.0));
        let worst =
            losses.max_by(|&p, &q| rank(p).partial_cmp(&rank(q)).unwrap_or(Ordering::Equal));
        Ok(worst.map(|(output, variance)| (*output, variance.clone())))
    }

    /// The first-order variances of some outputs.
    fn variances(&self, inputs: &[RandomInput], outputs: &[Output]) -> uq::Result<Vec<Variance>> {
        let sums = Vec::from_iter(
            outputs.iter().map(|it| it.on_unknowns(self.response.media.grid, self.outputs)),
        );
        let mut variances = vec![Variance::default(); outputs.len()];
        let adjoints = self
            .response
            .adjoints(Functional::columns(&sums, self.response.solution.len()).view())?;
        for (number, (input, field)) in inputs.iter().zip(&self.fields).enumerate() {
            let nodal = self.response.sensitivities(number, adjoints.view())?;
            let kept = match &input.whole {
                Some(whole) => whole.field.variances(slopes(input, nodal.view()).view())?,
                None => {
                    slopes(input, nodal.view()).fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr())
                }
            };
            let whole = field
                .as_ref()
                .filter(|_| is_cut(input))
                .map(|it| it.field.variances(nodal.select(Axis(0), &it.nodes).view()));
            let whole = whole.transpose()?.unwrap_or_else(|| kept.clone());
            for ((variance, whole), kept) in variances.iter_mut().zip(whole).zip(kept) {
                variance.whole += whole.max(kept);
                variance.lost.push((whole - kept).max(0.0));
            }
        }
        Ok(variances)
    }
}

/// The outputs that the modes are judged by, as sums over the unknowns.
pub(crate) fn judged(grid: &Grid, outputs: &Outputs) -> Vec<Functional> {
    Output::chosen(grid, outputs).into_iter().map(|it| it.on_unknowns(grid, outputs)).collect()
}

fn warning(media: &Media<'_>, output: String, variance: &Variance) -> Option<Warning> {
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
        output,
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
    /// The amplitude with this number, among those that leave through ports.
    Wave(usize),
    /// A sum over all nodes, with the random phases of this seed. Its expected variance is the mean
    /// of the field's.
    Field(u64),
}

impl Output {
    /// A spread of the probes, the waves and the angles, or the field as a whole if there are none.
    fn chosen(grid: &Grid, all: &Outputs) -> Vec<Self> {
        let spread = |count: usize, most: usize| {
            let taken = count.min(most);
            (0..taken).map(move |i| i * (count - 1) / (taken - 1).max(1))
        };
        let mut outputs: Vec<_> = spread(grid.probes.len(), ADJOINTS).map(Self::Probe).collect();
        outputs.extend(spread(all.amplitudes().count(), ADJOINTS).map(Self::Wave));
        if all.ring.is_some() {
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

    fn on_unknowns(self, grid: &Grid, all: &Outputs) -> Functional {
        on_unknowns(
            grid,
            None,
            Functional { terms: self.weights(grid, all), ..Functional::default() },
        )
    }

    /// The weight of each node that the output reads.
    fn weights(self, grid: &Grid, all: &Outputs) -> Vec<(usize, Complex64)> {
        match self {
            Self::Wave(wave) => {
                all.amplitudes().nth(wave).map_or(Vec::new(), |it| it.1.terms.clone())
            }
            Self::Probe(probe) => {
                let shares = grid.mesh().interpolation(grid.probes[probe]);
                shares.map(|(node, share)| (node, share.into())).collect()
            }
            Self::Angle(angle) => all.ring.as_ref().map_or(Vec::new(), |ring| {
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
    fn phrase(self, grid: &Grid, all: &Outputs) -> String {
        match self {
            Self::Wave(wave) => format!(
                "of the wave that leaves through port {:?}",
                all.amplitudes().nth(wave).map_or("", |it| it.0)
            ),
            Self::Probe(probe) => match grid.probe(probe) {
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
