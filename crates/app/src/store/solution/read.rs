//! From the arrays of any format to a solution.

use std::io::{Read, Seek};
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, concatenate, s};
use num_complex::Complex64;
use stochelm_fem::{IncidentWave, Mesh};
use stochelm_formats::npz::Reader;
use stochelm_krylov::{Cancel, DenseSystem};
use stochelm_lowrank::LowRank;
use stochelm_problem::TimeConvention;
use stochelm_sampling::BLOCKS;
use stochelm_uq::blocks::Kept;
use stochelm_uq::{
    Affine, Band, Coefficients, Gram, Method, Polynomials, Reduced, Rows, Surrogate,
};

use crate::solution::{Companion, FarField, Solution, Tabled, basis_of};
use crate::solution::{Questions, Recipe};
use crate::store::metadata::{Kind, Metadata, Sampled};
use crate::store::rows::Arrays;
use crate::store::{Fault, expect, keys, mesh, read_json};
use crate::wave::moves::{Moves, Scales};
use crate::wave::outputs::{Key, Measure, conjugated, uniform_powers};
use crate::wave::{Separated, Wave};

/// The observation in which formats 1 and 2 hold the displacement of each coordinate of each node.
const DISPLACEMENT: &str = "displacement";

pub(super) fn solution(npz: &mut Reader<impl Read + Seek>) -> Result<Solution, Fault> {
    let mut metadata: Metadata = read_json(npz, "metadata")?;
    let own = match metadata.parts.take() {
        Some(recipe) => of_parts(npz, recipe)?,
        None => of_one_load(npz, &mut metadata)?,
    };
    let (questions, mut variants) = (metadata.questions()?, Vec::new());
    for (number, (_, vocabulary)) in questions.vocabulary.variants.iter().enumerate() {
        let (solution, map): (_, Array2<f64>) = (
            nested(npz, &format!("variant_{number}"))?,
            npz.array(&format!("variant_{number}_map"))?,
        );
        expect(
            "variant's map",
            map.raw_dim(),
            &[solution.basis.variable_count(), own.basis.variable_count()],
        )?;
        expect(
            "variant's probes",
            ndarray::Ix1(vocabulary.probes.len()),
            &[solution.questions.sites.len()],
        )?;
        variants.push(Companion { solution: solution.into(), map });
    }
    Ok(Solution { questions, variants, ..own })
}

fn nested(npz: &mut Reader<impl Read + Seek>, name: &str) -> Result<Solution, Fault> {
    let bytes: Array1<u8> = npz.array(name)?;
    Ok(Solution::from_bytes(&bytes.to_vec())?)
}

fn of_parts(npz: &mut Reader<impl Read + Seek>, recipe: Recipe) -> Result<Solution, Fault> {
    let parts = (0..recipe.loads.all().len())
        .map(|it| nested(npz, &format!("part_{it}")))
        .collect::<Result<Vec<_>, _>>()?;
    let shape = |it: &Solution| {
        (it.mesh.nodes().len(), it.families(), it.far_field().map(|it| it.angles().len()))
    };
    if parts.is_empty()
        || parts.iter().any(|it| shape(it) != shape(&parts[0]) || it.parts.is_some())
    {
        return Err("its parts do not fit together".into());
    }
    Ok(Solution::of_parts(recipe, parts, &Cancel::new())?.0)
}

