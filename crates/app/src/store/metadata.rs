//! All of `solution.npz` that is not an array.

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use stochelm_chaos::Family;
use stochelm_problem::request::Vocabulary;
use stochelm_problem::{Marginal, TimeConvention};
use stochelm_uq::Tie;
use stochelm_uq::{Method, Values, Variables};

use super::Fault;
use super::keys::StoredProblem;
use super::mesh::MeshMetadata;
use crate::input::Swept;
use crate::named::Named;
use crate::solution::Recipe;
use crate::solution::{Questions, RandomEntry, Sampling, Site, Solution};
use crate::wave::moves::Scales;
use crate::wave::outputs::Mode;
use crate::wave::outputs::{Key, Measure};

const FAMILIES: [(&str, Family); 2] =
    [("legendre", Family::Legendre), ("hermite", Family::Hermite)];
const KEYS: [(&str, Key); 5] = [
    ("radiated", Key::Radiated),
    ("reflected", Key::Reflected),
    ("transmitted", Key::Transmitted),
    ("scattered", Key::Scattered),
    ("backscattered", Key::Backscattered),
];

const MEASURES: [(&str, Measure); 6] = [
    ("pressure", Measure::Pressure),
    ("velocity", Measure::Velocity),
    ("power", Measure::Power),
    ("square", Measure::Square),
    ("peak", Measure::Peak),
    ("place", Measure::Place),
];

#[derive(Serialize, Deserialize)]
pub(super) struct Metadata {
    pub(super) wavenumber: f64,
    frequency: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wavelength: Option<f64>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    parameters: Named<f64>,
    /// If it has several loads, how their solutions make it up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) parts: Option<Recipe>,
    time_convention: String,
    families: Vec<String>,
    random: Vec<Entry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    ties: Vec<StoredTie>,
    pub(super) variance_floor: f64,
    #[serde(flatten)]
    pub(super) mesh: MeshMetadata,
    pub(super) pml_region: Option<String>,
    pub(super) far_field: bool,
    #[serde(default)]
    pub(super) observations: Vec<Observation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sampled: Option<Sampled>,
    questions: Option<StoredQuestions>,
    /// What the polynomials of the displacement take, if the mesh moves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scales: Option<Scales>,
    /// If realisations call on its formulas, the problem, and the wavenumbers for which its model was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) model: Option<(StoredProblem, [f64; 2])>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    variables: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    distribution: Option<Marginal>,
}

#[derive(Serialize, Deserialize)]
struct StoredTie {
    variables: Vec<usize>,
    /// Whether the matrix holds rows of ξ, and not correlations.
    has_rows: bool,
    /// Row by row.
    matrix: Vec<f64>,
}

impl StoredTie {
    fn new(tie: &Tie) -> Self {
        Self {
            variables: tie.variables().into(),
            has_rows: tie.has_rows(),
            matrix: tie.matrix().iter().copied().collect(),
        }
    }

