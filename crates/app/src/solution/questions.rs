//! What is asked of a solution: its probes, its formulas and limits, and which statistics.

use serde::{Deserialize, Serialize};
use stochelm_problem::figures::number;
use stochelm_problem::request::{Request, Vocabulary, names, sound_reference_name};
use stochelm_problem::{ProbePoint, Statement};

#[derive(Clone, Debug, Default)]
pub(crate) struct Questions {
    pub(crate) sites: Vec<Site>,
    pub(crate) request: Request,
    pub(crate) sampling: Sampling,
    pub(crate) vocabulary: Vocabulary,
}

impl Questions {
    pub(crate) fn of(problem: &Statement, dimension: usize) -> Self {
        let output = &problem.output;
        let dimension = if output.probes.iter().any(|it| it.at[2] != 0.0) { 3 } else { dimension };
        let site = |probe: &ProbePoint| Site {
            name: probe.name.clone(),
            at: probe.at[..dimension].to_vec(),
        };
        Self {
            sites: output.probes.iter().map(site).collect(),
            request: output.request.clone(),
            sampling: Sampling {
                samples: output.samples,
                seed: output.seed,
                quantiles: output.quantiles.clone(),
                thresholds: output.thresholds.clone(),
                reference: output.reference,
                distance: output.distance,
            },
            vocabulary: problem.vocabulary.clone(),
        }
    }

    /// The name and the text of each formula.
    pub(crate) fn formulas(&self) -> Vec<(String, String)> {
        self.request
            .formulas
            .iter()
            .map(|it| (it.name.clone(), it.expression.text().into()))
            .collect()
    }

    /// The same questions with other formulas, and without limits.
    pub(crate) fn with_formulas(
        self,
        formulas: &[(String, String)],
        frequency: Option<f64>,
    ) -> Result<Self, String> {
        let mut vocabulary = Vocabulary {
            probes: self.sites.iter().map(|site| site.name.clone()).collect(),
            ..self.vocabulary.clone()
        };
        vocabulary.real.extend(names::BUILT_IN.map(|it| it.0.to_owned()));
        vocabulary.run.1 = frequency;
        let mut request = Request::default();
        for (name, text) in formulas {
            request
                .add_formula(&vocabulary, name, text, None)
                .map_err(|cause| format!("`{name}`: {cause}"))?;
        }
        Ok(Self { request, ..self })
    }
}

/// A point, and the name that the user gave it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    pub(crate) at: Vec<f64>,
}

impl Site {
    /// The name, or else the number of the probe with this index.
    pub(crate) fn label(&self, index: usize) -> String {
        self.name.clone().unwrap_or_else(|| (index + 1).to_string())
    }
}

/// Which statistics of real outputs are wanted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sampling {
    pub(crate) samples: usize,
    pub(crate) seed: u64,
    pub(crate) quantiles: Vec<f64>,
    pub(crate) thresholds: Vec<f64>,
    /// The amplitude of 0 dB.
    pub(crate) reference: f64,
    /// That of the levels in the far field.
    #[serde(default = "unit")]
    pub(crate) distance: f64,
}

fn unit() -> f64 {
    1.0
}

impl Default for Sampling {
    fn default() -> Self {
        let (quantiles, thresholds) = (vec![0.05, 0.5, 0.95], Vec::new());
        Self { samples: 10_000, seed: 0, quantiles, thresholds, reference: 1.0, distance: unit() }
    }
}

impl Sampling {
    /// The unit of the level, such as "dB re 20 µPa rms".
    pub(crate) fn level_unit(&self) -> String {
        format!("dB re {}", sound_reference_name(self.reference).unwrap_or(number(self.reference)))
    }

    /// 20 log₁₀(|u| / reference).
    pub(crate) fn level(&self, amplitude: f64) -> f64 {
        20.0 * (amplitude / self.reference).log10()
    }

    /// The thresholds as levels.
    pub(crate) fn threshold_levels(&self) -> Vec<f64> {
        self.thresholds.iter().map(|&it| self.level(it)).collect()
    }

    /// The places of the lowest and the highest quantile in their list, if they differ.
    pub(crate) fn outer_quantiles(&self) -> Option<[usize; 2]> {
        let order = |a: &usize, b: &usize| self.quantiles[*a].total_cmp(&self.quantiles[*b]);
        let places = 0..self.quantiles.len();
        let [low, high] = [places.clone().min_by(order)?, places.max_by(order)?];
        order(&low, &high).is_lt().then_some([low, high])
    }
}
