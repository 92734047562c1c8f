//! The far-field pattern F, defined by u_s ≈ F e^{−iκ₀r}/√r in the plane and F e^{−iκ₀r}/r in space.
//!
//! With w = e^{iκ₀ d·y} and d the unit vector towards the observer, Green's identity on a surface
//! around all scatterers gives F = c ∮ (u_s ∂w/∂ν − w ∂u_s/∂ν). In the plane c = e^{−iπ/4}/√(8πκ₀),
//! and in space c = 1/4π. Averaging over surfaces with a cut-off χ that rises from 0 to 1 outwards
//! turns this into
//!
//! F = c (A(χu_s, w) − A(u_s, χw)) ≈ c Σᵢⱼ Aᵢⱼ (χᵢ − χⱼ) u_s(xᵢ) w(xⱼ),
//!
//! where A is the background's own element matrix with a = 1. No gradient of u_s is taken, and the
//! bubble's accuracy carries over. The identity also holds in complex coordinates, so the ring may
//! reach into the first part of a layer. On a body of revolution, w is its average around the
//! axis with the weight of a harmonic: e^{iκ₀ x cos θ} iᵐ Jₘ(κ₀ r sin θ) cos mφ.
//!
//! Each mirror adds its image to w. With the Green's function over c in place of the plane wave, the same sum gives the
//! field at any point outside the ring.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use fenris_quadrature::univariate::gauss;
use ndarray::{Array2, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;

use super::cells::Cells;
use super::mirrors::Mirror;
use crate::element::map::Setting;
use crate::error::Error;
use crate::harmonic::Harmonic;
use crate::space::pattern::Pattern;
use crate::space::unknowns::Unknowns;
use crate::vector::{Point3, along, dot, norm, unit};

/// The cells of the ring are integrated in parallel, this many at a time.
const BATCH: usize = 1024;
/// The directions whose plane waves one task holds.
const FAN: usize = 16;

/// The far-field pattern, as a linear map of the scattered field at the nodes of a ring.
#[derive(Clone, Debug, PartialEq)]
pub struct Radiation {
    setting: Setting,
    harmonic: Harmonic,
    kappa: Complex64,
    mirrors: Vec<Mirror>,
    nodes: Vec<usize>,
    positions: Vec<[Complex64; 3]>,
    /// c Aᵢⱼ (χᵢ − χⱼ) in row j and column i.
    couplings: CsMat<Complex64>,
}

impl Radiation {
    /// `cutoff` holds χ at each vertex.
    pub(super) fn new(
        cells: &Cells<'_>,
        cutoff: &[f64],
        mirrors: Vec<Mirror>,
    ) -> Result<Self, Error> {
        let (space, wave, mesh) = (cells.space, &cells.wave, cells.space.mesh());
        let varies =
            |&cell: &usize| mesh.corners_of(cell).windows(2).any(|v| cutoff[v[0]] != cutoff[v[1]]);
        let ring: Vec<usize> = (0..mesh.cell_count()).filter(varies).collect();
        let connectivity: Vec<_> =
            ring.iter().flat_map(|&cell| mesh.nodes_of(cell)).copied().collect();
        let mut is_free = vec![false; mesh.nodes().len()];
        connectivity.iter().for_each(|&node| is_free[node] = true);
        let (numbers, nodes) = Unknowns::new(&is_free);
        let width = mesh.reference_nodes().len();
        let pattern = Pattern::new(&connectivity, width, &nodes, &numbers);

        let c = constant(mesh.setting, wave.kappa());
        let couplings = |&cell: &usize| {
            let corners = mesh.corners_of(cell);
            let linear = |at: [f64; 4]| corners.iter().zip(at).map(|(&v, w)| w * cutoff[v]).sum();
            let chi: Vec<f64> = mesh.reference_nodes().map(linear).collect();
            let mut matrix = vec![Complex64::ZERO; width * width];
            cells.uniform_matrix(cell, wave.background, &mut Vec::new(), &mut matrix);
            for (slot, entry) in matrix.iter_mut().enumerate() {
                *entry *= c / wave.background.a * (chi[slot % width] - chi[slot / width]);
            }
            matrix
        };
        let mut whole: CsMat<Complex64> = pattern.entries.to_other_types();
        for (batch, first) in ring.chunks(BATCH).zip((0..).step_by(BATCH)) {
            let matrices: Vec<_> = batch.par_iter().map(couplings).collect();
            matrices
                .iter()
                .zip(first..)
                .for_each(|(matrix, i)| pattern.add(whole.data_mut(), i, matrix));
        }
        Ok(Self {
            setting: mesh.setting,
            harmonic: wave.harmonic.unwrap_or_default(),
            kappa: wave.kappa(),
            positions: nodes.iter().map(|&node| wave.position(space, node)).collect(),
            couplings: whole,
            mirrors,
            nodes,
        })
    }

    /// The nodes of the ring, in ascending order. Some may be fixed ones.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// F in each direction (rows) for each column of `fields`, whose rows hold the scattered field
    /// at [`Self::nodes`]. The length of a direction does not matter.
    ///
    /// # Errors
    /// If `fields` does not have one row for each node of the ring.
    pub fn evaluate(
        &self,
        directions: &[Point3],
        fields: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        Error::check_length(self.nodes.len(), fields.nrows())?;
        // The equivalent sources on the ring, whose radiation is the far field.
        let mut sources = Array2::zeros(fields.dim());
        Zip::indexed(sources.rows_mut()).par_for_each(|j, mut source| {
            for (i, &coupling) in self.couplings.outer_view(j).iter().flat_map(|row| row.iter()) {
                source.scaled_add(coupling, &fields.row(i));
            }
        });
        let mut pattern = Array2::zeros((directions.len(), fields.ncols()));
        let fans = pattern.axis_chunks_iter_mut(Axis(0), FAN).into_par_iter();
        fans.zip(directions.par_chunks(FAN)).for_each(|(mut rows, fan)| {
            let fan: Vec<_> = fan.iter().map(|&direction| self.plane_wave(direction)).collect();
            let wave = |(i, j): (usize, usize)| mirrored(&self.mirrors, self.positions[j], &fan[i]);
            rows.assign(&Array2::from_shape_fn((fan.len(), self.nodes.len()), wave).dot(&sources));
        });
        Ok(pattern)
    }

    /// The weight of the scattered field at each of [`Self::nodes`], in F for one direction.
    pub fn weights(&self, direction: Point3) -> Vec<Complex64> {
        self.weights_of(&self.plane_wave(direction))
    }

    /// The same in the scattered field at a point outside the ring.
    pub fn weights_at(&self, point: Point3) -> Vec<Complex64> {
        self.weights_of(&|y| self.green(point, y))
    }

    /// Whether a point lies behind a mirror.
    pub fn hides(&self, point: Point3) -> bool {
        self.mirrors.iter().any(|it| it.height(point) < -1e-6 * self.radius())
    }

    /// Whether a mirror faces this direction, as a baffle does and a plane of symmetry along it does not.
    pub fn faces(&self, direction: Point3) -> bool {
        self.mirrors.iter().any(|it| dot(it.normal, unit(direction)).abs() > 0.999)
    }

    fn weights_of(&self, w: &dyn Fn([Complex64; 3]) -> Complex64) -> Vec<Complex64> {
        let mut weights = vec![Complex64::ZERO; self.nodes.len()];
        for (row, &position) in self.couplings.outer_iterator().zip(&self.positions) {
            let wave = mirrored(&self.mirrors, position, w);
            row.iter().for_each(|(i, coupling)| weights[i] += wave * coupling);
        }
        weights
    }

    /// The highest degree of the harmonics that the ring radiates, with room for a κ₀ that is a tenth greater.
    pub fn degree(&self) -> usize {
        let size = 1.1 * self.kappa.norm() * self.radius();
        (size + 2.0 * size.cbrt()).ceil() as usize + 2
    }

    /// The directions and weights of a rule that integrates |F|² over the whole circle or sphere, or its part before the mirrors.
    ///
    /// Sources within a radius R radiate no harmonics much beyond the degree κ₀R, and the rule is
    /// exact for the products of those.
    pub fn all_directions(&self) -> (Vec<Point3>, Vec<f64>) {
        let (degree, share) = (self.degree(), 0.5_f64.powi(self.mirrors.len() as i32));
        let count = 2 * degree + 1;
        let azimuths = || (0..count).map(|i| (TAU * i as f64 / count as f64).sin_cos());
        let step = share * TAU / count as f64;
        let latitudes = || {
            let (weights, cosines) = gauss(degree + 1);
            cosines.into_iter().zip(weights).map(|([c], w)| (c, (1.0 - c * c).sqrt(), w))
        };
        match self.setting {
            Setting::Plane => azimuths().map(|(sin, cos)| ([cos, sin, 0.0], step)).unzip(),
            Setting::Revolved { axis, side } => {
                let (sin, cos) = self.harmonic.crest().sin_cos();
                let cone = |(axial, radial, weight): (f64, f64, f64)| {
                    let mut direction = [0.0, 0.0, radial * sin];
                    (direction[axis.axial()], direction[axis.radial()]) =
                        (axial, side * radial * cos);
                    (direction, share * TAU * weight / self.harmonic.neumann_factor())
                };
                latitudes().map(cone).unzip()
            }
            _ => {
                let circle = |(z, r, weight): (f64, f64, f64)| {
                    azimuths().map(move |(sin, cos)| ([r * cos, r * sin, z], step * weight))
                };
                latitudes().flat_map(circle).unzip()
            }
        }
    }

    /// The radius of a ball that holds the ring and its images. Its centre changes only the phase of F.
    fn radius(&self) -> f64 {
        let mut centre = [0, 1, 2].map(|i| {
            let values = self.positions.iter().map(|position| position[i].re);
            0.5 * (values.clone().fold(f64::MAX, f64::min) + values.fold(f64::MIN, f64::max))
        });
        if let Setting::Revolved { axis, .. } = self.setting {
            centre[axis.radial()] = 0.0;
        }
        for mirror in &self.mirrors {
            centre = along(centre, -mirror.height(centre), mirror.normal);
        }
        let distance = |at: &[Complex64; 3]| norm([0, 1, 2].map(|i| (at[i] - centre[i]).norm()));
        self.positions.iter().map(distance).fold(0.0, f64::max)
    }

    /// The Green's function between x and y over c, or its average around the axis.
    fn green(&self, x: Point3, y: [Complex64; 3]) -> Complex64 {
        let (factor, x) = (self.harmonic.factor(self.setting, x), self.setting.meridian(x));
        let squares = (0..3).map(|i| (y[i] - x[i]).powi(2)).sum::<Complex64>();
        let spherical =
            |square: Complex64| (-Complex64::I * self.kappa * square.sqrt()).exp() / square.sqrt();
        match self.setting {
            Setting::Solid => spherical(squares),
            Setting::Plane => {
                let hankel = complex_bessel::hankel2(0.0, self.kappa * squares.sqrt())
                    .unwrap_or(f64::NAN.into());
                -0.25 * Complex64::I * hankel / constant(self.setting, self.kappa)
            }
            Setting::Revolved { axis, .. } => {
                // The midpoint rule is exact for the harmonics that the phase and the nearness bring in.
                let product = x[axis.radial()] * y[axis.radial()];
                let nearest = squares.norm().min((squares + 4.0 * product).norm());
                let harmonics = (self.kappa * y[axis.radial()]).norm()
                    + 5.0 * (product.norm() / nearest).sqrt();
                let count = if product == Complex64::ZERO {
                    1
                } else {
                    4 + self.harmonic.order + harmonics.min(2e3) as usize
                };
                let at = |i: usize| {
                    let azimuth = PI * (i as f64 + 0.5) / count as f64;
                    spherical(squares + 2.0 * product * (1.0 - azimuth.cos()))
                        * (self.harmonic.order as f64 * azimuth).cos()
                };
                factor * (0..count).map(at).sum::<Complex64>() / count as f64
            }
        }
    }

    /// w as a function of the point, for a direction.
    fn plane_wave(&self, direction: Point3) -> impl Fn([Complex64; 3]) -> Complex64 {
        let (d, ik) = (unit(direction), Complex64::I * self.kappa);
        let (across, factor) =
            (self.kappa * self.setting.polar(d).0, self.harmonic.factor(self.setting, d));
        move |y| match self.setting {
            Setting::Revolved { axis, side } => {
                factor
                    * (ik * d[axis.axial()] * y[axis.axial()]).exp()
                    * self.harmonic.bessel(across * side * y[axis.radial()])
            }
            _ => (ik * dot(d.map(Complex64::from), y)).exp(),
        }
    }
}

/// c.
fn constant(setting: Setting, kappa: Complex64) -> Complex64 {
    match setting {
        Setting::Plane => Complex64::cis(-FRAC_PI_4) / (8.0 * PI * kappa).sqrt(),
        _ => Complex64::from(0.25 / PI),
    }
}

/// The sum of w at a point and at its images.
fn mirrored(
    mirrors: &[Mirror],
    y: [Complex64; 3],
    w: &dyn Fn([Complex64; 3]) -> Complex64,
) -> Complex64 {
    let [first, rest @ ..] = mirrors else { return w(y) };
    mirrored(rest, y, w) + first.sign * mirrored(rest, first.image(y), w)
}
