//! Karhunen–Loève fields, against collocation and against media written out as formulas.

use ndarray::Array2;
use num_complex::Complex64;
use stochelm::Model;
use stochelm::chaos::Family::Hermite;

use crate::problems::*;

const AT: [f64; 2] = [0.8, 0.3];

fn room(rest: &str) -> String {
    format!(
        "wavenumber = 5
         [mesh]
         shape = 'rectangle'
         size = [1, 1]
         spacing = 0.05
         element = 'p1'
         [mesh.regions.panel]
         shape = 'rectangle'
         origin = [0.25, 0]
         size = [0.5, 0.5]
         [boundary.left]
         type = 'dirichlet'
         value = 'cos(y)'
         [boundary.right]
         type = 'impedance'
         value = 0.5
         [boundary.top]
         type = 'impedance'
         {rest}"
    )
}

/// The mean and the variance at [`AT`], from deterministic solves on a Gauss grid.
fn collocation(model: &Model, points: usize) -> (Complex64, f64) {
    let grid = gauss_grid(&model.families(), points);
    let points = Array2::from_shape_fn((grid.len(), model.variable_count()), |(i, m)| grid[i].0[m]);
    let mesh = model.element_mesh();
    let at = mesh.locate([AT[0], AT[1], 0.0]).unwrap();
    let values = model.realise(5.0, points.view(), |sample, field| {
        (mesh.interpolation(at).map(|(node, weight)| weight * field[node]).sum(), grid[sample].1)
    });
    moments(values.unwrap())
}

#[test]
fn a_lognormal_field_matches_collocation() {
    let model = model(&room(
        "[[random]]\non = 'both'\ndistribution = 'lognormal'\ncovariance = 'gaussian'\n\
         std = 0.35\nlength = 0.7\nmodes = 3\n[chaos]\ndegree = 5",
    ));
    assert_moments(moments_at(&run(&model), AT), collocation(&model, 6), 1e-4);
}

#[test]
fn a_lognormal_field_matches_its_formula_solved_point_by_point() {
    // The first two modes of the cosine field are ½ and ½ exp(−πℓ²/2) √2 cos πx.
    let field = "[[random]]\non = 'a'\ndistribution = 'lognormal'\ncovariance = 'cosine'\n\
                 std = 0.3\nlength = 0.5\nmodes = 2\n[chaos]\ndegree = 6";
    let g = "(0.15*exp(-pi/8)*sqrt(2)*cos(pi*x))";
    let exact = moments(gauss_grid(&[Hermite; 2], 6).into_iter().map(|(xi, weight)| {
        let a = format!("exp(0.15*({}) + {g}*({}) - (0.15^2 + {g}^2)/2)", xi[0], xi[1]);
        (moments_at(&solve(&room(&format!("[medium]\na = '{a}'"))), AT).0, weight)
    }));
    assert_moments(moments_at(&solve(&room(field)), AT), exact, 2e-3);
}

#[test]
fn overlapping_fields_of_all_three_distributions_match_collocation() {
    let model = model(&room(
        "[[random]]\non = 'a'\nregion = 'panel'\ndistribution = 'lognormal'\nshape = '0.3*x'\n\
         [[random]]\non = 'both'\ndistribution = 'lognormal'\nshape = 0.1\n\
         [[random]]\non = 'b'\nregion = 'panel'\ncovariance = 'exponential'\nstd = 0.1\n\
         length = 3\nmodes = 1\n\
         [[random]]\non = 'b'\ndistribution = 'normal'\nshape = '0.05*y'\n[chaos]\ndegree = 4",
    ));
    assert_moments(moments_at(&run(&model), AT), collocation(&model, 4), 1e-3);
}

#[test]
fn a_field_on_a_region_has_the_eigenvalues_of_that_region() {
    let model = model(&room(
        "[[random]]\non = 'a'\nshape = 0.1\n[[random]]\nname = 'foam'\non = 'b'\nregion = 'panel'\n\
         covariance = 'separable-exponential'\nstd = 2\nlength = 0.5\nmodes = 3",
    ));
    // Products of the eigenvalues of exp(−|x − y|) on a unit interval, times std² and the area.
    let [first, second] = [0.738_810_809, 0.138_003_8];
    let input = &model.random_inputs()[1];
    assert_eq!((input.name(), input.variables()), ("foam", 1..4));
    for (found, exact) in input.eigenvalues().unwrap().iter().zip([first, second, second]) {
        assert!((found - first * exact).abs() < 1e-6, "{found}");
    }
}

#[test]
fn two_hundred_and_twenty_five_variables_solve_and_verify() {
    let model = model(&room(
        "[[random]]\non = 'b'\ncovariance = 'separable-exponential'\nstd = 0.01\nlength = 0.5\n\
         modes = 225",
    ));
    let run = run(&model);
    assert_eq!((run.degree(), run.solution().basis().term_count()), (1, 226));
    assert!(
        run.variance_error().unwrap() < 0.01
            && model.verify(&run, &Default::default()).unwrap().passed()
    );
}

#[test]
fn a_strong_lognormal_coefficient_has_an_honest_estimate_or_a_warning() {
    // With a = exp(σξ − σ²/2) the field is that of a = 1, times exp(−σξ + σ²/2).
    let rod = |rest: &str| {
        format!(
            "wavenumber = 0\nmesh = {{ shape = 'rectangle', size = [1, 1], spacing = 0.25 }}\n\
             boundary.left.type = 'dirichlet'\nsource.density = 1\n{rest}"
        )
    };
    let plain = moments_at(&solve(&rod("")), AT).0.norm_sqr();
    for sigma in [0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 2.3, 3.0, 30.0_f64] {
        for degree in ["1", "2", "3", "5", "8", "'auto'"] {
            let model = model(&rod(&format!(
                "chaos.degree = {degree}\nrandom = {{ on = 'a', distribution = 'lognormal', shape = {sigma} }}"
            )));
            let run = model.solve(0.0, &Default::default()).unwrap();
            let exact = plain * (2.0 * sigma * sigma).exp() * (sigma * sigma).exp_m1();
            let error = (moments_at(&run, AT).1 / exact - 1.0).abs();
            let trusted = run.variance_error().filter(|_| run.warnings().is_empty());
            // The solver leaves 1e-6 of the mean, which is ten times the least spread.
            let honest = trusted.is_none_or(|estimate| error <= 3.0 * estimate + 1e-5);
            assert!(honest, "σ = {sigma}, degree {degree}: {error:e} against {trusted:?}");
            assert!(trusted.is_some() || degree != "'auto'" || sigma > 1.5, "σ = {sigma}");
        }
    }
}