    /// Among so many variables, unless it is damaged.
    fn tie(&self, count: usize) -> Option<Tie> {
        let (variables, width) = (self.variables.clone(), self.variables.len());
        let height = if self.has_rows { self.matrix.len().checked_div(width)? } else { width };
        let matrix = Array2::from_shape_vec((height, width), self.matrix.clone()).ok();
        let matrix = matrix.filter(|_| height > 0 && variables.iter().all(|&it| it < count))?;
        if self.has_rows {
            Some(Tie::of_rows(variables, matrix.view()))
        } else {
            Tie::correlated(variables, matrix).ok()
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Observation {
    pub(super) name: String,
    pub(super) rows: usize,
    /// Whether its values follow from the problem, and have no arrays.
    #[serde(default)]
    pub(super) is_derived: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Sampled {
    pub(super) method: Kind,
    pub(super) samples: usize,
    pub(super) seed: u64,
    /// In blocks, whether the mesh is random. In low rank and format 2, whether θ is among the coordinates.
    pub(super) moves: bool,
    /// The size of the small system.
    #[serde(default)]
    pub(super) rank: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    LowRank,
    Blocks,
}

#[derive(Serialize, Deserialize)]
struct StoredQuestions {
    probes: Vec<Site>,
    formulas: Vec<(String, String)>,
    vocabulary: Vocabulary,
    sampling: Sampling,
}

impl Metadata {
    pub(super) fn new(
        solution: &Solution,
        mesh: MeshMetadata,
        model: Option<(StoredProblem, [f64; 2])>,
    ) -> Self {
        let family = |family: &Family| {
            FAMILIES
                .iter()
                .find(|it| it.1 == *family)
                .expect("every family has a stored name")
                .0
                .to_owned()
        };
        let entry = |it: &RandomEntry| Entry {
            name: it.name.clone(),
            variables: it.variables.len(),
            distribution: it.marginal.clone(),
        };
        let observations =
            solution.outputs.iter().filter(|_| solution.parts.is_none()).map(|(key, rows)| {
                Observation {
                    name: match key {
                        Key::Amplitude(Mode { port, label }) => format!("amplitude {port} {label}"),
                        Key::Share(Mode { port, label }) => format!("share {port} {label}"),
                        Key::Sent(Mode { port, label }) => format!("sent {port} {label}"),
                        Key::Beam(reach) => format!("beam {reach}"),
                        Key::Outside([x, y, z]) => format!("outside {x:e} {y:e} {z:e}"),
                        Key::Of(measure, part) => format!(
                            "{} {part}",
                            MEASURES
                                .iter()
                                .find(|it| it.1 == *measure)
                                .expect("every measure has a stored name")
                                .0
                        ),
                        _ => KEYS
                            .iter()
                            .find(|it| it.1 == *key)
                            .expect("the pattern is stored apart")
                            .0
                            .into(),
                    },
                    rows: rows.count(),
                    is_derived: matches!(rows.values, Values::Read(_)),
                }
            });
        let (surrogate, questions @ Questions { sites, sampling, vocabulary, .. }) =
            (&solution.surrogate, &solution.questions);
        let sampled = |samples| Sampled {
            method: if let Method::Blocks(_) = surrogate.method() {
                Kind::Blocks
            } else {
                Kind::LowRank
            },
            samples,
            seed: surrogate.seed(),
            moves: solution.tabled.as_ref().is_some_and(|it| it.moves),
            rank: surrogate.rank(),
        };
        Self {
            wavenumber: solution.wavenumber(),
            frequency: solution.frequency(),
            wavelength: solution.wavelength(),
            parameters: solution.swept.parameters.clone(),
            parts: solution.parts.as_ref().map(|it| it.recipe.clone()),
            time_convention: solution.convention.name().into(),
            families: solution.basis.families().iter().map(family).collect(),
            random: solution.entries.iter().map(entry).collect(),
            ties: surrogate.variables().ties().iter().map(StoredTie::new).collect(),
            variance_floor: surrogate.floor().min(f64::MAX),
            mesh,
            pml_region: solution.pml_region.clone(),
            far_field: solution.far_field.is_some(),
            observations: observations.collect(),
            sampled: surrogate.sample_count().map(sampled),
            questions: Some(StoredQuestions {
                probes: sites.clone(),
                formulas: questions.formulas(),
                vocabulary: vocabulary.clone(),
                sampling: sampling.clone(),
            }),
            scales: solution.moves.as_ref().map(|it| it.scales.clone()),
            model,
        }
    }

    pub(super) fn swept(&self) -> Swept {
        Swept {
            wavenumber: self.wavenumber,
            frequency: self.frequency,
            wavelength: self.wavelength,
            parameters: self.parameters.clone(),
        }
    }

    pub(super) fn convention(&self) -> Result<TimeConvention, Fault> {
        Ok(TimeConvention::ALL
            .into_iter()
            .find(|it| it.name() == self.time_convention)
            .ok_or("its time convention is unknown")?)
    }

    pub(super) fn entries(&self) -> Result<(Vec<RandomEntry>, Variables), Fault> {
        let family = |name: &String| {
            FAMILIES
                .iter()
                .find(|it| it.0 == name)
                .map(|it| it.1)
                .ok_or(format!("the family {name:?} is unknown"))
        };
        let (families, mut end) =
            (self.families.iter().map(family).collect::<Result<Vec<_>, _>>()?, 0_usize);
        let entry = |it: &Entry| {
            let start = end;
            end = start.saturating_add(it.variables);
            RandomEntry {
                name: it.name.clone(),
                variables: start..end,
                marginal: it.distribution.clone(),
            }
        };
        let entries: Vec<_> = self.random.iter().map(entry).collect();
        if end != families.len() {
            return Err(
                format!("its random entries hold {end} variables of {}", families.len()).into()
            );
        }
        let ties = self
            .ties
            .iter()
            .map(|it| it.tie(end))
            .collect::<Option<_>>()
            .ok_or("its correlations are damaged")?;
        Ok((
            entries,
            Variables::grouped(families, self.random.iter().map(|it| it.variables).collect())
                .tied(ties),
        ))
    }

    /// Earlier releases stored none.
    pub(super) fn questions(&self) -> Result<Questions, Fault> {
        let Some(StoredQuestions { probes, formulas, vocabulary, sampling }) = &self.questions
        else {
            let amplitudes =
                self.observations.iter().filter_map(|it| mode_of(&it.name, "amplitude"));
            return Ok(Questions {
                vocabulary: Vocabulary {
                    ports: amplitudes.map(|it| it.port).collect(),
                    ..Vocabulary::default()
                },
                ..Questions::default()
            });
        };
        if !sampling.quantiles.iter().all(|it| (0.0..=1.0).contains(it)) {
            return Err("its quantiles are damaged".into());
        }
        let questions = Questions {
            sites: probes.clone(),
            vocabulary: vocabulary.clone(),
            sampling: sampling.clone(),
            ..Questions::default()
        };
        Ok(questions.with_formulas(formulas, self.frequency)?)
    }
}

impl Observation {
    pub(super) fn key(&self) -> Result<Key, Fault> {
        let plain = || KEYS.into_iter().find(|it| it.0 == self.name).map(|it| it.1);
        let kinds = [
            ("amplitude", Key::Amplitude as fn(Mode) -> Key),
            ("share", Key::Share),
            ("sent", Key::Sent),
        ];
        let mode = kinds
            .into_iter()
            .find_map(|(kind, key)| mode_of(&self.name, kind).map(key))
            .filter(|_| self.rows == 1);
        let other = || match self.name.split_once(' ').filter(|_| self.rows > 0)? {
            ("beam", reach) => reach.parse().ok().map(Key::Beam),
            ("outside", place) => {
                let place =
                    place.split(' ').map(|it| it.parse().ok()).collect::<Option<Vec<_>>>()?;
                place.try_into().ok().filter(|_| self.rows == 1).map(Key::Outside)
            }
            (kind, part) => Some(Key::Of(MEASURES.iter().find(|it| it.0 == kind)?.1, part.into())),
        };
        Ok(mode
            .or_else(plain)
            .or_else(other)
            .ok_or(format!("its observation {:?} is unknown", self.name))?)
    }
}

/// The mode, if the name is "KIND PORT MODE".
fn mode_of(name: &str, kind: &str) -> Option<Mode> {
    let (port, label) = name.strip_prefix(kind)?.strip_prefix(' ')?.rsplit_once(' ')?;
    Some(Mode { port: port.into(), label: label.into() })
}
