//! Eigenpairs on any domain, in two stages whose cost does not grow with the mesh.
//!
//! 1. Nyström's method on about six clusters of points for each mode gives trial functions
//!    v(x) = Σ_j a_j c(x, y_j), with y_j the centroids. Their eigenvalues are several per cent off
//!    for a rough kernel, but their span is good.
//! 2. The Rayleigh-Ritz method in that span, with about forty quadrature points for each mode,
//!    squares the error. It needs only the products vᵀ W C W v, which take C a tile at a time.
//!
//! The modes remain sums of kernels, so they can be evaluated anywhere. All lengths here are in
//! units of the correlation length.

use faer::linalg::matmul::matmul;
use faer::{Accum, ColRef, Mat, MatRef, Par, Side};
use rayon::prelude::*;

use crate::correlation::Correlation;
use crate::orientation::orientation;
use crate::quadrature::{Frame, Quadrature};
use crate::span::Point;
use crate::truncation::Spectrum;
use crate::{Error, MAX_MODES, Truncation};

/// Eigenvalues below this share of the first are rounding error.
const RANK_TOLERANCE: f64 = 1e-12;
/// Eigenvalues that differ by less than this share count as equal. The method splits equal ones by
/// a few parts in a thousand, and a mesh with ten cells across the domain by about as much.
const EQUAL: f64 = 1e-2;
/// Fewer centres than this would save little time.
const FEWEST_CENTRES: usize = 512;
/// The side of a tile of C.
const TILE: usize = 256;

/// Functions Σ_j a_j c(x, y_j), one for each column of coefficients.
#[derive(Clone, Debug)]
pub(crate) struct KernelModes {
    correlation: Correlation,
    frame: Frame,
    centres: Vec<Point>,
    coefficients: Mat<f64>,
}

impl KernelModes {
    /// The points × functions matrix of values, on one thread.
    pub(crate) fn at(&self, points: &[Point]) -> Mat<f64> {
        let kernels = self.correlation.between(&self.frame.coordinates(points), &self.centres);
        let mut values = Mat::zeros(points.len(), self.coefficients.ncols());
        matmul(&mut values, Accum::Replace, &kernels, &self.coefficients, 1.0, Par::Seq);
        values
    }
}

