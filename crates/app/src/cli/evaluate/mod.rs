//! `stochelm evaluate`: statistics and realisations from a stored solution.

mod arguments;
mod point;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use stochelm_formats::json::{self, Figure};
use stochelm_formats::{Error, Place, Result, atomic, memory, points};

use crate::named::Named;

pub(super) use arguments::{Evaluate, setting};
use point::AtPoint;

use super::streams::{print, print_with};
use crate::monitor::Monitor;
use crate::report::{Entry, ProbeSummary, tables, terminal, vtu};
use crate::solution::{Quantity, Questions, Sampling, Site, Solution};
use crate::store;
use crate::study::Surrogate;

const MOST_PROBES: usize = 100_000;

#[derive(Serialize)]
struct Evaluation {
    wavenumber: f64,
    frequency: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wavelength: Option<f64>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    parameters: Named<f64>,
    time_convention: &'static str,
    sampling: Sampling,
    random_entries: Vec<Entry>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    quantities: Named<Quantity>,
    probes: Vec<ProbeSummary>,
    realisations: Vec<Realisation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<AtPoint>,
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
        let solution = Arc::new(self.load(path)?);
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
        let files =
            [store::solution::NAME, store::surrogate::NAME].map(|name| self.solution.join(name));
        files.into_iter().find(|path| path.exists()).ok_or_else(|| {
            Place::new(&self.solution, None).error(
                "this folder has no solution.npz or surrogate.npz; solve with `fields = true` under [output], \
                 and for a sweep name one of its runs, such as runs/00001",
            )
        })
    }

    fn load(&self, path: &Path) -> Result<Solution> {
        let place = Place::new(path, None);
        if store::surrogate::recognises(path) {
            let surrogate = Surrogate::load(path)?.selecting(&self.set)?.0;
            let only =
                Some(surrogate.problem()?.wavenumbers()).filter(|it| it.len() == 1).map(|it| it[0]);
            let wavenumber = self
                .frequency
                .map(|it| surrogate.wavenumber(it))
                .transpose()?
                .or(self.wavenumber())
                .or(only);
            let wavenumber = wavenumber.ok_or_else(|| place.error("this is a sweep; choose a point of its band by --frequency, --wavelength or --wavenumber"))?;
            return surrogate.at(wavenumber, &Monitor::default());
        }
        let solution = Solution::load(path)?;
        if self.frequency.is_some_and(|it| Some(it) != solution.frequency())
            || self.wavenumber().is_some_and(|it| it != solution.wavenumber())
        {
            return Err(place.error("this solution is for another frequency; for any in a band, name the folder of a sweep"));
        }
        let differs = |own: &&(String, f64)| {
            self.set.iter().any(|it| it.0 == own.0 && (it.1 - own.1).abs() > 1e-6 * own.1.abs())
        };
        match solution.parameters().iter().find(differs) {
Some((name, value)) => Err(place.error(format!("this solution is for {name} = {value}; for another value, name the folder of its sweep"))),
None => Ok(solution), }
    }

    fn wavenumber(&self) -> Option<f64> {
        self.wavenumber.or(self.wavelength.map(|it| std::f64::consts::TAU / it))
    }

    /// The values of the parameters that are not swept.
    fn point(&self, solution: &Solution) -> Vec<(String, f64)> {
        self.set
            .iter()
            .filter(|own| solution.parameters().iter().all(|it| it.0 != own.0))
            .cloned()
            .collect()
    }

    /// The problem's own questions, and then those of the command line. The latter take the problem's
    /// probes if there are no others, and its formulas too if they replace none.
    fn questions(&self, solution: &Solution) -> Result<[Questions; 2]> {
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
            reference: self.reference.unwrap_or(solution.reference()),
            distance: solution.questions.sampling.distance,
        };
        let pair = |formula: &String| {
            formula.split_once('=').map(|(name, text)| (name.trim().to_owned(), text.to_owned()))
        };
        let mut formulas: Vec<_> = self
            .formula
            .iter()
            .map(pair)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::argument("--formula: expected NAME=FORMULA"))?;
        let own = Questions { sampling, ..solution.questions.clone() };
        if sites.is_empty() {
            sites.clone_from(&own.sites);
            if formulas.iter().all(|it| own.request.formula(&it.0).is_none()) {
                formulas.splice(..0, own.formulas());
            }
        }
        let with = |questions: Questions, formulas: &[_]| {
            questions
                .with_formulas(formulas, solution.frequency())
                .map_err(|cause| Error::argument(format!("--formula: {cause}")))
        };
        Ok([with(own.clone(), &own.formulas())?, with(Questions { sites, ..own }, &formulas)?])
    }

    fn evaluate(&self, solution: &Arc<Solution>, place: &Place) -> Result<Evaluation> {
        let questions = self.questions(solution)?;
        let asked @ Questions { sites, sampling, .. } = &questions[1];
        if self.csv.is_some() && sites.is_empty() {
            return Err(Error::argument(
                "--csv holds the statistics of probes; give --probe or --probes",
            ));
        }
        let count = self.realisations.unwrap_or(0) as usize;
        let (variables, rank) =
            (solution.basis().variable_count(), solution.surrogate.right().ncols());
        let values = (count + self.xi.len()) * (variables + sites.len())
            + sites.len() * (rank + 4 * variables + 32);
        memory::ensure_room(
            place,
            "evaluating so many probes and realisations",
            16 * values as u64,
        )?;

        let rows = solution.at(sites.iter().map(|site| &site.at[..]))?;
        let drawn = solution.draws(count, self.seed)?;
        let draws =
            self.xi.iter().map(|xi| xi.to_vec()).chain(drawn.outer_iter().map(|xi| xi.to_vec()));
        let realisations = draws.map(|xi| {
            let values = solution.realise_one(&rows, &xi)?.into_iter().map(Figure::pair).collect();
            Ok(Realisation { xi, values })
        });
        let entries = (solution.random_entries().iter())
            .map(|entry| Entry { name: entry.name().into(), variables: entry.variables().len() });
        Ok(Evaluation {
            wavenumber: solution.wavenumber(),
            frequency: solution.frequency(),
            wavelength: solution.wavelength(),
            parameters: solution.swept.parameters.clone(),
            time_convention: solution.convention().name(),
            realisations: realisations.collect::<Result<_>>()?,
            quantities: self.quantities(solution, place, &questions)?,
            probes: ProbeSummary::all(solution, asked)?,
            point: Some(self.point(solution))
                .filter(|it| !it.is_empty())
                .map(|it| AtPoint::new(solution, &questions, &it))
                .transpose()?,
            random_entries: entries.collect(),
            sampling: sampling.clone(),
        })
    }

    fn quantities(
        &self,
        solution: &Solution,
        place: &Place,
        [own, asked]: &[Questions; 2],
    ) -> Result<Named<Quantity>> {
        let is_asked = self.quantities || !self.formula.is_empty();
        let names_a_run = self.frequency.or(self.wavenumber()).is_some() || !self.set.is_empty();
        if !is_asked && (!names_a_run || !self.point(solution).is_empty()) {
            return Ok(Named::default());
        }
        if is_asked && asked.sampling.samples == 0 {
            return Err(Error::argument("quantities need samples; remove `--samples 0`"));
        }
        let realised = solution.realised(asked)?;
        let mut quantities = realised.statistics;
        let missing = |name: &str, found: &Named<Quantity>| {
            own.request.formula(name).is_some() && found.get(name).is_none()
        };
        if own.request.formulas.iter().any(|it| missing(&it.name, &quantities)) {
            let more: Vec<_> = solution
                .realised(own)?
                .statistics
                .0
                .into_iter()
                .filter(|it| missing(&it.0, &quantities))
                .collect();
            quantities.0.extend(more);
        }
        match realised.warnings.first() {
            Some(warning) if !self.formula.is_empty() => Err(Error::argument(warning.message())),
            _ if is_asked && quantities.is_empty() => Err(place.error(
                "this solution has no quantities; solve again with a port or a far field, or give a --formula in probes",
            )),
            _ => Ok(quantities),
        }
    }
}

impl std::fmt::Display for Evaluation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if let Some(point) = &self.point {
            terminal::columns(f, &point.rows())?;
            if !(self.quantities.is_empty() && self.probes.is_empty()) {
                writeln!(f)?;
            }
        }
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
        solution.check_place(&at).map_err(|error| Place::new(path, Some(line)).error(error))?;
        Ok(Site { name, at })
    };
    let points = points::read(path, dimension)?;
    if let Some(point) = points.get(MOST_PROBES) {
        return Err(Place::new(path, Some(point.line))
            .error(format!("there may be at most {MOST_PROBES} points; split the list")));
    }
    points.into_iter().map(site).collect()
}
