//! Statistics and storage, on a field whose statistics are known by hand.

use std::io::{Cursor, Read, Write};

use approx::assert_relative_eq;
use ndarray::Array2;
use proptest::prelude::*;
use stochelm_chaos::Family;

use super::*;

const I: Complex64 = Complex64::I;

/// u = 5 + x (ξ₀ + 2i ξ₁ + 2 ξ₀ξ₂) on the unit square, which has a PML on its right.
pub(crate) fn known() -> Solution {
    let nodes = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [2.0, 0.5]];
    let nodes = nodes.map(|[x, y]| [x, y, 0.0]).to_vec();
    let mut mesh = Mesh::new(2, nodes, [[0, 1, 2], [0, 2, 3], [1, 4, 2]].concat()).unwrap();
    mesh.add_region("<Luft & \"é\">", vec![0, 1]).unwrap();
    mesh.add_region("pml", vec![2]).unwrap();
    mesh.add_boundary("left", vec![mesh.facet(&[3, 0]).unwrap()]).unwrap();
    let basis = Basis::new(&[Family::Legendre, Family::Hermite, Family::Legendre], 2).unwrap();
    let left = Array2::from_shape_fn((5, 2), |(j, k)| [1.0, mesh.nodes()[j][0]][k].into());
    let indices = basis.multi_indices();
    let right = Array2::from_shape_fn((10, 2), |(p, k)| match (k, &indices.row(p).to_vec()[..]) {
        (0, [0, 0, 0]) => 5.0.into(),
        (1, [1, 0, 0]) => 1.0.into(),
        (1, [0, 1, 0]) => 2.0 * I,
        (1, [1, 0, 1]) => 2.0.into(),
        _ => Complex64::ZERO,
    });
    let far_field = LowRank::new(left.slice(ndarray::s![..2, ..]).to_owned(), right.clone());
    let entry =
        |name: &str, variables| RandomEntry { name: name.into(), variables, marginal: None };
    let basis = Arc::new(basis);
    Solution {
        far_field: Some(FarField::new(vec![0.0, 90.0], far_field.unwrap().into(), &mesh)),
        mesh: Arc::new(mesh),
        pml_region: Some("pml".into()),
        surrogate: chaos(&basis, LowRank::new(left, right).unwrap()),
        basis,
        swept: crate::input::Swept {
            wavenumber: 2.0,
            frequency: Some(109.0),
            ..Default::default()
        },
        parts: None,
        layer_wavenumber: 2.0,
        convention: TimeConvention::Negative,
        entries: vec![entry("=foam", 0..2), entry("air", 2..3)],
        outputs: Vec::new(),
        questions: Questions::default(),
        incident: None,
        moves: None,
        tabled: None,
        variants: Vec::new(),
        wave: None,
    }
}

fn chaos(basis: &Arc<Basis>, field: LowRank) -> uq::Surrogate {
    let variables = uq::Variables::grouped(basis.families().into(), vec![2, 1]);
    uq::Surrogate::new(variables, Method::Chaos(basis.clone()), field.into(), 1, 1e-12)
}

fn assert_is_the_known_field(solution: &Solution) {
    let probe = solution.probe([0.5, 0.25]).unwrap();
    assert_relative_eq!(probe.mean().re, 5.0, epsilon = 1e-14);
    assert_relative_eq!(probe.variance(), 9.0 / 4.0, epsilon = 1e-14);
    assert!((probe.value(&[1.0, 0.5, -1.0]).unwrap() - (4.5 + 0.5 * I)).norm() < 1e-14);
    let (variables, entries) = (probe.sobol_by_variable(), probe.sobol_by_entry());
    for (sobol, ninths) in
        [(variables, &[[1, 5], [4, 4], [0, 4]][..]), (entries, &[[5, 9], [0, 4]])]
    {
        for (group, &[first, total]) in ninths.iter().enumerate() {
            assert!((9.0 * sobol.first(0, group).unwrap() - f64::from(first)).abs() < 1e-13);
            assert!((9.0 * sobol.total(0, group).unwrap() - f64::from(total)).abs() < 1e-13);
        }
    }
    let width = solution.far_field().unwrap().scattering_width() / std::f64::consts::TAU;
    assert!((width[0] - 25.0).abs() + (width[1] - 34.0).abs() < 1e-13);
    assert_relative_eq!(solution.physical_maximum(solution.variance().view()), 9.0);
    assert_eq!(
        (solution.frequency(), solution.convention()),
        (Some(109.0), TimeConvention::Negative)
    );
    assert_eq!(solution.random_entries(), known().entries);
    let mesh = solution.element_mesh();
    assert_eq!(mesh.region("<Luft & \"é\">"), Some(&[0, 1][..]));
    assert_eq!(mesh.boundary("left"), Some(mesh.facet(&[3, 0]).as_slice()));
}

#[test]
fn statistics_match_those_worked_by_hand() {
    assert_is_the_known_field(&known());
}

#[test]
fn sobol_indices_are_undefined_where_nothing_varies() {
    let sobol = known().sobol_by_entry();
    assert_eq!([sobol.first(0, 0), sobol.total(0, 0)], [None, None]);
    assert!(sobol.first(1, 0).is_some());
}

