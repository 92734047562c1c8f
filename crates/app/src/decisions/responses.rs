//! The quantities of all runs of a problem, at any values of its parameters.

use ndarray::{Array1, ArrayView2};
use rayon::prelude::*;
use stochelm_formats::Result;
use stochelm_formats::document::{Change, Data};
use stochelm_uq::Variables;

use crate::input::{Problem, Swept};
use crate::job;
use crate::monitor::Monitor;
use crate::named::Named;
use crate::solution::{Evaluator, RandomEntry};
use crate::study::Study;

pub(super) struct Responses {
    pub(super) problem: Problem,
    /// One for each run.
    evaluators: Vec<Evaluator>,
    /// The largest error that was measured on its meshes.
    pub(super) mesh_error: f64,
}

impl Responses {
    /// Those of the problem with some keys changed. There are none if time runs out.
    pub(super) fn new(
        problem: &Problem,
        changes: Vec<Change>,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        // Only the surrogate is wanted, so its statistics take the fewest samples.
        let bare = [
            Change::remove(&["chaos"]),
            Change::remove(&["solver", "method"]),
            Change::remove(&["solver", "truncation"]),
            Change::remove(&["solver", "max_iterations"]),
            Change::set(&["statistics", "method"], Data::Text("sampling".into())),
            Change::set(&["statistics", "max_samples"], Data::Number(32.0)),
            Change::set(&["statistics", "tolerance"], Data::Number(problem.statistics.tolerance)),
            Change::set(&["output", "samples"], Data::Number(16.0)),
        ];
        let problem = problem.changed(bare.into_iter().chain(changes))?;
        let Some(runs) =
            job::runs(&Study::new(&problem, monitor)?, monitor)?.filter(|_| !monitor.is_late())
        else {
            return Ok(None);
        };
        let (mut evaluators, mut mesh_error) = (Vec::new(), 0.0_f64);
        for run in runs {
            let solution = run.solution();
            if solution.tabled.is_some() || !run.converged() {
                return Err(problem.file.error(format!(
                    "at {} no small basis serves all values of the parameters; narrow their ranges, or give fields fewer `modes`",
                    solution.swept
                )));
            }
            solution.surrogate.rest();
            evaluators
                .push(Evaluator::asking(solution.clone().into(), solution.questions.clone())?);
            mesh_error = mesh_error.max(run.discretisation_error().unwrap_or(0.0));
        }
        Ok(Some(Self { problem, evaluators, mesh_error }))
    }

    /// The same, however long that takes.
    pub(super) fn first(
        problem: &Problem,
        changes: Vec<Change>,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        Ok(Self::new(problem, changes, &monitor.unhurried())?.expect("it has no time limit"))
    }

    pub(super) fn variables(&self) -> &Variables {
        self.evaluators[0].solution().surrogate.variables()
    }

    /// Where each run lies.
    pub(super) fn runs(&self) -> impl ExactSizeIterator<Item = &Swept> {
        self.evaluators.iter().map(|it| &it.solution().swept)
    }

    /// The least and the greatest value of a parameter that all runs take.
    pub(super) fn bounds(&self, name: &str) -> [f64; 2] {
        let entries = self
            .evaluators
            .iter()
            .flat_map(|it| it.solution().random_entries())
            .filter(|it| it.name() == name);
        let each = entries.filter_map(|it| Some(it.marginal()?.bounds()));
        each.fold([f64::MIN, f64::MAX], |p, q| [p[0].max(q[0]), p[1].min(q[1])])
    }

    /// What `each` makes of the number of each run, and of its quantities at some points. There the parameters that are
    /// `set` have those values, which must lie within their bounds, and all other variables those of the rows of `xi`.
    pub(super) fn at<T: Send>(
        &self,
        xi: ArrayView2<'_, f64>,
        set: &Named<Array1<f64>>,
        each: impl Fn(usize, Named<Vec<f64>>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let standard = |entries: &[RandomEntry]| {
            let mut xi = xi.to_owned();
            for entry in entries {
                if let Some((marginal, values)) = entry.marginal().zip(set.get(entry.name())) {
                    let column =
                        values.mapv(|it| marginal.variable(it).expect("it lies within its bounds"));
                    xi.column_mut(entry.variables().start).assign(&column);
                }
            }
            xi
        };
        let mut all = Vec::new();
        // Different meshes may have cut the tails of a parameter at different values.
        for alike in self.evaluators.chunk_by(|p, q| p.solution().entries == q.solution().entries) {
            let (xi, first) = (standard(&alike[0].solution().entries), all.len());
            let found = alike
                .par_iter()
                .enumerate()
                .map(|(number, it)| Ok(each(first + number, it.real(xi.view())?)));
            all.extend(Vec::from_par_iter(found));
        }
        all.into_iter().collect()
    }
}
