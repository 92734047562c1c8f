//! `stochelm evaluate`: statistics and realisations from a stored solution.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, value_parser};
use serde::Serialize;
use stochelm_formats::json::{self, Figure};
use stochelm_formats::{Error, Place, Result, atomic, memory, points};

use super::streams::{print, print_with};
use crate::output::{Entry, ProbeSummary, Site, tables, terminal, vtu};
use crate::quantity::{Named, Quantity, Request, Vocabulary, names, sound_reference};
use crate::solution::{Sampling, Solution};

#[derive(Args)]
#[command(group(ArgGroup::new("points").multiple(true).args(["probe", "probes"])))]
#[command(group(ArgGroup::new("draws").multiple(true).args(["xi", "realisations"])))]
#[command(group(ArgGroup::new("work").multiple(true).required(true).args(["probe", "probes", "vtu", "quantities", "formula"])))]
pub(super) struct Evaluate {
    /// A solution.npz, or the folder that holds it
    solution: PathBuf,
    /// A point at which to report statistics; may be repeated
    #[arg(long, value_name = "X,Y[,Z]", allow_hyphen_values = true, value_parser = point)]
    probe: Vec<Numbers>,
    /// A file of points, with X,Y[,Z][,NAME] on each line, or a table with columns headed x, y and z
    #[arg(long, value_name = "FILE")]
    probes: Option<PathBuf>,
    /// Report the quantities, such as the transmission loss or the cross-section
    #[arg(long)]
    quantities: bool,
    /// A quantity of your own, in the others and in the probes; may be repeated
    #[arg(long, value_name = "NAME=FORMULA")]
    formula: Vec<String>,
    /// A realisation, by the value of each variable; may be repeated
    #[arg(long, value_name = "A,B,..", allow_hyphen_values = true, value_parser = numbers)]
    xi: Vec<Numbers>,
    /// Draw this many realisations
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    realisations: Option<u32>,
    /// The seed of the realisations and the samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Samples behind the statistics of |u|
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    #[arg(value_parser = value_parser!(u32).range(..=10_000_000))]
    samples: u32,
    /// Quantiles of |u| and of the level
    #[arg(long, value_name = "P,..", value_delimiter = ',', default_value = "0.05,0.5,0.95")]
    #[arg(value_parser = |text: &str| within(text, "between 0 and 1", |p| p > 0.0 && p < 1.0))]
    quantiles: Vec<f64>,
    /// Report the chance that |u| exceeds this; may be repeated
    #[arg(long, value_name = "U", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| within(text, "zero or more", |u| u >= 0.0))]
    threshold: Vec<f64>,
    /// The amplitude of 0 dB, or "20 uPa" for sound levels
    #[arg(long, value_name = "U", default_value_t = 1.0)]
    #[arg(value_parser = |text: &str| sound_reference(text).map_or_else(|| within(text, "positive", |u| u > 0.0), Ok))]
    reference: f64,
    /// Print JSON rather than tables
    #[arg(long)]
    json: bool,
    /// Write the probes' statistics to this CSV file
    #[arg(long, value_name = "FILE", requires = "points")]
    csv: Option<PathBuf>,
    /// Write the realisations' whole fields to this VTU file
    #[arg(long, value_name = "FILE", requires = "draws")]
    vtu: Option<PathBuf>,
}

/// One argument that is a list. Clap would read a plain `Vec` as several arguments.
type Numbers = Box<[f64]>;

#[derive(Serialize)]
struct Evaluation {
    wavenumber: f64,
    frequency: Option<f64>,
    time_convention: &'static str,
    sampling: Sampling,
    random_entries: Vec<Entry>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    quantities: Named<Quantity>,
    probes: Vec<ProbeSummary>,
    realisations: Vec<Realisation>,
}

#[derive(Serialize)]
struct Realisation {
    xi: Vec<f64>,
    /// The field at each probe.
    values: Vec<[Figure; 2]>,
}

impl Evaluate {
    pub(super) fn run(&self) -> Result<()> {
        self.csv.iter().chain(&self.vtu).try_for_each(|path| atomic::ensure_replaceable(path))?;
        let path = &self.stored_file()?;
        let solution = Solution::load(path)?;
        let evaluation = self.evaluate(&solution, &Place::new(path, None))?;
        let Evaluation { sampling, random_entries, probes, realisations, .. } = &evaluation;
        let draws = || realisations.iter().map(|realisation| realisation.xi.as_slice());
        let csv = self.csv.as_deref().map(|path| {
            atomic::stage(path, |file| tables::probes(file, sampling, random_entries, probes))
        });
        let vtu = self.vtu.as_deref().map(|path| {
            atomic::stage(path, |file| vtu::write_realisations(file, &solution, draws()))
        });
        atomic::commit(csv.into_iter().chain(vtu).collect::<Result<Vec<_>>>()?)?;
        if self.json {
            return print_with(|out| json::write(out, &evaluation));
        }
        print(&evaluation)?;
        let mut written = self.csv.iter().chain(&self.vtu);
        written.try_for_each(|path| print(format_args!("wrote {}\n", path.display())))
    }

    fn stored_file(&self) -> Result<PathBuf> {
        if !self.solution.is_dir() {
            return Ok(self.solution.clone());
        }
        Some(self.solution.join("solution.npz")).filter(|path| path.exists()).ok_or_else(|| {
            Place::new(&self.solution, None).error(
                "this folder has no solution.npz; solve with `fields = true` under [output], and \
                 for a sweep name one of its runs, such as runs/00001",
            )
        })
    }

