//! What `stochelm optimise` finds.

use std::fmt;

use serde::{Serialize, Serializer};
use stochelm_formats::Result;
use stochelm_formats::json::Figure;
use stochelm_problem::figures::{number, percent, rounded};
use stochelm_problem::{Aim, DesignVariable, Goal};

use super::optimum_plots;
use crate::checks::budget::TIME_LIMIT;
use crate::input::Problem;
use crate::job::{Job, JobOptions, Results, solve_keeping};
use crate::monitor::Monitor;
use crate::named::Named;
use crate::report::page::{Card, Page, Section};
use crate::report::pictures::Drawn;
use crate::report::quantity_tables::chance;
use crate::report::{Summary, terminal};

use crate::warning::Warning;

/// A value within this share of its range from an end lies on that bound.
const ON_A_BOUND: f64 = 0.005;
/// A fresh solve confirms a figure to this share of the figure, or of what the design has gained if that is more.
const CONFIRMED: [f64; 2] = [0.01, 0.05];

/// The result of a search.
pub(crate) struct Found {
    pub(crate) design: Named<f64>,
    /// The figure that is aimed at, by the surrogate.
    pub(crate) foreseen: f64,
    pub(crate) is_cut_short: bool,
}

/// The keys of an optimum in `summary.json`.
#[derive(Debug, Serialize)]
struct Keys {
    design: Named<f64>,
    goal: Outcome,
}

#[derive(Debug, Serialize)]
struct Outcome {
    /// The figure that is aimed at, in words.
    figure: String,
    /// The design that the problem states.
    start: Named<f64>,
    before: Standing,
    foreseen: Figure,
    after: Standing,
    /// The design variables that lie on a bound.
    on_bound: Vec<String>,
}

/// A design by an ordinary solve. A figure is undefined if time ran out.
#[derive(Debug, Serialize)]
struct Standing {
    value: Figure,
    /// Two standard errors of that.
    error: Figure,
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    within_limits: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    yield_error: Option<f64>,
}

impl Standing {
    fn new(summary: Option<&Summary>, goal: &Goal) -> Self {
        let within = summary.and_then(Summary::joint_yield);
        let figure = summary.and_then(|summary| {
            let quantity = match &goal.aim {
                Aim::Yield => return within.map(|(value, error)| [value, error.unwrap_or(0.0)]),
                Aim::Total(name) => summary.total(name)?,
                Aim::Quantity(name) => summary.runs.first()?.quantity(name)?,
            };
            let (errors, all) = (&quantity.sampling_error, &summary.setting.sampling.quantiles);
            match goal.quantile.and_then(|p| all.iter().position(|&it| it == p)) {
                Some(index) => {
                    Some([quantity.quantiles.get(index)?.0, errors.quantiles.get(index)?.0])
                }
                None => Some([quantity.mean(), errors.mean.0]),
            }
        });
        let [value, error] = figure.unwrap_or([f64::NAN; 2]).map(Figure);
        Self {
            value,
            error,
            within_limits: within.map(|it| it.0),
            yield_error: within.and_then(|it| it.1),
        }
    }

    fn chance(&self) -> String {
        self.within_limits.map(|it| chance(it, self.yield_error)).unwrap_or_default()
    }
}

/// The best design of a problem, and a fresh solve of it.
///
/// It serialises as `summary.json` does, and displays as the command's tables.
#[derive(Debug)]
pub struct Optimum {
    /// The problem solved at the best design.
    pub results: Results,
    /// That problem.
    problem: Problem,
    /// The problem solved as it was stated, unless time ran out.
    before: Option<Summary>,
    keys: Keys,
}

impl Optimum {
    /// Solves the problem at its `best` design and as it was `stated`, and writes all files.
    pub(crate) fn conclude(
        found: Found,
        [stated, best]: [&Problem; 2],
        options: &JobOptions,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (goal, designs) =
            (best.goal.as_ref().expect("it was searched"), &best.parameters.designs);
        let mut results = solve_keeping(best, options, monitor)?;
        let job = Job {
            problem: stated,
            folder: None,
            shard: None,
            verify: false,
            keeps: false,
            monitor: &monitor.unobserved(),
        };
        let before = (!monitor.is_late()).then(|| job.run()).transpose()?.map(|it| it.0.summary);
        let outcome = Outcome {
            figure: figure_name(goal, best),
            start: stated.parameters.designs.iter().map(|it| (&it.name, it.value)).collect(),
            before: Standing::new(before.as_ref(), goal),
            foreseen: Figure(found.foreseen),
            after: Standing::new(Some(&results.summary), goal),
            on_bound: designs
                .iter()
                .filter(|it| bound(it).is_some())
                .map(|it| it.name.clone())
                .collect(),
        };
        let warnings = warnings(best, goal, &outcome, found.is_cut_short);
        super::warn(&mut results, &warnings, monitor);
        let optimum = Self {
            results,
            problem: best.clone(),
            before,
            keys: Keys { design: found.design, goal: outcome },
        };
        if let Some(folder) = &options.folder {
            // The file lies in another folder than the problem did.
            let beside = |name: &str| {
                Some(best.path().parent()?.join(name).canonicalize().ok()?.to_str()?.into())
            };
            let (text, pictures) = (best.with_design(beside), optimum.pictures()?);
            super::publish(
                folder,
                (best, &optimum),
                text.map(|it| ("best.toml", it.into())),
                &pictures,
                || optimum.page(&pictures),
            )?;
        }
        Ok(optimum)
    }

