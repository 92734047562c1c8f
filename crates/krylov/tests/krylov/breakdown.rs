use ndarray::s;
use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_krylov::Method;
use stochelm_lowrank::LowRank;

use crate::model::{Model, options, random, seeded};

proptest! {
    #![proptest_config(seeded(12))]

    /// Their residual polynomials have BiCG's as a factor, and twice its degree.
    #[test]
    fn cgs_and_bicgstab_keep_up_with_bicg_when_the_load_lies_outside_the_random_medium(
        side in 10..20usize, strength in 0.03..0.15, seed: u64,
    ) {
        let (mut model, half) = (Model::new(side, 5, strength, 0.0), side * side / 2);
        for (diagonal, _) in &mut model.terms[1..] {
            diagonal.data_mut()[..half].fill(Complex64::ZERO);
        }
        let mut load = random(seed, side * side, 1);
        load.slice_mut(s![half.., ..]).fill(Complex64::ZERO);
        model.rhs = LowRank::new(load, model.rhs.right().to_owned()).unwrap();

        let (_, bicg) = model.solve(options(Method::Bicg, 1e-10), None).unwrap();
        for method in [Method::Cgs, Method::Bicgstab] {
            let (x, report) = model.solve(options(method, 1e-10), None).unwrap();
            prop_assert!(model.relative_residual(&x) <= 1e-10, "{method}: {report:?}");
            prop_assert!(report.iterations <= bicg.iterations, "{method}: {report:?}");
        }
    }
}
