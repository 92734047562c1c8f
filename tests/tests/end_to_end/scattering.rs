//! Open domains, against the Bessel series of a cylinder and the field of a point source.

use std::f64::consts::{FRAC_PI_4, PI};

use complex_bessel::{besselj, hankel2};
use num_complex::Complex64;
use stochelm::Run;
use stochelm::chaos::Family::Legendre;

use crate::problems::*;

const WAVENUMBER: f64 = 8.0;
const RADIUS: f64 = 0.25;
const DEGREES: f64 = 35.0;
const NEAR: [[f64; 2]; 4] = [[0.4, 0.25], [-0.3, -0.3], [-0.1, 0.45], [0.35, -0.2]];

#[derive(Clone, Copy)]
enum Cylinder {
    Soft,
    Rigid,
    Penetrable { a: f64, b: f64 },
}

fn j(n: i32, x: f64) -> Complex64 {
    besselj(f64::from(n), x.into()).unwrap()
}

fn h(n: i32, x: f64) -> Complex64 {
    hankel2(f64::from(n), x.into()).unwrap()
}

fn slope(f: fn(i32, f64) -> Complex64, n: i32, x: f64) -> Complex64 {
    f64::from(n) / x * f(n, x) - f(n + 1, x)
}

impl Cylinder {
    /// Σ εₙ (−i)ⁿ cₙ cos n(θ − θ₀) times a radial factor, where cₙ Hₙ(kr) answers Jₙ(kr).
    fn series(self, angle: f64, radial: impl Fn(i32) -> Complex64) -> Complex64 {
        let x = WAVENUMBER * RADIUS;
        let term = |n: i32| {
            // The field inside has u : ∂u/∂(kr) = value : flux at the surface.
            let (value, flux) = match self {
                Self::Soft => (Complex64::ZERO, Complex64::ONE),
                Self::Rigid => (Complex64::ONE, Complex64::ZERO),
                Self::Penetrable { a, b } => {
                    let inner = x * (b / a).sqrt();
                    (j(n, inner), (a * b).sqrt() * slope(j, n, inner))
                }
            };
            let c = -(value * slope(j, n, x) - flux * j(n, x))
                / (value * slope(h, n, x) - flux * h(n, x));
            let weight = if n == 0 { 1.0 } else { 2.0 };
            weight
                * (-I).powi(n)
                * c
                * radial(n)
                * (f64::from(n) * (angle - DEGREES.to_radians())).cos()
        };
        (0..16).map(term).sum()
    }

    fn total_field(self, [x, y]: [f64; 2]) -> Complex64 {
        let (sin, cos) = DEGREES.to_radians().sin_cos();
        let incident = (-I * WAVENUMBER * (cos * x + sin * y)).exp();
        incident + self.series(y.atan2(x), |n| h(n, WAVENUMBER * x.hypot(y)))
    }

    fn far_field(self, degrees: f64) -> Complex64 {
        let scale = (2.0 / (PI * WAVENUMBER)).sqrt() * Complex64::cis(FRAC_PI_4);
        self.series(degrees.to_radians(), |n| scale * I.powi(n))
    }

    fn tables(self) -> String {
        let disk = format!("shape = 'disk'\nradius = {RADIUS}");
        match self {
            Self::Soft => format!("[mesh.holes.rod]\n{disk}\n[boundary.rod]\ntype = 'dirichlet'"),
            Self::Rigid => format!("[mesh.holes.rod]\n{disk}"),
            Self::Penetrable { a, b } => {
                format!("[mesh.regions.rod]\n{disk}\n[medium.regions.rod]\na = {a}\nb = {b}")
            }
        }
    }
}

const CYLINDERS: [Cylinder; 3] =
    [Cylinder::Soft, Cylinder::Rigid, Cylinder::Penetrable { a: 0.7, b: 1.5 }];
const RING: &str = "shape = 'disk'\nradius = 0.55\nspacing = 0.02\n[pml]\nthickness = 0.25";
const FRAME: &str = "shape = 'rectangle'\norigin = [-0.5, -0.45]\nsize = [1.1, 1]\nspacing = 0.02\n[pml]\nthickness = 0.25";
const ABSORBING: &str =
    "shape = 'disk'\nradius = 2.0\nspacing = 0.035\n[boundary.outer]\ntype = 'absorbing'";

