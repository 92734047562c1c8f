//! How the variance changes with the degree, in a model of a few spatial modes.
//!
//! Projected on the leading left singular vectors W of the solution, the system becomes
//! Σ (Wᴴ Kₜ W) Y Gₜ = Wᴴ B, which is quickly solved at the degrees Q − 1, Q and Q + 1. Its own error
//! is much the same at all three, and drops out of the differences Δ₋ and Δ₊.
//!
//! Near a damped resonance the error e_Q of the variance swings like q^Q cos(2Qθ + φ), so one
//! difference may vanish by chance. But such a sequence has e_Q (1 − 2q cos 2θ + q²) = ±(Δ₊ − q² Δ₋),
//! and so |e_Q| ≤ (|Δ₊| + q² |Δ₋|) / (1 − q)².

use ndarray::{Array1, Array2, Axis, s, stack};
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_chaos::{Basis, Expansion};
use stochelm_krylov::{Factor, Options, Solver};
use stochelm_lowrank::{KroneckerSum, LowRank, product};

use super::Galerkin;
use super::monitored::{Monitored, largest};
use super::polynomial::moments;
use crate::Result;
use crate::tally::QUIET_OUTPUT;

/// From this ratio q on, the modes at hand say too little of the next degree.
pub(super) const SLOWEST_DECAY: f64 = 0.5;
const MODES: usize = 24;
/// The largest number of chaos terms times terms of the operator that is worth the time.
pub(super) const MAX_SIZE: usize = 500_000;
/// How far the model's variance may be from the solution's, as a factor.
const FIDELITY: f64 = 1.5;

/// The variance at each monitored row, at the degrees Q − 1, Q and Q + 1.
pub(super) struct Neighbours([Array1<f64>; 3]);

impl Neighbours {
    /// The largest relative error; none if the model is too unlike the solution. `variances` and
    /// `decays` are those of the field and of each output.
    pub(super) fn error(
        &self,
        monitored: &Monitored,
        variances: &Array1<f64>,
        decays: &Array1<f64>,
    ) -> Option<f64> {
        let [below, at, above] = &self.0;
        let pooled =
            monitored.pool(stack![Axis(1), (at - below).abs(), *at, (above - at).abs()].view());
        let floor = QUIET_OUTPUT * variances[0];
        let errors =
            pooled.rows().into_iter().zip(variances).zip(decays).map(|((row, &real), &q)| {
                let (own, q) = (row[1].max(floor), q.min(SLOWEST_DECAY));
                let alike = own <= FIDELITY * real && real <= FIDELITY * own;
                alike.then(|| (row[2] + q * q * row[0]) / (1.0 - q).powi(2) / own)
            });
        errors.collect::<Option<Array1<f64>>>().map(largest)
    }
}

/// None if the small systems do not converge. `observed` is the solution at the monitored rows, and `bases`
/// are those of the three degrees, or of three steps of an adaptive basis.
pub(super) fn variances(
    system: &Galerkin,
    (unknowns, observed): (&LowRank, &LowRank),
    bases: [&Basis; 3],
    monitored: &Monitored,
) -> Result<Option<Neighbours>> {
    let modes = leading_modes(unknowns, observed)?;
    let adjoint = modes.t().mapv(|z| z.conj());
    let project = |term| -> Result<_> {
        let image = system.operator.spatial_product(term, modes.view())?;
        Ok(dense_rows(&product(adjoint.view(), image.view())?))
    };
    let matrices = (0..system.polynomials.len()).map(project).collect::<Result<Vec<_>>>()?;
    let loads = product(adjoint.view(), system.right_hand_side.left())?;
    let Ok(factor) = Factor::new(matrices[0].view()) else { return Ok(None) };
    let at_monitored = monitored.observe(modes.view());

    let mut variances = Vec::new();
    for basis in bases {
        let couplings = system.polynomials.iter().map(|theta| theta.coupling(basis));
        let couplings = couplings.collect::<Result<Vec<_>, _>>()?;
        let operator = KroneckerSum::new(matrices.iter().cloned().zip(couplings))?;
        let loaded = system.loaded_terms.iter().map(|&term| &system.polynomials[term]);
        let right_hand_side = LowRank::new(loads.clone(), moments(basis, loaded)?)?;
        let mut options = Options::default();
        (options.tolerance, options.max_iterations) = (1e-6, 200);
        let (small, report) =
            Solver::new(&operator, &factor).options(options).solve(&right_hand_side)?;
        if !report.converged() {
            return Ok(None);
        }
        let left = product(at_monitored.view(), small.left())?;
        variances.push(Expansion::new(basis, left.view(), small.right())?.variance());
    }
    Ok(variances.try_into().ok().map(Neighbours))
}

/// The combinations of the solution's columns that are its leading left singular vectors at the
/// monitored, which spares a decomposition on the whole mesh.
fn leading_modes(unknowns: &LowRank, observed: &LowRank) -> Result<Array2<Complex64>> {
    let leading = observed.truncated(1e-7)?;
    let right = leading.right().slice_move(s![.., ..leading.rank().min(MODES)]).mapv(|z| z.conj());
    let mut modes = product(unknowns.left(), product(unknowns.right().t(), right.view())?.view())?;
    let norms = modes.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr());
    modes *= &norms.mapv(|square| Complex64::from(square.sqrt().recip()));
    Ok(modes)
}

fn dense_rows(matrix: &Array2<Complex64>) -> CsMat<Complex64> {
    let size = matrix.nrows();
    let starts = (0..=size).map(|row| row * size).collect();
    let columns = (0..size * size).map(|entry| entry % size).collect();
    CsMat::new((size, size), starts, columns, matrix.iter().copied().collect())
}
