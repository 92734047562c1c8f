//! The eigenpairs of a cross-section: all of them on a small port, and otherwise the Ritz pairs of a
//! subspace that inverse iteration finds.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use num_complex::Complex64;

use super::dense::{self, Matrix};
use super::section::{CrossSection, Form};

/// The fewest modes that a subspace holds. A port with up to twice as many nodes keeps all its modes.
const FEWEST: usize = 32;
/// A subspace reaches down to a β² of minus this many times the largest κ².
const DEPTH: f64 = 3.0;
/// Modes count as near their cut-on down to a β² of minus this share of the largest κ².
const NEAR_CUT_ON: f64 = 0.5;
/// The search ends at this residual, relative to the spread of the eigenvalues, or else after so
/// many rounds.
const RESIDUAL: f64 = 1e-8;
const MOST_ROUNDS: usize = 20;

/// Eigenpairs in descending order of Re β².
#[derive(Clone)]
pub(super) struct Spectrum {
    /// β².
    pub(super) values: Vec<Complex64>,
    /// Each mode as a column, with a mean square of 1.
    pub(super) modes: Matrix,
    /// The rows that give each mode's amplitude in a field.
    pub(super) duals: Matrix,
}

impl Spectrum {
    /// The Ritz pairs in the span of some columns, or all pairs. There are none if M is singular.
    pub(super) fn new(section: &CrossSection, subspace: Option<&Matrix>) -> Option<Self> {
        let basis = subspace.cloned().unwrap_or_else(|| Mat::identity(section.size, section.size));
        // Symmetric matrices keep their symmetry, and Hermitian ones their balance of power.
        let test = if section.is_symmetric { dense::transpose } else { dense::adjoint }(&basis);
        let tested_mass = section.tested(&test, Form::Mass);
        let mass = &tested_mass * &basis;
        let reduced = dense::solve(&mass, &(section.tested(&test, Form::Operator) * &basis));
        let eigen = dense::is_finite(&reduced).then(|| reduced.eigen().ok())??;

        let mut order: Vec<usize> = (0..basis.ncols()).collect();
        order.sort_by(|&p, &q| eigen.S()[q].re.total_cmp(&eigen.S()[p].re));
        let modes = section.normalised(&(&basis * dense::columns(&eigen.U().to_owned(), &order)));
        let duals = dense::solve(&(&tested_mass * &modes), &tested_mass);
        let values = order.iter().map(|&n| eigen.S()[n]).collect();
        dense::is_finite(&duals).then_some(Self { values, modes, duals })
    }

    /// The spectrum, and on a large port the subspace that holds it. The iteration is shifted by
    /// `gap` above the largest κ².
    pub(super) fn search(section: &CrossSection, gap: f64) -> Option<(Self, Option<Matrix>)> {
        let (mut basis, mut count) = (Mat::zeros(section.size, 0), FEWEST);
        let mut rounds = 0;
        while 2 * count < section.size {
            let column = |i, j| if j < basis.ncols() { basis[(i, j)] } else { noise(i, j).into() };
            basis = iterate(
                section,
                (section.ceiling + gap).into(),
                Mat::from_fn(section.size, count, column),
                2,
            )?;
            let spectrum = Self::new(section, Some(&basis))?;
            rounds += 1;
            if spectrum.values[count - 1].re > -DEPTH * section.ceiling {
                (count, rounds) = (count + count / 2, 0);
            } else if rounds == MOST_ROUNDS || spectrum.residual(section) < RESIDUAL {
                return Some((spectrum, Some(basis)));
            }
        }
        Some((Self::new(section, None)?, None))
    }

    /// How many of the first modes propagate, or are near their cut-on. It is at least 1.
    pub(super) fn leading(&self, section: &CrossSection) -> usize {
        let counts =
            |&value: &Complex64| propagates(value) || value.re > -NEAR_CUT_ON * section.ceiling;
        self.values.iter().rposition(counts).map_or(1, |last| last + 1)
    }

    /// The largest residual of those modes.
    fn residual(&self, section: &CrossSection) -> f64 {
        let leading: Vec<usize> = (0..self.leading(section)).collect();
        let modes = dense::columns(&self.modes, &leading);
        let weighted = section.times(Form::Mass, &modes);
        let defect =
            section.times(Form::Operator, &modes) - dense::scaled(&weighted, |_, n| self.values[n]);
        let ratio = |&n: &usize| {
            (dense::inner(&defect, &defect, n) / dense::inner(&weighted, &weighted, n)).re
        };
        let spread = (self.values[0] - self.values[self.values.len() - 1]).norm();
        leading.iter().map(ratio).fold(0.0, f64::max).sqrt() / spread
    }
}

/// An orthonormal basis of ((A − σM)⁻¹ M)^{2 steps} times some columns.
pub(super) fn iterate(
    section: &CrossSection,
    shift: Complex64,
    mut basis: Matrix,
    steps: usize,
) -> Option<Matrix> {
    let entry = |&([row, column], [a, m, _]): &([usize; 2], [Complex64; 3])| {
        (a - shift * m).is_finite().then(|| Triplet::new(row, column, a - shift * m))
    };
    let entries: Vec<_> = section.entries.iter().map(entry).collect::<Option<_>>()?;
    let matrix =
        SparseColMat::<usize, _>::try_new_from_triplets(section.size, section.size, &entries);
    let factor = matrix.ok()?.sp_lu().ok()?;
    let apply = |columns: &Matrix| {
        let image = factor.solve(section.times(Form::Mass, columns));
        dense::scaled(&image, |_, _| shift.norm().max(f64::MIN_POSITIVE).into())
    };
    for _ in 0..steps {
        let image = apply(&apply(&basis));
        basis = dense::is_finite(&image).then(|| image.qr().compute_thin_Q())?;
    }
    Some(basis)
}

/// β, on the branch where e^{−iβz} travels outwards or decays. The cut lies along the positive
/// imaginary axis of β², which neither loss nor rounding reaches.
pub(super) fn axial_wavenumber(square: Complex64) -> Complex64 {
    let root = square.sqrt();
    if root.im > root.re { -root } else { root }
}

/// Whether a mode with this β² advances by more than a quarter of a radian while it falls by 1/e.
pub(super) fn propagates(square: Complex64) -> bool {
    let beta = axial_wavenumber(square);
    4.0 * beta.re > beta.im.abs()
}

/// A fixed number between −½ and ½ that shares no symmetry with any mesh.
fn noise(row: usize, column: usize) -> f64 {
    let mix = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = mix(mix(mix(row as u64 + 1) ^ column as u64));
    (bits >> 11) as f64 / (1_u64 << 53) as f64 - 0.5
}
