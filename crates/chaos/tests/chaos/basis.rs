use approx::{assert_abs_diff_eq, assert_relative_eq};
use ndarray::{Array2, Axis, array, s};
use stochelm_chaos::Family::{Hermite, Legendre};
use stochelm_chaos::{Basis, Error, MultiIndex, term_count};

use crate::tensor_rule;

#[test]
fn terms_go_by_degree_with_the_constant_first() {
    let basis = Basis::new(&[Legendre, Hermite], 2).unwrap();
    assert_eq!(basis.multi_indices(), array![[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]);
}

#[test]
fn raising_the_degree_only_appends_terms() {
    let [low, high] = [3, 4].map(|q| Basis::new(&[Legendre; 6], q).unwrap().multi_indices());
    assert_eq!((low.nrows(), high.nrows()), (84, 210));
    assert_eq!(low, high.slice(s![..84, ..]));
}

#[test]
fn no_variables_leave_the_constant() {
    let basis = Basis::new(&[], 5).unwrap();
    assert_eq!(basis.evaluate(&[]).unwrap(), array![1.0]);
    assert_eq!(basis.sample(3, 0).dim(), (3, 0));
    assert_eq!(
        Basis::from_multi_indices(&[], basis.multi_indices().view()).unwrap().term_count(),
        1
    );
}

#[test]
fn huge_bases_are_counted_and_refused_without_overflow() {
    assert_eq!(term_count(225, 2), Some(25_651));
    assert_eq!(term_count(2, 100_000), Some(5_000_150_001));
    assert_eq!(term_count(8, 100_000), None);
    assert_eq!(term_count(usize::MAX, usize::MAX), None);
    assert_eq!(Basis::new(&[Hermite], 100_000), Err(Error::Degree { degree: 100_000 }));
    let error = Error::TooManyTerms { variables: 225, degree: 30 };
    assert_eq!(Basis::new(&[Hermite; 225], 30), Err(error));
}

#[test]
fn polynomials_match_their_closed_forms() {
    let x: f64 = 0.7;
    let t = x / 3f64.sqrt();
    let third = |family| Basis::new(&[family], 3).unwrap().evaluate(&[x]).unwrap()[3];
    let legendre = 7f64.sqrt() * (2.5 * t.powi(3) - 1.5 * t);
    assert_relative_eq!(third(Legendre), legendre, max_relative = 1e-14);
    let hermite = (x.powi(3) - 3.0 * x) / 6f64.sqrt();
    assert_relative_eq!(third(Hermite), hermite, max_relative = 1e-14);

    let basis = Basis::new(&[Legendre, Hermite], 6).unwrap();
    let both = basis.number_of(&MultiIndex::new(&[3, 3])).unwrap();
    let rows = basis.evaluate_rows(array![[x, x], [x, -x]].view()).unwrap();
    assert_relative_eq!(rows[[0, both]], legendre * hermite, max_relative = 1e-14);
    assert_relative_eq!(rows[[1, both]], -legendre * hermite, max_relative = 1e-14);
}

#[test]
fn gauss_rules_give_the_moments_of_their_distributions() {
    for k in 0..40 {
        let uniform = 3f64.powi(k) / f64::from(2 * k + 1);
        let normal = (1..=k).map(|i| f64::from(2 * i - 1)).product();
        for (family, exact) in [(Legendre, uniform), (Hermite, normal)] {
            let rule = tensor_rule(&[family], k as usize + 1);
            let moment: f64 = rule.iter().map(|(x, w)| w * x[0].powi(2 * k)).sum();
            assert_relative_eq!(moment, exact, max_relative = 1e-11);
        }
    }
    assert_eq!(Hermite.gauss_rule(0), Err(Error::GaussPoints { points: 0 }));
}

#[test]
fn polynomials_stay_orthonormal_at_high_degree() {
    for (family, degree) in [(Legendre, 30), (Hermite, 30), (Legendre, 150), (Hermite, 150)] {
        let basis = Basis::new(&[family], degree).unwrap();
        let mut defect = Array2::<f64>::eye(degree + 1);
        for (point, weight) in tensor_rule(&[family], degree + 20) {
            let psi = basis.evaluate(&point).unwrap().insert_axis(Axis(1));
            defect.scaled_add(-weight, &psi.dot(&psi.t()));
        }
        assert!(defect.iter().all(|entry| entry.abs() < 1e-11), "{family:?} at {degree}");
    }
}

#[test]
fn samples_repeat_and_follow_their_distributions() {
    let basis = Basis::new(&[Legendre, Hermite], 1).unwrap();
    let samples = basis.sample(200_000, 7);
    assert_eq!(basis.sample(10, 7), samples.slice(s![..10, ..]));
    assert_ne!(basis.sample(10, 8), samples.slice(s![..10, ..]));
    for (column, kurtosis) in samples.columns().into_iter().zip([1.8, 3.0]) {
        let moment = |k| column.mapv(|x| x.powi(k)).mean().unwrap();
        assert_abs_diff_eq!(moment(1), 0.0, epsilon = 0.01);
        assert_abs_diff_eq!(moment(2), 1.0, epsilon = 0.015);
        assert_abs_diff_eq!(moment(4), kurtosis, epsilon = 0.1);
    }
}

#[test]
fn stored_multi_indices_are_checked_entry_by_entry() {
    let families = [Legendre, Hermite, Legendre];
    let basis = Basis::new(&families, 3).unwrap();
    let mut stored = basis.multi_indices();
    assert_eq!(Basis::from_multi_indices(&families, stored.view()), Ok(basis));
    assert!(Basis::from_multi_indices(&families[..2], stored.view()).is_err());
    assert!(Basis::from_multi_indices(&families, stored.slice(s![..19, ..])).is_err());
    assert!(Basis::from_multi_indices(&families, stored.slice(s![..0, ..])).is_err());
    stored[[5, 2]] += 1;
    assert_eq!(Basis::from_multi_indices(&families, stored.view()), Err(Error::Order { term: 5 }));
    stored.fill(u32::MAX);
    assert!(Basis::from_multi_indices(&families, stored.view()).is_err());
}

#[test]
fn a_listed_basis_is_closed_downwards_and_has_the_whole_one_s_galerkin_entries() {
    let families = [Legendre, Hermite, Legendre];
    let index = |degrees: [usize; 3]| stochelm_chaos::MultiIndex::new(&degrees);
    let listed = Basis::holding(&families, [index([2, 1, 0]), index([3, 0, 0])]).unwrap();
    let linear = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]];
    let higher = [[2, 0, 0], [1, 1, 0], [3, 0, 0], [2, 1, 0]];
    assert!(listed.terms().eq([linear, higher].concat().into_iter().map(index)));
    let margin = [[1, 0, 1], [0, 2, 0], [0, 1, 1], [0, 0, 2], [4, 0, 0], [3, 1, 0]];
    assert_eq!(listed.margin(), margin.map(index));

    let whole = Basis::new(&families, 3).unwrap();
    assert_eq!(Basis::holding(&families, whole.terms()).as_ref(), Ok(&whole));
    assert_eq!(whole.margin().len(), 15);
    let places: Vec<_> = listed.terms().map(|alpha| whole.number_of(&alpha).unwrap()).collect();
    for alpha in whole.terms() {
        let [own, all] =
            [&listed, &whole].map(|it| it.triple_product_matrix(&alpha).unwrap().to_dense());
        assert_eq!(own, all.select(ndarray::Axis(0), &places).select(ndarray::Axis(1), &places));
    }
}
