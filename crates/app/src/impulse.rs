//! Impulse responses at the probes, and their decay times.
//!
//! The response over the band is tapered at its ends and transformed. The frequencies are put closer until the
//! response has died away within the time that they resolve.

use std::f64::consts::PI;
use std::io::{self, Seek, Write};
use std::path::Path;

use ndarray::{Array2, Array3, ArrayView1, Axis, concatenate, s};
use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;
use serde::Serialize;
use stochelm_formats::{Error, Result, atomic, memory};
use stochelm_problem::TimeConvention;
use stochelm_problem::figures::{number, precise};
use stochelm_problem::request::Width;

use crate::monitor::Monitor;
use crate::solution::{Evaluator, Quantity, Sampling, Wanted};
use crate::study::Surrogate;
use crate::warning::Warning;

/// The first and the largest number of frequencies in the band.
const FREQUENCIES: [f64; 2] = [64.0, 8192.0];
/// The share of the band over which it fades in, and out.
const TAPER: f64 = 0.1;
/// The response starts so many times the inverse width of that taper before the impulse.
const LEAD: f64 = 2.0;
/// It has died away if its third quarter holds less than this share of its energy.
const DIED_AWAY: f64 = 1e-4;
/// A band has a decay time if the sweep spans this share of it.
const COVERED: f64 = 0.7;
/// The levels in dB between which a decay is fitted, as for T20 in ISO 3382.
const FITTED: [f64; 2] = [-5.0, -25.0];

/// Which impulse response is wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Impulse {
    /// The values of some random variables, by name. The others have their means.
    pub values: Vec<(String, f64)>,
    /// In samples per second. The default is 48,000, or more if the band needs it.
    pub rate: Option<u32>,
    /// The realisations behind the statistics of the decay times.
    pub samples: usize,
}

impl Default for Impulse {
    fn default() -> Self {
        Self { values: Vec::new(), rate: None, samples: 128 }
    }
}

/// The response of each probe to an impulse of all sources, within the band of a sweep.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImpulseResponse {
    /// The name or the number of each probe.
    pub probes: Vec<String>,
    /// In samples per second.
    pub rate: u32,
    /// The time of the first sample in seconds. It is negative, since a limited band rings before the impulse too.
    pub start: f64,
    /// A row for each probe, in the unit of the field per second.
    #[serde(skip)]
    pub values: Array2<f64>,
    /// The largest magnitude among those, which is 1 in a WAV file.
    pub peak: f64,
    /// For each probe, and for each band that the sweep spans.
    pub decay_times: Vec<DecayTimes>,
    /// The reasons to doubt them.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) sampling: Sampling,
}

/// The time in which a band falls by 60 dB at one probe.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DecayTimes {
    /// The name or the number of the probe.
    pub probe: String,
    /// The nominal centre of the band in Hz.
    pub centre: f64,
    /// In the realisation that was asked for, in seconds.
    pub value: f64,
    /// Over all realisations.
    pub decay_time: Quantity,
}

impl ImpulseResponse {
    /// Writes a WAV file in single precision, with a channel for each probe.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_wav(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write(path.as_ref(), |file| self.wav(file).map_err(io::Error::other))
    }

    fn wav(&self, file: impl Write + Seek) -> hound::Result<()> {
        let format = hound::WavSpec {
            channels: self.probes.len() as u16,
            sample_rate: self.rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::new(file, format)?;
        self.values.t().iter().try_for_each(|it| {
            writer.write_sample((it / self.peak.max(f64::MIN_POSITIVE)) as f32)
        })?;
        writer.finalize()
    }
}

/// The frequencies that are whole multiples of the inverse of a duration.
#[derive(Clone, Copy)]
struct Comb {
    band: [f64; 2],
    duration: f64,
}

impl Comb {
    /// The multiples within the band.
    fn numbers(self) -> std::ops::RangeInclusive<usize> {
        ((self.band[0] * self.duration).ceil() as usize).max(1)
            ..=(self.band[1] * self.duration) as usize
    }

    fn fade(self) -> f64 {
        TAPER * (self.band[1] - self.band[0])
    }