pub(crate) fn solve(
    correlation: Correlation,
    length: [f64; 3],
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<(Spectrum, KernelModes), Error> {
    domain.require_comparable(length)?;
    let frame = Frame { origin: domain.points[0], unit: length };
    let scaled = domain.in_frame(&frame);
    let (measure, true_measure) = (scaled.measure(), domain.measure());
    let mut count = first_count(&correlation, &scaled, truncation)?;
    loop {
        let trial = trial_functions(&correlation, &scaled, count)?;
        let (eigenvalues, mut modes) = rayleigh_ritz(trial, &scaled)?;
        let shares: Vec<_> = eigenvalues.iter().map(|lambda| lambda / measure).collect();
        let eigenvalues: Vec<_> = shares.iter().map(|share| share * true_measure).collect();
        match truncation.apply(&eigenvalues, count, |mode| shares[mode], EQUAL) {
            Err(Error::Unreachable { modes, .. }) if modes == count && count < MAX_MODES => {
                count = MAX_MODES.min(2 * count);
            }
            outcome => {
                let spectrum = outcome?;
                modes.coefficients.truncate(modes.centres.len(), spectrum.eigenvalues.len());
                let unit = [0, 1, 2].map(|k| length[k] * modes.frame.unit[k]);
                modes.frame = Frame { unit, ..frame };
                return Ok((spectrum, modes));
            }
        }
    }
}

/// How many modes to compute at first. A share that is surely out of reach is refused at once.
fn first_count(
    correlation: &Correlation,
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<usize, Error> {
    let Truncation::CapturedVariance(target) = truncation else {
        return Ok(truncation.most_modes());
    };
    let measure = domain.measure();
    let bound = |modes| correlation.most_captured(modes, measure, domain.dimension);
    let counts = Vec::from_iter(1..=MAX_MODES);
    match counts.get(counts.partition_point(|&modes| bound(modes) < target)) {
        Some(least) => Ok((least + least / 3).clamp(FEWEST_CENTRES / 6, MAX_MODES)),
        // On a curved domain the bound is only a guess.
        None if !domain.is_flat() => Ok(MAX_MODES),
        None => Err(Error::Unreachable { target, reached: bound(MAX_MODES), modes: MAX_MODES }),
    }
}

/// Functions that span the leading `count` modes with room to spare, or all that there are.
fn trial_functions(
    correlation: &Correlation,
    domain: &Quadrature,
    count: usize,
) -> Result<KernelModes, Error> {
    let functions = count + count / 3 + 20;
    // The separable kernel prefers modes that oscillate fast along one axis.
    let per_mode = if let Correlation::SeparableExponential = correlation { 12 } else { 6 };
    let centres = (per_mode * count).min(3000).max((2.0 * domain.measure()).min(1500.0) as usize);
    if centres > 2 * FEWEST_CENTRES && domain.measure() < FEWEST_CENTRES as f64 {
        // A kernel whose rank shows on few centres gains nothing from more.
        let few = nystrom(correlation, domain, FEWEST_CENTRES, FEWEST_CENTRES)?;
        if few.coefficients.ncols() < functions.min(FEWEST_CENTRES / 2) {
            return Ok(few);
        }
    }
    nystrom(correlation, domain, centres.max(FEWEST_CENTRES), functions)
}

/// The Nyström interpolants of the leading eigenvectors of W^½ C W^½ on so many centres.
fn nystrom(
    correlation: &Correlation,
    domain: &Quadrature,
    centres: usize,
    functions: usize,
) -> Result<KernelModes, Error> {
    let coarse = domain.coarsened(centres);
    // Kernels narrower than the centres' spacing would add up to spikes. Wider ones have nearly
    // the same leading modes, and the second stage uses the true kernel.
    let spacing = coarse.side(coarse.measure() / coarse.len() as f64);
    let frame = Frame { origin: [0.0; 3], unit: [spacing.max(1.0); 3] };
    let centres = frame.coordinates(&coarse.points);

    let roots: Vec<f64> = coarse.weights.iter().map(|weight| weight.sqrt()).collect();
    let roots = ColRef::from_slice(&roots).as_diagonal();
    let matrix = roots * correlation.between(&centres, &centres) * roots;
    let (eigenvalues, vectors) =
        leading_eigenpairs(matrix.as_ref(), functions, RANK_TOLERANCE / 10.0)?;
    let coefficients = roots * scale_columns(vectors, |m| eigenvalues[m].recip());
    Ok(KernelModes { correlation: correlation.clone(), frame, centres, coefficients })
}

/// The Ritz values λ, and the Ritz functions scaled to √λ φ.
fn rayleigh_ritz(
    trial: KernelModes,
    domain: &Quadrature,
) -> Result<(Vec<f64>, KernelModes), Error> {
    let functions = trial.coefficients.ncols();
    // Four points for each correlation length resolve the kernel.
    let resolving = 4f64.powi(domain.dimension as i32) * domain.measure();
    let points = (30 * functions).max(resolving as usize).clamp(3000, 16_000);
    // Clusters of one or two points make a more ragged rule than the points themselves.
    let rule = domain.coarsened(if domain.len() < 3 * points / 2 { domain.len() } else { points });

    let blocks: Vec<_> = rule.points.par_chunks(TILE).map(|points| trial.at(points)).collect();
    let values = Mat::from_fn(rule.len(), functions, |p, m| blocks[p / TILE][(p % TILE, m)]);
    drop(blocks);
    let weighted = ColRef::from_slice(&rule.weights).as_diagonal() * &values;

    let gram = values.transpose() * &weighted;
    let (norms, directions) = leading_eigenpairs(gram.as_ref(), functions, RANK_TOLERANCE)?;
    let orthonormal = scale_columns(directions, |m| norms[m].sqrt().recip());
    let form = quadratic_form(&trial.correlation, &rule, weighted.as_ref());
    let projected = orthonormal.transpose() * form * &orthonormal;
    let (eigenvalues, vectors) = leading_eigenpairs(projected.as_ref(), functions, RANK_TOLERANCE)?;

    let ritz = orthonormal * vectors;
    let oriented = &ritz * orientation(&eigenvalues, (values * &ritz).as_ref());
    let coefficients = &trial.coefficients * scale_columns(oriented, |m| eigenvalues[m].sqrt());
    Ok((eigenvalues, KernelModes { coefficients, ..trial }))
}

/// Vᵀ C V on the points of a rule, from the tiles of C on and below its diagonal.
fn quadratic_form(correlation: &Correlation, rule: &Quadrature, v: MatRef<f64>) -> Mat<f64> {
    let mut lower = Mat::zeros(v.nrows(), v.ncols());
    let tiles = lower.par_row_chunks_mut(TILE).zip(rule.points.par_chunks(TILE)).enumerate();
    tiles.with_max_len(1).for_each(|(row, (mut sum, points))| {
        for (column, others) in rule.points.chunks(TILE).enumerate().take(row + 1) {
            let mut tile = correlation.between(points, others);
            if column == row {
                for (p, &weight) in rule.weights[row * TILE..][..points.len()].iter().enumerate() {
                    tile[(p, p)] = correlation.within_cell(rule.side(weight), rule.dimension);
                }
            }
            let share = if column == row { 0.5 } else { 1.0 };
            let v = v.subrows(column * TILE, others.len());
            matmul(&mut sum, Accum::Add, &tile, v, share, Par::Seq);
        }
    });
    let half = v.transpose() * lower;
    &half + half.transpose()
}

/// At most `count` eigenpairs, falling, of those above `tolerance` times the largest eigenvalue.
fn leading_eigenpairs(
    matrix: MatRef<f64>,
    count: usize,
    tolerance: f64,
) -> Result<(Vec<f64>, Mat<f64>), Error> {
    // The solver's thresholds are absolute, so give it entries of size 1.
    let scale = matrix.norm_max();
    let eigen = (matrix / scale).self_adjoint_eigen(Side::Lower);
    let eigen = eigen.map_err(|_| Error::Eigensolver { order: matrix.nrows() })?;
    let falling = eigen.S().column_vector().reverse_rows();
    let kept = falling.iter().take(count).take_while(|&&lambda| lambda > tolerance * falling[0]);
    let eigenvalues: Vec<f64> = kept.map(|lambda| scale * lambda).collect();
    let vectors = eigen.U().reverse_cols().subcols(0, eigenvalues.len()).to_owned();
    Ok((eigenvalues, vectors))
}

fn scale_columns(mut matrix: Mat<f64>, factor: impl Fn(usize) -> f64) -> Mat<f64> {
    matrix.col_iter_mut().enumerate().for_each(|(m, mut column)| column *= factor(m));
    matrix
}
