//! The tables `[quantities]` and `[limits]`, and the key `bands` of `[output]`.

use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use crate::band::Band;
use crate::conditions::Boundary;
use crate::conditions::Condition;
use crate::output::Output;
use crate::request::{Average, Limit, Vocabulary, Width, names};

const MAX_FORMULAS: usize = 100;
const MAX_LIMITS: usize = 1000;

/// Completes `output` with what the problem asks of its quantities.
pub(crate) fn read(
    root: &Table,
    band: &Band,
    boundaries: &[Boundary],
    output: &mut Output,
) -> Result<()> {
    let vocabulary = vocabulary(root, band, boundaries, output);
    if !vocabulary.built_in.is_empty()
        || !vocabulary.ports.is_empty()
        || root.get("quantities").is_some()
    {
        output.idle_keys.retain(|(key, _)| key != "threshold_db");
    }
    let items = |key| Ok(root.optional(key, Item::table)?.map_or(&[][..], Table::items));
    let (formulas, limits): (&[Item], &[Item]) = (items("quantities")?, items("limits")?);
    let bands = root.get("output").and_then(Item::as_table).and_then(|table| table.get("bands"));
    if let Some(item) =
        formulas.iter().chain(limits).chain(bands).next().filter(|_| output.samples == 0)
    {
        let cause = "needs samples; remove `samples = 0` under [output]";
        return Err(item.error(format!("`{}` {cause}", item.key())));
    }
    if let Some(item) = formulas.get(MAX_FORMULAS) {
        return Err(item.error(format!("[quantities] may hold at most {MAX_FORMULAS} formulas")));
    }
    for item in formulas {
        let (text, average) = formula(item)?;
        let added = output.request.add_formula(&vocabulary, item.key(), text, average);
        added.map_err(|cause| item.error(cause))?;
        require_far_field(item, output);
    }
    for item in limits {
        for member in item.one_or_many() {
            if output.request.limits.len() == MAX_LIMITS {
                return Err(member.error(format!("there may be at most {MAX_LIMITS} limits")));
            }
            let limit = limit(item.key(), member, band)?;
            output.request.add_limit(&vocabulary, limit).map_err(|cause| item.error(cause))?;
        }
        require_far_field(item, output);
    }
    let Some(item) = bands else { return Ok(()) };
    for member in item.one_or_many() {
        let width = member.choice(&Width::ALL.map(|width| (width.name(), width)))?;
        output.request.add_bands(&vocabulary, width);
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
    if vocabulary.built_in.is_empty()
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

fn vocabulary(root: &Table, band: &Band, boundaries: &[Boundary], output: &Output) -> Vocabulary {
    let ports: Vec<_> = boundaries.iter().filter(|it| it.condition == Condition::Port).collect();
    let fed = ports.iter().filter(|it| it.port.incident.is_some()).count();
    let driven = fed > 0;
    let lit = root.get("incident").is_some() && !output.far_field_angles.is_empty();
    let offered = [
        (names::TRANSMISSION_LOSS, driven && ports.len() > fed),
        (names::ABSORPTION, driven),
        (names::REFLECTANCE, driven),
        (names::TRANSMITTANCE, driven),
        (names::CROSS_SECTION, lit || output.far_field_request.is_some()),
        (names::TARGET_STRENGTH, lit),
    ];
    Vocabulary {
        built_in: offered.into_iter().filter_map(|(name, has)| has.then_some(name)).collect(),
        ports: ports.iter().map(|port| port.name.text.clone()).collect(),
        probes: output.probes.iter().map(|probe| probe.name.clone()).collect(),
        knows_frequency: band.frequencies.is_some(),
    }
}

/// Once something needs the far field, a mesh without room for one is an error at that line.
fn require_far_field(item: &Item, output: &mut Output) {
    if [names::CROSS_SECTION, names::TARGET_STRENGTH].iter().any(|name| output.request.uses(name)) {
        output.far_field_request.get_or_insert_with(|| item.place().clone());
    }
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
    let (runs, kind) = match &band.frequencies {
        Some(frequencies) => (frequencies, "frequency"),
        None => (&band.wavenumbers, "wavenumber"),
    };
    if !runs.iter().any(|&run| limit.holds_at(run)) {
        return Err(item
            .error(format!("no {kind} of the problem lies between `from` and `to`; widen them")));
    }
    Ok(limit)
}
