//! Statistics and storage, on a field whose statistics are known by hand.

use std::io::{Cursor, Read, Write};

use approx::assert_relative_eq;
use ndarray::Array2;
use proptest::prelude::*;
use stochelm_chaos::Family;

use super::*;

const I: Complex64 = Complex64::I;

/// u = 5 + x (ξ₀ + 2i ξ₁ + 2 ξ₀ξ₂) on the unit square, which has a PML on its right.
pub(crate) fn parts() -> SolutionParts {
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
    SolutionParts {
        observations: Vec::new(),
        far_field: Some(FarField::new(vec![0.0, 90.0], far_field.unwrap().into(), &mesh)),
        mesh: Arc::new(mesh),
        pml_region: Some("pml".into()),
        basis: Arc::new(basis),
        sampled: None,
        field: LowRank::new(left, right).unwrap().into(),
        wavenumber: 2.0,
        frequency: Some(109.0),
        convention: TimeConvention::Negative,
        entries: vec![RandomEntry::new("=foam".into(), 0..2), RandomEntry::new("air".into(), 2..3)],
        variance_floor: 1e-12,
        incident: None,
    }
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
    assert_relative_eq!(solution.physical_maximum(solution.variance().into_iter()), 9.0);
    assert_eq!(
        (solution.frequency(), solution.convention()),
        (Some(109.0), TimeConvention::Negative)
    );
    assert_eq!(solution.random_entries(), parts().entries);
    let mesh = solution.element_mesh();
    assert_eq!(mesh.region("<Luft & \"é\">"), Some(&[0, 1][..]));
    assert_eq!(mesh.boundary("left"), Some(mesh.facet(&[3, 0]).as_slice()));
}

#[test]
fn statistics_match_those_worked_by_hand() {
    assert_is_the_known_field(&Solution::new(parts()));
}

#[test]
fn sobol_indices_are_undefined_where_nothing_varies() {
    let sobol = Solution::new(parts()).sobol_by_entry();
    assert_eq!([sobol.first(0, 0), sobol.total(0, 0)], [None, None]);
    assert!(sobol.first(1, 0).is_some());
}

#[test]
fn bad_arguments_are_errors() {
    let solution = Solution::new(parts());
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
    let quantity = LowRank::from_dense(Array2::from_shape_fn((1, 10), coefficient));
    let (quantiles, thresholds) = Default::default();
    let sampling = Sampling { samples: 40_000, seed: 1, quantiles, thresholds, reference: 2.0 };
    let checked = sample(&parts(), &quantity.into(), &sampling, |_, amplitudes| {
        let level = 20.0 * ((3.0 * 3f64.ln() - 2.0) / 2.0 - 2f64.ln()) / 10f64.ln();
        assert_relative_eq!(amplitudes.mean(|u| u), 2.0, epsilon = 0.012);
        assert_relative_eq!(amplitudes.mean(|u| sampling.level(u)), level, epsilon = 0.06);
        assert_relative_eq!(amplitudes.quantile(0.05), 1.1, epsilon = 0.01);
        assert_relative_eq!(amplitudes.exceedance(2.5), 0.25, epsilon = 0.01);
        let histogram = amplitudes.histogram(|u| u);
        assert!(!histogram.is_empty() && histogram.iter().all(|bin| (bin[2] - 0.5).abs() < 0.07));
    });
    assert_eq!(checked.len(), 1);
}

fn bytes(solution: &Solution) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    stored::write(&solution.parts, &mut file).unwrap();
    file.into_inner()
}

fn read(bytes: &[u8]) -> Result<Solution, String> {
    stored::read(Cursor::new(bytes), bytes.len() as u64).map(Solution::new)
}

/// The stored solution with its arrays edited, and their checksums right again.
fn edited(edit: impl Fn(usize, &str, &mut Vec<u8>)) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(Cursor::new(bytes(&Solution::new(parts())))).unwrap();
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
    assert_is_the_known_field(&read(&bytes(&Solution::new(parts()))).unwrap());
    let zero = SolutionParts { field: LowRank::zeros(5, 10).into(), ..parts() };
    assert_eq!(read(&bytes(&Solution::new(zero))).unwrap().variance().sum(), 0.0);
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
        let file = bytes(&Solution::new(parts()));
        prop_assert!(read(&file[..end.index(file.len())]).is_err());
    }

    #[test]
    fn an_altered_file_is_refused_or_unharmed(at: prop::sample::Index, byte: u8) {
        let mut file = bytes(&Solution::new(parts()));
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
