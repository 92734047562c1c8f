//! The tables `[quantities]`, `[totals]` and `[limits]`, and the key `bands` of `[output]`.

use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use crate::band::Band;
use crate::conditions::Condition;
use crate::output::Output;
use crate::request::{Average, Limit, Vocabulary, Width, names};
use crate::rule::check_tables;
use crate::statement::Statement;

const MAX_FORMULAS: usize = 100;
const MAX_LIMITS: usize = 1000;

/// Completes a problem with what it asks of its quantities. A variant goes without the formulas that do not suit it.
pub(crate) fn read(root: &Table, problem: &mut Statement, is_variant: bool) -> Result<()> {
    problem.vocabulary = vocabulary(problem);
    let Statement { vocabulary, band, output, .. } = problem;
    if !vocabulary.real.is_empty()
        || !vocabulary.ports.is_empty()
        || root.get("quantities").is_some()
    {
        output.idle_keys.retain(|(key, _)| key != "threshold_db");
    }
    let items = |key| Ok(root.optional(key, Item::table)?.map_or(&[][..], Table::items));
    let [formulas, totals, limits]: [&[Item]; 3] =
        [items("quantities")?, items("totals")?, items("limits")?];
    let bands = root.get("output").and_then(Item::as_table).and_then(|table| table.get("bands"));
    if let Some(item) = formulas
        .iter()
        .chain(totals)
        .chain(limits)
        .chain(bands)
        .next()
        .filter(|_| output.samples == 0)
    {
        let cause = "needs samples; remove `samples = 0` under [output]";
        return Err(item.error(format!("`{}` {cause}", item.key())));
    }
    if let Some(item) = formulas.get(MAX_FORMULAS).or(totals.get(MAX_FORMULAS)) {
        return Err(item.error(format!(
            "[quantities] and [totals] may each hold at most {MAX_FORMULAS} formulas"
        )));
    }
    for item in formulas {
        let (text, average) = formula(item)?;
        let added = output.request.add_formula(vocabulary, item.key(), text, average);
        if is_variant && added.is_err() {
            continue;
        }
        added.map_err(|cause| item.error(cause))?;
        complete(item, band, output)?;
    }
    for item in totals {
        if !band.is_sweep {
            return Err(item.error("a total runs over a sweep; give a list or a range of frequencies or a `sweep` of a parameter, or move it to [quantities]"));
        }
        output
            .request
            .add_total(vocabulary, item.key(), item.text()?)
            .map_err(|cause| item.error(cause))?;
        complete(item, band, output)?;
    }
    for item in limits {
        for member in item.one_or_many() {
            if output.request.limits.len() == MAX_LIMITS {
                return Err(member.error(format!("there may be at most {MAX_LIMITS} limits")));
            }
            if let Some(table) = member.as_table().filter(|_| output.request.totals.has(item.key()))
            {
                table.forbid(&["from", "to"], "on a total")?;
            }
            let limit = limit(item.key(), member, band)?;
            output.request.add_limit(vocabulary, limit).map_err(|cause| item.error(cause))?;
        }
        complete(item, band, output)?;
    }
    let Some(item) = bands else { return Ok(()) };
    for member in item.one_or_many() {
        let width = member.choice(&Width::ALL.map(|width| (width.name(), width)))?;
        output.request.add_bands(vocabulary, width);
    }
    if let Some((item, _)) =
        formulas.iter().zip(&output.request.formulas).find(|it| it.1.average.is_none())
    {
        return Err(item.error(format!(
            "`{0}` is neither a level, a loss, an amplitude nor a power, so its mean over a band is open; write \
             {0} = {{ formula = \"…\", average = \"loss\" }}, or \"level\", \"amplitude\" or \"plain\"",
            item.key()
        )));
    }
    if band.frequencies.is_none() || !band.is_sweep {
        return Err(
            item.error("`bands` needs a sweep in hertz; give `frequency` a list or a range")
        );
    }
    if vocabulary.real.is_empty()
        && vocabulary.ports.is_empty()
        && vocabulary.probes.is_empty()
        && formulas.is_empty()
    {
        return Err(
            item.error("`bands` has nothing to average; add `probes`, a port or a far field")
        );
    }
    Ok(())
}

