//! What drives a problem, and the same problem under one load of several.

use stochelm_formats::Result;

use crate::{Condition, Mixture, Source, Statement, Value};

impl Statement {
    /// Whether anything sends out waves.
    pub fn is_driven(&self) -> bool {
        self.load_count() > 0
    }

    /// Whether nothing does but the waves that are sent in through ports.
    pub fn is_driven_by_ports_alone(&self) -> bool {
        self.load_count() == self.boundaries.iter().filter(|it| it.port.incident.is_some()).count()
    }

    fn load_count(&self) -> usize {
        let walls = self.boundaries.iter().filter(|it| {
            it.port.incident.is_some()
                || it.value.as_ref().is_some_and(|value| value.as_real_constant() != Some(0.0))
                || it.wall.as_ref().is_some_and(|wall| wall.is_driven())
        });
        walls.count() + self.sources.len() + usize::from(self.incident.is_some())
    }

    /// The number of the boundary through which many waves come in with no fixed phases, and which those are.
    pub fn mixture(&self) -> Option<(usize, Mixture)> {
        self.boundaries.iter().enumerate().find_map(|(number, it)| Some((number, it.port.mixture?)))
    }

    /// Whether the mesh is revolved, and a wave or a source makes the field vary around its axis.
    pub fn has_orders(&self) -> bool {
        self.geometry.axis.as_ref().is_some_and(|&(axial, _)| {
            let is_off = |it: [f64; 3]| it[1 - axial].hypot(it[2]) > 0.0;
            self.incident.as_ref().is_some_and(|it| it.is_random() || is_off(it.direction))
                || self
                    .sources
                    .iter()
                    .any(|it| matches!(it, Source::Point { at, .. } if is_off(*at)))
        })
    }

    /// Whether a run takes more than one solve of each realisation.
    pub fn has_several_loads(&self) -> bool {
        self.has_orders() || self.mixture().is_some() || self.output.scattering_matrix.is_some()
    }

    /// Drops the loads that are the same all around an axis: all but the incident wave and the point sources.
    pub fn silence_walls(&mut self) {
        self.sources.retain(|it| matches!(it, Source::Point { .. }));
        for boundary in &mut self.boundaries {
            (boundary.value, boundary.port.incident, boundary.port.mixture) = (None, None, None);
            boundary.wall.take_if(|it| it.is_driven());
        }
    }

    /// Drops all loads.
    pub fn silence(&mut self) {
        self.silence_walls();
        (self.sources, self.incident) = Default::default();
    }

    /// Sends one mode in through the boundary with this number, and nothing else. Its `direction` is an angle
    /// and an azimuth in degrees.
    pub fn feed_only(&mut self, boundary: usize, mode: usize, direction: Option<[f64; 2]>) {
        self.silence();
        let port = &mut self.boundaries[boundary].port;
        let constant = |number| Some(Value::constant(number, &port.mode.1));
        port.incident = constant(1.0);
        if let Some([angle, azimuth]) = direction {
            (port.angle, port.azimuth) = (constant(angle), constant(azimuth));
        }
        port.mode.0 = mode;
    }

    /// Refuses loads that cannot stand together, and outputs that they leave without a meaning.
    pub(crate) fn check_loads(&self) -> Result<()> {
        let ports = || self.boundaries.iter().filter(|it| it.condition == Condition::Port);
        if let (Some(place), None) = (&self.output.scattering_matrix, ports().next()) {
            return Err(place.error("a `scattering_matrix` needs a boundary of type \"port\""));
        }
        if let Some((number, mixture)) = self.mixture() {
            let (place, pairs) =
                (&self.boundaries[number].port.mode.1, self.periodic_pairs().len());
            if self.load_count() > 1 {
                return Err(place.error("waves with no fixed phases cannot be added to another load; remove the other sources and incident waves"));
            }
            let has_angle = ports().any(|it| it.port.angle.is_some());
            if mixture == Mixture::Diffuse && (pairs == 0 || has_angle) {
                return Err(place.error("a diffuse field comes from all angles; it needs periodic sides, and no `angle` on any port"));
            }
        }
        if let Some(port) = ports().find(|it| it.port.incident.is_some() && self.has_orders()) {
            return Err(port.name.place.error("a wave that is sent in cannot be combined with a source off the axis; solve each by itself"));
        }
        let part = self.output.surfaces.iter().chain(&self.output.regions).next();
        match part.filter(|_| self.has_orders() || self.mixture().is_some()) {
            Some(name) => Err(name.place.error("`surfaces` and `regions` need one field on the mesh, but here it has azimuthal orders or no fixed phase; use probes instead")),
            None => Ok(()),
        }
    }
}