fn of_one_load(
    npz: &mut Reader<impl Read + Seek>,
    metadata: &mut Metadata,
) -> Result<Solution, Fault> {
    let (mesh, (entries, variables)) = (mesh::read(npz, "", &metadata.mesh)?, metadata.entries()?);
    if let Some(name) = &metadata.pml_region
        && mesh.region(name).is_none_or(|cells| cells.len() == mesh.cell_count())
    {
        return Err(format!("its PML {name:?} is not a part of its mesh").into());
    }
    let mut wave = None;
    if let Some((problem, ends)) = metadata.model.take() {
        let problem = problem.read(npz)?;
        let on = keys::discretisation(npz, "", &problem, mesh.clone())?;
        if on.variables.families() != variables.families() {
            return Err("its problem has other variables".into());
        }
        wave = Some(Wave::with(&on.into(), ends, |wave, _| Ok(wave))?);
    }
    let mut arrays = Arrays { npz, variables: &variables, sampled: metadata.sampled };
    let surrogate = arrays.surrogate(metadata, mesh.nodes().len(), wave.as_ref())?;
    let (shape, mut outputs, mut moves) =
        (surrogate.right().dim(), Vec::new(), arrays.moves(metadata, &mesh)?);
    for (number, observation) in metadata.observations.iter().enumerate() {
        let prefix = format!("observation_{number}_");
        if observation.name == DISPLACEMENT {
            let rows = arrays.rows(&prefix, mesh.dimension() * mesh.nodes().len(), shape)?;
            moves = Some(moves_of(&rows.coefficients, &surrogate)?);
        } else if observation.is_derived {
            let derived = uniform_powers(
                wave.as_ref().ok_or("its problem is missing")?,
                metadata.wavenumber,
                &surrogate,
            )?;
            let key = observation.key()?;
            outputs.push(
                derived.into_iter().find(|it| it.0 == key).ok_or("its problem has other ports")?,
            );
        } else {
            let key = observation.key()?;
            let count = match key {
                Key::Of(Measure::Power | Measure::Square, _)
                    if !matches!(surrogate.method(), Method::Blocks(_)) =>
                {
                    shape.1
                }
                Key::Of(
                    Measure::Power | Measure::Square | Measure::Pressure | Measure::Velocity,
                    _,
                ) => 1,
                _ => observation.rows,
            };
            outputs.push((key, arrays.rows(&prefix, count, shape)?));
        }
    }
    let mut far_field = None;
    if metadata.far_field {
        let angles: Array1<f64> = arrays.npz.array("far_field_angles")?;
        far_field = Some(FarField::new(
            angles.to_vec(),
            arrays.rows("far_field_", angles.len(), shape)?,
            &mesh,
        ));
    }
    let tabled = metadata
        .sampled
        .filter(|it| it.method == Kind::Blocks)
        .map(|it| arrays.tabled(it.moves))
        .transpose()?;
    let incident = npz.has("incident").then(|| npz.array("incident")).transpose()?;
    let incident = incident.map(|rows: Array2<_>| {
        IncidentWave::from_array(rows.view()).ok_or("its incident wave is damaged")
    });
    Ok(Solution {
        mesh: Arc::new(mesh),
        variants: Vec::new(),
        parts: None,
        swept: metadata.swept(),
        convention: metadata.convention()?,
        questions: Questions::default(),
        pml_region: metadata.pml_region.clone(),
        basis: basis_of(&surrogate),
        incident: incident.transpose()?,
        moves: moves.map(Arc::new),
        layer_wavenumber: wave.as_ref().map_or(metadata.wavenumber, |wave| wave.ends[0]),
        entries,
        surrogate,
        outputs,
        far_field,
        tabled,
        wave,
    })
}

impl<R: Read + Seek> Arrays<'_, R> {
    fn surrogate(
        &mut self,
        metadata: &Metadata,
        nodes: usize,
        wave: Option<&Arc<Wave>>,
    ) -> Result<Surrogate, Fault> {
        let (method, field, rank): (_, Rows, _) = match self.sampled {
            None => {
                let (basis, field) = (
                    self.basis("multi_indices", self.variables.families())?,
                    self.factors("", nodes)?,
                );
                expect("right", field.right().raw_dim(), &[basis.term_count(), field.rank()])?;
                let rank = field.rank().saturating_sub(1);
                (Method::Chaos(basis.into()), field.into(), rank)
            }
            Some(_) if self.variables.count() == 0 => {
                return Err("it is sampled, but has no variables".into());
            }
            Some(Sampled { method: Kind::Blocks, samples, seed, .. }) => {
                let shares: Array2<f64> = self.npz.array("sobol")?;
                expect("sobol", shares.raw_dim(), &[nodes, 2 * self.variables.sizes().len()])?;
                (
                    Method::Blocks(Kept { samples, seed, shares }.into()),
                    self.rows("", nodes, (0, 0))?,
                    0,
                )
            }
            Some(sampled) => {
                let field = self.factors("", nodes)?;
                let mut reduced = match wave {
                    Some(wave) => projected(wave, metadata.wavenumber, &field, sampled.rank)?,
                    None => self.reduced(sampled.moves)?,
                };
                let (gram, size) = (
                    Gram { origin: self.npz.array("origin")?, blocks: self.npz.array("gram")? },
                    reduced.size(),
                );
                expect("left", field.left().raw_dim(), &[nodes, size])?;
                expect("origin", gram.origin.raw_dim(), &[size])?;
                expect("gram", gram.blocks.raw_dim(), &[BLOCKS, size, size])?;
                (reduced.gram, reduced.samples, reduced.seed) =
                    (Some(gram), sampled.samples, sampled.seed);
                let rank = reduced.system.size();
                (Method::Reduced(reduced.into()), field.into(), rank)
            }
        };
        Ok(Surrogate::new(self.variables.clone(), method, field, rank, metadata.variance_floor))
    }

    /// A small system whose coefficients are polynomials. In format 2 its coordinates may hold θ(ξ) − θ(0).
    fn reduced(&mut self, holds_thetas: bool) -> Result<Reduced, Fault> {
        let thetas = self.polynomials(["theta_indices", "thetas"], self.variables.families())?;
        let (system, count) =
            (DenseSystem::new(self.npz.array("system")?)?, thetas.coefficients.ncols());
        expect("system", ndarray::Ix1(system.terms().len_of(Axis(0))), &[count.max(1)])?;
        let extras = if self.npz.has("extras") {
            self.npz.array("extras")?
        } else {
            let (mut changes, origin) =
                (Array2::eye(count), thetas.at(Array2::zeros((1, self.variables.count())).view()));
            changes.column_mut(0).scaled_add(-1.0, &origin.row(0));
            changes.slice(s![..if holds_thetas { count } else { 0 }, ..]).mapv(Complex64::from)
        };
        expect("extras", extras.raw_dim(), &[extras.nrows(), count])?;
        Ok(Reduced::new(thetas.into(), system, extras))
    }

    fn tabled(&mut self, moves: bool) -> Result<Tabled, Fault> {
        let places: Array2<f64> = self.npz.array("probe_places")?;
        expect("probe_places", places.raw_dim(), &[places.nrows(), 3])?;
        let probes = self.rows("probe_", places.nrows(), (0, 0))?;
        Ok(Tabled {
            places: places.outer_iter().map(|at| [at[0], at[1], at[2]]).collect(),
            probes,
            moves,
        })
    }

    fn moves(&mut self, metadata: &Metadata, mesh: &Mesh) -> Result<Option<Moves>, Fault> {
        let Some(scales) = metadata.scales.clone() else { return Ok(None) };
        expect("scales", ndarray::Ix1(scales.0.len()), &[self.variables.count()])?;
        let weights = self.polynomials(
            ["displacement_indices", "displacement_weights"],
            &scales.families(self.variables.families()),
        )?;
        let modes: Array2<f64> = self.npz.array("displacement_modes")?;
        expect(
            "displacement_modes",
            modes.raw_dim(),
            &[mesh.dimension() * mesh.nodes().len(), weights.coefficients.ncols()],
        )?;
        Ok(Some(Moves { scales, weights, modes, error: 0.0 }))
    }
}