fn vocabulary(problem: &Statement) -> Vocabulary {
    let Statement { band, boundaries, output, parameters, .. } = problem;
    let ports: Vec<_> = boundaries.iter().filter(|it| it.condition == Condition::Port).collect();
    let fed = ports.iter().filter(|it| it.port.incident.is_some()).count();
    let driven = fed > 0;
    let lit = problem.incident.is_some() && !output.far_field_angles.is_empty();
    let radiates =
        problem.incident.is_none() && problem.is_open() && !output.far_field_angles.is_empty();
    let offered = [
        (names::TRANSMISSION_LOSS, driven && ports.len() > fed),
        (names::ABSORPTION, driven),
        (names::REFLECTANCE, driven),
        (names::TRANSMITTANCE, driven),
        (names::CROSS_SECTION, lit),
        (names::TARGET_STRENGTH, lit),
        (names::RADIATED_POWER, radiates),
        (names::DIRECTIVITY_INDEX, radiates),
        (names::BEAMWIDTH, radiates),
    ];
    let mut real = Vec::from_iter(
        offered.into_iter().filter_map(|(name, has)| has.then_some(name.to_owned())),
    );
    real.extend(output.surfaces.iter().map(|it| names::of_part("power", &it.text)));
    for region in &output.regions {
        real.extend(["rms", "peak"].map(|kind| names::of_part(kind, &region.text)));
        real.extend(
            (0..problem.geometry.dimension().unwrap_or(3))
                .map(|axis| names::peak_place(&region.text, axis)),
        );
    }
    let middle = band.wavenumbers.len() / 2;
    Vocabulary {
        real,
        complex: output
            .surfaces
            .iter()
            .flat_map(|it| ["pressure", "impedance"].map(|kind| names::of_part(kind, &it.text)))
            .collect(),
        ports: ports.iter().map(|port| port.name.text.clone()).collect(),
        probes: output.probes.iter().map(|probe| probe.name.clone()).collect(),
        run: (band.wavenumbers[middle], band.frequencies.as_ref().map(|it| it[middle])),
        scatters: output.scattering_matrix.is_some(),
        diffracts: driven && !problem.periodic_pairs().is_empty() && problem.mixture().is_none(),
        parameters: parameters.definitions(),
        tables: parameters.tables.clone(),
        variants: problem
            .variants
            .iter()
            .map(|it| {
                let mut own = it.statement.vocabulary.clone();
                own.real
                    .extend(it.statement.output.request.formulas.iter().map(|it| it.name.clone()));
                (it.name.text.clone(), own)
            })
            .collect(),
    }
}

/// Checks the latest formulas over the band. Once something needs the far field, a mesh without room for one is an error at that line.
pub(crate) fn complete(item: &Item, band: &Band, output: &mut Output) -> Result<()> {
    if names::FAR.iter().any(|name| output.request.uses(name)) {
        output.far_field_request.get_or_insert_with(|| item.place().clone());
    }
    let own = |name: &str| name.rsplit(' ').next() == Some(item.key());
    let mut formulas = output.request.evaluated().filter(|it| own(&it.name));
    formulas
        .try_for_each(|it| check_tables(&it.expression, band))
        .map_err(|fault| item.error(fault))
}

fn formula(item: &Item) -> Result<(&str, Option<Average>)> {
    let Some(table) = item.as_table() else {
        let text = item.as_text().map(|text| (text, None));
        return text.ok_or_else(|| item.expected("a formula in quotes, such as \"abs(outlet)\""));
    };
    table.allow(&["formula", "average"])?;
    let average = table.optional("average", |item| item.choice(&Average::CHOICES))?;
    Ok((table.require("formula")?.text()?, average))
}

fn limit(quantity: &str, item: &Item, band: &Band) -> Result<Limit> {
    let table = item.as_table().filter(|it| it.get("min").or(it.get("max")).is_some());
    let table =
        table.ok_or_else(|| item.expected("a table with `min` or `max`, such as { min = 20 }"))?;
    table.allow(&["min", "max", "from", "to"])?;
    let interval = |[first, second]: [&str; 2]| {
        let low = table.optional(first, Item::number)?.unwrap_or(f64::NEG_INFINITY);
        let high = table.optional(second, Item::number)?.unwrap_or(f64::INFINITY);
        if low > high {
            return Err(
                item.error(format!("`{first}` is {low}, which is above `{second}`, {high}"))
            );
        }
        Ok([low, high])
    };
    let (bounds, span) = (interval(["min", "max"])?, interval(["from", "to"])?);
    let limit = Limit { quantity: quantity.into(), bounds, span };
    let (runs, kind) = band.stated();
    if !runs.iter().any(|&run| limit.holds_at(run)) {
        return Err(item
            .error(format!("no {kind} of the problem lies between `from` and `to`; widen them")));
    }
    Ok(limit)
}
