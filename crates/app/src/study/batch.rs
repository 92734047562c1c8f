//! The runs of a model at some wavenumbers: each of its rows, under each of its loads, with its variants.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use stochelm_formats::{Error, Result};
use stochelm_uq::Grown;

use super::factors::Factors;
use super::stretch::{FIRST_SAMPLES, Stretch, ends};
use super::{Run, choice, variants};
use crate::input::Load;
use crate::monitor::Monitor;
use crate::wave::Discretisation;
use crate::wave::loads::Loads;

/// The most loads on one basis.
const MOST_MEMBERS: usize = 512;
/// The error of the mesh is measured under so many of the loads of a run.
const MEASURED_LOADS: usize = 3;
/// Up to so many nodes, different matrices are solved side by side.
const SMALL_MESH: usize = 50_000;

/// The bases of a batch, as they are stored.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    /// The number of its cohort in the study.
    pub(crate) cohort: usize,
    /// In ascending order.
    pub(crate) wavenumbers: Vec<f64>,
    /// One for each matrix.
    pub(crate) grown: Vec<Grown>,
}

/// A row, by its number in the model, and one of its loads.
type Member = (usize, Load);

pub(crate) struct Batch {
    rows: Vec<Arc<Discretisation>>,
    /// The members that have one matrix, with their basis. There are none if it does not repay.
    stretches: Stretches,
    factors: Factors,
    variants: Vec<Self>,
    /// Whether its runs measure the error of the mesh.
    is_examined: bool,
}

impl Batch {
    /// The runs at one wavenumber. Their loads share a basis if that repays, and else their factors.
    pub(crate) fn at(
        rows: &[Arc<Discretisation>],
        wavenumber: f64,
        is_examined: bool,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        Self::on(
            rows,
            &[wavenumber],
            or_none(stretches(rows, &[wavenumber], Source::Growth(is_examined), monitor))?,
            is_examined,
            monitor,
        )
    }

    /// The runs at some ascending wavenumbers, unless a basis or its terms grow too large. Bases that are
    /// `known` from an earlier job need no growth.
    pub(crate) fn grow(
        rows: &[Arc<Discretisation>],
        wavenumbers: &[f64],
        known: Option<&Basis>,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let source = known.map_or(Source::Growth(true), |it| Source::Known(&it.grown));
        stretches(rows, wavenumbers, source, monitor)?
            .map(|it| Self::on(rows, wavenumbers, it, true, monitor))
            .transpose()
    }

    /// One that was grown before, for asking of it rather than reporting on it.
    pub(super) fn restore(
        rows: &[Arc<Discretisation>],
        Basis { wavenumbers, grown, .. }: &Basis,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        Self::on(
            rows,
            wavenumbers,
            stretches(rows, wavenumbers, Source::Stored(grown), monitor)?.unwrap_or_default(),
            false,
            monitor,
        )
    }

    /// Grows the bases of the variants.
    fn on(
        rows: &[Arc<Discretisation>],
        wavenumbers: &[f64],
        own: Stretches,
        is_examined: bool,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let variant = |number: usize| {
            let wavenumbers = Vec::from_iter(
                wavenumbers.iter().map(|&k| rows[0].variants[number].wavenumber(&rows[0], k)),
            );
            let rows = Vec::from_iter(rows.iter().map(|it| it.variants[number].on.clone()));
            let (count, ends) = (wavenumbers.len(), ends(&wavenumbers));
            let repays = count == 1
                || Stretch::repays(&rows[0], count, ends) && Stretch::may_span(&rows[0].grid, ends);
            let found = if repays {
                or_none(stretches(&rows, &wavenumbers, Source::Growth(is_examined), monitor))?
            } else {
                Vec::new()
            };
            Self::on(&rows, &wavenumbers, found, is_examined, monitor)
        };
        Ok(Self {
            factors: Factors::keeping(
                wavenumbers.len() == 1
                    && (rows.len() > 1 || rows[0].grid.problem.has_several_loads()),
            ),
            variants: (0..rows[0].variants.len()).map(variant).collect::<Result<_>>()?,
            rows: rows.into(),
            stretches: own,
            is_examined,
        })
    }

