//! The adjoint's derivatives, against difference quotients of whole solves.

use ndarray::{Array1, Array2, Axis as Rows};
use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_fem::{
    Axis, Condition, Cuboid, Error, FunctionSpace, Geometry, Medium, Mesh, QuadraturePoint,
    SampleBubble, WaveProblem,
};

use crate::support::{I, disk, rectangle, seeded, solve};

/// A mesh in the plane, of a body of revolution or of a solid.
fn mesh(setting: usize, order: usize) -> Mesh {
    let outline = Geometry::new(rectangle(0.0, 0.0, 1.0, 0.6));
    let cells = match setting {
        0 => outline.triangulate(0.2),
        1 => outline.revolved(Axis::X).triangulate(0.2),
        _ => Cuboid::new([0.0; 3], [1.0, 0.6, 0.5]).unwrap().triangulate(0.5),
    };
    cells.unwrap().at_order(order).unwrap()
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn sensitivities_predict_the_change_of_an_output_in_every_setting(
        [a, b, ripple] in prop::array::uniform3(-2.0..2.0_f64),
    ) {
        for (setting, order) in [(0, 1), (0, 2), (0, 4), (1, 1), (1, 3), (2, 1), (2, 2)] {
            let space = FunctionSpace::builder(mesh(setting, order))
                .bubble((setting, order) == (0, 1))
                .boundary("left", Condition::Dirichlet)
                .boundary("top", Condition::Impedance)
                .boundary("right", Condition::Absorbing);
            let space = space.build().unwrap();
            let (mesh, mean) = (space.mesh(), Medium::new(1.2, 1.5 - 0.1 * I));
            let data = |name| vec![0.5 + I; space.value_points(name).len()];
            let problem = WaveProblem::new(&space, 3.0, |_| mean).incident([1.0, 0.0, 0.0]);
            let form = problem.value("left", data("left")).value("top", data("top")).prepare().unwrap();

            let cells: Vec<_> = (0..mesh.cell_count()).filter(|cell| cell % 3 != 0).collect();
            let field: Vec<_> = mesh.nodes().iter().map(|x| (ripple * x[0] + 3.0 * x[1]).cos()).collect();
            let change = |at: &QuadraturePoint<'_>| Medium::new(a + at.position()[0], b + I);
            let mut term = form.mean().unwrap();
            let solution = solve(&term);
            term.load = Array1::from_shape_fn(solution.len(), |row| Complex64::cis(row as f64));
            let output = |step: f64| {
                let medium = |at: &QuadraturePoint<'_>| {
                    let size = step * at.interpolate(&field) * f64::from(cells.contains(&at.cell));
                    Medium::new(mean.a + size * change(at).a, mean.b + size * change(at).b)
                };
                solve(&form.sample(SampleBubble::Linearised, medium).unwrap()).dot(&term.load)
            };
            let quotient = (output(1e-5) - output(-1e-5)) / 2e-5;

            let adjoint = solve(&term).insert_axis(Rows(1));
            let nodal = form.sensitivities(&cells, change, solution.view(), adjoint.view()).unwrap();
            let slope: Complex64 = nodal.iter().zip(&field).map(|(s, g)| s * g).sum();
            prop_assert!((slope / quotient - 1.0).norm() < 1e-6, "{slope}, not {quotient}, at order {order}");
        }
    }
}

#[test]
fn the_weights_of_a_ring_give_the_far_field_of_a_monopole() {
    let body = Geometry::new(disk(0.0, 0.0, 0.6)).pml(0.5).revolved(Axis::X);
    let mesh = body.triangulate(0.1).unwrap().at_order(3).unwrap();
    let space = FunctionSpace::builder(mesh).pml("pml").build().unwrap();
    let problem = WaveProblem::new(&space, 6.0, |_| Medium::UNIT);
    let form = problem.point_source([0.1, 0.0, 0.0], Complex64::ONE).prepare().unwrap();
    let field = form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap();
    let ring = form.radiation(&[]).unwrap();
    let terms = ring.nodes().iter().zip(ring.weights([3.0, 4.0, 0.0]));
    let found: Complex64 = terms.map(|(&node, weight)| weight * field[node]).sum();
    let exact = Complex64::cis(6.0 * 0.1 * 0.6) / (4.0 * std::f64::consts::PI);
    assert!((found / exact - 1.0).norm() < 1e-2, "{found}");
}

#[test]
fn sensitivities_in_the_layer_or_to_adjoints_of_another_size_are_refused() {
    let mesh = Geometry::new(disk(0.0, 0.0, 0.5)).pml(0.5).triangulate(0.2).unwrap();
    let space = FunctionSpace::builder(mesh.at_order(1).unwrap()).pml("pml").build().unwrap();
    let form = WaveProblem::new(&space, 3.0, |_| Medium::UNIT).prepare().unwrap();
    let solution = Array1::zeros(space.free_nodes().len());
    let attempt = |cells: &[usize], rows: usize| {
        let adjoints = Array2::zeros((rows, 1));
        form.sensitivities(cells, |_| Medium::UNIT, solution.view(), adjoints.view())
    };
    let layer = space.mesh().region("pml").unwrap();
    assert!(matches!(attempt(layer, solution.len()), Err(Error::ContrastInPml { .. })));
    assert!(attempt(&[], solution.len()).is_ok() && attempt(&[], 2).is_err());
}
