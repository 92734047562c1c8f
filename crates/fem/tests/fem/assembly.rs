//! The structure of the assembled terms.

use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_fem::{
    Condition, FunctionSpace, Geometry, Medium, Mesh, QuadraturePoint, SampleBubble, Term,
    WaveProblem, WeakForm,
};

use crate::support::{
    I, LinearMesh, add_edges, direction, disk, mean_field, rectangle, relative_error, seeded,
    triangles, unit_square, values, with_bubble,
};

/// A space with every kind of boundary, and a region that touches two of them.
fn crowded_space() -> FunctionSpace {
    let geometry = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0))
        .region("corner", rectangle(0.0, 0.0, 0.6, 0.4))
        .hole("outlet", disk(0.6, 0.6, 0.1));
    with_bubble(geometry.mesh(0.1).unwrap())
        .boundary("left", Condition::Dirichlet)
        .boundary("bottom", Condition::Impedance)
        .boundary("outlet", Condition::Absorbing)
        .boundary("top", Condition::Neumann)
        .build()
        .unwrap()
}

/// It varies along every side, but is uniform around the outlet, as an incident wave needs.
fn mean(at: &QuadraturePoint<'_>) -> Medium {
    let [x, y, _] = at.position();
    let radius = (x - 0.6).hypot(y - 0.6);
    Medium::new(1.0 + radius, Complex64::new(2.0, -radius * radius))
}

fn change(at: &QuadraturePoint<'_>) -> Medium {
    Medium::new(at.position()[1].cos(), at.position()[0] - 2.0)
}

fn perturbed(xi: f64) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync {
    move |at| Medium::new(mean(at).a + xi * change(at).a, mean(at).b + xi * change(at).b)
}

fn crowded_problem(space: &FunctionSpace) -> WeakForm<'_> {
    let problem = WaveProblem::new(space, 6.0, mean)
        .incident(direction(0.4))
        .value("left", values(space, "left", |[_, y, _]| y + I))
        .value("bottom", values(space, "bottom", |[x, ..]| x.into()))
        .value("top", values(space, "top", |_| I))
        .point_source([0.3, 0.7, 0.0], I);
    problem.prepare().unwrap()
}

/// The relative distance of `sample` from `mean + xi · term`, in the matrix and in the load.
fn distance_from_linear(sample: &Term, mean: &Term, xi: f64, term: &Term) -> f64 {
    let error = |sample: &[Complex64], mean: &[Complex64], term: &[Complex64]| {
        relative_error((0..sample.len()).map(|i| (mean[i] + xi * term[i], sample[i])))
    };
    let loads = [sample, mean, term].map(|term| term.load.to_vec());
    let of_matrices = error(sample.matrix.data(), mean.matrix.data(), term.matrix.data());
    of_matrices.max(error(&loads[0], &loads[1], &loads[2]))
}

#[test]
fn one_triangle_has_the_textbook_matrix() {
    let mesh = triangles(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[[0, 1, 2]]).unwrap();
    let space = FunctionSpace::builder(mesh).build().unwrap();
    let problem = WaveProblem::new(&space, 2.0, |_| Medium::new(2.0, 6.0)).prepare().unwrap();
    // 2 S = [2 −1 −1; −1 1 0; −1 0 1] and 24 M = [2 1 1; 1 2 1; 1 1 2].
    let expected = [0.0, -2.0, -2.0, -2.0, -1.0, -1.0, -2.0, -1.0, -1.0].map(Complex64::from);
    let matrix = problem.mean().unwrap().matrix;
    assert!(relative_error(matrix.data().iter().copied().zip(expected)) < 1e-15);
}

#[test]
fn an_edge_has_the_consistent_mass_matrix_only_under_the_gauss_rule() {
    let mut mesh = triangles(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[[0, 1, 2]]).unwrap();
    add_edges(&mut mesh, "base", &[[0, 1]]);
    let default = with_bubble(mesh).boundary("base", Condition::Impedance);
    let builders = [default.clone().bubble(false), default.clone().gauss_edges(), default];
    for (builder, coupling) in builders.into_iter().zip([1.0 / 6.0, 1.0 / 6.0, 1.0 / 12.0]) {
        let space = builder.build().unwrap();
        let term =
            WaveProblem::new(&space, 1.0, |_| Medium::UNIT).prepare().unwrap().mean().unwrap();
        assert!((term.matrix[[0, 1]].im - coupling).abs() < 1e-15);
    }
}

