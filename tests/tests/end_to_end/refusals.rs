//! Bad problem files: each exits 2, naming the file, the line and the cause.

use stochelm_tests::Sandbox;

/// The tables of a sound problem, on the lines 2 to 7.
const BOX: &str = "[mesh]\nshape = 'rectangle'\nsize = [1, 1]\nspacing = 0.1\n[boundary.left]\ntype = 'absorbing'";

fn sound(rest: &str) -> String {
    format!("wavenumber = 3\n{BOX}\n{rest}")
}

/// Asserts that each problem is refused with its phrase, on the line that is marked `#!`.
#[track_caller]
fn assert_refused(cases: &[(String, &str)]) {
    let sandbox = Sandbox::new();
    let mut faults = Vec::new();
    for (text, phrase) in cases {
        let line = text.lines().position(|line| line.ends_with("#!"));
        let place =
            line.map_or("problem.toml: ".into(), |line| format!("problem.toml:{}: ", line + 1));
        let outcome = sandbox.attempt(text);
        let message = outcome.stderr;
        if outcome.status != Some(2) || !message.contains(&place) || !message.contains(phrase) {
            faults.push(format!("expected {place}…{phrase}…, got {:?}: {message}", outcome.status));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn changed(from: &str, to: &str) -> String {
    sound("").replace(from, &format!("{to} #!"))
}

#[test]
fn slips_of_the_pen_are_named_with_their_cure() {
    assert_refused(&[
        (changed("spacing = 0.1", "spaceing = 0.1"), "did you mean `spacing`?"),
        (changed("wavenumber = 3", "Wavenumber = 3"), "did you mean `wavenumber`?"),
        (sound("[solver]\nzzz = 1 #!"), "it takes `method`"),
        (sound("[solver]\nmethod = 'bcig' #!"), "\"bicg\""),
        (changed("'absorbing'", "'absorbng'"), "did you mean \"absorbing\"?"),
        (changed("0.1", "0,1"), "decimal comma"),
        (changed("0.1", "'0,1'"), "decimal comma"),
        (changed("[1, 1]", "[1,5, 2,5]"), "decimal comma"),
        (changed("[1, 1]", "[1,5,2,5]"), "decimal comma"),
        (changed("[1, 1]", "[1,05; 2]"), "decimal comma"),
        (changed("= 3", "= [2,5, 3,5]"), "decimal comma"),
        (changed("= 3", "= { from = 2,5, to = 3, count = 2 }"), "decimal comma"),
        (changed("'rectangle'", "“rectangle”"), "typographic"),
        (changed("= 3", "=\u{a0}3"), "no-break"),
        (changed("0.1", "0.1\nspacing = 0.2"), "duplicate"),
        (sound("[output]\nprobes = [0.5, 0.5] #!"), "list of points"),
        (sound("[medium]\nb = '1 + sinn(x)' #!"), "did you mean `sin`?"),
        (sound("[medium]\nb = '1 + f' #!"), "`wave_speed`"),
        (format!("{BOX}\nwavenumber = 3 #!"), "move it above"),
        (BOX.into(), "needs `wavenumber` or `frequency`"),
    ]);
}

#[test]
fn numbers_out_of_range_are_refused() {
    assert_refused(&[
        (changed("0.1", "-0.1"), "`spacing` must be positive, not -0.1"),
        (changed("0.1", "nan"), "finite"),
        (changed("= 3", "= inf"), "finite"),
        (changed("= 3", "= -3"), "zero or positive"),
        (changed("= 3", "= 1e200"), "not from 0 to"),
        (changed("= 3", "= []"), "1 to 100000"),
        (changed("= 3", "= [3, 4, 3]"), "twice"),
        (sound("[medium]\nb = [1, nan] #!"), "finite"),
        (sound("[medium]\nb = 'sqrt(x - 0.5)' #!"), "not a finite number at x = "),
        (sound("[medium]\nb = '1/(k - 3)' #!"), "at k = 3"),
        (sound("value = 'ln(x)' #!"), "not a finite number at x = 0"),
        (sound("[[source]]\ndensity = 'exp(2000*y)' #!"), "not a finite number"),
        (sound("[medium]\na = 0 #!"), "singular"),
        (sound("[chaos]\ndegree = 2.5 #!"), "\"auto\" or a whole number"),
        (sound("[solver]\ntolerance = 0 #!"), "above 0 and below 1"),
    ]);
}

#[test]
fn keys_that_contradict_others_or_would_be_ignored_are_refused() {
    let random = |rest: &str| sound(&format!("[[random]]\non = 'b'\n{rest} #!"));
    assert_refused(&[
        (changed("= 3", "= 3\nfrequency = 100"), "contradict"),
        (changed("wavenumber = 3", "frequency = 100"), "needs `wave_speed`"),
        (changed("0.1", "0.1\nfile = 'a.msh'"), "contradict"),
        (changed("0.1", "0.1\nradius = 1"), "no effect on a rectangle"),
        (changed("0.1", "0.1\nscale = 1e-3"), "no effect"),
        (sound("beta = 2 #!"), "no effect unless"),
        (sound("[medium]\nb = 2\nrefractive_index = 2 #!"), "contradict"),
        (sound("[medium]\npolarisation = 'Hz' #!"), "no effect without"),
        (sound("[medium.regions.foam]\ndensity = 30 #!"), "`reference_density`"),
        (random("shape = 0.1\nstd = 0.1"), "no effect beside `shape`"),
        (random("covariance = 'gaussian'\nstd = 1\nlength = 1\nsmoothness = 2"), "matern"),
        (
            random(
                "covariance = 'cosine'\nstd = 1\nlength = 1\nmodes = 2\ncaptured_variance = 0.9",
            ),
            "contradict",
        ),
        (random("distribution = 'lognormal'\nshape = [0.1, 0.1]"), "real"),
        (sound("[[source]]\ndensity = 1\nstrength = 2 #!"), "no effect"),
        (sound("[chaos]\ndegree = 2\nmax_degree = 5 #!"), "fixed `degree`"),
        (sound("[incident] #!\nangle = 0").replace("absorbing", "neumann"), "[pml]"),
    ]);
}

#[test]
fn what_the_mesh_lacks_is_refused_with_what_it_has() {
    let hole = "[mesh.holes.vent]\nshape = 'disk'\nradius = 0.2\ncentre =";
    assert_refused(&[
        ("wavenumber = 1\n[mesh]\nfile = 'absent.msh' #!".into(), "absent.msh"),
        (sound("[boundary.inlet] #!\ntype = 'dirichlet'"), "no boundary \"inlet\"; it has \""),
        (sound("[medium.regions.foam] #!\nb = 2"), "no region \"foam\""),
        (sound("[[random]]\non = 'b'\nshape = 0.1\nregion = 'foam' #!"), "no region \"foam\""),
        (sound("[pml]\nregion = 'layer' #!"), "no region \"layer\""),
        (sound("[pml]\nthickness = 1 #!\nsides = ['north']"), "\"north\""),
        (sound("[output]\nprobes = [\n[0.5, 0.5],\n[1.5, 0.5], #!\n]"), "(1.5, 0.5) is outside"),
        (
            sound(&format!("{hole} [0.5, 0.5]\n[output]\nprobes = [[0.5, 0.5]] #!")),
            "outside the mesh",
        ),
        (sound(&format!("{} [5, 5]", hole.replacen('\n', " #!\n", 1))), "\"vent\""),
        (sound("[[source]]\nat = [2, 2] #!"), "outside the mesh"),
    ]);
}

#[test]
fn a_layer_takes_no_source_probe_or_random_field_and_needs_waves() {
    let layer = |rest: &str| sound(&format!("[pml]\nthickness = 1\nsides = 'right'\n{rest}"));
    let blob =
        "[mesh.regions.blob]\nshape = 'polygon'\nvertices = [[0.2, 0.2], [0.8, 0.3], [0.4, 0.7]]";
    assert_refused(&[
        (layer("[[source]]\nat = [1.5, 0.5] #!"), "inside the PML"),
        (layer("[output]\nprobes = [[1.5, 0.5]] #!"), "inside the PML"),
        (layer("[[random]]\non = 'b'\nshape = 0.1\nregion = 'pml' #!"), "lies in the PML"),
        (layer("[[source]]\ndensity = 1\nregion = 'pml' #!"), "lies in the PML"),
        (sound("[pml]\nthickness = 1 #!").replace("= 3", "= [0, 1]"), "k = 0"),
        (sound(&format!("{blob}\n[pml]\nregion = 'blob' #!")), "not recognised as a PML"),
        (
            "wavenumber = 1\nmesh = { shape = 'rhombus', points = 9 }\npml.thickness = 1 #!".into(),
            "`region`",
        ),
        (sound("[pml]\nthickness = 1").replace("left]", "left] #!"), "[pml] `sides`"),
        (sound("[output]\nfar_field = true #!"), "far field needs"),
    ]);
}

#[test]
fn a_singular_mean_problem_is_refused() {
    let closed = |rest: &str| sound(rest).replace("absorbing", "neumann");
    assert_refused(&[
        (closed("").replace("= 3", "= 0 #!"), "singular"),
        (closed("value = 1\n[medium]\nb = 0").replace("= 3", "= 3 #!"), "singular"),
    ]);
}

#[test]
fn modes_that_do_not_exist_are_refused() {
    let field = |rest: &str| {
        sound(&format!("[[random]]\non = 'b'\nstd = 0.1\n{rest} #!\n[chaos]\ndegree = 1"))
    };
    assert_refused(&[
        (field("covariance = 'gaussian'\nlength = 50\nmodes = 100"), "numerical rank"),
        (
            field("covariance = 'separable-exponential'\nlength = 0.01\ncaptured_variance = 0.99"),
            "out of reach",
        ),
    ]);
}

#[test]
fn a_bounded_field_that_can_make_a_vanish_is_refused_with_the_largest_safe_size() {
    let field = |rest: &str| format!("[[random]]\non = 'a'\n{rest}\n");
    // The first two cosine modes reach ½ + ½ √2 exp(−π/2) = 0.647 at x = 0, and ξ reaches √3.
    let cosine =
        |std: f64| field(&format!("covariance = 'cosine'\nlength = 1\nmodes = 2\nstd = {std} #!"));
    assert_refused(&[
        (sound(&field("shape = 0.6 #!")), "the largest safe `shape` is 0.577"),
        (sound(&(field("shape = 0.2") + &field("shape = 0.5 #!"))), "`shape` is 0.377"),
        (sound(&(field("shape = 0.9") + &field("shape = 1 #!"))), "every field on `a` by 0.303"),
        (sound(&field("shape = 'x' #!")), "vanish at (1, "),
        (sound(&cosine(1.0)), "the largest safe `std` is 0.892"),
    ]);
    Sandbox::new().solve(&sound(&cosine(0.892)));
}

#[test]
#[cfg(target_os = "linux")]
fn what_cannot_fit_in_two_gigabytes_is_refused() {
    let nested = "(".repeat(20_000) + "x" + &")".repeat(20_000);
    let field = |modes: usize, rest: &str| {
        format!(
            "[[random]]\non = 'b'\ncovariance = 'cosine'\nstd = 0.01\nlength = 0.5\nmodes = {modes}\n{rest}"
        )
    };
    let fine = |rest: String| sound(&rest).replace("spacing = 0.1", "spacing = 0.002");
    let sandbox = Sandbox::new();
    for (text, phrase) in [
        (changed("0.1", "1e-7"), "coarser"),
        (changed("0.1", "1e-300"), "coarser"),
        (changed("spacing = 0.1", "points_per_wavelength = 1e6"), "coarser"),
        (sound("[chaos]\ndegree = 100000"), "from 0 to 100"),
        (sound(&field(40, "[chaos]\ndegree = 12")), "chaos terms"),
        (sound(&format!("[medium]\nb = '{nested}'")), "nested too deeply"),
        (sound(&format!("[medium]\nb = {}", "[".repeat(20_000))), "not valid TOML"),
        (changed("= 3", "= { from = 1, to = 2, count = 1_000_000_000 }"), "from 1 to 100000"),
        (fine(field(1000, "")), "fewer modes"),
        (fine(field(10, "[chaos]\ndegree = 4\n[solver]\nmethod = 'bicg'")), "use method \"auto\""),
    ] {
        sandbox.write("problem.toml", text);
        let outcome = sandbox.run_after("ulimit -v 2000000", ["solve", "problem.toml"]).exits(2);
        assert!(outcome.stderr.contains(phrase), "{phrase}: {}", outcome.stderr);
    }
}
