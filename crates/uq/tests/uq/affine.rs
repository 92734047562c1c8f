//! Parts that are compressed or fitted.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_krylov::Cancel;
use stochelm_uq::{
    Affine, Band, Goal, Layout, Model, Part, Piece, Point, Result, Separable, System, Variables,
};

use crate::reduced::grown;
use crate::rod::*;

/// A rod with a bump of mass whose place and height vary, driven by a wave of uncertain speed. Its end
/// radiates, through a dyad.
struct Bump {
    variables: Variables,
    layout: Arc<Layout>,
}

impl Bump {
    fn new() -> Arc<Self> {
        let layout = Arc::new(Layout { rows: (0..SIZE).collect(), weights: vec![1.0; SIZE] });
        Arc::new(Self { variables: Variables::scalars(&FAMILIES), layout })
    }

    /// The stiffness, the end, the mass of each node, and the load on each node.
    fn coefficient(number: usize, Point { swept, xi }: Point<'_>) -> Complex64 {
        let (k, x) = (swept[0], (number.saturating_sub(2) % SIZE) as f64 / SIZE as f64);
        match number {
            0 => Complex64::ONE,
            1 => Complex64::I * k * SIZE as f64,
            _ if number < 2 + SIZE => {
                let bump =
                    (1.0 + 0.2 * xi[1]) * (-(8.0 * (x - 0.5 - 0.05 * xi[0].abs())).powi(2)).exp();
                (-k * k * (1.0 + bump)).into()
            }
            _ => Complex64::cis(-k * (1.0 + 0.02 * xi[1]) * x),
        }
    }

    fn vector(first: usize, point: Point<'_>) -> Array1<Complex64> {
        (first..first + SIZE).map(|number| Self::coefficient(number, point)).collect()
    }
}

fn diagonal(entries: Array1<Complex64>) -> CsMat<Complex64> {
    CsMat::new((SIZE, SIZE), (0..=SIZE).collect(), (0..SIZE).collect(), entries.to_vec())
}

impl Model for Bump {
    fn variables(&self) -> &Variables {
        &self.variables
    }

    fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    fn system(&self, point: Point<'_>) -> Result<System> {
        let mut masses = Self::vector(2, point);
        masses[SIZE - 1] += Self::coefficient(1, point);
        Ok(System {
            matrix: &stiffness(0..SIZE) + &diagonal(masses),
            load: Self::vector(2 + SIZE, point),
        })
    }
}

impl Separable for Bump {
    fn parts(&self) -> Vec<Part> {
        let (masses, loads) = (2..2 + SIZE, 2 + SIZE..2 + 2 * SIZE);
        vec![
            Part::Exact(0),
            Part::Dyad(1, [tip(), tip()]),
            Part::Linear(masses),
            Part::Costly(loads),
        ]
    }

    fn coefficients(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        numbers: &[usize],
    ) -> Result<Array2<Complex64>> {
        Ok(Array2::from_shape_fn((xi.nrows(), numbers.len()), |(row, column)| {
            Self::coefficient(numbers[column], Point { swept, xi: &xi.row(row).to_vec() })
        }))
    }

    fn piece(&self, part: usize, point: Point<'_>) -> Result<Piece> {
        Ok(match part {
            0 => Piece { matrix: Some(stiffness(0..SIZE)), ..Piece::default() },
            2 => Piece { matrix: Some(diagonal(Self::vector(2, point))), ..Piece::default() },
            _ => Piece { load: Some(Self::vector(2 + SIZE, point)), ..Piece::default() },
        })
    }
}

#[test]
fn compressed_and_fitted_parts_give_the_statistics_of_dense_solves() {
    let (model, band) =
        (Bump::new(), Band::new((0..20).map(|i| vec![3.0 + 0.1 * f64::from(i)]).collect()));
    let basis = grown(model.clone(), &band);
    for k in [3.0, 4.33] {
        let outcome = basis.sample(&[k], &Goal::default(), &Cancel::new()).unwrap().unwrap();
        assert_tip(&outcome.surrogate, &*model, &[k], 0.005);
        assert!(error_at(&outcome.surrogate, &*model, &[k], [-1.2, 2.5]) < 1e-3);
    }
}

#[test]
fn there_is_no_affine_form_where_the_terms_are_too_many() {
    let (mut goal, band) = (Goal::default(), Band::new(vec![vec![3.0]]));
    let terms =
        Affine::new(Bump::new(), &band, &goal, &Cancel::new()).unwrap().unwrap().term_count();
    assert!(terms < 24, "{terms}");
    goal.tuning.most_terms = 3;
    assert!(Affine::new(Bump::new(), &band, &goal, &Cancel::new()).unwrap().is_none());
}
