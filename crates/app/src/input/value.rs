//! What a program may give for a key of a problem.

use std::sync::Arc;

use ndarray::ArrayView2;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};
use stochelm_fem::{Mesh, Point3};
use stochelm_formats::document::Data;
use stochelm_problem::{Array, Batch, Failure, Function, Tabulated};

use super::given;

/// The value of a key, for a [`ProblemBuilder`](crate::ProblemBuilder).
///
/// Numbers, flags, names, formulas and lists convert with `into`, and mean what they do in a problem
/// file. So do a complex number and a [`Mesh`], and in a system a sparse or a dense matrix.
#[derive(Clone, Debug)]
pub struct Input(pub(super) Data);

impl Input {
    /// A table, such as an entry of `random`.
    pub fn table<K: Into<String>>(entries: impl IntoIterator<Item = (K, Self)>) -> Self {
        Self(Data::Table(entries.into_iter().map(|(key, input)| (key.into(), input.0)).collect()))
    }

    /// A function of place and frequency that gives a value for each point of a batch, and may fail.
    pub fn function(
        function: impl Fn(Batch<'_>) -> Result<Vec<Complex64>, Failure> + Send + Sync + 'static,
    ) -> Self {
        Self::function_of(["x", "y"], function)
    }

    /// A function of the variables and parameters with these names, which it finds in
    /// [`Batch::arguments`]. It may stand wherever a formula in those names may.
    ///
    /// It must depend on nothing else. If no argument varies with place, the batch has one point.
    ///
    /// ```
    /// let density = stochelm::Input::function_of(["temperature"], |batch| {
    ///     let temperature = &batch.arguments[0];
    ///     Ok((0..batch.points.len()).map(|point| 353.0 / temperature.at(point)).collect())
    /// });
    /// ```
    pub fn function_of(
        names: impl IntoIterator<Item: Into<String>>,
        function: impl Fn(Batch<'_>) -> Result<Vec<Complex64>, Failure> + Send + Sync + 'static,
    ) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self(Data::Object(Arc::new(Function { names, call: Box::new(function) })))
    }

    /// Any continuous distribution, for the key `distribution` of a parameter. `quantiles` is
    /// called a few times, and gives the quantile of each of some ascending probabilities.
    pub fn distribution(quantiles: impl FnMut(&[f64]) -> Vec<f64>) -> Self {
        Self(Data::Object(Arc::new(Tabulated::new(quantiles))))
    }

    /// A function of one point.
    pub fn pointwise<T: Into<Complex64>>(
        function: impl Fn(Point3) -> T + Send + Sync + 'static,
    ) -> Self {
        Self::function(move |batch| {
            Ok(batch.points.iter().map(|&at| function(at).into()).collect())
        })
    }

    /// A constant on each cell of the problem's [`Mesh`].
    pub fn on_cells(values: impl IntoIterator<Item: Into<Complex64>>) -> Self {
        Self::array(values, true)
    }

    /// A value at each node of the problem's [`Mesh`], interpolated at that mesh's order.
    pub fn on_nodes(values: impl IntoIterator<Item: Into<Complex64>>) -> Self {
        Self::array(values, false)
    }

    fn array(values: impl IntoIterator<Item: Into<Complex64>>, on_cells: bool) -> Self {
        let values = values.into_iter().map(Into::into).collect();
        Self(Data::Object(Arc::new(Array { values, on_cells })))
    }
}

macro_rules! conversions {
    ($($type:ty => |$value:ident| $data:expr,)*) => {$(
        impl From<$type> for Input {
            fn from($value: $type) -> Self {
                Self($data)
            }
        }
    )*};
}

conversions! {
    f64 => |number| Data::Number(number),
    i32 => |number| Data::Number(number.into()),
    usize => |number| Data::Number(number as f64),
    bool => |flag| Data::Flag(flag),
    &str => |text| Data::Text(text.into()),
    String => |text| Data::Text(text),
    Complex64 => |z| Data::List(vec![Data::Number(z.re), Data::Number(z.im)]),
    Mesh => |mesh| Data::Object(Arc::new(given(mesh.into()))),
    Arc<Mesh> => |mesh| Data::Object(Arc::new(given(mesh))),
    TriMat<Complex64> => |matrix| Data::Object(Arc::new(matrix)),
    CsMat<Complex64> => |matrix| triplets(matrix.shape(), matrix.iter().map(|(z, at)| (at, z))),
    ArrayView2<'_, Complex64> => |matrix| triplets(matrix.dim(), matrix.indexed_iter()),
}

fn triplets<'a>(
    shape: (usize, usize),
    entries: impl Iterator<Item = ((usize, usize), &'a Complex64)>,
) -> Data {
    let mut matrix = TriMat::new(shape);
    let nonzero = entries.filter(|(_, value)| **value != Complex64::ZERO);
    nonzero.for_each(|((row, column), &value)| matrix.add_triplet(row, column, value));
    Data::Object(Arc::new(matrix))
}

impl<T: Into<Self>> From<Vec<T>> for Input {
    fn from(members: Vec<T>) -> Self {
        Self(Data::List(members.into_iter().map(|member| member.into().0).collect()))
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for Input {
    fn from(members: [T; N]) -> Self {
        Vec::from(members).into()
    }
}
