use ndarray::linalg::kron;
use ndarray::{Array2, Axis, concatenate};
use num_complex::Complex64;
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use sprs::{CsMat, TriMat};
use stochelm_lowrank::kernels::{Kernels, Precision, RowSketch, adjoint, is_symmetric};
use stochelm_lowrank::{Error, KroneckerSum};

use crate::{Generator, assert_close, dense, factored, matrix, norm, number, seeded};

type Terms = Vec<(CsMat<Complex64>, CsMat<f64>)>;

/// Real and complex entries at random places, so that some rows are long and others empty.
fn sparse(generator: &mut Generator, size: usize, symmetric: bool) -> CsMat<Complex64> {
    let mut entries = TriMat::new((size, size));
    for _ in 0..generator.random_range(1..6 * size) {
        let (i, j) = (generator.random_range(0..size), generator.random_range(0..size));
        let value = number(generator);
        let value = if generator.random_bool(0.7) { value.re.into() } else { value };
        entries.add_triplet(i, j, value);
        if symmetric {
            entries.add_triplet(j, i, value);
        }
    }
    if generator.random() { entries.to_csr() } else { entries.to_csc() }
}

fn terms(generator: &mut Generator, (rows, columns): (usize, usize), symmetric: bool) -> Terms {
    let mut terms = vec![(sparse(generator, rows, symmetric), CsMat::eye(columns))];
    for _ in 0..generator.random_range(0..4) {
        let g = sparse(generator, columns, symmetric).map(|z| z.re);
        terms.push((sparse(generator, rows, symmetric), g));
    }
    terms
}

/// Σ K_t ⊗ G_tᵀ, which acts on the rows of X laid end to end.
fn kronecker_matrix(terms: &Terms) -> Array2<Complex64> {
    let term = |(k, g): &(CsMat<_>, CsMat<f64>)| {
        kron(&k.to_dense(), &g.to_dense().t().mapv(Complex64::from))
    };
    terms.iter().map(term).reduce(|sum, term| sum + term).unwrap()
}

