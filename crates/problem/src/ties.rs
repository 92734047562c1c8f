//! Parameters that depend on each other: by `[correlations]`, or by their `samples`.

use std::cell::RefCell;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::wording::nearest;
use stochelm_formats::{Place, Result, column};

use crate::law::Law;
use crate::parameters::Parameters;
use crate::random::Random;
use crate::tables::{self, Files};

const MOST_ROWS: usize = 100_000;

/// Some random parameters with their joint distribution.
#[derive(Clone, Debug)]
pub struct Tie {
    /// Their numbers among the problem's random entries, in ascending order.
    pub entries: Vec<usize>,
    pub joint: Joint,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Joint {
    /// A row of correlations for each parameter.
    Correlations(Vec<Vec<f64>>),
    /// A column of values for each.
    Samples(Vec<Vec<f64>>),
}

/// The `samples` of one parameter.
#[derive(Debug)]
pub(crate) struct Samples {
    name: String,
    /// The file whose rows they share with others. All lists count as one file without a name.
    file: std::path::PathBuf,
    values: Vec<f64>,
    place: Place,
}

impl Samples {
    /// None if the table of a parameter has no `samples`.
    pub(crate) fn read(name: &str, table: &Table, files: &RefCell<Files>) -> Result<Option<Self>> {
        let Some(item) = table.get("samples") else { return Ok(None) };
        let others =
            Vec::from_iter(table.items().iter().map(Item::key).filter(|&it| it != "samples"));
        table.forbid(&others, "on a parameter that has `samples`")?;
        let (file, values) = match (item.as_list(), item.as_text()) {
            (Some(list), _) => {
                (Default::default(), list.iter().map(Item::number).collect::<Result<_>>()?)
            }
            (_, Some(file)) => {
                let values =
                    tables::with_file(item, files, |text, path| column::parse(text, path, name))?;
                (std::path::Path::new(".").join(file), values)
            }
            _ => return Err(item.expected("the name of a CSV file, or a list of numbers")),
        };
        if !(2..=MOST_ROWS).contains(&values.len()) {
            return Err(item.error(format!(
                "`{name}` has {} samples; give it 2 to {MOST_ROWS}",
                values.len()
            )));
        }
        Ok(Some(Self { name: name.into(), file, values, place: item.place().clone() }))
    }

    /// Their law, or else the value that all of them have.
    pub(crate) fn law(&self) -> Result<Law, f64> {
        let range @ [low, high] = self
            .values
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], &it| [low.min(it), high.max(it)]);
        let mean = (self.values.iter().sum::<f64>() / self.values.len() as f64).clamp(low, high);
        if low < high { Ok(Law::Samples { range, mean }) } else { Err(low) }
    }
}

