//! The design that is best for a problem's goal.

mod objective;
mod region;

use ndarray::{Array1, ArrayView2};
use stochelm_formats::document::{Change, Data};
use stochelm_formats::{Result, atomic};
use stochelm_problem::Goal;
use stochelm_uq::optimum::{Candidate, Search};

use self::objective::Objective;
use self::region::Region;
use crate::input::Problem;
use crate::job::JobOptions;
use crate::monitor::{Monitor, Stage};
use crate::report::{Found, Optimum};
use crate::solution::failure;

/// The draws of the tolerances behind each candidate of the rough search.
const ROUGH_DRAWS: usize = 32;
/// The same of the fine one, times the number of design variables; and the fewest and the most.
const FINE_DRAWS: (usize, [usize; 2]) = (512, [64, 256]);
/// The fine search keeps within this share of each range, on either side of the best design so far.
const NEAR: f64 = 0.1;
/// Its steps start at the first of these shares of its region, and end at the second.
const FINE: [f64; 2] = [0.1, 2e-3];
/// It moves its region at most so often, and only for this relative gain.
const MOST_MOVES: usize = 12;
const WORTH_A_MOVE: f64 = 1e-3;

/// Does what `stochelm optimise` does: finds the values of the design variables that are best for the problem's `[goal]`,
/// and solves the problem there on a fresh mesh.
///
/// ```
/// // A layer between the indices 1 and 2.25 reflects nothing if its own is 1.5, and it is a quarter wave thick.
/// let coating = r#"
/// wavelength = 1
/// parameters.n.design = [1.1, 2]
/// mesh = { shape = "rectangle", size = [1, 0.1], regions.layer = { shape = "rectangle", origin = [0.5, 0], size = ["1/6", 0.1] } }
/// medium = { refractive_index = "x < 0.6 ? 1 : 2.25", regions.layer.refractive_index = "n" }
/// boundary = { left = { type = "port", incident = 1 }, right = { type = "port" } }
/// goal.minimise = "reflectance"
/// "#;
/// let problem = stochelm::Problem::parse(coating, "coating.toml")?;
/// let best = stochelm::optimise(&problem, &Default::default(), &Default::default())?;
/// assert!((best.value("n").expect("it is a design variable") - 1.5).abs() < 0.01);
/// # Ok::<(), stochelm::Error>(())
/// ```
///
/// # Errors
/// As [`solve_keeping`](crate::solve_keeping); and if the problem has no goal or no design variable, or fails somewhere in
/// their ranges.
pub fn optimise(problem: &Problem, options: &JobOptions, monitor: &Monitor<'_>) -> Result<Optimum> {
    let (goal, monitor) = (goal(problem)?, &monitor.within(problem.statistics.time_limit));
    options.folder.iter().try_for_each(|folder| atomic::ensure_writable(folder))?;
    region::check_geometry(problem)?;
    let found = search(problem, goal, monitor)?;
    let changes = found
        .design
        .iter()
        .map(|(name, &value)| Change::set(&["parameters", name, "value"], Data::Number(value)));
    let best = problem.changed(changes)?;
    Optimum::conclude(found, [problem, &best], options, monitor)
}

/// Refuses a problem in which there is nothing to search.
fn goal(problem: &Problem) -> Result<&Goal> {
    let (missing, designs) = (
        "there is nothing to aim at; add a table such as goal = { maximise = \"yield\" }",
        &problem.parameters.designs,
    );
    let goal = problem.goal.as_ref().ok_or_else(|| problem.file.error(missing))?;
    if let Some(it) =
        designs.iter().find(|it| problem.parameters.unused().any(|own| own.name == it.name))
    {
        return Err(it.place.error(format!(
            "the design variable `{}` is never used; use it in a value, or remove it",
            it.name
        )));
    }
    if designs.is_empty() {
        return Err(goal.place.error("there is nothing to change; give a parameter a range to search, as in depth.design = [0.02, 0.08]"));
    }
    Ok(goal)
}

fn search(problem: &Problem, goal: &Goal, monitor: &Monitor<'_>) -> Result<Found> {
    let (designs, seed, control) =
        (&problem.parameters.designs, problem.output.seed, &monitor.at(0.0));
    let stated = Array1::from_iter(
        designs.iter().map(|it| (it.value - it.range[0]) / (it.range[1] - it.range[0])),
    );
    let explore = |region: Region| -> Result<(Candidate, Region)> {
        monitor.begin(Stage::Search)?;
        let objective = Objective::new(goal, &region, ROUGH_DRAWS);
        let merits = &|points: ArrayView2<'_, f64>| Ok(objective.merits(points)?);
        let best = Search { merits, seed, control }
            .explore(region.inner(&stated).view())
            .map_err(failure)?;
        Ok((Candidate { point: region.outer(&best.point), ..best }, region))
    };
    let first =
        Region::around(problem, &stated, 1.0, &monitor.unhurried())?.expect("it has no time limit");
    let (reach, others) = (first.reach, first.others(seed));
    let (mut best, mut region) = explore(first)?;
    for centre in others {
        let Some(other) = Region::within(problem, &centre, [reach, 1.0], monitor)? else { break };
        let other = explore(other)?;
        if other.0.merit.compare(&best.merit).is_gt() {
            (best, region) = other;
        }
    }

    let (draws, mut point) =
        ((FINE_DRAWS.0 / designs.len()).clamp(FINE_DRAWS.1[0], FINE_DRAWS.1[1]), best.point);
    for _ in 0..MOST_MOVES {
        let Some(near) = Region::around(problem, &point, NEAR.min(reach), monitor)? else { break };
        region = near;
        monitor.begin(Stage::Search)?;
        let (mut objective, mut inner) =
            (Objective::new(goal, &region, draws), region.inner(&point));
        let mut gain = 0.0;
        // A few draws give the shape of the yield, and many its level. That is set again at each new design.
        for pass in 0..if goal.least_yield.is_some() { 3 } else { 1 } {
            objective.anchor(&inner)?;
            let merits = &|points: ArrayView2<'_, f64>| Ok(objective.merits(points)?);
            let before = objective.merits(inner.view().insert_axis(ndarray::Axis(0)))?[0];
            let steps = [FINE[0] * 0.3f64.powi(pass), FINE[1]];
            let Candidate { point, merit } =
                Search { merits, seed, control }.climb(inner.view(), steps).map_err(failure)?;
            gain += ((merit.value - before.value) / merit.value).abs() + before.shortfall
                - merit.shortfall;
            inner = point;
        }
        point = region.outer(&inner);
        if !(region.holds_back(&inner) && gain > WORTH_A_MOVE) {
            break;
        }
    }
    Ok(Found {
        design: designs
            .iter()
            .zip(&point)
            .map(|(it, &share)| (&it.name, region::value(it, share)))
            .collect(),
        foreseen: Objective::foresee(goal, &region, &region.inner(&point))?,
        is_cut_short: monitor.is_late(),
    })
}
