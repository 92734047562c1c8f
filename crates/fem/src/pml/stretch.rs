//! The complex coordinates behind one face of a layer, tuned to the waves that can meet it.
//!
//! A node at depth ρ ∈ [0, 1] moves along the outward direction by
//!
//! −i (s/κ) ρ³ G^ρ,
//!
//! where κ is the largest wavenumber behind the face. A wave that enters head-on has fallen by
//! e^{−s} at the outside even with G = 1. A larger G lengthens the far end of the layer for waves
//! that advance slowly across it: those in a faster medium, those that graze it, and the modes of a
//! duct near their cut-on. Its phase adds a real length, in which modes below their cut-on decay.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::faces::Face;
use crate::element::map::Setting;
use crate::mesh::Mesh;

/// G at the end of a duct that is wide enough for cross modes. With ten nodes across the layer, a
/// larger size reflects more by its steep profile than it gains.
const DUCT: f64 = 3.0;
/// The phase of G where it lengthens a layer for such modes, or for grazing waves.
const PHASE: f64 = 0.5;

/// The layer behind one face.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) face: Face,
    pub(super) cells: Vec<usize>,
    /// Each node with its depth.
    pub(super) nodes: Vec<(usize, f64)>,
    /// s.
    pub(super) strength: f64,
    pub(super) thickness: f64,
    /// The extent along the face.
    pub(super) width: f64,
    /// Whether it closes a duct.
    pub(super) has_walls: bool,
}

/// The complex coordinates of a whole layer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stretch {
    /// How far each node moves; empty without a layer.
    pub(crate) shifts: Vec<[Complex64; 3]>,
    /// Marks the cells of the parts that are lengthened; empty if there is none.
    pub(crate) lengthened: Vec<bool>,
}

impl Stretch {
    /// Whether a cell lies in a part of the layer that is lengthened for slow waves.
    #[inline]
    pub(crate) fn is_lengthened(&self, cell: usize) -> bool {
        self.lengthened.get(cell) == Some(&true)
    }
}

impl Part {
    /// Adds this part, given the wavenumber in each cell. `margin` lengthens its far end further.
    pub(super) fn stretch(
        &self,
        mesh: &Mesh,
        kappa: impl Fn(usize) -> Complex64,
        margin: f64,
        whole: &mut Stretch,
    ) {
        let kappas = self.cells.iter().map(|&cell| kappa(cell));
        let kappas: Vec<_> = kappas.filter(|kappa| kappa.norm_sqr().is_normal()).collect();
        let by_size = |p: &&Complex64, q: &&Complex64| p.norm_sqr().total_cmp(&q.norm_sqr());
        let (Some(least), Some(most)) =
            (kappas.iter().min_by(by_size), kappas.iter().max_by(by_size))
        else {
            return;
        };
        let (range, slowness) = ((most / least).norm(), self.slowness(mesh, least.norm()));
        // Few nodes cannot follow a steep profile, and have a low strength.
        let slowness = slowness.min((self.strength - 2.0).powi(2));
        let margin = margin.powf(((self.strength - 2.0) / 3.0).min(1.0));
        if slowness > 1.0 || range > 2.0 {
            whole.lengthened.resize(mesh.cell_count(), false);
            self.cells.iter().for_each(|&cell| whole.lengthened[cell] = true);
        }
        let g = Complex64::from_polar(range * slowness, PHASE * (slowness - 1.0).min(1.0));
        let scale = -Complex64::I * self.strength / (least * range);
        for &(node, rho) in &self.nodes {
            let length = scale * rho.powi(3) * g.powf(rho) * margin.powf(rho.powi(4));
            let normal = self.face.normal(mesh.nodes()[node]);
            (0..3).for_each(|axis| whole.shifts[node][axis] += length * normal[axis]);
        }
    }

    /// The factor of G for the flattest waves. No wave grazes a round face, or a flat one that is
    /// much shorter than a wavelength.
    fn slowness(&self, mesh: &Mesh, kappa: f64) -> f64 {
        let half_waves = kappa * self.width / PI;
        if matches!(self.face, Face::Round { .. }) || half_waves < 0.8 {
            return 1.0;
        }
        // A wave that runs the length of the face and turns at the outside returns with e^{−4}.
        let grazing = self.width / self.thickness / self.strength;
        if mesh.order() > 1 {
            return grazing.max(if self.has_walls { DUCT } else { 1.0 });
        }
        // Linear cells pay for a longer layer with about 1 % of reflection, and only straight
        // triangles bear it at all. So they get it where a cut-on is near, or the face is long.
        let is_near_cut_on = (1.0 - (half_waves.round() / half_waves).powi(2)).abs() < 0.25;
        match mesh.setting {
            Setting::Plane if self.has_walls && is_near_cut_on => grazing.max(DUCT),
            Setting::Plane if grazing > 1.5 && half_waves > 4.0 => grazing,
            _ => 1.0,
        }
    }
}
