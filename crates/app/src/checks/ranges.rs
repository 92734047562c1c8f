//! Refuses a parameter that can reach values where the problem has no meaning, and says which
//! values are safe.

use stochelm_chaos::Family;
use stochelm_fem::{Mesh, WeakForm};
use stochelm_formats::{Error, Result};
use stochelm_problem::figures::{below, number, percent};
use stochelm_problem::{Draw, Drawn, Law, Random};

use crate::warning::Warning;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;
use crate::wave::{Discretisation, Nominal};

/// The most parameters whose ends are tried in every combination.
const MOST_CORNERS: usize = 4;
/// A normal field is tried at so many standard deviations of its value and of its slope.
const REACH: f64 = 6.0;

/// The chance in a tail that is cut without a warning, and the most that is cut at all.
const TAILS: [f64; 2] = [1e-4, 5e-3];

/// A parameter, with its number among all and its distribution.
type Parameter<'a> = (&'a Random, usize, Law);

/// Cuts the far tails in which a parameter leaves no valid problem, with a warning for each that matters.
pub(crate) fn cut_tails(
    mut on: Discretisation,
    wavenumbers: &[f64],
) -> Result<(Discretisation, Vec<Warning>)> {
    let is_unbounded = |input: &RandomInput| {
        input.modes.is_empty() && input.entry.parameter.is_some_and(|it| !it.1.is_bounded())
    };
    if on.inputs.iter().any(is_unbounded) {
        on = on.revised(wavenumbers.iter().copied().fold(0.0, f64::max), |_, nominal| {
            let cut = |input: &RandomInput| {
                let (index, law) = input.entry.parameter.filter(|_| is_unbounded(input))?;
                let works = |value| attempt(nominal, &[(index, value)]).is_ok();
                // Just before a mesh folds, its cells are of no use.
                let safe = |end: f64| {
                    if works(end) {
                        end
                    } else {
                        law.mean() + 0.98 * (limit(law.mean(), end, works) - law.mean())
                    }
                };
                let ends = Some(law.bounds().map(safe)).filter(|&it| it != law.bounds())?;
                input.cut_to(ends).filter(|it| it.tails.is_some_and(|it| it.1 <= TAILS[1]))
            };
            Ok(nominal
                .on
                .inputs
                .iter()
                .map(|input| cut(input).unwrap_or_else(|| input.clone()))
                .collect())
        })?;
    }
    let warning = |input: &RandomInput| {
        let (ends, chance) = input.tails.filter(|it| it.1 > TAILS[0])?;
        let [low, high] = ends.map(number);
        let message = format!(
            "{}: the problem is valid only for `{}` from {low} to {high}, so {} of its distribution is left \
             out; give it a `range`, or narrow it",
            input.entry.place,
            input.name(),
            percent(chance)
        );
        Some(Warning::new("tail", message))
    };
    let warnings = on.inputs.iter().filter_map(warning).collect();
    Ok((on, warnings))
}

pub(crate) fn check(nominal: Nominal<'_>) -> Result<()> {
    if !nominal.on.has_parameters() {
        return Ok(());
    }
    let inputs = nominal.media.inputs;
    let parameter = |input: &'_ RandomInput| input.entry.parameter;
    let all = inputs.iter().filter_map(|it| parameter(it).map(|(i, law)| (&it.entry, i, law)));
    let parameters: Vec<Parameter<'_>> = all.collect();
    attempt(nominal, &[])?;
    parameters.iter().try_for_each(|&parameter| check_ends(nominal, parameter))?;
    check_corners(nominal, &parameters)?;
    let mut fields = inputs.iter().filter(|it| parameter(it).is_some() && !it.modes.is_empty());
    fields.try_for_each(|input| check_field(nominal, input))
}

/// Sets the problem up with these values of some parameters, each the same everywhere.
fn attempt(nominal: Nominal<'_>, values: &[(usize, f64)]) -> Result<()> {
    let draw = || Draw(values.iter().map(|&(i, value)| (i, Drawn::Scalar(value))).collect());
    nominal.on.drawn(
        nominal.frame,
        nominal.on.state(&[nominal.media.state.wavenumber]),
        |_| draw(),
        None,
        holds_probes,
    )
}

fn holds_probes(media: &Media<'_>, _: &WeakForm<'_>) -> Result<()> {
    let (grid, problem) = (media.grid, &media.grid.problem);
    let probes = (0..grid.probes.len()).map(|it| grid.probe(it)).filter(|_| problem.moves());
    probes.into_iter().find(|probe| grid.find(probe.at).is_none()).map_or(Ok(()), |probe| {
        Err(probe.place.error(format!("a wall moves past the probe at {}", grid.point(probe.at))))
    })
}

/// The point between `good` and `bad` up to which something `works`.
fn limit(good: f64, bad: f64, works: impl Fn(f64) -> bool) -> f64 {
    let halve = |[good, bad]: [f64; 2], _| {
        let middle = 0.5 * (good + bad);
        if works(middle) { [middle, bad] } else { [good, middle] }
    };
    (0..12).fold([good, bad], halve)[0]
}

