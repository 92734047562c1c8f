//! Writes a system as Matrix Market files with the `system.toml` that lists them.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::path::{Path, PathBuf};

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::{CsMat, CsMatView, TriMat};
use stochelm_formats::atomic::{self, Staged};
use stochelm_formats::matrix_market::{write_dense, write_sparse};
use stochelm_formats::{Error, Result};
use stochelm_krylov::Options;
use stochelm_lowrank::{KroneckerSum, LowRank};
use stochelm_problem::figures;

use super::FORMAT;
use crate::input::Problem;
use crate::monitor::Monitor;
use crate::study::Model;

/// Writes any system into a folder, and gives the path of its `system.toml`.
///
/// Term t is `K{t}.mtx` and `G{t}.mtx`, and B is `B_left.mtx` times the transpose of `B_right.mtx`.
///
/// # Errors
/// If the shapes differ, or a file cannot be written. An earlier export is then left as it was.
pub fn export_system(
    operator: &KroneckerSum,
    right_hand_side: &LowRank,
    options: &Options,
    folder: impl AsRef<Path>,
) -> Result<PathBuf> {
    let mut bundle = Bundle::new(folder.as_ref(), None)?;
    bundle.add_system(operator, right_hand_side, options)?;
    bundle.finish()
}

/// Writes a problem's Galerkin system as [`export_system`] does, with what it takes to report the
/// same total field, probes and Sobol indices.
///
/// A sweep needs a `wavenumber` or a `frequency` in Hz, which need not be one of its own. Under
/// `degree = "auto"` the problem is solved first, to find the degree.
///
/// # Errors
/// If the problem cannot be assembled, no one wavenumber is chosen, or a file cannot be written.
pub fn export(
    problem: &Problem,
    wavenumber: Option<f64>,
    frequency: Option<f64>,
    folder: impl AsRef<Path>,
) -> Result<PathBuf> {
    if let Some(sweep) = problem.parameters.sweeps.first() {
        return Err(problem.file.error(format!(
            "an export is one system, but `{}` is swept; give it a value",
            sweep.name
        )));
    }
    let wavenumber = choose_wavenumber(problem, wavenumber, frequency)?;
    let mut bundle = Bundle::new(folder.as_ref(), Some(wavenumber))?;
    let model = Model::new(&problem.clone().with_whole_degrees(), &Monitor::default())?;
    let degree = match problem.chaos.degree {
        Some(degree) => degree,
        None => model.solve(wavenumber, &Monitor::default())?.degree(),
    };
    let system = model.system(wavenumber, degree)?;
    bundle.add_system(system.operator(), system.right_hand_side(), problem.solver_options())?;
    if model.variable_count() > 0 {
        let indices = system.basis().multi_indices().mapv(f64::from);
        bundle.line("\n[chaos]");
        bundle.sparse(
            "multi_indices",
            "multi_indices",
            CsMat::csr_from_dense(indices.view(), 0.0).view(),
        )?;
    }
    bundle.add_output(&model, wavenumber)?;
    bundle.finish()
}

fn choose_wavenumber(
    problem: &Problem,
    wavenumber: Option<f64>,
    frequency: Option<f64>,
) -> Result<f64> {
    let band = &problem.band;
    let chosen = match (wavenumber, frequency, band.wave_speed, problem.wavenumbers()) {
        (Some(_), Some(_), ..) => {
            return Err(Error::argument("give a wavenumber or a frequency, not both"));
        }
        (Some(chosen), ..) | (None, None, _, &[chosen]) => chosen,
        (_, Some(frequency), Some(speed), _) => std::f64::consts::TAU * frequency / speed,
        (_, Some(_), None, _) => {
            return Err(band
                .place
                .error("without `wave_speed` there is no frequency; use --wavenumber"));
        }
        (None, None, _, all) => {
            let (flag, first) = match problem.frequencies() {
                Some(frequencies) => ("frequency", frequencies[0]),
                None => ("wavenumber", all[0]),
            };
            return Err(band.place.error(format!(
                "a sweep has {} systems; choose one to export, as in --{flag} {}",
                all.len(),
                figures::precise(first)
            )));
        }
    };
    problem.check_wavenumber(chosen).map(|()| chosen)
}

/// Staged matrices, and the text that lists them.
struct Bundle<'a> {
    folder: &'a Path,
    files: Vec<Staged>,
    listing: String,
}

impl<'a> Bundle<'a> {
    fn new(folder: &'a Path, wavenumber: Option<f64>) -> Result<Self> {
        atomic::ensure_writable(folder)?;
        let mut bundle = Self { folder, files: Vec::new(), listing: String::new() };
        bundle.line("# The sum of K X G over all terms equals B = left * transpose(right).");
        bundle.line(format!("format = {FORMAT}"));
        wavenumber.inspect(|k| bundle.line(format!("wavenumber = {k:?}")));
        Ok(bundle)
    }

