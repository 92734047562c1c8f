use stochelm_kl::Kernel::{Cosine, Exponential, Gaussian, Matern, SeparableExponential};
use stochelm_kl::Truncation::{CapturedVariance, Modes};
use stochelm_kl::{Covariance, Error, MAX_MODES};

use crate::Domain;

#[test]
fn smooth_kernel_gives_positive_eigenvalues_up_to_the_rank_it_names() {
    let domain = Domain::square(60);
    let error = domain.expand(Gaussian, [2.0; 2], Modes(MAX_MODES)).unwrap_err();
    let Error::Rank { modes: MAX_MODES, rank: rank @ 10..60 } = error else { panic!("{error}") };
    assert!(error.to_string().contains(&format!("rank {rank}")));

    let field = domain.expand(Gaussian, [2.0; 2], Modes(rank)).unwrap();
    assert!(field.eigenvalues().is_sorted_by(|a, b| a >= b && *b > 0.0));
    assert!((1.0 - 1e-10..=1.0).contains(&field.captured_variance()));
    assert!(field.modes_at(&domain.points).iter().all(|value| value.abs() <= 1.0));
}

#[test]
fn there_are_no_more_modes_than_points() {
    let error = Domain::square(3).expand(Exponential, [0.5; 2], Modes(10)).unwrap_err();
    assert_eq!(error, Error::Rank { modes: 10, rank: 9 });
}

#[test]
fn variance_out_of_reach_is_refused_and_not_capped() {
    let rectangle = Domain::rectangle([0.0, 1.0], [0.0, 1.0], 10);
    for (kernel, length, available) in [
        (Exponential, 0.01, MAX_MODES),
        (SeparableExponential, 0.01, MAX_MODES),
        (Exponential, 1.0, 121),
    ] {
        let error = rectangle.expand(kernel, [length; 2], CapturedVariance(0.99)).unwrap_err();
        let Error::Unreachable { reached, modes, .. } = error else { panic!("{error}") };
        assert!(reached < 0.99 && modes == available, "{error}");
    }
}

#[test]
fn bad_numbers_are_refused() {
    let domain = Domain::square(3);
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(Covariance::new(Gaussian, bad, [1.0; 3]).is_err());
        assert!(Covariance::new(Gaussian, 1.0, [1.0, bad, 1.0]).is_err());
        assert!(Covariance::new(Matern { smoothness: bad }, 1.0, [1.0; 3]).is_err());
        assert!(domain.expand(Gaussian, [1.0; 2], CapturedVariance(bad)).is_err());
    }
    for modes in [0, usize::MAX] {
        let error = domain.expand(Gaussian, [1.0; 2], Modes(modes)).unwrap_err();
        assert_eq!(error, Error::ModeCount { modes });
    }
    for (points, weights) in [
        (vec![], vec![]),
        (vec![[0.0; 3]], vec![0.0]),
        (vec![[0.0; 3]], vec![1.0; 2]),
        (vec![[0.0; 3]; 2], vec![2.0, -1.0]),
        (vec![[0.0, f64::NAN, 0.0]], vec![1.0]),
    ] {
        assert!(Domain { points, weights }.expand(Gaussian, [1.0; 2], Modes(1)).is_err());
    }
}

#[test]
fn extreme_lengths_give_an_error_or_a_finite_field() {
    let domain = Domain::rectangle([0.0, 1.0], [0.0, 2.0], 6);
    let cosines = [0, 1, usize::MAX].map(|first_index| Cosine { first_index });
    let others = [Exponential, Gaussian, SeparableExponential, Matern { smoothness: 1e3 }];
    for kernel in cosines.into_iter().chain(others) {
        for length in [1e-300, 1e-8, 1e-3, 30.0, 1e20, 1e300] {
            let Ok(field) = domain.expand(kernel, [length, 1.0], Modes(2)) else { continue };
            assert!(field.eigenvalues().iter().all(|lambda| lambda.is_normal() && *lambda > 0.0));
            assert!((0.0..=1.0).contains(&field.captured_variance()));
            assert!(field.modes_at(&domain.points).iter().all(|value| value.is_finite()));
        }
    }
}
