//! The quantities in each realisation of a design: the built-in ones, and the user's formulas.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, aview1, s};
use num_complex::Complex64;
use stochelm_formats::expression::{Scope, Values};
use stochelm_formats::json::Figure;
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_sampling::Design;

use super::compliance::Compliance;
use super::observation::Observation;
use super::parts::SolutionParts;
use super::points::Points;
use super::rows::{self, Rows};
use super::sampling::Sampling;
use crate::figures::tone;
use crate::quantity::{Named, Quantity, Request, names};
use crate::warning::Warning;

/// The points at which a chaos's quantities are tried.
const TRIAL_POINTS: usize = 256;
/// An error of this share of a quantity's standard deviation changes its variance by about 5 %.
const UNSETTLED: f64 = 0.22;
/// An error below this share of a quantity's unit never matters.
const NEGLIGIBLE: f64 = 1e-3;

/// The quantities of one run.
#[derive(Default)]
pub(crate) struct Realised {
    pub(crate) statistics: Named<Quantity>,
    /// The value of each at the points of the design.
    pub(crate) values: Named<Vec<f64>>,
    /// The chance of meeting all limits at once.
    pub(crate) within_limits: Option<f64>,
    pub(crate) warnings: Vec<Warning>,
}

/// All complex numbers that the quantities need, one below the other.
struct Stack {
    blocks: Vec<Rows>,
    /// The rows of each observation of which only Σ|row|² counts.
    powers: Named<Range<usize>>,
    /// The row of each mode's amplitude, and the number of its block.
    amplitudes: Named<(usize, usize)>,
    first_probe: usize,
}

impl Stack {
    fn new(parts: &SolutionParts, probes: Option<Rows>) -> Self {
        let (mut blocks, mut powers, mut amplitudes) =
            (Vec::new(), Named::default(), Named::default());
        let mut start = 0;
        for observation in
            parts.observations.iter().filter(|it| it.name != Observation::DISPLACEMENT)
        {
            let mut rows = observation.rows.clone();
            match observation.mode() {
                Some((port, mode)) if rows.count() == 1 => {
                    let mut name = names::amplitude(port, mode);
                    while amplitudes.get(&name).is_some() {
                        name.push('_');
                    }
                    amplitudes.0.push((name, (start, blocks.len())));
                }
                _ => {
                    if let rows::Values::Linear = rows.values {
                        let (left, right) = rows.coefficients.into_factors();
                        rows =
                            LowRank::new(shortened(left.view()), right).expect("one rank").into();
                    }
                    powers.0.push((observation.name.clone(), start..start + rows.count()));
                }
            }
            start += rows.count();
            blocks.push(rows);
        }
        blocks.extend(probes);
        Self { blocks, powers, amplitudes, first_probe: start }
    }

    fn row_count(&self) -> usize {
        self.blocks.iter().map(Rows::count).sum()
    }

    /// All quantities at some sets of points, and the first fault of each formula that has one.
    fn values<'a>(
        &self,
        parts: &SolutionParts,
        sets: impl Iterator<Item = Points<'a>>,
        wishes: (&Sampling, &Request),
    ) -> (Named<Vec<f64>>, Named<String>) {
        let (mut values, mut faults) = (Named::<Vec<f64>>::default(), Named::default());
        for points in sets {
            let mut block = Array2::zeros((0, points.count()));
            for rows in &self.blocks {
                block.append(Axis(0), points.values(rows).view()).expect("a column for each point");
            }
            let found = in_block(parts, self, &block, wishes, &mut faults);
            if values.is_empty() {
                values = found;
            } else {
                values.0.iter_mut().zip(found.0).for_each(|(all, more)| all.1.extend(more.1));
            }
        }
        (values, faults)
    }

    /// The built-in quantities but for the amplitudes, from the values of the rows.
    fn built_in(&self, block: &Array2<Complex64>) -> Named<Vec<f64>> {
        let power = |name: &str| {
            let rows = block.slice(s![self.powers.get(name)?.clone(), ..]);
            Some(rows.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).to_vec())
        };
        let decibels =
            |factor: f64, powers: &[f64]| powers.iter().map(|it| factor * it.log10()).collect();
        let mut found: Vec<(&str, Vec<f64>)> = Vec::new();
        if let Some(reflected) = power(Observation::REFLECTED) {
            let leads_on = self.powers.get(Observation::TRANSMITTED).is_some();
            let transmitted = power(Observation::TRANSMITTED).unwrap_or(vec![0.0; reflected.len()]);
            found.extend(
                leads_on.then(|| (names::TRANSMISSION_LOSS, decibels(-10.0, &transmitted))),
            );
            let absorbed = reflected.iter().zip(&transmitted).map(|(r, t)| 1.0 - r - t).collect();
            found.push((names::ABSORPTION, absorbed));
            found.extend([(names::REFLECTANCE, reflected), (names::TRANSMITTANCE, transmitted)]);
        }
        found.extend(power(Observation::SCATTERED).map(|it| (names::CROSS_SECTION, it)));
        let back = power(Observation::BACKSCATTERED);
        found.extend(back.map(|it| (names::TARGET_STRENGTH, decibels(10.0, &it))));
        found.into_iter().collect()
    }
}

