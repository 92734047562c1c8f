//! The meshes of a whole job, and which of its runs may share a basis. Both depend on the problem
//! alone, so that every shard finds the same.
//!
//! A row is a combination of the swept parameters' values. The runs are numbered row by row, and the frequency runs fastest.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use stochelm_formats::Result;
use stochelm_problem::{Domain, Field, Resolution, Role};

use super::{Model, Stretch};
use crate::input::{Problem, Swept};
use crate::monitor::Monitor;
use crate::warning::Warning;

/// On a shape of fewer wavelengths, its own features set the size of the mesh.
const FEW_WAVELENGTHS: f64 = 2.0;

/// A problem on the meshes that its runs need.
#[derive(Debug)]
pub(crate) struct Study {
    /// There is at least one.
    pub(crate) cohorts: Vec<Cohort>,
    /// For each row, the number of its cohort and its own number there.
    places: Vec<[usize; 2]>,
}

/// The rows that have the same media and walls.
#[derive(Debug)]
pub(crate) struct Cohort {
    pub(crate) rows: Vec<usize>,
    /// Each model with the highest wavenumber that it serves, in ascending order. There is at least one.
    pub(crate) models: Vec<(f64, Model)>,
}

impl Study {
    pub(crate) fn new(problem: &Problem, monitor: &Monitor<'_>) -> Result<Self> {
        Model::check_band(problem)?;
        let study = Self::of(problem, |rows, earlier| {
            // The modes of a field must be the same in all runs.
            let has_mesh = |it: &&Cohort| {
                has_modes(problem)
                    && it.problem().values_of(Role::Mesh) == rows[0].values_of(Role::Mesh)
            };
            match earlier.iter().find(has_mesh) {
                Some(same) => Ok(vec![(f64::MAX, same.finest().restated(rows)?)]),
                None => models(rows, monitor),
            }
            .map_err(|error| rows[0].blame_row(error))
        })?;
        let sizes = |it: &Cohort| {
            Vec::from_iter(it.finest().random_inputs().iter().map(|it| it.variables().len()))
        };
        let differs = |it: &Cohort| sizes(it) != sizes(&study.cohorts[0]);
        let has_meshes = has_modes(problem)
            && problem
                .parameters
                .sweeps
                .iter()
                .any(|it| problem.parameters.role(&it.name) == Role::Mesh);
        if study.cohorts.iter().any(differs) || has_meshes && problem.output.request.spans_runs() {
            return Err(problem.file.error("a swept parameter changes the shape or what is random, so the runs have no realisations of their fields in common; \
give each field a number of `modes`, and remove the limits, bands and totals"));
        }
        Ok(study)
    }

    /// `models` gives those of some rows, and is told the cohorts so far.
    pub(crate) fn of<E: From<stochelm_formats::Error>>(
        problem: &Problem,
        mut models: impl FnMut(&[Problem], &[Cohort]) -> Result<Vec<(f64, Model)>, E>,
    ) -> Result<Self, E> {
        let (mut numbers, mut groups, mut places) =
            (BTreeMap::new(), Vec::<(Vec<usize>, Vec<Problem>)>::new(), Vec::new());
        for (number, row) in problem.rows()?.into_iter().enumerate() {
            let key = Vec::from_iter(row.values_of(Role::Matrix).into_iter().map(f64::to_bits));
            let cohort = *numbers.entry(key).or_insert(groups.len());
            groups.resize_with(numbers.len(), Default::default);
            places.push([cohort, groups[cohort].0.len()]);
            groups[cohort].0.push(number);
            groups[cohort].1.push(row);
        }
        let mut cohorts = Vec::new();
        for (rows, problems) in groups {
            cohorts.push(Cohort { rows, models: models(&problems, &cohorts)? });
        }
        Ok(Self { cohorts, places })
    }

    /// The model of the first row that has the finest mesh.
    pub(crate) fn finest(&self) -> &Model {
        self.cohorts[0].finest()
    }

    /// The problem at its first row.
    pub(crate) fn problem(&self) -> &Problem {
        self.finest().problem()
    }

    pub(crate) fn models(&self) -> impl Iterator<Item = &Model> {
        self.cohorts.iter().flat_map(|it| &it.models).map(|it| &it.1)
    }

    pub(crate) fn run_count(&self) -> usize {
        self.places.len() * self.problem().wavenumbers().len()
    }

    /// The number of a row's cohort, and its own number there.
    pub(crate) fn place(&self, row: usize) -> [usize; 2] {
        self.places[row]
    }

    /// The problem of a row.
    pub(crate) fn row(&self, row: usize) -> &Problem {
        let [cohort, member] = self.places[row];
        &self.cohorts[cohort].finest().rows[member].grid.problem
    }

    /// Where the run with an index lies.
    pub(crate) fn swept(&self, run: usize) -> Swept {
        let count = self.problem().wavenumbers().len();
        let problem = self.row(run / count);
        problem.swept(problem.wavenumbers()[run % count])
    }

    /// The index of the run that lies there.
    pub(crate) fn index(&self, swept: &Swept) -> Option<usize> {
        let row = self.row_at(&swept.parameters.0)?;
        let all = self.row(row).wavenumbers();
        Some(row * all.len() + all.iter().position(|&it| it == swept.wavenumber)?)
    }