/// The small system behind a field whose left factor has so many vectors of unknowns.
fn projected(
    wave: &Arc<Wave>,
    wavenumber: f64,
    field: &LowRank,
    rank: usize,
) -> Result<Reduced, Fault> {
    if rank >= field.rank() {
        return Err("its rank is damaged".into());
    }
    let (grid, swept, cancel) = (&wave.on.grid, vec![wavenumber], &Cancel::new());
    let (goal, model) = (&grid.problem.goal(), Arc::new(Separated::new(wave.clone(), false)?));
    let affine = Affine::new(model, &Band::new(vec![swept.clone()]), goal, cancel)?
        .ok_or("its terms do not fit in the memory")?;
    let reduced = affine.restore(
        &swept,
        conjugated(grid, field.left().to_owned()).view(),
        rank,
        goal,
        cancel,
    )?;
    Ok(if grid.problem.convention() == TimeConvention::Negative {
        reduced.conjugated()
    } else {
        reduced
    })
}

/// The displacement of formats 1 and 2, which is the real part of some linear rows.
fn moves_of(rows: &LowRank, surrogate: &Surrogate) -> Result<Moves, Fault> {
    let (basis, weights) = match surrogate.method() {
        Method::Chaos(basis) => (&**basis, rows.right().to_owned()),
        Method::Reduced(reduced) if let Coefficients::Polynomials(thetas) = &reduced.functions => {
            // Of the coordinates (1, y, E θ), the y move nothing.
            let mut weights = Array2::zeros((thetas.basis.term_count(), reduced.size()));
            weights[[0, 0]] = Complex64::ONE;
            weights
                .slice_mut(s![.., 1 + reduced.system.size()..])
                .assign(&thetas.coefficients.mapv(Complex64::from).dot(&reduced.extras.t()));
            (&thetas.basis, weights)
        }
        _ => return Err("its displacement does not suit its method".into()),
    };
    expect("displacement", weights.raw_dim(), &[basis.term_count(), rows.rank()])?;
    Ok(Moves {
        scales: Scales(vec![None; basis.variable_count()]),
        weights: Polynomials {
            basis: basis.clone(),
            coefficients: concatenate![Axis(1), weights.mapv(|z| z.re), weights.mapv(|z| -z.im)],
        },
        modes: concatenate![Axis(1), rows.left().mapv(|z| z.re), rows.left().mapv(|z| z.im)],
        error: 0.0,
    })
}