fn times(matrix: &Array2<Complex64>, x: &Array2<Complex64>) -> Array2<Complex64> {
    matrix.dot(&x.flatten()).into_shape_with_order(x.dim()).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_operator_and_its_adjoint_match_the_kronecker_matrix(
        shape in (1..70usize, 1..14usize), rank in 0..6usize, symmetric: bool, seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let terms = terms(generator, shape, symmetric);
        let explicit = kronecker_matrix(&terms);
        let operator = KroneckerSum::new(terms).unwrap();
        let x = factored(generator, shape, rank);

        prop_assert!(operator.is_symmetric() || !symmetric);
        prop_assert!(!operator.is_symmetric() || norm(&(&explicit - &explicit.t())) < 1e-12);
        for (operator, explicit) in [(operator.adjoint(), adjoint(explicit.view())), (operator, explicit)] {
            let expected = times(&explicit, &dense(&x));
            assert_close(&operator.apply(dense(&x).view()).unwrap(), &expected);
            assert_close(&dense(&operator.apply_factored(&x).unwrap()), &expected);
            let stored = (0..operator.term_count()).map(|t| operator.term(t).unwrap()).collect();
            assert_close(&kronecker_matrix(&stored), &explicit);
        }
    }

    #[test]
    fn one_entry_breaks_a_symmetry_unless_it_is_rounding(size in 2..30usize, seed: u64) {
        let generator = &mut Generator::seed_from_u64(seed);
        let ones = CsMat::<f64>::eye(size).map(|&x| Complex64::from(x));
        let symmetric = &sparse(generator, size, true).to_csr() + &ones;
        let row = generator.random_range(0..size);
        let column = (row + generator.random_range(1..size)) % size;
        for (change, expected) in [(1e-6, false), (1e-15, true)] {
            let mut changed = symmetric.clone();
            let entry = changed.get(row, column).copied().unwrap_or_default();
            changed.insert(row, column, entry + change);
            prop_assert_eq!(is_symmetric(changed.view()), expected);
        }
    }

    #[test]
    fn a_spatial_product_matches_the_dense_one(
        rows in 1..90usize, width in 0..30usize, symmetric: bool, seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let terms = terms(generator, (rows, 3), symmetric);
        let operator = KroneckerSum::new(terms.clone()).unwrap();
        let block = matrix(generator, width, rows).reversed_axes();

        for (t, (k, _)) in terms.iter().enumerate() {
            let found = operator.spatial_product(t, block.view()).unwrap();
            assert_close(&found, &k.to_dense().dot(&block));
        }
        let beyond = operator.spatial_product(terms.len(), block.view());
        prop_assert!(beyond.unwrap_err().to_string().starts_with("there is no term"));
        prop_assert!(operator.spatial_product(0, Array2::zeros((rows + 1, 1)).view()).is_err());
    }

    #[test]
    fn the_residual_norm_matches_the_dense_one(
        shape in (1..150usize, 1..90usize), ranks in (0..9usize, 0..4usize), seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let terms = terms(generator, shape, false);
        let (x, rhs) = (factored(generator, shape, ranks.0), factored(generator, shape, ranks.1));
        let residual = terms.iter().fold(dense(&rhs), |residual, (k, g)| {
            residual - k.to_dense().dot(&dense(&x)).dot(&g.to_dense().mapv(Complex64::from))
        });
        let found = KroneckerSum::new(terms).unwrap().residual_norm(&x, &rhs).unwrap();
        prop_assert!((found - norm(&residual)).abs() <= 1e-13 * norm(&residual));
    }

    #[test]
    fn the_projection_kernels_match_plain_products(
        rows in 1..150usize, widths in (1..9usize, 1..70usize),
        symmetric: bool, mirrored: bool, seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let mut terms = terms(generator, (rows, 3), symmetric);

        let mut operator = KroneckerSum::new(terms.clone()).unwrap();
        if mirrored {
            operator = operator.adjoint();
            terms.iter_mut().for_each(|(k, _)| *k = k.transpose_view().map(Complex64::conj));
        }
        let (old, new) = (matrix(generator, rows, widths.0), matrix(generator, rows, widths.1));
        let (blocks, basis) = ([old.view(), new.view()], concatenate![Axis(1), old, new]);
        let entries = (0..rows).map(|row| (row as u32 % 5, number(generator).re)).collect();
        let sketch = RowSketch { rows: 5, entries };
        let weights: Vec<_> = terms.iter().map(|_| matrix(generator, basis.ncols(), widths.1)).collect();

        let mut combination = Array2::zeros(new.dim());
        for (((k, _), image), weight) in terms.iter().zip(operator.project(&blocks, &sketch, Precision::Double)).zip(&weights) {
            let (k, left) = (k.to_dense(), adjoint(basis.view()));
            assert_close(&image.projected, &left.dot(&k).dot(&new));
            assert_close(&image.sketched, &sketch.apply(k.dot(&new).view()));
            if symmetric {
                assert_close(&image.projected_adjoint.unwrap(), &left.dot(&adjoint(k.view())).dot(&new));
            }
            combination += &k.dot(&basis).dot(weight);
        }
        for ((k, _), image) in terms.iter().zip(operator.sketch(new.view(), &sketch)) {
            assert_close(&image, &sketch.apply(k.to_dense().dot(&new).view()));
        }
        assert_close(&operator.combine(&blocks, &weights, Precision::Double), &combination);
    }

    #[test]
    fn single_precision_keeps_six_digits_in_any_units(
        rows in 1..700usize, width in 1..30usize, exponent in -60..60, seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let terms = terms(generator, (rows, 3), true);
        let operator = KroneckerSum::new(terms.clone()).unwrap();
        let basis = matrix(generator, rows, width) * 10f64.powi(exponent);
        let weights: Vec<_> = terms.iter().map(|_| matrix(generator, width, width) * 1e-45).collect();
        let sketch = RowSketch { rows: 1, entries: vec![(0, 1.0); rows] };
        let is_near = |found: &Array2<Complex64>, exact: Array2<Complex64>| norm(&(found - &exact)) <= 3e-6 * norm(&exact);

        let images = operator.project(&[basis.view()], &sketch, Precision::Single);
        let mut combination = Array2::zeros(basis.dim());
        for (((k, _), image), weight) in terms.iter().zip(images).zip(&weights) {
            prop_assert!(is_near(&image.projected, adjoint(basis.view()).dot(&(k * &basis))));
            combination += &(k * &basis.dot(weight));
        }
        prop_assert!(is_near(&operator.combine(&[basis.view()], &weights, Precision::Single), combination));
    }
}

#[test]
fn bad_terms_are_named() {
    let k = |size| CsMat::<f64>::eye(size).map(|&x| Complex64::from(x));
    let error = |terms: Terms| KroneckerSum::new(terms).unwrap_err();

    assert_eq!(error(vec![]), Error::NoTerms);
    let unequal = error(vec![(k(3), CsMat::eye(2)), (k(4), CsMat::eye(2))]);
    assert_eq!(unequal.to_string(), "K_1 is 4 × 4, but must be 3 × 3");
    let poisoned = error(vec![(k(3), CsMat::<f64>::eye(2).map(|_| f64::NAN))]);
    assert_eq!(poisoned.to_string(), "G_0 has an entry that is not a finite number");
}
