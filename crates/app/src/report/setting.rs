//! The part of `summary.json` that all runs of a problem share.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use stochelm_problem::{Sweep, TimeConvention};
use stochelm_sampling::Design;

use crate::input::identity::hexadecimal;
use crate::solution::Site;
use crate::solution::{Questions, Sampling};
use crate::study::{Model, Study};

const FORMAT: u32 = 1;

/// What all runs of a problem share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setting {
    format: u32,
    version: String,
    fingerprint: String,
    time_convention: String,
    nodes: usize,
    triangles: usize,
    #[serde(default)]
    tetrahedra: usize,
    #[serde(default)]
    element: String,
    pub(crate) sampling: Sampling,
    pub(super) random_entries: Vec<Entry>,
    random_fields: Vec<RandomField>,
    /// The names of the entries in each tie.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) correlated: Vec<Vec<String>>,
    /// The parameters that are swept.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) sweeps: Vec<Sweep>,
    #[serde(skip)]
    pub(super) sites: Vec<Site>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) name: String,
    /// How many variables it has.
    pub(crate) variables: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct RandomField {
    name: String,
    eigenvalues: Vec<f64>,
    captured_variance: f64,
}

impl Setting {
    pub(crate) fn new(study: &Study) -> Self {
        let mut all = study.cohorts.iter().map(|it| it.finest().fingerprint.clone());
        let first = all.next().unwrap_or_default();
        Self {
            fingerprint: all.fold(first, |sum, it| hexadecimal(Sha256::new_with_prefix(sum + &it))),
            ..Self::of(study.finest())
        }
    }

    pub(crate) fn of(model: &Model) -> Self {
        let (mesh, inputs) = (model.element_mesh(), model.random_inputs());
        let Questions { sites, sampling, .. } = Questions::of(model.problem(), mesh.dimension());
        let cells = |dimension| if mesh.dimension() == dimension { mesh.cell_count() } else { 0 };
        let entries = inputs
            .iter()
            .map(|input| Entry { name: input.name().into(), variables: input.variables().len() });
        let fields = inputs.iter().filter_map(|input| {
            Some(RandomField {
                name: input.name().into(),
                eigenvalues: input.eigenvalues()?.to_vec(),
                captured_variance: input.captured_variance()?,
            })
        });
        let ties = model.problem().ties.iter().filter(|it| it.entries.len() > 1);
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            fingerprint: model.fingerprint.clone(),
            time_convention: model.problem().convention().name().into(),
            nodes: mesh.nodes().len(),
            triangles: cells(2),
            tetrahedra: cells(3),
            element: model.on.grid.element.name(),
            sampling,
            random_entries: entries.collect(),
            random_fields: fields.collect(),
            correlated: ties
                .map(|tie| tie.entries.iter().map(|&it| inputs[it].name().into()).collect())
                .collect(),
            sweeps: model.problem().parameters.sweeps.clone(),
            sites,
        }
    }

    /// The size of the mesh in words.
    pub(super) fn mesh_size(&self) -> String {
        let Self { nodes, triangles, tetrahedra, element, .. } = self;
        let kind = if *tetrahedra > 0 { "tetrahedra" } else { "triangles" };
        format!("{} {kind} of the element {element}, and {nodes} nodes", triangles + tetrahedra)
    }

    /// Whether the time factor is e^{−iωt}.
    pub(super) fn is_conjugate(&self) -> bool {
        self.time_convention == TimeConvention::Negative.name()
    }

    /// The design that two others hold, and the numbers of its points in each. One may have the fewest samples, and the other the fewest pairs.
    pub(super) fn common(&self, first: &Design, second: &Design) -> (Design, [Vec<usize>; 2]) {
        let [samples, pairs] =
            [Design::sample_count, Design::pair_count].map(|count| count(first).min(count(second)));
        let common = first.clone().resized(samples, pairs);
        let numbers =
            [first, second].map(|it| common.numbers_in(it).expect("all runs have one seed"));
        (common, numbers)
    }

    /// Whether results of the two can stand side by side: one problem, mesh, method and release.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        (&self.fingerprint, &self.version) == (&other.fingerprint, &other.version)
    }
}