fn check_ends(nominal: Nominal<'_>, (entry, index, law): Parameter<'_>) -> Result<()> {
    let fault = |end: f64| attempt(nominal, &[(index, end)]).err().map(|error| (end, error));
    let Some((end, error)) = law.bounds().into_iter().find_map(fault) else { return Ok(()) };
    let safe = |end| fault(end).map_or(end, |_| limit(law.mean(), end, |it| fault(it).is_none()));
    let [low, high] = law.bounds().map(safe).map(number);
    Err(entry.place.error(format!(
        "`{}` can reach {}, where the problem fails ({error}); it is safe from {low} to {high}, \
         so narrow its distribution or give it a `range` within that",
        entry.name,
        number(end)
    )))
}

/// Parameters that are unbounded or tied are too unlikely to be at their ends together, and are left out.
fn check_corners(nominal: Nominal<'_>, parameters: &[Parameter<'_>]) -> Result<()> {
    let is_stated_so =
        |index| nominal.on.grid.problem.parameters.law(index).is_some_and(Law::is_bounded);
    let problem = &nominal.on.grid.problem;
    let is_tied = |name: &str| {
        problem.ties.iter().flat_map(|it| &it.entries).any(|&it| problem.random[it].name == name)
    };
    let bounded = parameters.iter().filter(|it| is_stated_so(it.1) && !is_tied(&it.0.name));
    let bounded: Vec<_> = bounded.take(MOST_CORNERS).collect();
    for corner in (0..1 << bounded.len()).filter(|_| bounded.len() > 1) {
        let ends = bounded.iter().enumerate();
        let values: Vec<_> =
            ends.map(|(bit, it)| (it.1, it.2.bounds()[corner >> bit & 1])).collect();
        attempt(nominal, &values).map_err(|error: Error| {
            let each = bounded.iter().zip(&values);
            let each: Vec<_> =
                each.map(|(it, value)| format!("`{}` = {}", it.0.name, number(value.1))).collect();
            bounded[0].0.place.error(format!(
                "with {} the problem fails ({error}); each is safe alone, so narrow one of them",
                each.join(" and ")
            ))
        })?;
    }
    Ok(())
}

/// Tries the realisations of a field that reach furthest, and if it may move a wall, the steepest.
fn check_field(nominal: Nominal<'_>, input: &RandomInput) -> Result<()> {
    let (grid, modes) = (nominal.media.grid, &input.modes);
    let mesh = grid.mesh();
    let values = (0..mesh.nodes().len()).map(|node| modes.iter().map(|g| g[node]).collect());
    let mut draws = vec![extreme(input.family(), values)];
    if grid.problem.moves() {
        let slopes = input.support.edges(mesh).into_iter().map(|edge| slopes(mesh, modes, edge));
        draws.push(extreme(input.family(), slopes));
    }
    let attempt = |own: &[f64], scale: f64| {
        let mut xi = vec![0.0; nominal.media.modes.len()];
        xi[input.variables()].iter_mut().zip(own).for_each(|(xi, own)| *xi = scale * own);
        nominal.at(&xi, holds_probes)
    };
    for (own, sign) in draws.iter().flat_map(|own| [(own, 1.0), (own, -1.0)]) {
        attempt(own, sign).map_err(|error| {
            let safe = limit(0.0, 1.0, |scale| attempt(own, sign * scale).is_ok());
            input.entry.place.error(format!(
                "the field `{}` has realisations in which the problem fails ({error}); it is safe \
                 with {} times its spread, so narrow its distribution",
                input.name(),
                below(safe)
            ))
        })?;
    }
    Ok(())
}

/// The slope of each mode from one node to another.
fn slopes(mesh: &Mesh, modes: &[Vec<f64>], [from, to]: [usize; 2]) -> Vec<f64> {
    let squares = (0..3).map(|axis| (mesh.nodes()[to][axis] - mesh.nodes()[from][axis]).powi(2));
    let distance = squares.sum::<f64>().sqrt();
    modes.iter().map(|g| (g[to] - g[from]) / distance).collect()
}

/// The ξ within reach that makes Σ c_m ξ_m largest, for the c at which that is largest.
fn extreme(family: Family, candidates: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let is_uniform = family == Family::Legendre;
    let norm = |c: &Vec<f64>| match is_uniform {
        true => c.iter().map(|c| c.abs()).sum::<f64>(),
        false => c.iter().map(|c| c * c).sum::<f64>().sqrt(),
    };
    let c = candidates.max_by(|p, q| norm(p).total_cmp(&norm(q))).unwrap_or_default();
    let size = norm(&c).max(f64::MIN_POSITIVE);
    let xi = |c: &f64| if is_uniform { 3f64.sqrt() * c.signum() } else { REACH * c / size };
    c.iter().map(xi).collect()
}
