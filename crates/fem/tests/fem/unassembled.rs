//! Products with the mean matrix cell by cell, against the assembled matrix.

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_fem::{
    Condition, Cuboid, FunctionSpace, Geometry, Medium, QuadraturePoint, WaveProblem, WeakForm,
};

use crate::support::{disk, rectangle, relative_error};

/// Uniform below y = 0, in two materials, and varying above.
fn medium(at: &QuadraturePoint<'_>) -> Medium {
    match at.position() {
        [x, y, _] if y > 0.0 => Medium::new(1.0 + 0.1 * y, Complex64::new(1.5 + 0.2 * x, -0.1)),
        [x, ..] => Medium::new(if x > 0.5 { 2.0 } else { 1.0 }, 1.0),
    }
}

#[track_caller]
fn assert_acts_as_the_matrix(form: &WeakForm<'_>) {
    let (term, (matrix, load)) = (form.mean().unwrap(), form.unassembled_mean().unwrap());
    assert_eq!(load, term.load);
    let x = Array1::from_shape_fn(load.len(), |i| Complex64::cis((i * i) as f64));
    let mut product = vec![Complex64::ONE; x.len()];
    matrix.product(x.as_slice().unwrap(), &mut product);
    assert!(relative_error(product.into_iter().zip(&term.matrix * &x)) < 1e-13);

    for (i, (diagonal, length)) in matrix.row_sizes().into_iter().enumerate() {
        let row = term.matrix.outer_view(i).unwrap();
        let exact = row.data().iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        assert!((diagonal - row[i]).norm() < 1e-13 * exact, "row {i}");
        assert!((0.999..3.0).contains(&(length / exact)), "row {i}");
    }
}

#[test]
fn curved_cells_a_layer_and_fixed_values_act_as_the_matrix_does() {
    let cells = Geometry::new(disk(0.5, 0.0, 0.5)).pml(0.3).triangulate(0.1).unwrap();
    for order in 1..=3 {
        let space = FunctionSpace::builder(cells.clone().at_order(order).unwrap()).pml("pml");
        let space = space.build().unwrap();
        let problem =
            WaveProblem::new(&space, 4.0, medium).point_source([0.4, 0.1, 0.0], 1.0.into());
        assert_acts_as_the_matrix(&problem.prepare().unwrap());
    }
}

#[test]
fn ports_and_periodic_sides_act_as_the_matrix_does() {
    let cells = Geometry::new(rectangle(0.0, -0.5, 1.0, 1.0)).triangulate(0.1).unwrap();
    let space = FunctionSpace::builder(cells.at_order(2).unwrap()).periodic("left", "right");
    let space = space.boundary("top", Condition::Port).build().unwrap();
    let problem = WaveProblem::new(&space, 4.0, medium).port_angle("top", 0.4);
    assert_acts_as_the_matrix(&problem.port("top", 0, 1.0.into()).prepare().unwrap());
}

#[test]
fn a_solid_with_an_absorbing_wall_acts_as_the_matrix_does() {
    let cells = Cuboid::new([0.0, -0.4, 0.0], [1.0, 0.8, 0.4]).unwrap().triangulate(0.25).unwrap();
    let space = FunctionSpace::builder(cells.at_order(3).unwrap());
    let space = space.boundary("top", Condition::Absorbing).build().unwrap();
    let problem = WaveProblem::new(&space, 4.0, medium).point_source([0.4, 0.1, 0.2], 1.0.into());
    assert_acts_as_the_matrix(&problem.prepare().unwrap());
}
