//! A plane wave that falls on flat layers, and on flat ground beneath them.
//!
//! With the height h = n·x and the wavevector q along the layers, the field in each is
//!
//! u = e^{−iq·x} (D e^{iγ(h − top)} + U e^{−iγ(h − bottom)}), with γ² = k² b/a − q·q.
//!
//! Both u and a ∂u/∂h are continuous. Reflection coefficients are carried up from the bottom, and
//! then amplitudes down from the top. No exponential grows, so a thick, opaque layer loses no digit.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::medium::Medium;
use crate::mesh::{Mesh, MeshPoint};
use crate::vector::{Point3, across, dot};

const I: Complex64 = Complex64::I;

/// What lies beneath the lowest layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ground {
    /// The layer goes on for ever.
    None,
    /// u = 0.
    Soft,
    /// ∂u/∂ν + ikβu = 0.
    Impedance(Complex64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Layer {
    medium: Medium,
    top: f64,
    bottom: f64,
    gamma: Complex64,
    down: Complex64,
    up: Complex64,
}

/// The field that an incident plane wave has where nothing scatters it: the wave itself, with what
/// flat layers and flat ground reflect and transmit. The time factor is e^{+iωt}.
#[derive(Clone, Debug, PartialEq)]
pub struct IncidentWave {
    /// n, which points to where the wave comes from.
    normal: Point3,
    /// q.
    along: [Complex64; 3],
    /// From the top down. The first and the last go on beyond their bounds.
    layers: Vec<Layer>,
}

impl IncidentWave {
    /// e^{−iκ d·x} for the unit vector d.
    pub(crate) fn plane(wavenumber: f64, medium: Medium, direction: Point3) -> Self {
        Self::layered(wavenumber, direction, direction.map(|x| -x), &[(medium, 0.0)], Ground::None)
    }

    /// `strata` holds the medium and the lower bound of each layer, from the top down. The wave is
    /// e^{−iκ d·x} in the first, and d·n is negative.
    pub(crate) fn layered(
        k: f64,
        direction: Point3,
        normal: Point3,
        strata: &[(Medium, f64)],
        ground: Ground,
    ) -> Self {
        let kappa = k * strata[0].0.index();
        let along = across(direction, normal).map(|x| kappa * x);
        let layer = |(index, &(medium, bottom)): (usize, &(Medium, f64))| {
            let gamma = match index {
                0 => -kappa * dot(direction, normal),
                _ => downward_root(k * k * medium.b / medium.a - dot(along, along), kappa.norm()),
            };
            let top = strata[index.saturating_sub(1)].1;
            Layer { medium, top, bottom, gamma, down: Complex64::ZERO, up: Complex64::ZERO }
        };
        let mut layers: Vec<Layer> = strata.iter().enumerate().map(layer).collect();
        let across_layer = |layer: &Layer| (-I * layer.gamma * (layer.top - layer.bottom)).exp();
        let fresnel = |above: Complex64, below: Complex64| (above - below) / (above + below);
        let admittance = |layer: &Layer| layer.medium.a * layer.gamma;

        // U over the downward wave at the bottom of each layer, and what the next lets through.
        let last = layers.len() - 1;
        let mut reflection = vec![Complex64::ZERO; layers.len()];
        let mut transmission = reflection.clone();
        reflection[last] = match ground {
            Ground::None => Complex64::ZERO,
            Ground::Soft => -Complex64::ONE,
            Ground::Impedance(beta) => fresnel(layers[last].gamma, k * beta),
        };
        for j in (0..last).rev() {
            let r = fresnel(admittance(&layers[j]), admittance(&layers[j + 1]));
            let echo = reflection[j + 1] * across_layer(&layers[j + 1]).powu(2);
            reflection[j] = (r + echo) / (1.0 + r * echo);
            transmission[j] = (1.0 + r) / (1.0 + r * echo);
        }
        let mut down = (I * layers[0].gamma * layers[0].top).exp();
        for (j, layer) in layers.iter_mut().enumerate() {
            let at_bottom = down * across_layer(layer);
            (layer.down, layer.up) = (down, at_bottom * reflection[j]);
            down = at_bottom * transmission[j];
        }
        Self { normal, along, layers }
    }

    /// The field at a point.
    pub fn at(&self, point: Point3) -> Complex64 {
        let (_, down, up) = self.waves(point);
        down + up
    }

    /// The nodes and weights whose sum is the total field at a point.
    ///
    /// They are those of [`Mesh::interpolation`], changed so that any multiple of this wave comes
    /// out exactly. That adds the incident wave exactly where it prevails. In a shadow it adds
    /// nothing, since there the scattered field cancels the wave between the nodes too.
    pub fn interpolation(&self, mesh: &Mesh, point: MeshPoint) -> Vec<(usize, Complex64)> {
        let terms: Vec<_> = mesh
            .interpolation(point)
            .map(|(i, weight)| (i, weight, self.at(mesh.nodes()[i])))
            .collect();
        let missed =
            self.at(point.position) - terms.iter().map(|(_, w, u)| w * u).sum::<Complex64>();
        let power: f64 = terms.iter().map(|(_, w, u)| w.abs() * u.norm_sqr()).sum();
        // On soft ground, and deep in an opaque layer, there is no wave to compare the field with.
        let factor = if power > 1e-24 { missed / power } else { Complex64::ZERO };
        terms.into_iter().map(|(node, w, u)| (node, w + factor * w.abs() * u.conj())).collect()
    }

    /// A row for each layer, from the top down: n, q, a, b, top, bottom, γ, D and U.
    pub fn to_array(&self) -> Array2<Complex64> {
        let ([nx, ny, nz], [qx, qy, qz]) = (self.normal.map(Complex64::from), self.along);
        let row = |it: &Layer| {
            let (Medium { a, b }, top, bottom) = (it.medium, it.top.into(), it.bottom.into());
            [nx, ny, nz, qx, qy, qz, a, b, top, bottom, it.gamma, it.down, it.up]
        };
        self.layers.iter().map(row).collect::<Vec<_>>().into()
    }

    /// The wave that [`Self::to_array`] gave; none unless the rows are finite and of that length.
    pub fn from_array(rows: ArrayView2<'_, Complex64>) -> Option<Self> {
        if rows.nrows() == 0 || rows.ncols() != 13 || !rows.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let layers = rows.outer_iter().map(|row| Layer {
            medium: Medium::new(row[6], row[7]),
            top: row[8].re,
            bottom: row[9].re,
            gamma: row[10],
            down: row[11],
            up: row[12],
        });
        let (normal, along) = ([0, 1, 2].map(|i| rows[[0, i]].re), [3, 4, 5].map(|i| rows[[0, i]]));
        Some(Self { normal, along, layers: layers.collect() })
    }

    /// a ∇u · `vector`.
    pub(crate) fn flux(&self, point: Point3, vector: Point3) -> Complex64 {
        let (layer, down, up) = self.waves(point);
        let sideways = dot(self.along, vector.map(Complex64::from)) * (down + up);
        I * layer.medium.a * (layer.gamma * dot(self.normal, vector) * (down - up) - sideways)
    }

    /// The wave vector across an axis, unless layers or ground lie along that.
    pub(crate) fn across_axis(&self, axial: usize) -> Option<[Complex64; 3]> {
        let first = &self.layers[0];
        let is_plane = self.layers.len() == 1 && first.up == Complex64::ZERO;
        let part =
            |i: usize| (self.along[i] - first.gamma * self.normal[i]) * f64::from(i != axial);
        (is_plane || self.normal[axial].abs() > 0.999_999).then(|| [0, 1, 2].map(part))
    }

    /// The medium in which the wave travels at a point.
    pub(crate) fn medium(&self, point: Point3) -> Medium {
        self.layer(dot(self.normal, point)).medium
    }

    /// Whether an interface runs between some points, rather than past them all.
    pub(crate) fn separates(&self, points: impl Iterator<Item = Point3>) -> bool {
        let heights = points.map(|point| dot(self.normal, point));
        let (low, high) =
            heights.fold((f64::MAX, f64::MIN), |(low, high), h| (low.min(h), high.max(h)));
        let margin = 1e-6 * (high - low);
        self.layers[1..].iter().any(|layer| low + margin < layer.top && layer.top < high - margin)
    }

    pub(crate) fn has_interfaces(&self) -> bool {
        self.layers.len() > 1
    }

    fn layer(&self, height: f64) -> &Layer {
        let above = self.layers[1..].iter().take_while(|layer| height < layer.top).count();
        &self.layers[above]
    }

    /// The layer at a point, and the downward and the upward wave there.
    fn waves(&self, point: Point3) -> (&Layer, Complex64, Complex64) {
        let height = dot(self.normal, point);
        let (layer, phase) = (self.layer(height), dot(self.along, point.map(Complex64::from)));
        let wave = |amplitude: Complex64, rise: f64| match amplitude {
            Complex64::ZERO => amplitude,
            _ => amplitude * (I * (layer.gamma * rise - phase)).exp(),
        };
        (layer, wave(layer.down, height - layer.top), wave(layer.up, layer.bottom - height))
    }
}

/// The root γ for which e^{iγh} travels or decays downwards. At the critical angle the two waves
/// of a layer become one, so γ keeps a small share of `scale`.
fn downward_root(square: Complex64, scale: f64) -> Complex64 {
    let root = square.sqrt();
    match root.im > root.re {
        _ if root.norm() < 1e-6 * scale => Complex64::from(1e-6 * scale),
        true => -root,
        false => root,
    }
}