    /// There is none unless it has a basis.
    pub(crate) fn stored(&self, cohort: usize) -> Option<Basis> {
        let wavenumbers = self.stretches.first()?.1.wavenumbers.clone();
        Some(Basis {
            cohort,
            wavenumbers,
            grown: self.stretches.iter().map(|it| it.1.grown()).collect(),
        })
    }

    /// The same batch, for asking of it rather than reporting on it.
    pub(crate) fn unexamined(self) -> Self {
        let stretches =
            self.stretches.into_iter().map(|(members, it)| (members, it.unexamined())).collect();
        Self {
            stretches,
            variants: self.variants.into_iter().map(Self::unexamined).collect(),
            is_examined: false,
            ..self
        }
    }

    /// The run of a row, unless the bases do not serve it.
    pub(crate) fn sample(
        &self,
        row: usize,
        wavenumber: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Run>> {
        if self.stretches.is_empty() {
            return Ok(None);
        }
        let is_top = self.stretches[0].1.wavenumbers.last() == Some(&wavenumber);
        self.run(row, wavenumber, is_top, monitor, |load, _| {
            self.sampled((row, load), wavenumber, monitor)
        })
    }

    /// The run of a row, on the bases where they serve it.
    pub(crate) fn solve(&self, row: usize, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Run> {
        self.solve_measuring(row, wavenumber, true, monitor)
    }

    fn solve_measuring(
        &self,
        row: usize,
        wavenumber: f64,
        measures: bool,
        monitor: &Monitor<'_>,
    ) -> Result<Run> {
        let (on, last) = (&self.rows[row], self.rows.len() - 1);
        let is_telling = [0, last / 2, last].contains(&row)
            || on.grid.problem.output.discretisation_error == Some(true);
        let part = |load: Load, number: usize| {
            if let Some(run) = self.sampled((row, load), wavenumber, monitor)? {
                return Ok(Some(run));
            }
            let (measures, own) = (
                measures && self.is_examined && is_telling && number < MEASURED_LOADS,
                Factors::default(),
            );
            let factors = if load.matrix().is_some() { &self.factors } else { &own };
            choice::solve(&under(on, load)?, wavenumber, measures, factors, monitor).map(Some)
        };
        Ok(self.run(row, wavenumber, measures, monitor, part)?.expect("every load has a solution"))
    }

    fn sampled(
        &self,
        member: Member,
        wavenumber: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Run>> {
        let found = self
            .stretches
            .iter()
            .find_map(|(members, it)| Some((members.iter().position(|&it| it == member)?, it)));
        found.map_or(Ok(None), |(number, stretch)| stretch.solve(number, wavenumber, monitor))
    }

    /// Puts a run together from what `part` gives for each of its loads, which it is told with its number.
    fn run(
        &self,
        row: usize,
        wavenumber: f64,
        measures: bool,
        monitor: &Monitor<'_>,
        part: impl Fn(Load, usize) -> Result<Option<Run>> + Sync,
    ) -> Result<Option<Run>> {
        let (on, problem) = (&self.rows[row], &self.rows[row].grid.problem);
        let run = if problem.has_several_loads() {
            let loads = Loads::of(&on.grid, wavenumber, monitor)?;
            let parts = by_matrix(&loads.all(), on.grid.mesh().nodes().len() <= SMALL_MESH, part)?;
            parts.map(|it| Run::of_parts(on, loads, it, monitor)).transpose()?
        } else {
            part(Load::default(), 0)?
        };
        let Some(mut run) = run else { return Ok(None) };
        variants::attach(&mut run, on, |number, k| {
            self.variants[number].solve_measuring(row, k, measures, monitor)
        })?;
        if run.shares_a_basis && !problem.output.states_samples {
            run.realised =
                run.solution.spare_samples(FIRST_SAMPLES, problem.statistics.tolerance)?;
        }
        Ok(Some(run))
    }
}

/// Solves loads with one matrix in turn, so that the first leaves its factor to the others.
fn by_matrix(
    loads: &[Load],
    side_by_side: bool,
    part: impl Fn(Load, usize) -> Result<Option<Run>> + Sync,
) -> Result<Option<Vec<Run>>> {
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    loads.iter().enumerate().for_each(|(number, load)| {
        groups.entry(load.matrix().ok_or(number)).or_default().push(number)
    });
    let groups = Vec::from_iter(groups.into_values());
    let solve =
        |group: &Vec<usize>| Vec::from_iter(group.iter().map(|&it| (it, part(loads[it], it))));
    let mut parts: Vec<_> = if side_by_side {
        groups.par_iter().flat_map_iter(solve).collect()
    } else {
        groups.iter().flat_map(solve).collect()
    };
    parts.sort_by_key(|it| it.0);
    parts.into_iter().map(|it| it.1).collect()
}

/// The problem of a row under one of its loads.
fn under(on: &Arc<Discretisation>, load: Load) -> Result<Arc<Discretisation>> {
    let problem = &on.grid.problem;
    Ok(if problem.has_several_loads() {
        on.restated(problem.under(load))?.into()
    } else {
        on.clone()
    })
}

/// Where the vectors of some bases come from.
#[derive(Clone, Copy)]
enum Source<'a> {
    /// They grow, and the error of the mesh is measured or not.
    Growth(bool),
    /// An earlier job has left them. The error of the mesh is measured again.
    Known(&'a [Grown]),
    Stored(&'a [Grown]),
}

type Stretches = Vec<(Vec<Member>, Stretch)>;

/// A basis for each matrix, unless one grows too large. There are none for too many loads, or too few at one wavenumber.
fn stretches(
    rows: &[Arc<Discretisation>],
    wavenumbers: &[f64],
    source: Source<'_>,
    monitor: &Monitor<'_>,
) -> Result<Option<Stretches>> {
    let ([_, top], mut matrices) = (ends(wavenumbers), BTreeMap::<_, Vec<Member>>::new());
    for (row, on) in rows.iter().enumerate() {
        let loads = if on.grid.problem.has_several_loads() {
            Loads::shared(&on.grid, top)?
        } else {
            vec![Load::default()]
        };
        loads
            .into_iter()
            .for_each(|load| matrices.entry(load.matrix()).or_default().push((row, load)));
    }
    let most = matrices.values().map(Vec::len).max().unwrap_or(0);
    if most > MOST_MEMBERS || wavenumbers.len() == 1 && !Stretch::repays_loads(&rows[0], most) {
        return Ok(Some(Vec::new()));
    }
    let grow = |(number, members): (usize, &Vec<Member>)| {
        let loads = members
            .iter()
            .map(|&(row, load)| under(&rows[row], load))
            .collect::<Result<Vec<_>>>()?;
        let stretch = match source {
            Source::Growth(is_examined) => Stretch::grow(
                &loads,
                wavenumbers,
                None,
                is_examined && number < MEASURED_LOADS,
                monitor,
            ),
            Source::Known(all) => Stretch::grow(
                &loads,
                wavenumbers,
                all.get(number),
                number < MEASURED_LOADS,
                monitor,
            ),
            Source::Stored(all) => all
                .get(number)
                .map_or(Ok(None), |it| Stretch::restore(&loads, wavenumbers, it, monitor)),
        };
        Ok(stretch?.map(|it| (members.clone(), it)))
    };
    let matrices = Vec::from_iter(matrices.into_values());
    if matrices.len() > 1 && rows[0].grid.mesh().nodes().len() <= SMALL_MESH {
        Vec::from_par_iter(matrices.par_iter().enumerate().map(grow)).into_iter().collect()
    } else {
        matrices.iter().enumerate().map(grow).collect()
    }
}

/// A fault of the problem is left to its runs, which report it.
fn or_none(found: Result<Option<Stretches>>) -> Result<Stretches> {
    match found {
        Err(Error::Input { .. }) => Ok(Vec::new()),
        other => Ok(other?.unwrap_or_default()),
    }
}