fn problem(domain: &str, rest: &str) -> String {
    format!(
        "wavenumber = {WAVENUMBER}\n[mesh]\n{domain}\n[incident]\nangle = {DEGREES}\n\
         [output]\nfar_field = 24\n{rest}"
    )
}

/// The largest errors near and far, relative to the incident wave and to the largest far field.
fn errors(run: &Run, cylinder: Cylinder) -> [f64; 2] {
    let near = NEAR.map(|at| (moments_at(run, at).0 - cylinder.total_field(at)).norm());
    let far = run.solution().far_field().unwrap();
    let exact = far.angles().iter().map(|&angle| cylinder.far_field(angle));
    let error =
        exact.zip(far.mean()).map(|(exact, found)| (exact - found).norm()).fold(0.0, f64::max);
    [near.into_iter().fold(0.0, f64::max), error / cylinder.far_field(DEGREES).norm()]
}

#[test]
fn cylinders_in_a_layer_scatter_as_the_bessel_series_say() {
    for (domain, cylinder) in [RING, FRAME].into_iter().flat_map(|d| CYLINDERS.map(|c| (d, c))) {
        let run = solve(&problem(domain, &cylinder.tables()));
        let errors = errors(&run, cylinder);
        assert!(errors.iter().all(|&error| error < 0.01), "{errors:?}\n{}", cylinder.tables());
        assert_eq!(run.warnings(), []);
    }
}

#[test]
fn cylinders_in_an_absorbing_boundary_scatter_as_the_bessel_series_say() {
    // The boundary reflects 1/(4kR) = 1.6 % of each wave, which doubles as it converges on the
    // cylinder. The coarser mesh adds about as much again.
    for cylinder in CYLINDERS {
        let errors = errors(&solve(&problem(ABSORBING, &cylinder.tables())), cylinder);
        assert!(errors.iter().all(|&error| error < 0.05), "{errors:?}\n{}", cylinder.tables());
    }
}

const RANDOM_ROD: &str = "[[random]]\non = 'a'\nregion = 'rod'\nshape = 0.04\n\
                          [[random]]\non = 'b'\nregion = 'rod'\nshape = 0.1";

#[test]
fn a_random_cylinder_has_the_series_mean_and_variance_near_and_far() {
    let run = solve(&problem(RING, &format!("{}\n{RANDOM_ROD}", CYLINDERS[2].tables())));
    let sample = |xi: &[f64]| Cylinder::Penetrable { a: 0.7 + 0.04 * xi[0], b: 1.5 + 0.1 * xi[1] };
    for at in NEAR {
        let exact = moments_of(&[Legendre; 2], |xi| sample(xi).total_field(at));
        assert_moments(moments_at(&run, at), exact, 0.02);
    }
    let far = run.solution().far_field().unwrap();
    let exact = |angle: f64| moments_of(&[Legendre; 2], |xi| sample(xi).far_field(angle));
    // The pattern has nulls, so errors are measured against its forward lobe.
    let lobe = exact(DEGREES);
    for index in [2, 9, 15] {
        let (mean, variance) = exact(far.angles()[index]);
        assert!((far.mean()[index] - mean).norm() < 0.01 * lobe.0.norm());
        assert!((far.variance()[index] - variance).abs() < 0.02 * lobe.1);
    }
}

#[test]
fn the_background_sets_the_wavenumber_of_the_incident_wave_and_the_far_field() {
    // Twice the index at half the wavenumber is the same problem, whatever a is.
    let rod = Cylinder::Penetrable { a: 0.7 * 3.0, b: 1.5 * 12.0 }.tables();
    let text = problem(RING, &format!("[medium]\na = 3\nb = 12\n{rod}"));
    let run = solve(&text.replace("wavenumber = 8", "wavenumber = 4"));
    assert!(errors(&run, CYLINDERS[2]).iter().all(|&error| error < 0.01));
}