    /// The number of the row with these values of all swept parameters.
    pub(crate) fn row_at(&self, values: &[(String, f64)]) -> Option<usize> {
        self.problem().parameters.sweeps.iter().try_fold(0, |row, sweep| {
            let value = values.iter().find(|it| it.0 == sweep.name)?.1;
            Some(row * sweep.values.len() + sweep.values.iter().position(|&it| it == value)?)
        })
    }

    /// The model of the run with an index.
    pub(crate) fn model(&self, run: usize) -> &Model {
        let count = self.problem().wavenumbers().len();
        let cohort = &self.cohorts[self.places[run / count][0]];
        cohort.model(cohort.problem().wavenumbers()[run % count])
    }

    /// The warnings that hold at every wavenumber of some mesh. A later cohort adds only those of a new kind.
    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let mut all = Vec::<Warning>::new();
        for (number, cohort) in self.cohorts.iter().enumerate() {
            let earlier = all.len();
            for warning in cohort.models.iter().rev().flat_map(|it| it.1.warnings()) {
                if all.contains(warning)
                    || all[..earlier].iter().any(|it| it.code() == warning.code())
                {
                    continue;
                }
                let row = Swept::equations(&cohort.problem().row);
                all.push(if number == 0 {
                    warning.clone()
                } else {
                    Warning::new(warning.code(), format!("with {row}, {}", warning.message()))
                });
            }
        }
        all
    }

    /// The indices of all runs in the order in which they are solved. Within a row that is by rising wavenumber.
    pub(crate) fn order(&self) -> Vec<usize> {
        self.cohorts.iter().flat_map(|cohort| cohort.runs(&cohort.order())).map(|it| it.0).collect()
    }
}

impl Cohort {
    /// The model with the finest mesh.
    pub(crate) fn finest(&self) -> &Model {
        &self.models[self.models.len() - 1].1
    }

    pub(crate) fn model(&self, wavenumber: f64) -> &Model {
        self.models.iter().find(|it| wavenumber <= it.0).map_or(self.finest(), |it| &it.1)
    }

    /// The problem at its first row.
    pub(crate) fn problem(&self) -> &Problem {
        self.finest().problem()
    }

    /// The runs at the wavenumbers with these indices: the index of each, the number of its row here, and its wavenumber.
    pub(crate) fn runs(&self, columns: &[usize]) -> Vec<(usize, usize, f64)> {
        let all = self.problem().wavenumbers();
        let each = |&column: &usize| {
            self.rows
                .iter()
                .enumerate()
                .map(move |(member, row)| (row * all.len() + column, member, all[column]))
        };
        columns.iter().flat_map(each).collect()
    }

    /// The indices of the wavenumbers, from the lowest up.
    fn order(&self) -> Vec<usize> {
        let all = self.problem().wavenumbers();
        let mut order = Vec::from_iter(0..all.len());
        order.sort_by(|&p, &q| all[p].total_cmp(&all[q]));
        order
    }

    /// The same in sets that one basis may serve, from the highest set down.
    pub(crate) fn stretches(&self) -> Vec<Vec<usize>> {
        let (all, mut order, mut stretches) =
            (self.problem().wavenumbers(), self.order(), Vec::new());
        while let Some(&top) = order.last() {
            let model = self.model(all[top]);
            let fits = |k: f64| {
                std::ptr::eq(self.model(k), model)
                    && Stretch::may_span(&model.on.grid, [k, all[top]])
            };
            let first = order.partition_point(|&run| !fits(all[run]));
            stretches.push(order.split_off(first.min(order.len() - 1)));
        }
        stretches
    }

    /// The wavenumbers of such a set. The one below them comes first if it is near, so that the bases leave no gap.
    pub(crate) fn wavenumbers(&self, columns: &[usize]) -> Vec<f64> {
        let all = self.problem().wavenumbers();
        let (first, second) = (all[columns[0]], all[columns[columns.len().min(2) - 1]]);
        let below = all.iter().copied().filter(|&k| k < first).reduce(f64::max);
        let is_near = |&k: &f64| {
            first - k <= 2.0 * (second - first)
                && Stretch::may_span(&self.model(first).on.grid, [k, first])
        };
        below.filter(is_near).into_iter().chain(columns.iter().map(|&it| all[it])).collect()
    }
}

/// The models of a cohort.
fn models(rows: &[Problem], monitor: &Monitor<'_>) -> Result<Vec<(f64, Model)>> {
    let (mut rest, mut models) = (rows[0].wavenumbers().to_vec(), Vec::new());
    rest.sort_by(f64::total_cmp);
    while let Some(&top) = rest.last() {
        let is_split =
            octave_extent(&rows[0]).is_some_and(|extent| top * extent > FEW_WAVELENGTHS * TAU);
        let own = rest.split_off(rest.partition_point(|&k| is_split && k <= 0.5 * top));
        models.insert(0, (top, Model::for_wavenumbers(rows, &own, monitor)?));
    }
    Ok(models)
}

/// The extent of a shape that may have a mesh of its own for each octave. Whole fields that are written
/// should share their nodes, and the modes of a random field must be the same in all runs.
fn octave_extent(problem: &Problem) -> Option<f64> {
    let Domain::Shape { shape, resolution: Resolution::Automatic } = &problem.geometry.domain
    else {
        return None;
    };
    (problem.output.fields != Some(true) && !has_modes(problem)).then(|| shape.extent())
}

fn has_modes(problem: &Problem) -> bool {
    problem.random.iter().any(|entry| matches!(entry.field, Field::Correlated(_)))
}
