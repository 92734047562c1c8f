use stochelm_kl::Kernel::{Exponential, Gaussian, SeparableExponential};
use stochelm_kl::Truncation::{CapturedVariance, Modes};

use crate::Domain;
use crate::space::Solid;

/// The unit square with the lumped weights of right triangles that all lean the same way, so that
/// its two diagonals differ.
fn leaning_square(cells: usize) -> Domain {
    let mut square = Domain::rectangle([0.0, 1.0], [0.0, 1.0], cells);
    let last = square.weights.len() - 1;
    for (corner, triangles) in [(0, 2.0), (last, 2.0), (cells, 1.0), (last - cells, 1.0)] {
        square.weights[corner] = triangles / (6 * cells * cells) as f64;
    }
    square
}

#[test]
fn a_share_of_the_variance_takes_both_modes_of_a_pair_that_the_mesh_splits() {
    let square = leaning_square(16);
    for kernel in [Gaussian, Exponential] {
        let two = square.expand(kernel, [1.0; 2], Modes(2)).unwrap();
        let target = CapturedVariance(two.captured_variance() - 1e-3);
        let field = square.expand(kernel, [1.0; 2], target).unwrap();
        let &[_, second, third] = field.eigenvalues() else { panic!("{:?}", field.eigenvalues()) };
        assert!(second > 1.001 * third);
        assert!((field.captured_variance() - two.captured_variance() - third).abs() < 1e-6);
        assert_eq!((two.whole_mode_count(), field.whole_mode_count()), (Some(3), None));
    }
}

#[test]
fn a_fixed_count_is_kept_and_the_whole_count_is_named() {
    // The modes of a cube are those of the indices 000, 100 (three), 200 (three) and 110 (three).
    let whole = [None, Some(4), Some(4), None, Some(7), Some(7), None, Some(10)];
    for cube in [Solid::corners([1.0; 3]), Solid::cells([1.0; 3], [7; 3])] {
        for (count, whole) in (1..).zip(whole) {
            let field = cube.expand(SeparableExponential, [1.0; 3], Modes(count));
            assert_eq!((field.mode_count(), field.whole_mode_count()), (count, whole));
        }
    }
}

#[test]
fn the_variance_of_a_truncated_field_is_as_symmetric_as_its_cube() {
    let cube = Solid::cells([1.0; 3], [24; 3]);
    for share in [0.7, 0.9] {
        let field = cube.expand(Gaussian, [0.6; 3], CapturedVariance(share));
        let modes = field.modes_at(&[[0.1, 0.5, 0.3], [0.5, 0.3, 0.1], [0.7, 0.1, 0.5]]);
        let variances: Vec<_> = modes.rows().into_iter().map(|row| row.dot(&row)).collect();
        crate::assert_relative(&variances, &[variances[0]; 3], 2e-3);
    }
}

#[test]
fn unequal_sides_part_the_pair() {
    let oblong = Domain::rectangle([0.0, 1.0], [0.0, 1.05], 12);
    assert_eq!(oblong.expand(Gaussian, [1.0; 2], Modes(2)).unwrap().whole_mode_count(), None);
}