    fn evaluate(&self, solution: &Solution, place: &Place) -> Result<Evaluation> {
        let mut sites: Vec<_> =
            self.probe.iter().map(|at| Site { name: None, at: at.to_vec() }).collect();
        if let Some(path) = &self.probes {
            sites.extend(read_sites(path, solution)?);
        }
        let sampling = Sampling {
            samples: self.samples as usize,
            seed: self.seed,
            quantiles: self.quantiles.clone(),
            thresholds: self.threshold.clone(),
            reference: self.reference,
        };
        let count = self.realisations.unwrap_or(0) as usize;
        let (variables, rank) = (solution.basis().variable_count(), solution.coefficients().rank());
        let values = (count + self.xi.len()) * (variables + sites.len())
            + sites.len() * (rank + 4 * variables + 32);
        memory::ensure_room(
            place,
            "evaluating so many probes and realisations",
            16 * values as u64,
        )?;

        let rows = solution.at(&sites.iter().map(|site| &site.at[..]).collect::<Vec<_>>())?;
        let drawn = solution.draws(count, self.seed)?;
        let draws =
            self.xi.iter().map(|xi| xi.to_vec()).chain(drawn.outer_iter().map(|xi| xi.to_vec()));
        let realisations = draws.map(|xi| {
            let values =
                solution.parts.realise(&rows, &xi)?.into_iter().map(Figure::pair).collect();
            Ok(Realisation { xi, values })
        });
        let entries = (solution.random_entries().iter())
            .map(|entry| Entry { name: entry.name().into(), variables: entry.variables().len() });
        Ok(Evaluation {
            wavenumber: solution.wavenumber(),
            frequency: solution.frequency(),
            time_convention: solution.convention().name(),
            realisations: realisations.collect::<Result<_>>()?,
            quantities: self.quantities(solution, place, &sites, &sampling)?,
            probes: ProbeSummary::all(solution, &sites, &sampling)?,
            random_entries: entries.collect(),
            sampling,
        })
    }

    fn quantities(
        &self,
        solution: &Solution,
        place: &Place,
        sites: &[Site],
        sampling: &Sampling,
    ) -> Result<Named<Quantity>> {
        if !self.quantities && self.formula.is_empty() {
            return Ok(Named::default());
        }
        if sampling.samples == 0 {
            return Err(Error::argument("quantities need samples; remove `--samples 0`"));
        }
        let realise = |request: &Request| {
            solution.realise_quantities(|probe| &sites[probe].at[..], sampling, request)
        };
        let mut request = Request::default();
        let mut realised = realise(&request)?;
        let built_in = names::BUILT_IN.iter().map(|it| it.0);
        let vocabulary = Vocabulary {
            built_in: built_in.filter(|name| realised.statistics.get(name).is_some()).collect(),
            ports: solution.parts.ports(),
            probes: sites.iter().map(|site| site.name.clone()).collect(),
            knows_frequency: solution.frequency().is_some(),
        };
        for formula in &self.formula {
            let parts = formula.split_once('=').ok_or("expected NAME=FORMULA".to_owned());
            let added = parts
                .and_then(|(name, text)| request.add_formula(&vocabulary, name.trim(), text, None));
            added.map_err(|cause| Error::argument(format!("--formula: {cause}")))?;
        }
        if !self.formula.is_empty() {
            realised = realise(&request)?;
        }
        match realised.warnings.first() {
            Some(warning) => Err(Error::argument(warning.message())),
            None if realised.statistics.is_empty() => Err(place.error(
                "this solution has no quantities; solve again with a port or a far field, or give a --formula in probes",
            )),
            None => Ok(realised.statistics),
        }
    }
}

impl std::fmt::Display for Evaluation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if !self.quantities.is_empty() {
            terminal::quantities(f, &self.quantities, &self.sampling)?;
        }
        if self.probes.is_empty() {
            return Ok(());
        }
        if !self.quantities.is_empty() {
            writeln!(f)?;
        }
        terminal::columns(
            f,
            &terminal::probe_rows(&self.probes, &self.sampling, &self.random_entries),
        )?;
        if self.realisations.is_empty() {
            return Ok(());
        }
        let probes = (1..=self.probes.len()).map(|number| format!("probe {number}"));
        let mut rows = vec![["realisation".into()].into_iter().chain(probes).collect()];
        for (realisation, number) in self.realisations.iter().zip(1..) {
            let values = realisation.values.iter().map(|[re, im]| terminal::complex(re.0, im.0));
            rows.push([format!("{number}")].into_iter().chain(values).collect());
        }
        writeln!(f)?;
        terminal::columns(f, &rows)
    }
}

/// Reads a list of points, all of which must lie in the mesh.
fn read_sites(path: &Path, solution: &Solution) -> Result<Vec<Site>> {
    let dimension = solution.element_mesh().dimension();
    let site = |points::ListedPoint { coordinates: mut at, name, line, .. }| {
        // A list for a planar mesh may have a column z of zeros.
        if at.get(dimension) == Some(&0.0) {
            at.truncate(dimension);
        }
        solution.locate(&at).map_err(|error| Place::new(path, Some(line)).error(error))?;
        Ok(Site { name, at })
    };
    points::read(path, dimension)?.into_iter().map(site).collect()
}

fn within(text: &str, range: &str, holds: fn(f64) -> bool) -> Result<f64, String> {
    Some(finite(text)?).filter(|&value| holds(value)).ok_or(format!("it must be {range}"))
}

fn finite(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or(format!("{text:?} is not a finite number"))
}

fn numbers(text: &str) -> Result<Numbers, String> {
    text.split(',').map(finite).collect()
}

fn point(text: &str) -> Result<Numbers, String> {
    let point = Some(numbers(text)?).filter(|point| (2..=3).contains(&point.len()));
    point.ok_or("expected two numbers, such as 0.5,0.1, or three on a solid".into())
}
