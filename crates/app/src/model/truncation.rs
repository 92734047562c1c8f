//! Warnings about the modes that a random field leaves out.
//!
//! To first order an output changes by Σ_i s_i g_i, where g_i is a field's value at node i and the
//! sensitivities s_i come from the output's adjoint. With the kept modes g_m that has the variance
//! Σ_m |Σ_i s_i g_mi|², and with the whole covariance Σ_ij s_i s̄_j C(x_i, x_j). The difference is
//! what the expansion loses, however high its degree.

use std::error::Error;
use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use stochelm_fem::{Medium, Point3, QuadraturePoint, Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_kl::{Kernel, WholeField};
use stochelm_krylov::Factor;

use super::estimate::QUIET_PROBE;
use super::grid::Grid;
use super::inputs::RandomInput;
use super::mean::Mean;
use super::media::Media;
use super::resolution::CAPTURED_VARIANCE;
use crate::figures::{number, percent};
use crate::monitor::Monitor;
use crate::problem::{Draw, Drawn, Field, Tone};
use crate::warning::Warning;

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

/// The step by which a parameter is differentiated, in standard deviations.
const STEP: f64 = 1e-4;

/// The errors of three crates meet here, and none is expected.
type Fallible<T> = Result<T, Box<dyn Error>>;

/// A warning if a fixed number of modes parts equal eigenvalues.
pub(super) fn equal_modes(input: &RandomInput) -> Option<Warning> {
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
    let is_defined_by_modes = matches!(field.covariance.kernel(), Kernel::Cosine { .. });
    (matters && !is_defined_by_modes).then(|| Warning::new("equal-modes", message))
}

/// A warning about the output that loses the largest share of its variance, if that is too much.
/// `factor` and `load` are those of the mean problem.
pub(super) fn check(
    media: &Media<'_>,
    form: &WeakForm<'_>,
    ring: Option<&Radiation>,
    (factor, load): (&Factor, ArrayView1<'_, Complex64>),
    monitor: &Monitor<'_>,
) -> Result<Option<Warning>> {
    if media.inputs.iter().all(|input| input.modes.is_empty()) {
        return Ok(None);
    }
    let (grid, outputs) = (media.grid, Output::chosen(media.grid, ring.is_some()));
    let fault = |error| grid.fault(error);
    let response = Response::new(media, form, ring, factor, load).map_err(fault)?;
    let mut variances = Vec::new();
    for block in outputs.chunks(BLOCK) {
        monitor.check()?;
        variances.extend(response.variances(block).map_err(fault)?);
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
        let weight = lost / variance.whole.max(quiet).max(response.noise);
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
            let all = &grid.problem.output().far_field_angles;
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
            Self::Probe(probe) => match &grid.problem.output().probes[probe] {
                probe if let Some(name) = &probe.name => format!("at probe {name:?}"),
                probe => format!("at the probe at {}", grid.point(probe.at)),
            },
            Self::Angle(angle) => format!("of the far field at {}°", number(angle)),
            Self::Field(_) => "of the field as a whole".into(),
        }
    }
}

fn direction(degrees: f64) -> Point3 {
    [degrees.to_radians().cos(), degrees.to_radians().sin(), 0.0]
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

/// The mean problem, linearised in the random fields.
struct Response<'a> {
    media: &'a Media<'a>,
    form: &'a WeakForm<'a>,
    ring: Option<&'a Radiation>,
    factor: &'a Factor,
    solution: Array1<Complex64>,
    /// For each entry with a covariance, the nodes of its domain and the field on them.
    fields: Vec<Option<(Vec<usize>, WholeField)>>,
    /// For each parameter, the medium after a small step in its variable or its field, and that step.
    slopes: Vec<Option<(Mean, f64)>>,
    /// The variance that rounding could account for.
    noise: f64,
}

impl<'a> Response<'a> {
    fn new(
        media: &'a Media<'a>,
        form: &'a WeakForm<'a>,
        ring: Option<&'a Radiation>,
        factor: &'a Factor,
        load: ArrayView1<'_, Complex64>,
    ) -> Fallible<Self> {
        let mesh = media.grid.mesh();
        let whole = |input: &RandomInput| -> Fallible<_> {
            let Field::Correlated(field) = &input.entry.field else { return Ok(None) };
            let mut covered = vec![false; mesh.nodes().len()];
            input
                .cells
                .iter()
                .flat_map(|&cell| mesh.nodes_of(cell))
                .for_each(|&i| covered[i] = true);
            let nodes: Vec<_> = (0..covered.len()).filter(|&node| covered[node]).collect();
            let points: Vec<_> = nodes.iter().map(|&node| mesh.nodes()[node]).collect();
            // A thin shell fills little of its box, so the whole mesh sets the size of the lattice.
            let size = (2 * covered.len()).min(32 * nodes.len());
            Ok(Some((nodes, WholeField::new(&field.covariance, &points, size)?)))
        };
        let fields = media.inputs.iter().map(whole).collect::<Fallible<_>>()?;
        let solution = factor.solve(load.insert_axis(Axis(1)))?.remove_axis(Axis(1));
        let noise = ROUNDING * solution.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
        let stepped = |input: &RandomInput| {
            let (index, law) = input.entry.parameter?;
            let value =
                |g| if input.modes.is_empty() { law.value(g) } else { law.field_value(g, 0.0) };
            let unit = if input.modes.is_empty() { 1.0 } else { law.field_std() };
            let draw =
                Draw(vec![(index, Drawn::Scalar(law.mean() + value(STEP * unit) - value(0.0)))]);
            let mean = Mean::new(
                &media.grid.problem.materials,
                Tone { draw: &draw, ..media.tone },
                &media.grid.space,
            );
            mean.ok().map(|mean| (mean, STEP * unit))
        };
        let slopes = media.inputs.iter().map(stepped).collect();
        Ok(Self { media, form, ring, factor, solution, fields, slopes, noise })
    }

    fn variances(&self, outputs: &[Output]) -> Fallible<Vec<Variance>> {
        let grid = self.media.grid;
        let mut loads = Array2::zeros((self.solution.len(), outputs.len()));
        for (output, mut load) in outputs.iter().zip(loads.columns_mut()) {
            for (node, weight) in output.weights(grid, self.ring) {
                grid.space.unknown(node).into_iter().for_each(|row| load[row] += weight);
            }
        }
        let adjoints = self.factor.solve_transposed(loads.view())?;

        let mut variances = vec![Variance::default(); outputs.len()];
        for ((input, field), slope) in self.media.inputs.iter().zip(&self.fields).zip(&self.slopes)
        {
            let (change, solution) = (self.change(input, slope.as_ref()), self.solution.view());
            let nodal = self.form.sensitivities(&input.cells, change, solution, adjoints.view())?;
            let (whole, kept) = match field {
                Some((nodes, field)) => {
                    let nodal = nodal.select(Axis(0), nodes);
                    (field.variances(nodal.view())?, kept(input, nodes, nodal.view()))
                }
                None => {
                    let whole = nodal.sum_axis(Axis(0)).mapv(|response| response.norm_sqr());
                    (whole.clone(), whole)
                }
            };
            for ((variance, whole), kept) in variances.iter_mut().zip(whole).zip(kept) {
                variance.whole += whole.max(kept);
                variance.lost.push((whole - kept).max(0.0));
            }
        }
        Ok(variances)
    }

    /// The change in the medium for a unit of an entry's field, or of its variable if it is a `shape`.
    fn change(
        &self,
        input: &RandomInput,
        slope: Option<&(Mean, f64)>,
    ) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync {
        let (media, [on_a, on_b]) = (self.media, input.entry.on.map(f64::from));
        let shape = input.modes.is_empty().then(|| &media.modes[input.variables().start].profile);
        let is_lognormal = input.entry.is_lognormal();
        move |point| {
            if let Some((stepped, step)) = slope {
                let [after, before] = [stepped, &media.mean].map(|mean| mean.at(point));
                return Medium { a: (after.a - before.a) / step, b: (after.b - before.b) / step };
            }
            let size = shape.map_or(Complex64::ONE, |shape| shape.at(point));
            let Medium { a, b } = if is_lognormal { media.mean.at(point) } else { Medium::UNIT };
            Medium { a: on_a * size * a, b: on_b * size * b }
        }
    }
}

/// The variance that the kept modes give each output, from its sensitivities (columns) at `nodes`.
fn kept(input: &RandomInput, nodes: &[usize], nodal: ArrayView2<'_, Complex64>) -> Array1<f64> {
    let columns: Vec<_> =
        (0..nodal.ncols()).map(|output| nodal.slice(s![.., output]).to_vec()).collect();
    let of_mode = |mode: &Vec<f64>| -> Array1<f64> {
        let response = |column: &Vec<Complex64>| -> Complex64 {
            column.iter().zip(nodes).map(|(s, &node)| s * mode[node]).sum()
        };
        columns.iter().map(|column| response(column).norm_sqr()).collect()
    };
    let parts: Vec<_> = input.modes.par_iter().map(of_mode).collect();
    parts.iter().fold(Array1::zeros(columns.len()), |sum, part| sum + part)
}
