//! A model that is given as a list of matrices and loads with their coefficients.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;
use sprs::CsMat;

use crate::blocks::{self, FieldReader};
use crate::{
    Affine, Band, Control, Functional, Goal, Layout, Model, Outcome, Part, Piece, Point,
    ReducedBasis, Result, Separable, System, Variables,
};

type Theta = Box<dyn Fn(Point<'_>) -> Complex64 + Send + Sync>;

/// Σ θₜ(p) Kₜ u = Σ θₜ(p) fₜ, whose field is u itself.
#[must_use]
pub struct Matrices {
    variables: Variables,
    layout: Arc<Layout>,
    terms: Vec<(Theta, Piece)>,
    outputs: Vec<Functional>,
}

impl Matrices {
    /// A model of so many unknowns, as yet without terms.
    pub fn new(variables: Variables, unknowns: usize) -> Self {
        let layout = Layout { rows: (0..unknowns).collect(), weights: vec![1.0; unknowns] };
        Self { variables, layout: Arc::new(layout), terms: Vec::new(), outputs: Vec::new() }
    }

    /// Adds θ K to the matrix.
    pub fn term(
        mut self,
        theta: impl Fn(Point<'_>) -> Complex64 + Send + Sync + 'static,
        matrix: CsMat<Complex64>,
    ) -> Self {
        let piece = Piece { matrix: Some(matrix.into_csr()), ..Piece::default() };
        self.terms.push((Box::new(theta), piece));
        self
    }

    /// Adds θ f to the load.
    pub fn load(
        mut self,
        theta: impl Fn(Point<'_>) -> Complex64 + Send + Sync + 'static,
        load: Array1<Complex64>,
    ) -> Self {
        self.terms.push((Box::new(theta), Piece { load: Some(load), ..Piece::default() }));
        self
    }

    /// Adds an output that is to be as accurate as the field.
    pub fn monitor(mut self, output: Functional) -> Self {
        self.outputs.push(output);
        self
    }
}

impl Model for Matrices {
    fn variables(&self) -> &Variables {
        &self.variables
    }

    fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    fn system(&self, point: Point<'_>) -> Result<System> {
        let size = self.layout.rows.len();
        let (mut entries, mut load) = (sprs::TriMat::new((size, size)), Array1::zeros(size));
        for (theta, piece) in &self.terms {
            let theta = theta(point);
            for (entry, (row, column)) in piece.matrix.iter().flatten() {
                entries.add_triplet(row, column, theta * entry);
            }
            piece.load.iter().for_each(|own| load.scaled_add(theta, own));
        }
        Ok(System { matrix: entries.to_csr(), load })
    }

    fn monitored(&self, _swept: &[f64]) -> Result<Vec<Functional>> {
        Ok(self.outputs.clone())
    }
}

impl Separable for Matrices {
    fn parts(&self) -> Vec<Part> {
        (0..self.terms.len()).map(Part::Exact).collect()
    }

    fn coefficients(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        numbers: &[usize],
    ) -> Result<Array2<Complex64>> {
        let mut values = Array2::zeros((xi.nrows(), numbers.len()));
        for (xi, row) in xi.outer_iter().zip(values.rows_mut()) {
            let point = Point { swept, xi: &xi.to_vec() };
            row.into_iter().zip(numbers).for_each(|(value, &t)| *value = self.terms[t].0(point));
        }
        Ok(values)
    }

    fn piece(&self, part: usize, _point: Point<'_>) -> Result<Piece> {
        Ok(self.terms[part].1.clone())
    }
}

/// Samples one run of a model whose field has no known part: on a reduced basis if a small one will
/// do, and otherwise in blocks.
///
/// # Errors
/// Those of the model, and if the work is cancelled.
pub fn sample(
    model: Arc<dyn Separable>,
    swept: &[f64],
    goal: &Goal,
    control: &dyn Control,
) -> Result<Outcome> {
    let (band, origin) = (Band::new(vec![swept.to_vec()]), model.variables().origin());
    let nominal = Point { swept, xi: &origin };
    let mean = model.system(nominal)?;
    let factor = model.factor(nominal, &mean.matrix, control.cancel())?;
    if let Some(affine) = Affine::new(model.clone(), &band, goal, control)? {
        let mut basis = ReducedBasis::new(affine, goal);
        if basis.grow(&band, &factor, goal, control)?
            && let Some(outcome) = basis.sample(swept, goal, control)?
        {
            return Ok(outcome);
        }
    }
    let reader = FieldReader::new(&*model, swept)?;
    let run = blocks::Run {
        model: &*model,
        swept,
        mean: &mean,
        factor: &factor,
        block: 16,
        linearisation: None,
    };
    Ok(run.sample(&reader, goal, control)?.outcome)
}
