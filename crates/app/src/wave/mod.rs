//! The wave problem as a model for `uq`.
//!
//! | Type | Holds | Made once for each |
//! |---|---|---|
//! | [`Discretisation`] | The [`grid`] with its [`zones`], and the random [`inputs`] | mesh |
//! | [`Wave`] | The PML's coordinates and the ports' modes | interval of wavenumbers |
//! | [`Separated`] | The parts of an affine form | set of runs |
//! | [`Outputs`] | What is read off the field | run |
//! | [`media::Media`] | The medium on the mesh | run or sample |
//!
//! The swept inputs are the wavenumber, then perhaps that at which tables are read, and then the number of one of several loads.
//! Everything here uses the time factor e^{+iωt}. Under the
//! other one the problem's values arrive conjugated, and [`outputs`] conjugates what leaves.

pub(crate) mod assembly;
mod blame;
pub(crate) mod closed_form;
pub(crate) mod discretisation;
mod draws;
mod factor;
pub(crate) mod grid;
pub(crate) mod inputs;
pub(crate) mod limits;
pub(crate) mod loads;
pub(crate) mod lognormal;
pub(crate) mod mean;
pub(crate) mod media;
pub(crate) mod mesh_file;
pub(crate) mod meshing;
mod motion;
pub(crate) mod moves;
pub(crate) mod outputs;
mod places;
mod ports;
pub(crate) mod profile;
pub(crate) mod response;
mod separated;
pub(crate) mod support;
pub(crate) mod variant;
pub(crate) mod whole;
mod zones;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_fem::WaveProblem;
use stochelm_fem::{Frame, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::{Cancel, Factor};
use stochelm_uq::{self as uq, Functional, Layout, Point, System, Variables};

pub(crate) use discretisation::{Discretisation, Nominal};
use outputs::Outputs;
use ports::Port;
pub(crate) use separated::Separated;

/// A run asks for its outputs twice, so those of so many are kept.
const RECENT: usize = 8;

/// The problem on a mesh, over an interval of wavenumbers.
#[derive(Debug)]
pub(crate) struct Wave {
    pub(crate) on: Arc<Discretisation>,
    pub(crate) ends: [f64; 2],
    /// The layer of the lowest wavenumber, and the ports' modes of the highest.
    pub(crate) frame: Frame,
    /// The ports, if the modes of all are the same in every run and sample.
    ports: Option<Vec<Port>>,
    /// The outputs of the runs that were asked for last.
    recent: Mutex<VecDeque<Arc<Outputs>>>,
}

impl Wave {
    /// Makes the model, and calls `then` with it and the problem at its highest wavenumber.
    pub(crate) fn with<T>(
        on: &Arc<Discretisation>,
        ends: [f64; 2],
        then: impl FnOnce(Arc<Self>, Nominal<'_>) -> Result<T>,
    ) -> Result<T> {
        let lowest = || Ok(assembly::weak_form(&on.media(ends[0])?)?.frame());
        let layer: Option<Result<_>> =
            (on.grid.space.pml().is_some() && ends[0] < ends[1]).then(lowest);
        let layer = layer.transpose()?;
        Self::in_layer(
            on,
            ends,
            |it| Ok(layer.iter().fold(it, |it, layer| it.layer_like(layer))),
            then,
        )
    }

    /// The same with the layer that `adapt` gives to the problem.
    pub(crate) fn in_layer<T>(
        on: &Arc<Discretisation>,
        ends: [f64; 2],
        adapt: impl FnOnce(WaveProblem<'_>) -> Result<WaveProblem<'_>, stochelm_fem::Error>,
        then: impl FnOnce(Arc<Self>, Nominal<'_>) -> Result<T>,
    ) -> Result<T> {
        let media = &on.media(ends[1])?;
        let form = &assembly::adapted(media, adapt)?;
        let (frame, ports) = (form.frame(), Port::all(on, form)?);
        let wave = Arc::new(Self { on: on.clone(), ends, frame, ports, recent: Mutex::default() });
        then(wave.clone(), Nominal { on, frame: &wave.frame, media, form })
    }

    /// Calls `then` with the problem of a run, whose ports list their own modes.
    pub(crate) fn nominal<T>(
        &self,
        wavenumber: f64,
        then: impl FnOnce(Nominal<'_>) -> Result<T>,
    ) -> Result<T> {
        let media = &self.on.media(wavenumber)?;
        let form: &WeakForm<'_> = &assembly::adapted(media, |it| {
            Ok(it.layer_like(&self.frame).ports_below(&self.frame))
        })?;
        then(Nominal { on: &self.on, frame: &form.frame(), media, form })
    }

    /// The outputs of a run. Its problem spares some work, if it is at hand.
    pub(crate) fn outputs(
        &self,
        wavenumber: f64,
        nominal: Option<Nominal<'_>>,
    ) -> Result<Arc<Outputs>> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = recent().iter().find(|it| it.wavenumber == wavenumber) {
            return Ok(known.clone());
        }
        let outputs = Arc::new(match nominal {
            None if Outputs::need_form(self) => {
                self.nominal(wavenumber, |it| Outputs::new(self, wavenumber, Some(it)))
            }
            _ => Outputs::new(self, wavenumber, nominal),
        }?);
        let mut recent = recent();
        recent.truncate(RECENT - 1);
        recent.push_front(outputs.clone());
        Ok(outputs)
    }
}

impl uq::Model for Wave {
    fn variables(&self) -> &Variables {
        &self.on.variables
    }

    fn layout(&self) -> &Arc<Layout> {
        &self.on.layout
    }

    fn system(&self, point: Point<'_>) -> uq::Result<System> {
        Ok(self.on.at(&self.frame, point, None, |media, form| {
            discretisation::sample(media, form, point.xi)
        })?)
    }

    fn factor(
        &self,
        point: Point<'_>,
        matrix: &CsMat<Complex64>,
        cancel: &Cancel,
    ) -> uq::Result<Factor> {
        Ok(self.on.grid.factor("a sample of the medium", point.swept[0], matrix, cancel)?)
    }

    fn monitored(&self, swept: &[f64]) -> uq::Result<Vec<Functional>> {
        Ok(self.outputs(swept[0], None)?.monitored.clone())
    }
}