/// A matrix R with ‖R w‖ = ‖L w‖ for all w, and no more rows than columns: that of L = Q R, by
/// modified Gram–Schmidt.
fn shortened(left: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
    let rank = left.ncols();
    if left.nrows() <= rank {
        return left.to_owned();
    }
    let mut columns: Vec<Vec<Complex64>> =
        left.columns().into_iter().map(|it| it.to_vec()).collect();
    let mut triangle = Array2::zeros((rank, rank));
    for i in 0..rank {
        let (done, rest) = columns.split_at_mut(i + 1);
        let length = done[i].iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        if length == 0.0 {
            continue;
        }
        triangle[[i, i]] = length.into();
        let unit: Vec<_> = done[i].iter().map(|z| z / length).collect();
        for (column, j) in rest.iter_mut().zip(i + 1..) {
            let part: Complex64 = unit.iter().zip(&*column).map(|(q, z)| q.conj() * z).sum();
            column.iter_mut().zip(&unit).for_each(|(z, q)| *z -= part * q);
            triangle[[i, j]] = part;
        }
    }
    triangle
}

/// The statistics of a quantity's values, with the thresholds and the limits that apply to it at
/// this frequency or wavenumber.
pub(crate) fn summarise(
    (design, entries): (&Design, &[&str]),
    (sampling, request): (&Sampling, &Request),
    (name, values): (&str, &[f64]),
    tone: f64,
) -> Quantity {
    let is_level = request.probes.iter().any(|it| name.strip_suffix("_db") == Some(&it.name));
    let thresholds = match &request.thresholds_db {
        Some(levels) if names::is_in_decibels(name) => levels.clone(),
        _ if is_level => sampling.thresholds.iter().map(|&it| sampling.level(it)).collect(),
        _ => sampling.thresholds.clone(),
    };
    let (wanted, bounds) = ((&sampling.quantiles[..], thresholds), request.bounds(name, tone));
    let mut quantity = Quantity::new(design, entries, values, wanted, bounds);
    quantity.formula = request.formula(name).map(|it| it.expression.text().into());
    quantity
}

/// The quantities at each row of `xi`. `probes` is as for [`realise`].
pub(super) fn at_points(
    parts: &SolutionParts,
    probes: Option<Rows>,
    wishes: (&Sampling, &Request),
    xi: ArrayView2<'_, f64>,
) -> Result<Named<Vec<f64>>> {
    parts.check_points(xi)?;
    let stack = Stack::new(parts, probes);
    if let (Some(rows), None) = (stack.blocks.first(), parts.surrogate())
        && parts.sampled.is_some()
    {
        parts.realise_each(rows, xi)?;
    }
    let (values, faults) =
        stack.values(parts, Points::given(parts, xi.view(), stack.row_count()), wishes);
    match faults.0.first() {
        Some((name, fault)) => Err(Error::argument(format!("`{name}` has no value: {fault}"))),
        None => Ok(values),
    }
}

/// A quantity of a chaos whose spread the missing degrees may upset, if there is one. `decay` is the
/// ratio of the variances in two degrees that follow each other.
///
/// The highest degree's part in a quantity, times the root of that ratio, stands for the next one's.
pub(super) fn unsettled(
    parts: &SolutionParts,
    probes: Option<Rows>,
    wishes: (&Sampling, &Request),
    decay: f64,
) -> Option<String> {
    let (stack, xi) = (Stack::new(parts, probes), parts.basis.sample(TRIAL_POINTS, 0));
    let sets = || Points::given(parts, xi.view(), stack.row_count());
    let [whole, lower] = [false, true].map(|is_lower| {
        let sets = sets().map(|it| if is_lower { it.one_degree_lower() } else { it });
        stack.values(parts, sets, wishes).0
    });
    let is_unsettled = |((name, whole), (_, lower)): &((&str, &Vec<f64>), (_, &Vec<f64>))| {
        let (whole, lower) = (aview1(whole), aview1(lower));
        let error =
            (decay * (&whole - &lower).mapv(|it| it * it).sum() / TRIAL_POINTS as f64).sqrt();
        let size = whole.sum().abs() / TRIAL_POINTS as f64;
        let unit = match *name {
            names::REFLECTANCE | names::ABSORPTION => 1.0,
            _ if names::is_in_decibels(name) => 10.0,
            _ => size,
        };
        !name.starts_with("amplitude_")
            && error > (UNSETTLED * whole.std(0.0)).max(NEGLIGIBLE * unit)
    };
    whole.iter().zip(lower.iter()).find(is_unsettled).map(|it| it.0.0.into())
}

