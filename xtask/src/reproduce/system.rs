//! The paper's cavity as a Galerkin system Σ K_t X G_t = B.

use std::f64::consts::PI;
use std::fmt;

use anyhow::Result;
use ndarray::Array2;
use num_complex::Complex64;
use serde::Serialize;
use sprs::CsMat;
use stochelm_chaos::{Basis, Family};
use stochelm_fem::{Condition, FunctionSpace, Medium, Mesh, QuadraturePoint, WaveProblem};
use stochelm_kl::{Covariance, KarhunenLoeve, Kernel, Truncation};
use stochelm_lowrank::{KroneckerSum, LowRank};

/// ᾱ.
pub(super) const MEAN: f64 = 5.0;
/// g, the value on the wall.
const WALL_VALUE: f64 = 0.1;
/// ℓ.
const CORRELATION_LENGTH: f64 = 1.0;

/// The paper's P(N, Q, N_p, c).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Problem {
    pub(crate) variables: usize,
    pub(crate) degree: usize,
    pub(crate) points: usize,
    pub(crate) wavenumber_over_pi: f64,
}

/// The two readings of the paper's random field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Set {
    /// As the text has it: σ = 1, modes from 1, a = b = α, and data lifted through K_0 alone.
    Printed,
    /// About as hard as the paper's tables: σ = 0.6, modes from 0, only a random, full lifting.
    Demanding,
}

pub(crate) struct System {
    /// (K_t, G_t), the mean first.
    pub(crate) terms: Vec<(CsMat<Complex64>, CsMat<f64>)>,
    pub(crate) rhs: LowRank,
}

impl Problem {
    pub(crate) const fn new(
        variables: usize,
        degree: usize,
        points: usize,
        c_over_pi: f64,
    ) -> Self {
        Self { variables, degree, points, wavenumber_over_pi: c_over_pi }
    }

    pub(crate) fn system(self, set: Set) -> Result<System> {
        self.system_in(Medium::new(MEAN, MEAN), set)
    }

    /// The system with another mean medium than the paper's.
    pub(super) fn system_in(self, mean: Medium, set: Set) -> Result<System> {
        // The Robin term is integrated exactly, as the weak form has it.
        let space = FunctionSpace::builder(Mesh::rhombus(self.points)?)
            .bubble(true)
            .gauss_edges()
            .boundary("wall", Condition::Dirichlet)
            .boundary("open", Condition::Impedance)
            .build()?;
        let on_wall = vec![WALL_VALUE.into(); space.value_points("wall").len()];
        let form = WaveProblem::new(&space, self.wavenumber_over_pi * PI, move |_| mean)
            .value("wall", on_wall)
            .prepare()?;
        let modes = set.modes(space.mesh(), self.variables)?;
        let basis = Basis::new(&vec![Family::Legendre; self.variables], self.degree)?;

        let mut terms = vec![(form.mean()?, CsMat::eye(basis.term_count()))];
        for (variable, mode) in modes.columns().into_iter().enumerate() {
            let mode = mode.to_vec();
            let change = |at: &QuadraturePoint<'_>| {
                let value = at.interpolate(&mode);
                Medium::new(value, if set == Set::Printed { value } else { 0.0 })
            };
            terms.push((form.perturbation(None, change)?, basis.galerkin_matrix(variable)?));
        }
        // B = Σ f_t (G_t e_0)ᵀ over the terms through which the wall's value is lifted.
        let lifted = if set == Set::Printed { 1 } else { terms.len() };
        let loads =
            Array2::from_shape_fn((space.free_nodes().len(), lifted), |(i, t)| terms[t].0.load[i]);
        let moments = Array2::from_shape_fn((basis.term_count(), lifted), |(p, t)| {
            terms[t].1.get(p, 0).map_or(Complex64::ZERO, Complex64::from)
        });
        Ok(System {
            terms: terms.into_iter().map(|(term, galerkin)| (term.matrix, galerkin)).collect(),
            rhs: LowRank::new(loads, moments)?,
        })
    }
}

impl Set {
    pub(super) const ALL: [Self; 2] = [Self::Printed, Self::Demanding];

    /// σ √ν_m φ_m at the nodes, with one column for each mode.
    fn modes(self, mesh: &Mesh, count: usize) -> Result<Array2<f64>> {
        let (std, first_index) = match self {
            Self::Printed => (1.0, 1),
            Self::Demanding => (0.6, 0),
        };
        let covariance =
            Covariance::new(Kernel::Cosine { first_index }, std, [CORRELATION_LENGTH; 3])?;
        let weights = mesh.nodal_weights(0..mesh.cell_count());
        let field =
            KarhunenLoeve::new(&covariance, mesh.nodes(), &weights, Truncation::Modes(count))?;
        Ok(field.modes_at(mesh.nodes()))
    }
}

impl System {
    pub(crate) fn operator(&self) -> Result<KroneckerSum> {
        Ok(KroneckerSum::new(self.terms.iter().cloned())?)
    }

    /// K_0.
    pub(crate) fn mean_matrix(&self) -> &CsMat<Complex64> {
        &self.terms[0].0
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { variables, degree, points, wavenumber_over_pi: c } = self;
        let pi = if *c == 0.0 { "" } else { "π" };
        write!(formatter, "P({variables}, {degree}, {points}, {c}{pi})")
    }
}

impl fmt::Display for Set {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(if *self == Self::Printed { "printed" } else { "demanding" })
    }
}
