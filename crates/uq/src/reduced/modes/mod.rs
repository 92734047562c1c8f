//! The modes of a model without loads: the complex values z of its first swept input at which K is singular.
//!
//! 1. Random loads span a block Krylov space of K⁻¹K′ at one real shift, which holds all modes near that.
//! 2. The small nonlinear problem on it is solved by [Newton's method](newton), from the eigenpairs of its
//!    linearisations. The residuals of the modes extend the basis until they are accurate.
//! 3. Each mode gets a few vectors of its own, on which it is [followed](Follower) from sample to sample.

mod follow;
mod krylov;
mod newton;

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::Factor;
use stochelm_lowrank::kernels::{adjoint_product, norm};

pub use follow::Follower;
use newton::Pair;

use super::{ReducedBasis, complex, lengths, real};
use crate::affine::Law;
pub use crate::affine::{NotAnalytic, Plane};
use crate::coefficients::first_error;
use crate::{Affine, Control, Goal, Result};

/// The largest ratio of the ends of a window, over which K counts as nearly linear in z².
const WINDOW: f64 = 1.6;
/// Newton's method starts from the linear eigenvalues up to this ratio beyond a window, and modes are refined up to
/// its fourth root beyond the band.
const BEYOND: f64 = 1.15;
/// The error of a nominal mode, relative to its real part and to its imaginary part.
const ACCURACY: [f64; 2] = [1e-6, 1e-4];
/// An imaginary part below this share of the real one is taken as none.
pub const UNDAMPED: f64 = 1e-8;
/// Modes that differ by less than this share are equal, but for the errors of the model.
const EQUAL: f64 = 5e-4;
/// The most times that the basis is extended by residuals.
const MOST_ROUNDS: usize = 12;

/// The part of the plane in which modes are sought.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// The least and the greatest Re z.
    pub band: [f64; 2],
    /// The greatest |Im z| / Re z.
    pub damping: f64,
    /// How the swept inputs follow from z.
    pub plane: Plane,
}

impl Region {
    /// The real z at which to factor K. Its square lies near the middle, and is unlikely to be a mode.
    pub fn shift(self) -> f64 {
        (0.4871 * self.band[0].powi(2) + 0.5129 * self.band[1].powi(2)).sqrt()
    }

    /// Whether it holds z, if its band were wider by this ratio.
    fn holds(self, z: Complex64, ratio: f64) -> bool {
        (self.band[0] / ratio..=self.band[1] * ratio).contains(&z.re)
            && z.im.abs() <= self.damping * ratio.powi(3) * z.re
    }
}

/// A mode at ξ = 0.
#[derive(Clone, Debug)]
pub struct Mode {
    /// z.
    pub value: Complex64,
    /// Whether it has met its accuracy.
    pub is_accurate: bool,
    /// Its coordinates in the basis, of length 1.
    vector: Array1<Complex64>,
}

/// The modes of a region and a little beyond, by rising real part.
pub struct Spectrum<'a> {
    /// A caller may drop those that it does not want to follow.
    pub modes: Vec<Mode>,
    basis: ReducedBasis,
    region: Region,
    factor: &'a Factor,
    control: &'a dyn Control,
}

impl<'a> Spectrum<'a> {
    /// `factor` is that of K at the region's [shift](Region::shift).
    ///
    /// # Errors
    /// Those of the model, [`NotAnalytic`], and if the work is cancelled.
    pub fn find(
        affine: Affine,
        region: Region,
        factor: &'a Factor,
        goal: &Goal,
        control: &'a dyn Control,
    ) -> Result<Self> {
        let mut own = Self {
            modes: Vec::new(),
            basis: ReducedBasis::new(affine, goal),
            region,
            factor,
            control,
        };
        for block in 0.. {
            own.add_krylov_space(goal.solver.seed.wrapping_add(block))?;
            own.refine()?;
            // A block finds no more modes of one value than it has loads.
            if own.groups().all(|it| it.len() < (1 + block as usize) * krylov::BLOCK) {
                break;
            }
        }
        Ok(own)
    }

    /// The unknowns of each mode as a column.
    pub fn shapes(&self) -> Array2<Complex64> {
        let coordinates = self.columns(self.modes.iter().map(|it| &it.vector));
        self.basis.vectors.combine(&self.unknowns(), coordinates.view())
    }

    /// The terms of the model.
    pub fn affine(&self) -> &Affine {
        &self.basis.affine
    }

    fn unknowns(&self) -> Vec<usize> {
        (0..self.basis.sketch.len()).collect()
    }