    /// A spectrum on the comb, tapered, delayed and weighted, as an analytic signal of so many samples. Its
    /// first frequency goes to the bin with the number `first`.
    fn signal(
        self,
        spectrum: ArrayView1<'_, Complex64>,
        delay: f64,
        weight: impl Fn(f64) -> f64,
        [first, length]: [usize; 2],
        planner: &mut FftPlanner<f64>,
    ) -> Vec<Complex64> {
        let mut bins = vec![Complex64::ZERO; length];
        for ((bin, number), value) in bins[first..].iter_mut().zip(self.numbers()).zip(spectrum) {
            let frequency = number as f64 / self.duration;
            let ramp =
                |distance: f64| (0.5 * PI * (distance / self.fade()).clamp(0.0, 1.0)).sin().powi(2);
            let size = ramp(frequency - self.band[0])
                * ramp(self.band[1] - frequency)
                * weight(frequency)
                * 2.0
                / self.duration;
            *bin = value * Complex64::from_polar(size, -2.0 * PI * frequency * delay);
        }
        planner.plan_fft_inverse(length).process(&mut bins);
        bins
    }

    /// The energy of such a signal at even steps in time, after a lead of an eighth of the duration.
    fn energies(
        self,
        spectrum: ArrayView1<'_, Complex64>,
        weight: impl Fn(f64) -> f64,
        planner: &mut FftPlanner<f64>,
    ) -> Vec<f64> {
        let signal = self.signal(
            spectrum,
            self.duration / 8.0,
            weight,
            [0, (2 * spectrum.len()).next_power_of_two()],
            planner,
        );
        signal.iter().map(Complex64::norm_sqr).collect()
    }

    /// T20 from Schroeder's backward integral, behind a Butterworth filter of the third order with these edges.
    fn decay_time(
        self,
        spectrum: ArrayView1<'_, Complex64>,
        [low, high]: [f64; 2],
        planner: &mut FftPlanner<f64>,
    ) -> f64 {
        let filter =
            |f: f64| (1.0 + ((f * f - low * high) / (f * (high - low))).powi(6)).sqrt().recip();
        let mut rest = self.energies(spectrum, filter, planner);
        (1..rest.len()).rev().for_each(|i| rest[i - 1] += rest[i]);
        let levels = rest.iter().enumerate().map(|(i, it)| {
            [i as f64 * self.duration / rest.len() as f64, 10.0 * (it / rest[0]).log10()]
        });
        // The weights fade at the ends of the range, so that the result varies smoothly with the parameters.
        let weight =
            |level: f64| (FITTED[0] - level + 0.5).min(level - FITTED[1] + 0.5).clamp(0.0, 1.0);
        let sums = levels.filter(|it| weight(it[1]) > 0.0).fold([0.0; 5], |sums, [t, y]| {
            let terms = [1.0, t, y, t * t, t * y];
            std::array::from_fn(|it| sums[it] + weight(y) * terms[it])
        });
        let [count, t, y, tt, ty] = sums;
        -60.0 * (count * tt - t * t) / (count * ty - t * y)
    }
}

