//! Problems, weak forms and far fields on a [`Space`].

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::mesh::{Location, TriangleMesh};
use super::space::Space;
use crate::assembly::far_field::Radiation;
use crate::assembly::form::{SampleBubble, Term, WeakForm};
use crate::assembly::problem::WaveProblem;
use crate::error::Error;
use crate::geometry::Point;
use crate::medium::Medium;
use crate::space::points::QuadraturePoint;
use crate::vector::Point3;

/// A [`WaveProblem`] on a [`Space`].
#[derive(Debug)]
#[must_use]
pub struct Helmholtz<'a> {
    space: &'a Space,
    general: WaveProblem<'a>,
    angle: Option<f64>,
}

/// The [`WeakForm`] of a [`Helmholtz`] problem.
#[derive(Debug)]
pub struct Assembler<'a> {
    mesh: &'a TriangleMesh,
    general: WeakForm<'a>,
}

/// The [`Radiation`] of a [`Helmholtz`] problem: u_s ≈ F(θ) e^{−iκ₀r}/√r.
#[derive(Clone, Debug)]
pub struct FarField(Radiation);

impl<'a> Helmholtz<'a> {
    /// A problem in the given mean medium, with zero boundary data and no sources.
    pub fn new(
        space: &'a Space,
        wavenumber: f64,
        mean: impl Fn(&Location) -> Medium + Sync + 'a,
    ) -> Self {
        let general = WaveProblem::new(&space.general, wavenumber, located(space.mesh(), mean));
        Self { space, general, angle: None }
    }

    /// Sets the medium of the incident wave and the far field. The default is a = b = 1.
    pub fn background(self, background: Medium) -> Self {
        Self { general: self.general.background(background), ..self }
    }

    /// Sends in a unit plane wave that travels at `angle` radians from the x axis. The unknowns are
    /// then the scattered field. It is that wave alone: where ground or layers reach the open
    /// boundary, use [`WaveProblem::incident`], which adds what they reflect.
    pub fn incident(self, angle: f64) -> Self {
        Self { general: self.general.plane_wave(direction(angle)), angle: Some(angle), ..self }
    }

    /// Sets the right-hand side of a boundary's [`Condition`](crate::Condition). The default is 0.
    pub fn value(self, boundary: &str, value: impl Fn(Point) -> Complex64 + Sync + 'a) -> Self {
        let points = self.space.general.value_points(boundary).into_iter();
        let values = points.map(|[x, y, _]| value([x, y])).collect();
        Self { general: self.general.value(boundary, values), ..self }
    }

    /// Sets β on an impedance boundary. The default is 1.
    pub fn beta(self, boundary: &str, beta: impl Fn(Point) -> Complex64 + Sync + 'a) -> Self {
        let points = self.space.general.beta_points(boundary).into_iter();
        let betas = points.map(|[x, y, _]| beta([x, y])).collect();
        Self { general: self.general.beta(boundary, betas), ..self }
    }

    /// Adds `strength` times a Dirac delta to f.
    pub fn point_source(self, at: Point, strength: Complex64) -> Self {
        Self { general: self.general.point_source([at[0], at[1], 0.0], strength), ..self }
    }

    /// Adds a function to f. It is cut off where the layer begins.
    pub fn source_density(self, density: impl Fn(&Location) -> Complex64 + Sync + 'a) -> Self {
        Self { general: self.general.source_density(located(self.space.mesh(), density)), ..self }
    }

    /// Computes what all terms share: the cells' geometry, the mean's bubbles and the data.
    ///
    /// # Errors
    /// As [`WaveProblem::prepare`].
    pub fn prepare(self) -> Result<Assembler<'a>, Error> {
        if let Some(value) = self.angle.filter(|angle| !angle.is_finite()) {
            return Err(Error::NotFinite { name: "the angle of incidence", value });
        }
        Ok(Assembler { mesh: self.space.mesh(), general: self.general.prepare()? })
    }
}

impl Assembler<'_> {
    /// K₀ and f₀, of the mean medium.
    ///
    /// # Errors
    /// As [`WeakForm::mean`].
    pub fn mean(&self) -> Result<Term, Error> {
        self.general.mean()
    }

    /// Kₜ and fₜ for a change (aₜ, bₜ) in the medium, on the given cells or else on all.
    ///
    /// # Errors
    /// As [`WeakForm::perturbation`].
    pub fn perturbation(
        &self,
        cells: Option<&[usize]>,
        change: impl Fn(&Location) -> Medium + Sync,
    ) -> Result<Term, Error> {
        self.general.perturbation(cells, located(self.mesh, change))
    }

    /// The whole system for one realisation of the medium. Absorbing edges keep the mean's β.
    ///
    /// # Errors
    /// As [`WeakForm::sample`].
    pub fn sample(
        &self,
        bubble: SampleBubble,
        medium: impl Fn(&Location) -> Medium + Sync,
    ) -> Result<Term, Error> {
        self.general.sample(bubble, located(self.mesh, medium))
    }

    /// The scattered field at every node where it is fixed, and zero at the free nodes.
    pub fn fixed_values(&self) -> &[Complex64] {
        self.general.fixed_values()
    }

    /// The incident wave at a point; zero if there is none.
    pub fn incident(&self, point: Point) -> Complex64 {
        self.general.incident([point[0], point[1], 0.0])
    }

    /// The scattered field at every node, from a solution over the unknowns.
    ///
    /// # Errors
    /// As [`WeakForm::scattered_field`].
    pub fn scattered_field(
        &self,
        solution: ArrayView1<'_, Complex64>,
    ) -> Result<Array1<Complex64>, Error> {
        self.general.scattered_field(solution)
    }

    /// The far field around all scatterers, of which `perturbed_cells` are some.
    ///
    /// # Errors
    /// As [`WeakForm::radiation`].
    pub fn far_field(&self, perturbed_cells: &[usize]) -> Result<FarField, Error> {
        self.general.radiation(perturbed_cells).map(FarField)
    }
}

impl FarField {
    /// The nodes of the ring, in ascending order. Some may be fixed ones.
    pub fn nodes(&self) -> &[usize] {
        self.0.nodes()
    }

    /// F for each angle (rows, in radians) and each column of `fields`, whose rows hold the
    /// scattered field at [`Self::nodes`].
    ///
    /// # Errors
    /// As [`Radiation::evaluate`].
    pub fn evaluate(
        &self,
        angles: &[f64],
        fields: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        self.0.evaluate(&angles.iter().copied().map(direction).collect::<Vec<_>>(), fields)
    }
}

fn direction(angle: f64) -> Point3 {
    [angle.cos(), angle.sin(), 0.0]
}

/// A function of a location, as one of a quadrature point.
fn located<T>(
    mesh: &TriangleMesh,
    function: impl Fn(&Location) -> T + Sync,
) -> impl Fn(&QuadraturePoint<'_>) -> T + Sync {
    move |at| {
        let [p, q, r, _] = at.barycentric();
        function(&mesh.location(at.cell, [p, q, r]))
    }
}
