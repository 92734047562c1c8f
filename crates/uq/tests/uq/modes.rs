//! The modes of a rod, against its closed form and against dense eigenvalues.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::array;
use num_complex::Complex64;
use stochelm_krylov::Cancel;
use stochelm_lowrank::kernels::general_eigenpairs;
use stochelm_uq::modes::{Plane, Region, Spectrum};
use stochelm_uq::{Affine, Band, Goal, Model, Point};

use crate::rod::*;

#[test]
fn every_mode_of_a_band_is_found_and_followed() {
    let (loss, goal, control) = (0.04, Goal::default(), Cancel::new());
    let (model, region) = (
        Arc::new(rod(|xi| 1.0 + 0.1 * xi, loss)),
        Region { band: [3.0, 22.0], damping: 0.25, plane: Plane::default() },
    );
    let shift = Point { swept: &[region.shift()], xi: &[0.0, 0.0] };
    let factor = model.factor(shift, &model.system(shift).unwrap().matrix, &control).unwrap();
    let affine =
        Affine::new(model.clone(), &Band::new(vec![vec![2.0], vec![30.0]]), &goal, &control)
            .unwrap()
            .unwrap();
    let spectrum = Spectrum::find(affine, region, &factor, &goal, &control).unwrap();

    assert_eq!(spectrum.modes.len(), 6);
    for (mode, n) in spectrum.modes.iter().zip(1..) {
        let cells = 2.0 * SIZE as f64;
        let exact = cells * (f64::from(2 * n + 1) * PI / (2.0 * (cells + 1.0))).sin()
            / Complex64::new(1.0, -loss).sqrt();
        assert!(
            mode.is_accurate && (mode.value / exact - 1.0).norm() < 1e-6,
            "{} is not {exact}",
            mode.value
        );
    }

    let xi = [1.2, -2.0];
    let stiffness = model.system(Point { swept: &[0.0], xi: &xi }).unwrap().matrix.to_dense();
    let mass = Complex64::new(1.0, -loss * (0.2 * xi[1]).exp());
    let mut exact =
        general_eigenpairs(stiffness.view()).unwrap().0.mapv(|it| (it / mass).sqrt()).to_vec();
    exact.sort_by(|p, q| p.re.total_cmp(&q.re));
    for (follower, exact) in spectrum.follow(&goal).unwrap().iter().zip(&exact[1..]) {
        let found = follower.at(array![xi].view()).unwrap()[[0, 0]];
        assert!((found / exact - 1.0).norm() < 1e-4, "{found} is not {exact}");
    }
}