#[test]
fn a_linearised_sample_is_the_sum_of_its_terms() {
    let space = crowded_space();
    let problem = crowded_problem(&space);
    let (mean, term) = (problem.mean().unwrap(), problem.perturbation(None, change).unwrap());
    proptest!(seeded(10), |(xi in -0.5..0.5_f64)| {
        let sample = problem.sample(SampleBubble::Linearised, perturbed(xi))?;
        prop_assert!(distance_from_linear(&sample, &mean, xi, &term) < 1e-13);
    });
}

#[test]
fn a_term_is_the_derivative_of_the_sampled_system() {
    let space = crowded_space();
    let problem = crowded_problem(&space);
    let (mean, term) = (problem.mean().unwrap(), problem.perturbation(None, change).unwrap());
    let [coarse, fine] = [1e-2, 1e-3].map(|xi| {
        let sample = problem.sample(SampleBubble::Sampled, perturbed(xi)).unwrap();
        distance_from_linear(&sample, &mean, xi, &term)
    });
    assert!((coarse / fine - 100.0).abs() < 3.0, "{coarse} and {fine}");
}

#[test]
fn a_term_on_a_region_equals_one_that_vanishes_elsewhere() {
    let space = crowded_space();
    let problem = crowded_problem(&space);
    let cells = space.mesh().region("corner").unwrap();
    let limited = problem.perturbation(Some(cells), |at| {
        assert!(cells.contains(&at.cell));
        change(at)
    });
    let masked =
        |at: &QuadraturePoint<'_>| if cells.contains(&at.cell) { change(at) } else { Medium::ZERO };
    assert_eq!(limited, problem.perturbation(None, masked));
}

#[test]
fn matrices_equal_their_transposes_exactly() {
    let space = crowded_space();
    let problem = crowded_problem(&space);
    for term in [problem.mean().unwrap(), problem.perturbation(None, change).unwrap()] {
        assert!(term.matrix.iter().all(|(value, (i, j))| term.matrix.get(j, i) == Some(value)));
    }
}

#[test]
fn real_data_give_real_matrices() {
    let space = with_bubble(unit_square(0.1)).build().unwrap();
    let problem = WaveProblem::new(&space, 9.0, |at| Medium::new(1.0 + at.position()[0], 2.0));
    let term = problem.prepare().unwrap().perturbation(None, change).unwrap();
    assert!(term.matrix.data().iter().all(|value| value.im == 0.0 && value.re != 0.0));
}

#[test]
fn terms_do_not_depend_on_the_thread_count() {
    let space = with_bubble(unit_square(0.015)).build().unwrap();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            WaveProblem::new(&space, 9.0, mean).incident(direction(1.0)).prepare()?.mean()
        })
    });
    assert!(one.is_ok() && one == three);
}

#[test]
fn a_constant_solves_every_term_at_wavenumber_zero() {
    let space = with_bubble(unit_square(0.1)).boundary("left", Condition::Dirichlet);
    let space = space.build().unwrap();
    let problem = WaveProblem::new(&space, 0.0, mean)
        .value("left", values(&space, "left", |_| I))
        .prepare()
        .unwrap();
    let term = problem.perturbation(None, change).unwrap();
    let products = term.matrix.outer_iterator().map(|row| row.data().iter().sum::<Complex64>() * I);
    assert!(relative_error(products.zip(term.load.iter().copied())) < 1e-13);
}

#[test]
fn dirichlet_wins_where_boundaries_overlap_and_may_be_interior() {
    let mut mesh = Mesh::rhombus(7).unwrap();
    mesh.add_boundary("all", mesh.exterior_facets().to_vec()).unwrap();
    add_edges(&mut mesh, "plate", &[[24, 25]]);
    let space = with_bubble(mesh)
        .boundary("wall", Condition::Dirichlet)
        .boundary("plate", Condition::Dirichlet)
        .boundary("all", Condition::Absorbing)
        .build()
        .unwrap();
    assert_eq!(space.free_nodes().len(), 7 * 4 - 2);
    let problem = WaveProblem::new(&space, 1.0, mean)
        .value("plate", values(&space, "plate", |_| I))
        .prepare()
        .unwrap();
    let field = mean_field(&problem);
    assert_eq!([field[0], field[24], field[25]], [Complex64::ZERO, I, I]);
}