impl Surrogate {
    /// The impulse response at the problem's probes, and their decay times in octave bands, or in the problem's first `bands`.
    ///
    /// # Errors
    /// If the problem has no probes, no band of frequencies or no fixed phase, the rate is too low for the band, or as [`Self::at`].
    pub fn impulse_response(
        &self,
        asked: &Impulse,
        monitor: &Monitor<'_>,
    ) -> Result<ImpulseResponse> {
        let problem = self.problem()?;
        let band = problem
            .frequencies()
            .unwrap_or_default()
            .iter()
            .fold([f64::MAX, 0.0], |[low, high], &it| [low.min(it), high.max(it)]);
        if band[0] >= band[1] || problem.output.probes.is_empty() || problem.mixture().is_some() {
            return Err(Error::argument(
                "an impulse response needs a sweep over `frequency`, `probes` under [output], and waves with fixed phases",
            ));
        }
        let rate = asked.rate.unwrap_or(48_000 * (2.2 * band[1] / 48e3).ceil() as u32);
        if f64::from(rate) <= 2.0 * band[1] {
            return Err(Error::argument(format!(
                "a rate of {rate} cannot carry {} Hz; give more than twice that",
                precise(band[1])
            )));
        }

        let ends = problem
            .wavenumbers()
            .iter()
            .fold([f64::MAX, 0.0], |[low, high], &it| [low.min(it), high.max(it)]);
        let first = std::sync::Arc::new(self.at(ends[1], monitor)?);
        let (sites, sampling) = (&first.questions.sites, &first.questions.sampling);
        let variables = first.surrogate.variables();
        let design = variables.paired(asked.samples, asked.samples / 2, sampling.seed);
        let chosen = Evaluator::asking(first.clone(), first.questions.clone())?
            .variables()
            .point(&asked.values)?
            .1;
        let xi = concatenate![Axis(0), chosen, variables.at(&design, 0..design.point_count())];
        let at = |frequency: f64| {
            let solution = self.at(self.wavenumber(frequency)?.clamp(ends[0], ends[1]), monitor)?;
            let values =
                solution.realise(&solution.at(sites.iter().map(|it| &it.at[..]))?, xi.view())?;
            Ok(if problem.convention() == TimeConvention::Negative {
                values.mapv(|it| it.conj())
            } else {
                values
            })
        };

        let mut length =
            ((FREQUENCIES[0] * f64::from(rate) / (band[1] - band[0])) as usize).next_power_of_two();
        let (mut known, mut warnings) = (None::<(usize, Array3<Complex64>)>, Vec::new());
        let (comb, spectra) = loop {
            let comb = Comb { band, duration: length as f64 / f64::from(rate) };
            let shape = (sites.len(), xi.nrows(), comb.numbers().count());
            memory::ensure_room(
                &problem.file,
                "an impulse response with so many probes and samples",
                48 * (shape.0 * (shape.1 * shape.2 + length)) as u64,
            )?;
            let column = |number: usize| match &known {
                Some((first, all))
                    if number.is_multiple_of(2)
                        && (*first..first + all.dim().2).contains(&(number / 2)) =>
                {
                    Ok(all.slice(s![.., .., number / 2 - first]).to_owned())
                }
                _ => at(number as f64 / comb.duration),
            };
            let columns = comb.numbers().into_par_iter().map(column).collect::<Result<Vec<_>>>()?;
            let spectra = Array3::from_shape_fn(shape, |(probe, point, number)| {
                columns[number][[probe, point]]
            });
            let planner = &mut FftPlanner::new();
            let rings = spectra.rows().into_iter().any(|it| {
                let all = comb.energies(it, |_| 1.0, planner);
                all[all.len() * 5 / 8..all.len() * 7 / 8].iter().sum::<f64>()
                    > DIED_AWAY * all.iter().sum::<f64>()
            });
            if !rings || shape.2 as f64 >= FREQUENCIES[1] || monitor.is_late() {
                warnings.extend(rings.then(|| Warning::new("impulse", format!("the response has not died away after {} s, so its end wraps around to its start and its decay times are too short; add the loss that the real device has", number(comb.duration)))));
                break (comb, spectra);
            }
            (known, length) = (Some((*comb.numbers().start(), spectra)), 2 * length);
        };

        let (lead, planner) =
            ((LEAD / comb.fade()).min(comb.duration / 4.0), &mut FftPlanner::new());
        let mut values = Array2::zeros((sites.len(), length));
        for (mut row, spectrum) in
            values.outer_iter_mut().zip(spectra.index_axis(Axis(1), 0).outer_iter())
        {
            row.iter_mut()
                .zip(comb.signal(
                    spectrum,
                    lead,
                    |_| 1.0,
                    [*comb.numbers().start(), length],
                    planner,
                ))
                .for_each(|(value, it)| *value = it.re);
        }
        let (probes, entries) = (
            Vec::from_iter(sites.iter().enumerate().map(|(i, it)| it.label(i))),
            first.entry_names(),
        );
        let width = problem.output.request.widths.first().copied().unwrap_or(Width::Octave);
        let is_covered = |&number: &i32| {
            let [low, high] = width.edges(number);
            high.min(band[1]) - low.max(band[0]) >= COVERED * (high - low)
        };
        let numbers = Vec::from_iter(
            width.numbers(band[0].max(4.0 / comb.duration), band[1]).filter(is_covered),
        );
        let decay = |&(probe, number): &(usize, i32)| {
            let planner = &mut FftPlanner::new();
            let times = Vec::from_iter(
                spectra
                    .index_axis(Axis(0), probe)
                    .outer_iter()
                    .map(|it| comb.decay_time(it, width.edges(number), planner)),
            );
            let wanted = Wanted {
                quantiles: &sampling.quantiles,
                thresholds: Vec::new(),
                bounds: None,
                noise: 0.0,
                unit: 0.0,
            };
            DecayTimes {
                probe: probes[probe].clone(),
                centre: width.nominal(number),
                value: times[0],
                decay_time: Quantity::new(&design, &entries, &times[1..], wanted),
            }
        };
        let pairs = Vec::from_iter(
            (0..sites.len()).flat_map(|probe| numbers.iter().map(move |&it| (probe, it))),
        );
        let (decay_times, peak) = (
            pairs.par_iter().map(decay).collect(),
            values.fold(0.0, |most, it: &f64| it.abs().max(most)),
        );
        Ok(ImpulseResponse {
            probes,
            rate,
            start: -lead,
            values,
            peak,
            decay_times,
            warnings,
            sampling: sampling.clone(),
        })
    }
}
