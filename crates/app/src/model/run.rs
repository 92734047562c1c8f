//! One solved wavenumber.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::{Array2, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stochelm_fem::{self as fem, Assembler};
use stochelm_formats::Result;
use stochelm_krylov::{Report, Step};
use stochelm_lowrank::LowRank;

use super::assembly::blame;
use super::degree::{Attempt, Search};
use super::media::Media;
use super::{Model, Warning};
use crate::convention::TimeConvention;
use crate::solution::{FarField, RandomEntry, Solution, SolutionParts};

/// Where the time of a [`Run`] went. Every degree that was tried counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Times {
    /// Evaluating and checking the medium, and assembling the matrices.
    pub assembly: Duration,
    /// Factoring the mean matrix. The first run of a model also orders it.
    pub factorisation: Duration,
    /// The factorisation and the iterations.
    pub solve: Duration,
    /// All of it, with the error estimate and the far field.
    pub total: Duration,
}

/// The solution at one wavenumber, how it was reached, and how far it can be trusted.
#[derive(Clone, Debug)]
pub struct Run {
    solution: Solution,
    report: Report,
    unknowns: usize,
    rank: usize,
    variance_error: f64,
    warnings: Vec<Warning>,
    times: Times,
}

impl Run {
    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.solution.wavenumber()
    }

    /// The frequency in Hz, if the problem gives frequencies.
    pub fn frequency(&self) -> Option<f64> {
        self.solution.frequency()
    }

    /// The total field. If the solver did not converge, it is the best iterate.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The solver's report, at the degree that was kept.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Whether the solver met its tolerance. Whether the degree suffices is for the warnings to say.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The total degree of the chaos; 0 if nothing is random.
    pub fn degree(&self) -> usize {
        self.solution.basis().degree()
    }

    /// The number of free nodes, J.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The rank of the solver's result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The estimated relative error that the degree leaves in the variance: the largest of that of
    /// the field as a whole and that at each probe. It is at most 1, which means no correct digit.
    /// There is none if the solver did not converge.
    pub fn variance_error(&self) -> Option<f64> {
        self.converged().then_some(self.variance_error)
    }

    /// The warnings of this wavenumber. See also [`Model::warnings`].
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Where the time went.
    pub fn times(&self) -> &Times {
        &self.times
    }
}

impl Model {
    /// Solves at one wavenumber, which need not be among the problem's own. `progress` gets the
    /// degree and each step of the solver. The result does not depend on earlier calls.
    ///
    /// # Errors
    /// If a value is not finite at this wavenumber, the mean problem is singular, a bounded field can
    /// make `a` vanish, a far field that the problem asks for has no room, or memory would run out.
    /// Not converging is no error: see [`Run::converged`].
    pub fn solve(&self, wavenumber: f64, progress: &(dyn Fn(usize, &Step) + Sync)) -> Result<Run> {
        let start = Instant::now();
        let media = Media::new(self, wavenumber)?;
        let mut warnings = media.warnings()?;
        warnings.extend(media.check_positivity()?);
        let assembler = media.assembler()?;
        let ring = self.far_field_ring(&assembler)?;
        let mean = assembler.mean().map_err(|error| blame(&self.problem, error))?;
        let assembly = start.elapsed();

        let factor = self.factor("the mean problem", wavenumber, &mean.matrix)?;
        let factorisation = start.elapsed() - assembly;
        let times = Times { assembly, factorisation, solve: factorisation, total: Duration::ZERO };
        let mut search = Search { media: &media, assembler: &assembler, factor, progress, times };
        let (attempt, warning) = search.run(mean)?;
        warnings.extend(warning);
        let mut times = search.times;
        drop(search);

        let (unknowns, rank) = (attempt.unknowns.shape().0, attempt.unknowns.rank());
        let solution = self.solution(&media, &assembler, ring, &attempt)?;
        times.total = start.elapsed();
        let (report, variance_error) = (attempt.report, attempt.estimate.variance.min(1.0));
        Ok(Run { solution, report, unknowns, rank, variance_error, warnings, times })
    }