/// `probes` has a row for each probe that the request needs, if it needs any.
pub(super) fn realise(
    parts: &SolutionParts,
    probes: Option<Rows>,
    sampling: &Sampling,
    request: &Request,
) -> Realised {
    let stack = Stack::new(parts, probes);
    let design = parts.design(&stack.blocks, sampling.samples, sampling.seed);
    let wanted = !(stack.blocks.is_empty() && request.formulas.is_empty());
    let Some(design) = design.filter(|_| wanted) else { return Realised::default() };
    let sets = Points::of_design(parts, (&design, design.point_count()), stack.row_count());
    let (values, mut faults) = stack.values(parts, sets, (sampling, request));

    let (entries, here) = (parts.entry_names(), parts.frequency.unwrap_or(parts.wavenumber));
    let statistics = values.iter().map(|(name, values)| {
        let mut quantity =
            summarise((&design, &entries), (sampling, request), (name, values), here);
        if let Some(&(_, block)) = stack.amplitudes.get(name) {
            quantity.complex_mean = Some(Figure::pair(stack.blocks[block].mean()[0]));
            quantity.complex_variance = Some(Figure(stack.blocks[block].variance()[0]));
        }
        (name, quantity)
    });
    let statistics = statistics.collect();
    for limit in request.limits.iter().filter(|limit| limit.holds_at(here)) {
        if values.get(&limit.quantity).is_none() && faults.get(&limit.quantity).is_none() {
            faults.0.push((limit.quantity.clone(), "this run has no such wave".into()));
        }
    }
    let warning = |(name, fault): (&str, &String)| {
        let tone = tone(parts.wavenumber, parts.frequency);
        Warning::new("quantity", format!("`{name}` has no statistics at {tone}: {fault}"))
    };
    let within_limits = Compliance::new(&design, request, &values, here).chance();
    let warnings = faults.iter().map(warning).collect();
    Realised { statistics, values, within_limits, warnings }
}

/// All quantities at the points of one block. A formula that fails is NaN, and its fault is noted.
fn in_block(
    parts: &SolutionParts,
    stack: &Stack,
    block: &Array2<Complex64>,
    (sampling, request): (&Sampling, &Request),
    faults: &mut Named<String>,
) -> Named<Vec<f64>> {
    let moduli =
        |row: ArrayView1<Complex64>| row.iter().map(|z| z.norm_sqr().sqrt()).collect::<Vec<_>>();
    let probes = || request.probes.iter().zip(stack.first_probe..);
    let mut found = stack.built_in(block);
    for (probe, row) in probes().filter(|(probe, _)| probe.level) {
        let levels = moduli(block.row(row)).into_iter().map(|it| sampling.level(it));
        found.0.push((format!("{}_db", probe.name), levels.collect()));
    }
    let rows = stack.amplitudes.iter().map(|(name, &(row, _))| (name, row));
    let rows = rows.chain(probes().map(|(probe, row)| (probe.name.as_str(), row)));
    let complex: Named<Vec<Complex64>> = rows
        .filter(|it| request.uses(it.0))
        .map(|(name, row)| (name, block.row(row).to_vec()))
        .collect();
    for formula in &request.formulas {
        let tones = [("k", Some(parts.wavenumber)), ("f", parts.frequency)];
        let variables =
            (tones.into_iter().filter_map(|(name, it)| Some((name, Values::from(it?)))))
                .chain(found.iter().map(|(name, values)| (name, values[..].into())))
                .chain(complex.iter().map(|(name, values)| (name, values[..].into())));
        let scope =
            variables.fold(Scope::new(block.ncols()), |scope, (name, it)| scope.with(name, it));
        let values = formula.evaluate(&scope).unwrap_or_else(|fault| {
            if faults.get(&formula.name).is_none() {
                faults.0.push((formula.name.clone(), fault));
            }
            vec![f64::NAN; block.ncols()]
        });
        found.0.push((formula.name.clone(), values));
    }
    found.0.extend(
        stack.amplitudes.iter().map(|(name, &(row, _))| (name.into(), moduli(block.row(row)))),
    );
    found
}