#[test]
fn bad_arguments_are_errors() {
    let solution = known();
    let message = |at| solution.probe(at).unwrap_err().to_string();
    assert!(message([1.5, 0.5]).contains("inside the PML"));
    assert!(message([-1.0, 0.5]).contains("outside the mesh"));
    assert!(message([f64::NAN, 0.5]).contains("outside the mesh"));
    assert!(solution.probe([1.0, 0.5]).is_ok());
    assert!(solution.realisation(&[0.0]).is_err());
    assert!(solution.realisation(&[0.0, f64::NAN, 0.0]).is_err());
}

#[test]
fn samples_follow_a_uniform_amplitude() {
    // |u| = 2 + ξ₀/√3 is uniform on [1, 3], and E ln|u| = (3 ln 3 − 2)/2.
    let coefficient = |(_, p): (usize, usize)| [2.0, 3f64.sqrt().recip(), 0.0][p.min(2)] * I;
    let field = LowRank::from_dense(Array2::from_shape_fn((5, 10), coefficient));
    let sites = vec![Site { name: None, at: vec![0.5, 0.25] }];
    let sampling = Sampling { thresholds: vec![2.5], reference: 2.0, ..Sampling::default() };
    let questions = Questions { sites, sampling, ..Questions::default() };
    let solution = Solution { surrogate: chaos(&known().basis, field), questions, ..known() };

    let probe =
        &serde_json::to_value(crate::RunSummary::of(&solution).unwrap()).unwrap()["probes"][0];
    let level = 20.0 * ((3.0 * 3f64.ln() - 2.0) / 2.0 - 2f64.ln()) / 10f64.ln();
    let amplitude = &probe["amplitude"];
    for (found, exact) in [
        (&amplitude["mean"], 2.0),
        (&probe["level_db"]["mean"], level),
        (&amplitude["quantiles"][0], 1.1),
        (&probe["exceedance"][0], 0.25),
    ] {
        assert_relative_eq!(found.as_f64().unwrap(), exact, epsilon = 1e-3);
    }
}

fn bytes(solution: &Solution) -> Vec<u8> {
    solution.to_bytes().unwrap()
}

fn read(bytes: &[u8]) -> Result<Solution, String> {
    Solution::from_bytes(bytes).map_err(|error| error.to_string())
}

/// The stored solution with its arrays edited, and their checksums right again.
fn edited(edit: impl Fn(usize, &str, &mut Vec<u8>)) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(Cursor::new(bytes(&known()))).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let (mut entry, mut content) = (old.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        let name = entry.name().unwrap().to_string();
        edit(index, &name, &mut content);
        new.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        new.write_all(&content).unwrap();
    }
    new.finish().unwrap().into_inner()
}

#[test]
fn a_stored_solution_loads_unchanged() {
    assert_is_the_known_field(&read(&bytes(&known())).unwrap());
    let zero = Solution { surrogate: chaos(&known().basis, LowRank::zeros(5, 10)), ..known() };
    assert_eq!(read(&bytes(&zero)).unwrap().variance().sum(), 0.0);
}

/// Users keep their files for years. Never write this fixture anew; add one for a new format.
#[test]
fn a_file_of_format_1_still_loads() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/src/solution/format-1.npz");
    assert_is_the_known_field(&Solution::load(fixture).unwrap());
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let file = edited(|_, name, content| match content.len() {
        end if name == "format.npy" => content[end - 8] = 7,
        _ => content.clear(),
    });
    let message = read(&file).unwrap_err();
    assert!(message.contains("format 7") && message.contains("newer version"), "{message}");
}

#[test]
fn a_shape_that_the_file_cannot_hold_is_refused_before_allocating() {
    let file = edited(|_, name, content| {
        if name == "left.npy" {
            let claim = b"(5, 2000000000000000)}";
            let at = content.iter().position(|&byte| byte == b'(').unwrap();
            content[at..at + claim.len()].copy_from_slice(claim);
        }
    });
    assert!(read(&file).unwrap_err().contains("does not match its size"));
}

/// Whatever loads must also evaluate.
fn exercise(file: &[u8]) {
    if let Ok(solution) = read(file) {
        assert_eq!(
            solution.sobol_by_entry().variance().len(),
            solution.element_mesh().nodes().len()
        );
        _ = solution.probe([0.5, 0.25]).map(|probe| probe.variance());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn a_cut_file_is_refused(end: prop::sample::Index) {
        let file = bytes(&known());
        prop_assert!(read(&file[..end.index(file.len())]).is_err());
    }

    #[test]
    fn an_altered_file_is_refused_or_unharmed(at: prop::sample::Index, byte: u8) {
        let mut file = bytes(&known());
        *at.get_mut(&mut file) = byte;
        if let Ok(solution) = read(&file) {
            assert_is_the_known_field(&solution);
        }
    }

    #[test]
    fn an_altered_array_never_panics(
        array in 0..13_usize,
        at: prop::sample::Index,
        byte in prop_oneof![any::<u8>(), b'0'..=b'9'],
    ) {
        exercise(&edited(|index, _, content| {
            if index == array {
                *at.get_mut(content) = byte;
            }
        }));
    }
}
