//! Model problems, and the dense arithmetic that checks their solutions.

use faer::Mat;
use faer::linalg::solvers::Solve;
use ndarray::Array2;
use ndarray::linalg::kron;
use num_complex::Complex64;
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sprs::{CsMat, TriMat};
use stochelm_krylov::{Error, Factor, Method, Options, Report, Solver};
use stochelm_lowrank::{KroneckerSum, LowRank};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn random(seed: u64, rows: usize, columns: usize) -> Array2<Complex64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut part = || generator.random_range(-1.0..1.0);
    Array2::from_shape_simple_fn((rows, columns), || Complex64::new(part(), part()))
}

pub(crate) fn norm(a: &Array2<Complex64>) -> f64 {
    a.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

pub(crate) fn sparse<const N: usize>(rows: [[f64; N]; N]) -> CsMat<f64> {
    CsMat::csr_from_dense(ndarray::arr2(&rows).view(), 0.0)
}

pub(crate) fn complex(a: &CsMat<f64>) -> CsMat<Complex64> {
    a.map(|&x| x.into())
}

/// −Δ − k² on a grid of these sides with unit spacing, absorbing at its rim, with a drift along the
/// first axis.
pub(crate) fn helmholtz(sides: &[usize], k: f64, drift: f64) -> CsMat<Complex64> {
    let size = sides.iter().product();
    let mut matrix = TriMat::new((size, size));
    for node in 0..size {
        matrix.add_triplet(node, node, Complex64::from(-k * k));
        let mut stride = 1;
        for &side in sides {
            let place = node / stride % side;
            for (inside, sign) in [(place > 0, -1isize), (place + 1 < side, 1)] {
                if inside {
                    let skew = if stride == 1 { drift * sign as f64 } else { 0.0 };
                    let neighbour = node.strict_add_signed(sign * stride as isize);
                    matrix.add_triplet(node, neighbour, Complex64::from(skew - 1.0));
                }
                matrix.add_triplet(
                    node,
                    node,
                    if inside { Complex64::ONE } else { Complex64::I * k },
                );
            }
            stride *= side;
        }
    }
    matrix.to_csr()
}

/// Multiplication by one of two uniform variables, each up to degree `terms − 1`.
pub(crate) fn variable(which: usize, terms: usize) -> CsMat<f64> {
    let mut jacobi = TriMat::new((terms, terms));
    for d in 1..terms {
        let weight = 3f64.sqrt() * d as f64 / (4.0 * (d * d) as f64 - 1.0).sqrt();
        jacobi.add_triplet(d - 1, d, weight);
        jacobi.add_triplet(d, d - 1, weight);
    }
    let mut factors: [CsMat<f64>; 2] = [jacobi.to_csr(), CsMat::eye(terms)];
    factors.rotate_left(which);
    sprs::kronecker_product(factors[0].view(), factors[1].view())
}

pub(crate) struct Model {
    pub(crate) terms: Vec<(CsMat<Complex64>, CsMat<f64>)>,
    pub(crate) rhs: LowRank,
}

impl Model {
    /// A wave on a square grid in a medium with two random modes of this relative strength.
    pub(crate) fn new(side: usize, terms_per_variable: usize, strength: f64, drift: f64) -> Self {
        let (k, size, columns) = (0.8, side * side, terms_per_variable.pow(2));
        let mut terms = vec![(helmholtz(&[side, side], k, drift), CsMat::eye(columns))];
        for which in 0..2 {
            let mode =
                |node: usize| strength * k * k * ((which * node) as f64 / size as f64 * 3.0).cos();
            let values = (0..size).map(|node| mode(node).into()).collect();
            let mass = CsMat::new((size, size), (0..=size).collect(), (0..size).collect(), values);
            terms.push((mass, variable(which, terms_per_variable)));
        }
        let constant = Array2::from_shape_fn((columns, 1), |(p, _)| f64::from(p == 0).into());
        Self { terms, rhs: LowRank::new(random(1, size, 1), constant).unwrap() }
    }

    pub(crate) fn solve(
        &self,
        options: Options,
        guess: Option<&LowRank>,
    ) -> Result<(LowRank, Report), Error> {
        let factor = Factor::new(self.terms[0].0.view())?;
        let operator = KroneckerSum::new(self.terms.clone())?;
        let solver = Solver::new(&operator, &factor).options(options);
        match guess {
            Some(guess) => solver.start_from(guess).solve(&self.rhs),
            None => solver.solve(&self.rhs),
        }
    }

    /// Dense LU of the Kronecker matrix.
    pub(crate) fn direct_solution(&self) -> Array2<Complex64> {
        let term =
            |(k, g): &(CsMat<_>, CsMat<f64>)| kron(&k.to_dense(), &complex(g).to_dense().t());
        let matrix = self.terms.iter().map(term).reduce(|sum, term| sum + term).unwrap();
        let rhs = self.rhs.to_dense().into_shape_with_order((matrix.nrows(), 1)).unwrap();
        dense_solve(&matrix, &rhs).into_shape_with_order(self.rhs.shape()).unwrap()
    }

    pub(crate) fn relative_residual(&self, x: &LowRank) -> f64 {
        let (x, rhs) = (x.to_dense(), self.rhs.to_dense());
        let image = |(k, g): &(CsMat<Complex64>, CsMat<f64>)| (k * &x).dot(&complex(g).to_dense());
        norm(&self.terms.iter().map(image).fold(rhs.clone(), |r, image| r - image)) / norm(&rhs)
    }
}

pub(crate) fn dense_solve(a: &Array2<Complex64>, b: &Array2<Complex64>) -> Array2<Complex64> {
    let convert = |a: &Array2<Complex64>| Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]]);
    let x = convert(a).partial_piv_lu().solve(convert(b));
    Array2::from_shape_fn(b.dim(), |index| x[index])
}

pub(crate) fn options(method: Method, tolerance: f64) -> Options {
    let mut options = Options::default();
    (options.method, options.tolerance) = (method, tolerance);
    options
}