#[test]
fn a_scatterer_may_be_a_formula_in_the_background() {
    let lens = "b = '1 + 0.8*exp(-(x^2 + y^2)/0.015)'";
    let region =
        format!("[mesh.regions.lens]\nshape = 'disk'\nradius = 0.5\n[medium.regions.lens]\n{lens}");
    let [formula, region] =
        [format!("[medium]\n{lens}"), region].map(|rest| solve(&problem(RING, &rest)));
    let [found, expected] =
        [formula, region].map(|run| run.solution().far_field().unwrap().mean()[2]);
    assert!(expected.norm() > 0.1 && (found - expected).norm() < 0.01 * expected.norm());
}

#[test]
fn the_two_time_conventions_give_conjugate_results() {
    let text = |convention: &str, sign: &str| {
        let rest = format!(
            "[mesh.regions.coat]\nshape = 'disk'\nradius = 0.3\n\
             [mesh.holes.rod]\nshape = 'disk'\nradius = 0.15\n\
             [medium.regions.coat]\nb = [2, '-{sign}0.3']\n\
             [[random]]\non = 'b'\nregion = 'coat'\nshape = [0.1, {sign}0.02]\n\
             [boundary.rod]\ntype = 'impedance'\nbeta = [0.5, {sign}0.2]\nvalue = [1, {sign}2]\n\
             [[source]]\nat = [0.35, 0.1]\nstrength = [1, {sign}3]"
        );
        format!("time_convention = '{convention}'\n{}", problem(RING, &rest))
    };
    let models = [text("exp(+iwt)", "+"), text("exp(-iwt)", "-")].map(|text| model(&text));
    let [plus, minus] = models.each_ref().map(run);
    let conjugate = |values: ndarray::Array1<Complex64>| values.mapv(|z| z.conj());
    assert_eq!(conjugate(plus.solution().mean()), minus.solution().mean());
    assert_eq!(plus.solution().variance(), minus.solution().variance());
    let far = |run: &Run| run.solution().far_field().unwrap().mean();
    assert_eq!(conjugate(far(&plus)), far(&minus));
    assert!(
        minus.warnings().is_empty()
            && models[1].verify(&minus, &Default::default()).unwrap().passed()
    );

    let [plus, minus] = models.each_ref().map(|model| model.system(WAVENUMBER, 1).unwrap());
    assert_eq!(
        plus.right_hand_side().to_dense().mapv(|z| z.conj()),
        minus.right_hand_side().to_dense()
    );
    let matrix = |system: &stochelm::System| system.operator().term(1).unwrap().0;
    assert_eq!(matrix(&plus).map(|z| z.conj()), matrix(&minus));
}

#[test]
fn a_point_source_radiates_a_hankel_function() {
    let run = solve(&format!(
        "wavenumber = {WAVENUMBER}\nsource = [{{ at = [0.1, -0.05], strength = 2 }}]\n\
         output.far_field = [90]\n[mesh]\n{FRAME}"
    ));
    for [x, y] in NEAR {
        let exact = -0.5 * I * h(0, WAVENUMBER * (x - 0.1).hypot(y + 0.05));
        assert_moments(moments_at(&run, [x, y]), (exact, 0.0), 0.01);
    }
    let exact =
        2.0 * Complex64::cis(-FRAC_PI_4 - 0.05 * WAVENUMBER) / (8.0 * PI * WAVENUMBER).sqrt();
    assert_moments((run.solution().far_field().unwrap().mean()[0], 0.0), (exact, 0.0), 0.01);
}

#[test]
fn source_and_probe_can_change_places() {
    let heard = |source: [f64; 2], probe| {
        let text = format!(
            "wavenumber = {WAVENUMBER}\n[mesh]\n{RING}\n{}\n[[source]]\nat = {source:?}\n\
             [[random]]\non = 'both'\ncovariance = 'gaussian'\nstd = 0.08\nlength = 0.6\nmodes = 3\n\
             [chaos]\ndegree = 4\n[solver]\ntolerance = 1e-9",
            CYLINDERS[2].tables()
        );
        moments_at(&solve(&text), probe)
    };
    assert_moments(heard([0.1, 0.05], NEAR[1]), heard(NEAR[1], [0.1, 0.05]), 1e-6);
}