    fn add_system(
        &mut self,
        operator: &KroneckerSum,
        load: &LowRank,
        options: &Options,
    ) -> Result<()> {
        if operator.shape() != load.shape() {
            let (a, b) = (operator.shape(), load.shape());
            return Err(Error::argument(format!("the operator has shape {a:?}, but B has {b:?}")));
        }
        let folder = self.folder;
        let stage = |t| {
            let (k, g) = operator.term(t).expect("a term below the count");
            let path = |letter| folder.join(format!("{letter}{t}.mtx"));
            Ok([
                atomic::stage(&path('K'), |out| write_sparse(out, k.view()))?,
                atomic::stage(&path('G'), |out| write_sparse(out, g.view()))?,
            ])
        };
        let terms: Vec<_> =
            (0..operator.term_count()).into_par_iter().map(stage).collect::<Result<_>>()?;
        for (t, files) in terms.into_iter().enumerate() {
            self.line(format!("\n[[term]]\nK = \"K{t}.mtx\"\nG = \"G{t}.mtx\""));
            self.files.extend(files);
        }
        // Many readers refuse a matrix without columns.
        let zeros = [load.shape().0, load.shape().1].map(|rows| Array2::zeros((rows, 1)));
        let [left, right] = match load.rank() {
            0 => zeros.each_ref().map(|column| column.view()),
            _ => [load.left(), load.right()],
        };
        self.line("\n[right_hand_side]");
        self.dense("left", "B_left", left)?;
        self.dense("right", "B_right", right)?;

        let Options { method, tolerance, max_iterations, seed, .. } = options;
        self.line(format!("\n[solver]\nmethod = \"{method}\"\ntolerance = {tolerance:e}"));
        options.truncation.inspect(|truncation| self.line(format!("truncation = {truncation:e}")));
        self.line(format!("max_iterations = {max_iterations}\nseed = {seed}"));
        Ok(())
    }

    /// The total field at each node of the mesh, which is zero inside a PML, and the probes.
    fn add_output(&mut self, model: &Model, wavenumber: f64) -> Result<()> {
        let (mesh, free_nodes) = (model.element_mesh(), model.free_nodes());
        let is_physical = |node: usize| model.mass_weights()[node] > 0.0;
        let mut matrix = TriMat::new((mesh.nodes().len(), free_nodes.len()));
        for (row, &node) in free_nodes.iter().enumerate().filter(|(_, node)| is_physical(**node)) {
            matrix.add_triplet(node, row, 1.0);
        }
        let (mut known, sums) = model.known_field_and_probes(wavenumber)?;
        (0..known.len())
            .filter(|&node| !is_physical(node))
            .for_each(|node| known[node] = Complex64::ZERO);

        self.line(
            "\n# The total field at the nodes in nodes.mtx is matrix * X + offset.\n[output]",
        );
        self.sparse("matrix", "output_matrix", matrix.to_csr().view())?;
        self.dense("offset", "output_offset", known.view().insert_axis(Axis(1)))?;
        let nodes = ndarray::aview2(mesh.nodes()).slice_move(ndarray::s![.., ..mesh.dimension()]);
        self.files
            .push(atomic::stage(&self.folder.join("nodes.mtx"), |out| write_dense(out, nodes))?);
        for (probe, sum) in model.problem().output.probes.iter().zip(sums) {
            self.line("\n[[output.probes]]");
            if let Some(name) = &probe.name {
                self.line(format!("name = {}", toml::Value::from(name.as_str())));
            }
            let (rows, weights): (Vec<_>, Vec<_>) =
                sum.terms.into_iter().map(|(node, weight)| (node + 1, weight)).unzip();
            let written = |w: Complex64| {
                if w.im == 0.0 { format!("{:?}", w.re) } else { format!("{:?}", [w.re, w.im]) }
            };
            let weights = weights.into_iter().map(written).collect::<Vec<_>>().join(", ");
            self.line(format!(
                "at = {:?}\nrows = {rows:?}\nweights = [{weights}]",
                &probe.at[..mesh.dimension()]
            ));
        }
        Ok(())
    }

    fn line(&mut self, text: impl fmt::Display) {
        writeln!(self.listing, "{text}").expect("a string takes any text");
    }

    fn sparse(&mut self, key: &str, name: &str, matrix: CsMatView<f64>) -> Result<()> {
        let path = self.list(key, name);
        self.files.push(atomic::stage(&path, |out| write_sparse(out, matrix))?);
        Ok(())
    }

    fn dense(&mut self, key: &str, name: &str, matrix: ArrayView2<Complex64>) -> Result<()> {
        let path = self.list(key, name);
        self.files.push(atomic::stage(&path, |out| write_dense(out, matrix))?);
        Ok(())
    }

    fn list(&mut self, key: &str, name: &str) -> PathBuf {
        self.line(format!("{key} = \"{name}.mtx\""));
        self.folder.join(format!("{name}.mtx"))
    }

    fn finish(mut self) -> Result<PathBuf> {
        let path = self.folder.join("system.toml");
        self.files.push(atomic::stage(&path, |out| out.write_all(self.listing.as_bytes()))?);
        atomic::commit(self.files).map(|()| path)
    }
}