    /// Some coordinates as columns, with zeros for the vectors that the basis has gained since.
    fn columns<'v>(&self, all: impl Iterator<Item = &'v Array1<Complex64>>) -> Array2<Complex64> {
        let all = Vec::from_iter(all);
        Array2::from_shape_fn((self.basis.rank(), all.len()), |(i, j)| {
            all[j].get(i).copied().unwrap_or_default()
        })
    }

    /// The runs of modes that are equal.
    fn groups(&self) -> impl Iterator<Item = &[Mode]> {
        self.modes.chunk_by(|p, q| (p.value - q.value).norm() <= EQUAL * p.value.re)
    }

    fn law(&self, z: Complex64) -> Result<Law> {
        Law::new(&self.basis.affine.thetas, self.region.plane, z)
    }

    /// K and K′ on the basis.
    fn matrices(&self, z: Complex64) -> Result<[Array2<Complex64>; 2]> {
        let thetas = self.law(z)?.nominal()?.at(0, z);
        Ok([0, 1].map(|order| self.basis.projected.matrix(thetas.row(order))))
    }

    /// Alternates between the small problem and the mesh. A whole search comes first, and again whenever the
    /// modes that are known have converged on a basis that has grown much since.
    fn refine(&mut self) -> Result<()> {
        let mut searched = 0;
        for round in 0..MOST_ROUNDS {
            self.control.check()?;
            let known = self.columns(self.modes.iter().map(|it| &it.vector));
            let mut starts = Vec::from_iter(
                self.modes.iter().zip(known.columns()).map(|(it, y)| (it.value, y.to_owned())),
            );
            if round == 0 || self.modes.iter().all(|it| it.is_accurate) {
                (starts, searched) = (self.linear_pairs()?, self.basis.rank());
            }
            self.modes = self.distinct(starts)?;
            let thetas =
                self.modes.iter().map(|it| Ok(self.law(it.value)?.nominal()?.at(0, it.value)));
            let trials = Vec::from_iter(
                thetas
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .zip(self.modes.iter().map(|it| it.vector.clone())),
            );
            let (errors, corrections) = self.corrections(&trials);
            for (mode, error) in self.modes.iter_mut().zip(errors) {
                let of_damping = if mode.value.im == 0.0 {
                    f64::MAX
                } else {
                    (ACCURACY[1] * mode.value.im.abs()).max(0.1 * UNDAMPED * mode.value.re)
                };
                mode.is_accurate = error <= (ACCURACY[0] * mode.value.re).min(of_damping);
            }
            let open =
                Vec::from_iter((0..self.modes.len()).filter(|&it| !self.modes[it].is_accurate));
            tracing::debug!(
                round,
                rank = self.basis.rank(),
                modes = self.modes.len(),
                open = open.len(),
                "refining the modes"
            );
            if open.is_empty() && 4 * self.basis.rank() <= 5 * searched || round + 1 == MOST_ROUNDS
            {
                break;
            }
            self.extend(corrections.select(Axis(1), &open));
        }
        Ok(())
    }

    /// The eigenpairs of K linearised in each window of the band, or in all of it if K is linear in z².
    fn linear_pairs(&self) -> Result<Vec<Pair>> {
        let [low, high] = self.region.band;
        let slope =
            |z: f64| Ok(self.law(z.into())?.nominal()?.at(0, z.into()).row(1).mapv(|it| it / z));
        let slopes = [low, high].map(slope).into_iter().collect::<Result<Vec<_>>>()?;
        let is_linear = self.region.plane.held.is_none()
            && norm(&(&slopes[0] - &slopes[1])) <= 1e-9 * norm(&slopes[1]);
        let count = if is_linear { 1 } else { (high / low).log(WINDOW).ceil().max(1.0) as usize };
        let of_window = |number: usize| {
            let band =
                [number, number + 1].map(|it| low * (high / low).powf(it as f64 / count as f64));
            let window = Region { band, ..self.region };
            let mut pairs =
                newton::linearised(window.shift().into(), self.matrices(window.shift().into())?)?;
            pairs.retain(|it| window.holds(it.0, BEYOND));
            Ok(pairs)
        };
        Ok(first_error((0..count).into_par_iter().map(of_window).collect())?.concat())
    }

    /// The modes to which some starts lead, each once.
    fn distinct(&self, starts: Vec<Pair>) -> Result<Vec<Mode>> {
        let solve = |start: Pair| -> Result<Option<Pair>> {
            self.control.check()?;
            let at = |z| {
                if self.region.holds(z, BEYOND * BEYOND) {
                    self.matrices(z).map(Some)
                } else {
                    Ok(None)
                }
            };
            let is_inside = self.region.holds(start.0, 1.0);
            match newton::iterate(start, at) {
                Err(error) if !is_inside && error.is::<NotAnalytic>() => Ok(None),
                found => Ok(found?.filter(|it| self.region.holds(it.0, BEYOND.powf(0.25)))),
            }
        };
        let (mut modes, found) =
            (Vec::<Mode>::new(), first_error(starts.par_iter().cloned().map(solve).collect())?);
        for (start, found) in starts.into_iter().zip(found) {
            let Some(mut pair) = found else { continue };
            let equal = Vec::from_iter(
                modes
                    .iter()
                    .filter(|it| (it.value - pair.0).norm() <= EQUAL * pair.0.re)
                    .map(|it| it.vector.clone()),
            );
            if newton::beside(&equal, pair.1.clone()).is_none() {
                // Two starts between equal modes may lead to the same one. What is left of the second leads to the other.
                let again = newton::beside(&equal, start.1)
                    .map(|rest| solve((pair.0, rest)))
                    .transpose()?
                    .flatten();
                let known = |it: &Pair| {
                    Vec::from_iter(
                        modes
                            .iter()
                            .filter(|mode| (mode.value - it.0).norm() <= EQUAL * it.0.re)
                            .map(|it| it.vector.clone()),
                    )
                };
                let Some(other) =
                    again.filter(|it| newton::beside(&known(it), it.1.clone()).is_some())
                else {
                    continue;
                };
                pair = other;
            }
            modes.push(Mode { value: newton::cleaned(pair.0), vector: pair.1, is_accurate: false });
        }
        modes.sort_by(|p, q| p.value.re.total_cmp(&q.value.re));
        Ok(modes)
    }

    /// For some trial modes, each as its θ with their derivatives and its coordinates: the estimated error of z, and as a
    /// column what the basis lacks for it.
    fn corrections(
        &self,
        trials: &[(Array2<Complex64>, Array1<Complex64>)],
    ) -> (Vec<f64>, Array2<Complex64>) {
        if trials.is_empty() {
            return (Vec::new(), Array2::zeros((self.basis.sketch.len(), 0)));
        }
        let thetas = |order| {
            Array2::from_shape_fn((trials.len(), self.affine().term_count()), |(i, term)| {
                trials[i].0[[order, term]]
            })
        };
        let y = self.columns(trials.iter().map(|it| &it.1));
        let residuals = self.outside(self.basis.residuals_times(
            thetas(0).view(),
            y.view(),
            Array2::eye(trials.len()).view(),
        ));
        let mut corrections = residuals.clone();
        self.factor.propose(corrections.view_mut(), self.control.cancel());
        let (corrections, slopes) = (
            self.outside(corrections),
            self.basis.projected.times_each(thetas(1).view(), y.view()),
        );
        // The left vector is y if K is symmetric, and its conjugate if K is Hermitian.
        let form = |x: &Array2<Complex64>, y: &Array2<Complex64>, j: usize| {
            let [p, q] = [x, y].map(|it| it.slice(ndarray::s![.., j..=j]));
            p.column(0).dot(&q.column(0)).norm().max(adjoint_product(p, q)[[0, 0]].norm())
        };
        (
            (0..trials.len())
                .map(|j| form(&residuals, &corrections, j) / form(&y, &slopes, j))
                .collect(),
            corrections,
        )
    }

    /// The coordinates of some columns of unknowns.
    fn coordinates(&self, columns: &Array2<Complex64>) -> Array2<Complex64> {
        complex(&self.basis.vectors.transposed_times(&self.unknowns(), real(columns)))
    }

    /// The part of them that the basis does not hold.
    fn outside(&self, columns: Array2<Complex64>) -> Array2<Complex64> {
        let inside =
            self.basis.vectors.combine(&self.unknowns(), self.coordinates(&columns).view());
        columns - inside
    }

    fn extend(&mut self, columns: Array2<Complex64>) {
        let useful = Vec::from_iter(
            lengths(columns.view())
                .into_iter()
                .enumerate()
                .filter(|it| it.1.is_normal())
                .map(|it| it.0),
        );
        for own in useful.chunks(2 * krylov::BLOCK) {
            self.basis.add(columns.select(Axis(1), own).as_standard_layout().into_owned());
        }
    }
}
