//! Sampling on a reduced basis.

use std::sync::Arc;

use proptest::prelude::*;
use stochelm_krylov::Cancel;
use stochelm_uq::{Affine, Band, Goal, Method, Point, ReducedBasis, Separable, Shortfall, sample};

use crate::rod::*;

pub(crate) fn grown(model: Arc<dyn Separable>, band: &Band) -> ReducedBasis {
    let (goal, control) = (Goal::default(), Cancel::new());
    let middle = Point { swept: &band.middle(), xi: &model.variables().origin() };
    let factor = model.factor(middle, &model.system(middle).unwrap().matrix, &control).unwrap();
    let mut basis =
        ReducedBasis::new(Affine::new(model, band, &goal, &control).unwrap().unwrap(), &goal);
    assert!(basis.grow(band, &factor, &goal, &control).unwrap());
    basis
}

#[test]
fn one_basis_serves_a_band_of_resonances_and_the_wavenumbers_between_its_runs() {
    let model = Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.05));
    let basis = grown(model.clone(), &Band::new(vec![vec![1.0], vec![5.0], vec![9.0]]));
    assert!(basis.rank() < SIZE);
    for k in [1.0, 1.55, 4.7, 9.0] {
        let outcome = basis.sample(&[k], &Goal::default(), &Cancel::new()).unwrap().unwrap();
        assert!(outcome.rank < basis.rank() && outcome.budget.variance() <= 0.01);
        assert_tip(&outcome.surrogate, &*model, &[k], 0.005);
    }
}

#[test]
fn a_kink_in_a_coefficient_costs_no_accuracy() {
    let model = Arc::new(rod(|xi| 1.0 + 3.0 * xi.max(0.0), 0.1));
    let outcome = sample(model.clone(), &[4.0], &Goal::default(), &Cancel::new()).unwrap();
    assert!(matches!(outcome.surrogate.method(), Method::Reduced(_)));
    assert_tip(&outcome.surrogate, &*model, &[4.0], 0.005);
}

#[test]
fn a_resonance_without_loss_has_a_heavy_tail() {
    let model = Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.0));
    let outcome = sample(model, &[4.65], &Goal::default(), &Cancel::new()).unwrap();
    assert!(matches!(outcome.budget.shortfall, Some(Shortfall::HeavyTail(index)) if index < 1.4));
}

#[test]
fn stored_vectors_give_the_same_run_again() {
    let (model, band) =
        (Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.05)), Band::new(vec![vec![2.0], vec![6.0]]));
    let (first, goal, control) = (grown(model.clone(), &band), Goal::default(), Cancel::new());
    let mut second =
        ReducedBasis::new(Affine::new(model, &band, &goal, &control).unwrap().unwrap(), &goal);
    second.restore(&first.grown());
    let variances = [first, second].map(|it| {
        it.sample(&[3.0], &goal, &control).unwrap().unwrap().surrogate.field().variance()
    });
    assert_eq!(variances[0], variances[1]);
}

#[test]
fn the_peaks_hold_the_largest_mean_and_variance() {
    let outcome =
        sample(Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.05)), &[7.0], &Goal::default(), &Cancel::new());
    let surrogate = outcome.unwrap().surrogate.conjugated();
    let [peaks, all] = [&surrogate.peaks().unwrap(), surrogate.field()].map(|rows| {
        [rows.mean().mapv(|z| z.norm()), rows.variance()]
            .map(|it| it.fold(0.0, |p: f64, &q| p.max(q)))
    });
    assert!((0..2).all(|i| (peaks[i] / all[i] - 1.0).abs() < 1e-9));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn any_realisation_is_that_of_a_dense_solve(k in 1.0..12.0, x in -1.7..1.7, y in -4.0..4.0) {
        let model = Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.02));
        let goal = Goal { tolerance: 1e-3, ..Goal::default() };
        let outcome = sample(model.clone(), &[k], &goal, &Cancel::new()).unwrap();
        prop_assert!(error_at(&outcome.surrogate, &*model, &[k], [x, y]) < 1e-3);
    }
}