impl Tie {
    /// The ties among some random entries. A variant may have fixed a parameter that its problem correlates.
    pub(crate) fn read_all(
        root: &Table,
        parameters: &Parameters,
        random: &[Random],
        is_variant: bool,
    ) -> Result<Vec<Self>> {
        let entry =
            |name: &str| random.iter().position(|it| it.name == name && it.parameter.is_some());
        let mut pairs = pairs(root, is_variant)?;
        pairs.retain(|it| it.names.iter().all(|name| entry(name).is_some()));
        let mut sets = Vec::<Vec<usize>>::new();
        for Pair { names, .. } in &pairs {
            let mut set = Vec::from_iter(names.iter().filter_map(|name| entry(name)));
            let linked = Vec::from_iter(
                sets.extract_if(.., |other| other.iter().any(|it| set.contains(it))).flatten(),
            );
            set.extend(linked);
            set.sort_unstable();
            set.dedup();
            sets.push(set);
        }
        let correlated = sets.into_iter().map(|entries| {
            let pair = |p: usize, q: usize| {
                pairs.iter().find(|it| it.joins([&random[p].name, &random[q].name]))
            };
            let row = |&p: &usize| {
                entries
                    .iter()
                    .map(|&q| pair(p, q).map_or(f64::from(p == q), |it| it.coefficient))
                    .collect()
            };
            let last =
                pairs.iter().rfind(|it| entries.iter().any(|&own| random[own].name == it.names[0]));
            let place = last.map_or(root.place(), |it| it.item.place()).clone();
            Self { joint: Joint::Correlations(entries.iter().map(row).collect()), entries, place }
        });

        let mut files = Vec::<Vec<(usize, &Samples)>>::new();
        for (number, own) in parameters.samples.iter().filter_map(|it| Some((entry(&it.name)?, it)))
        {
            match files.iter_mut().find(|it| it[0].1.file == own.file) {
                Some(all) if all[0].1.values.len() != own.values.len() => {
                    let Samples { name, values, .. } = all[0].1;
                    return Err(own.place.error(format!(
                        "`{}` has {} samples and `{name}` has {}; lists keep their rows together, so give them one length",
                        own.name, own.values.len(), values.len()
                    )));
                }
                Some(all) => all.push((number, own)),
                None => files.push(vec![(number, own)]),
            }
        }
        let sampled = files.into_iter().map(|all| Self {
            entries: all.iter().map(|it| it.0).collect(),
            joint: Joint::Samples(all.iter().map(|it| it.1.values.clone()).collect()),
            place: all[0].1.place.clone(),
        });
        Ok(correlated.chain(sampled).collect())
    }
}

struct Pair<'a> {
    names: [&'a str; 2],
    coefficient: f64,
    item: &'a Item,
}

impl Pair<'_> {
    fn joins(&self, [p, q]: [&str; 2]) -> bool {
        self.names == [p, q] || self.names == [q, p]
    }
}

/// The coefficients of `[correlations]`. A whole symmetric matrix may be written out.
fn pairs(root: &Table, is_variant: bool) -> Result<Vec<Pair<'_>>> {
    let items = |key| Ok(root.optional(key, Item::table)?.map_or(&[][..], Table::items));
    let (stated, mut pairs) = (items("parameters")?, Vec::<Pair>::new());
    let check = |item: &Item| {
        let (name, names) = (item.key(), stated.iter().map(Item::key));
        let has =
            |parameter: &Item, key| parameter.as_table().is_some_and(|it| it.get(key).is_some());
        let cause = match stated.iter().find(|it| it.key() == name) {
            Some(it) if has(it, "samples") => {
                "has `samples`, whose rows tell its correlations; remove this one".into()
            }
            Some(it) if has(it, "covariance") => {
                "is a field, and only scalars can be correlated".into()
            }
            Some(it) if is_variant || has(it, "distribution") => return Ok(()),
            Some(_) => "is not random; give it a `distribution`, or remove this correlation".into(),
            None if is_variant => return Ok(()),
            None => nearest(name, names)
                .map_or("is no parameter; state it under [parameters]".into(), |it| {
                    format!("is no parameter; did you mean `{it}`?")
                }),
        };
        Err(item.error(format!("`{name}` {cause}")))
    };
    for first in items("correlations")? {
        let others = first.as_table().ok_or_else(|| {
            first.error(format!(
                "a correlation names two parameters, as in `{}.other = 0.5`",
                first.key()
            ))
        })?;
        for item in others.items() {
            check(first).and_then(|()| check(item))?;
            let (names, coefficient) = (
                [first.key(), item.key()],
                item.number_that("from −1 to 1", |it| it.abs() <= 1.0)?,
            );
            let known = pairs
                .iter()
                .find(|it| it.joins(names))
                .map(|it| it.coefficient)
                .or((names[0] == names[1]).then_some(1.0));
            match known {
                Some(known) if known != coefficient => {
                    return Err(item.error(format!(
                        "the correlation of `{}` and `{}` is {known} already; remove this one",
                        names[0], names[1]
                    )));
                }
                Some(_) => {}
                None => pairs.push(Pair { names, coefficient, item }),
            }
        }
    }
    pairs.retain(|it| it.coefficient != 0.0);
    Ok(pairs)
}