    /// The best value of a design variable.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.keys.design.get(name).copied()
    }

    /// The problem whose design variables have their best values.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The summary of the problem as it was stated, unless time ran out.
    pub fn before(&self) -> Option<&Summary> {
        self.before.as_ref()
    }

    /// What `report.html` holds.
    ///
    /// # Errors
    /// If a picture cannot be drawn.
    pub fn html(&self) -> Result<String> {
        Ok(self.page(&self.pictures()?)?.html())
    }

    fn pictures(&self) -> Result<Vec<Drawn>> {
        self.before
            .iter()
            .filter_map(|before| {
                optimum_plots::comparison(&self.results.subject, [before, &self.results.summary])
            })
            .map(|it| it.draw())
            .collect()
    }

    fn page(&self, pictures: &[Drawn]) -> Result<Page> {
        let Outcome { figure, before, after, .. } = &self.keys.goal;
        let card = |it: &DesignVariable| {
            Card::new(&it.name, rounded(it.value, 4))
                .note(bound(it).map(|it| format!("on its {it} bound")).unwrap_or_default())
        };
        let section = Section::new("The best design")
            .cards(self.problem.parameters.designs.iter().map(card))
            .cards([
                Card::new(figure, self.shown(after)).note(format!("it was {}", self.shown(before)))
            ])
            .table(self.rows())
            .pictures(pictures)
            .text("The rest of this page is a solve of this design on a fresh mesh.");
        let page = self.results.page()?.led_by([section]);
        Ok(match self.problem.with_design(|_| None) {
            Some(text) => page.quoting(text),
            None => page,
        })
    }

    fn aims_at_yield(&self) -> bool {
        self.problem.goal.as_ref().is_some_and(|it| it.aim == Aim::Yield)
    }

    fn shown(&self, standing: &Standing) -> String {
        match standing.value.0 {
            value if value.is_nan() => "not solved".into(),
            _ if self.aims_at_yield() => standing.chance(),
            value => rounded(value, 4),
        }
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let Outcome { figure, start, before, after, .. } = &self.keys.goal;
        let variable = |(it, (_, &start)): (&DesignVariable, (&str, &f64))| {
            let range = it.range.map(|end| rounded(end, 4)).join(" to ")
                + &bound(it).map(|it| format!("; on the {it} bound")).unwrap_or_default();
            vec![it.name.clone(), rounded(start, 4), rounded(it.value, 4), range]
        };
        let mut rows = vec![["", "before", "after", "allowed"].map(String::from).into()];
        rows.extend(self.problem.parameters.designs.iter().zip(start.iter()).map(variable));
        rows.extend(
            start.get(figure).is_none().then(|| {
                vec![figure.clone(), self.shown(before), self.shown(after), String::new()]
            }),
        );
        let least = self.problem.goal.as_ref().and_then(|it| it.least_yield);
        rows.extend(least.map(|it| {
            vec![
                "yield".into(),
                before.chance(),
                after.chance(),
                format!("at least {}", chance(it, None)),
            ]
        }));
        rows
    }
}

fn figure_name(goal: &Goal, problem: &Problem) -> String {
    match goal.quantile {
        _ if goal.aim == Aim::Yield
            || problem.random.is_empty()
            || problem.parameters.designs.iter().any(|it| it.name == goal.text) =>
        {
            goal.text.clone()
        }
        Some(probability) => format!("{} quantile of {}", percent(probability), goal.text),
        None => format!("mean of {}", goal.text),
    }
}

/// Which bound it lies on, if any.
fn bound(
    DesignVariable { range: [low, high], value, .. }: &DesignVariable,
) -> Option<&'static str> {
    [(low, "lower"), (high, "upper")]
        .into_iter()
        .find(|it| (value - it.0).abs() <= ON_A_BOUND * (high - low))
        .map(|it| it.1)
}

fn warnings(
    best: &Problem,
    goal: &Goal,
    Outcome { before, foreseen, after, .. }: &Outcome,
    is_cut_short: bool,
) -> Vec<Warning> {
    let on_bound = best.parameters.designs.iter().filter_map(|it| {
        let message = format!(
            "{}: the best `{}` lies on its {} bound, so a wider range may hold a better design",
            it.place,
            it.name,
            bound(it)?
        );
        Some(Warning::new("design-bound", message))
    });
    let missed = goal
        .least_yield
        .zip(after.within_limits)
        .filter(|(least, own)| own + after.yield_error.unwrap_or(0.0) < *least);
    let missed = missed.map(|(least, _)| {
        Warning::new("least-yield", format!(
            "no design was found with a yield of {}, and the nearest has {}; widen the ranges, ease the limits or lower `least_yield`",
            chance(least, None), after.chance()
        ))
    });
    let allowed = (CONFIRMED[0] * after.value.0.abs())
        .max(CONFIRMED[1] * (after.value.0 - before.value.0).abs())
        + 2.0 * after.error.0;
    let unconfirmed = ((foreseen.0 - after.value.0).abs() > allowed).then(|| {
        Warning::new("design-check", format!(
            "the search foresaw {}, and the fresh mesh gives {}, so the best design may lie a little elsewhere; lower `tolerance` under [mesh]",
            number(foreseen.0), number(after.value.0)
        ))
    });
    let late = is_cut_short.then(|| Warning::new(TIME_LIMIT, "the search was cut short, so this is the best design so far; optimise again with more time".into()));
    late.into_iter().chain(missed).chain(unconfirmed).chain(on_bound).collect()
}

impl AsRef<Results> for Optimum {
    fn as_ref(&self) -> &Results {
        &self.results
    }
}

impl Serialize for Optimum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        super::Joined { own: &self.keys, job: &self.results.summary }.serialize(serializer)
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        terminal::columns(f, &self.rows())?;
        write!(f, "\nThis design on a fresh mesh:\n\n{}", self.results.summary)
    }
}
