//! A variant of a problem on its own mesh, and the link between the realisations of the two.

use std::sync::Arc;

use ndarray::{Array2, s};
use rayon::prelude::*;
use stochelm_fem::locate_within;
use stochelm_formats::Result;

use super::Discretisation;
use super::inputs::RandomInput;

/// The modes of the problem must make up this share of the variance of the same field in a variant.
const SHARED: f64 = 0.95;

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub(crate) on: Arc<Discretisation>,
    /// Its variables (rows) from those of the problem.
    pub(crate) map: Array2<f64>,
}

impl Variant {
    pub(crate) fn new(base: &Discretisation, on: Arc<Discretisation>) -> Result<Self> {
        let mut map = Array2::zeros((on.variables.count(), base.variables.count()));
        for own in on.inputs.iter() {
            let refuse = |cause: &str| {
                own.entry.place.error(format!(
                    "{:?} cannot take the problem's realisations, since {cause}",
                    own.name()
                ))
            };
            // An entry without a name is numbered anew when one before it is removed.
            let mut in_place = base.inputs.iter().filter(|it| it.entry.place == own.entry.place);
            let same = in_place
                .next()
                .filter(|_| in_place.next().is_none() && own.entry.parameter.is_none());
            let same = same.or_else(|| base.inputs.iter().find(|it| it.name() == own.name()));
            let same = same.ok_or_else(|| {
                refuse("it is not random there; make it so, and let the variant fix it")
            })?;
            if same.family() != own.family() || same.modes.is_empty() != own.modes.is_empty() {
                return Err(refuse(
                    "it is of another kind there; keep both uniform or neither, and both fields or neither",
                ));
            }
            if same.whole.is_some() || own.whole.is_some() {
                return Err(refuse("it is a whole field; give it a number of `modes`"));
            }
            let block = if own.modes.is_empty() {
                Some(Array2::ones((1, 1)))
            } else {
                projection((&on, own), (base, same))
            };
            let block = block.ok_or_else(|| refuse("its modes differ; keep its region and its covariance, and give it a number of `modes`"))?;
            map.slice_mut(s![own.variables(), same.variables()]).assign(&block);
        }
        Ok(Self { on, map })
    }

    /// Its wavenumber at the frequency at which the problem has this one.
    pub(crate) fn wavenumber(&self, base: &Discretisation, wavenumber: f64) -> f64 {
        self.on.grid.problem.wavenumber_like(&base.grid.problem, wavenumber)
    }
}

/// The products of a field's unit modes (rows) with those of the same field on another mesh, unless much of it is lost.
fn projection(
    (on, own): (&Discretisation, &RandomInput),
    (base, same): (&Discretisation, &RandomInput),
) -> Option<Array2<f64>> {
    let (mesh, other) = (on.grid.mesh(), base.grid.mesh());
    let [weights, other_weights] =
        [(mesh, own), (other, same)].map(|(mesh, it)| it.support.weights(mesh));
    let dot = |weights: &[f64], p: &[f64], q: &[f64]| {
        (0..weights.len()).map(|i| weights[i] * p[i] * q[i]).sum::<f64>()
    };
    let places: Vec<_> = mesh
        .nodes()
        .par_iter()
        .zip(&weights)
        .map(|(&at, &weight)| {
            locate_within(other, at, |it| same.covers(it)).filter(|_| weight > 0.0)
        })
        .collect();
    let carried = Vec::from_iter(same.modes.iter().map(|mode| {
        let size = dot(&other_weights, mode, mode).sqrt();
        Vec::from_iter(places.iter().map(|at| {
            at.iter()
                .flat_map(|&it| other.interpolation(it))
                .map(|(node, weight)| weight * mode[node] / size)
                .sum()
        }))
    }));
    let mut block = Array2::from_shape_fn((own.modes.len(), carried.len()), |(i, j)| {
        dot(&weights, &own.modes[i], &carried[j])
    });
    let variances = Vec::from_iter(own.modes.iter().map(|mode| dot(&weights, mode, mode)));
    let is_shared =
        block.iter().map(|it| it * it).sum::<f64>() >= SHARED * variances.iter().sum::<f64>();
    block
        .rows_mut()
        .into_iter()
        .zip(variances)
        .for_each(|(mut row, variance)| row /= variance.sqrt().max(f64::MIN_POSITIVE));
    is_shared.then_some(block)
}