    /// Unasked, an incident wave gets a far field if there is room for one.
    fn far_field_ring(&self, assembler: &Assembler<'_>) -> Result<Option<fem::FarField>> {
        let output = self.problem.output();
        let by_default = self.problem.incident.is_some() && !output.far_field_angles.is_empty();
        let ring = || {
            let mut random = vec![false; self.mesh.triangles().len()];
            self.inputs.iter().flat_map(|input| input.cells.iter()).for_each(|&c| random[c] = true);
            assembler.far_field(&(0..random.len()).filter(|&cell| random[cell]).collect::<Vec<_>>())
        };
        match &output.far_field_request {
            Some(place) => ring().map(Some).map_err(|error| place.error(error)),
            None if by_default => {
                Ok(ring().inspect_err(|reason| tracing::info!("no far field: {reason}")).ok())
            }
            None => Ok(None),
        }
    }

    /// From the unknowns to the total field on all nodes, in the problem's time convention.
    fn solution(
        &self,
        media: &Media<'_>,
        assembler: &Assembler<'_>,
        ring: Option<fem::FarField>,
        attempt: &Attempt,
    ) -> Result<Solution> {
        let (mut left, right) = self.scattered_field(assembler, &attempt.unknowns);
        let far_field = ring.map(|ring| self.far_field(&ring, left.view(), &right)).transpose()?;
        Zip::from(left.column_mut(0))
            .and(self.mesh.nodes())
            .par_for_each(|value, &point| *value += assembler.incident(point));
        let entry =
            |input: &super::RandomInput| RandomEntry::new(input.name().into(), input.variables());
        Ok(Solution::new(SolutionParts {
            mesh: self.mesh.clone(),
            pml_region: self.pml_region.clone(),
            basis: Arc::clone(&attempt.basis),
            coefficients: self.in_convention(left, right)?,
            wavenumber: media.tone.wavenumber,
            frequency: self.problem.frequencies().and(media.tone.frequency),
            convention: self.problem.convention(),
            entries: self.inputs.iter().map(entry).collect(),
            variance_floor: attempt.estimate.noise,
            far_field,
        }))
    }

    /// The factors of the scattered field on all nodes. Their first columns hold what is not random:
    /// the fixed values, times the constant polynomial.
    fn scattered_field(
        &self,
        assembler: &Assembler<'_>,
        unknowns: &LowRank,
    ) -> (Array2<Complex64>, Array2<Complex64>) {
        let (rows, columns) = (unknowns.left(), unknowns.rank() + 1);
        let mut left = Array2::zeros((self.mesh.nodes().len(), columns));
        Zip::indexed(left.rows_mut()).par_for_each(|node, mut row| {
            match self.space.unknown(node) {
                Some(unknown) => row.slice_mut(s![1..]).assign(&rows.row(unknown)),
                None => row[0] = assembler.fixed_values()[node],
            }
        });
        let mut right = Array2::zeros((unknowns.shape().1, columns));
        right[[0, 0]] = Complex64::ONE;
        right.slice_mut(s![.., 1..]).assign(&unknowns.right());
        (left, right)
    }

    fn far_field(
        &self,
        ring: &fem::FarField,
        left: ArrayView2<'_, Complex64>,
        right: &Array2<Complex64>,
    ) -> Result<FarField> {
        let degrees = &self.problem.output().far_field_angles;
        let radians: Vec<f64> = degrees.iter().map(|angle| angle.to_radians()).collect();
        let pattern = ring.evaluate(&radians, left.select(Axis(0), ring.nodes()).view());
        let pattern = pattern.map_err(|error| self.fault(error))?;
        Ok(FarField::new(degrees.clone(), self.in_convention(pattern, right.clone())?))
    }

    fn in_convention(
        &self,
        mut left: Array2<Complex64>,
        mut right: Array2<Complex64>,
    ) -> Result<LowRank> {
        if self.problem.convention() == TimeConvention::Negative {
            [&mut left, &mut right]
                .into_iter()
                .for_each(|factor| factor.par_mapv_inplace(|z| z.conj()));
        }
        LowRank::new(left, right).map_err(|error| self.fault(error))
    }
}
