//! What a program may give for a key of a problem.

use std::error::Error as StdError;
use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;
use stochelm_fem::{Mesh, Point3};
use stochelm_formats::document::Data;

/// Why a caller's function has no values. It comes back as [`Error::Callback`](crate::Error::Callback).
pub type Failure = Box<dyn StdError + Send + Sync>;

/// The points at which a function is asked for its values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// Their coordinates. On a planar mesh z is 0.
    pub points: &'a [Point3],
    /// The wavenumber k.
    pub wavenumber: f64,
    /// The frequency in Hz, if the problem has a wave speed.
    pub frequency: Option<f64>,
}

type Callable = dyn Fn(Batch<'_>) -> Result<Vec<Complex64>, Failure> + Send + Sync;

/// A caller's function of place and frequency.
pub(super) struct Function(pub(super) Box<Callable>);

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Function")
    }
}

/// A value for each cell or each node of the caller's mesh.
#[derive(Debug)]
pub(super) struct Array {
    pub(super) values: Vec<Complex64>,
    pub(super) on_cells: bool,
}

/// The value of a key, for a [`ProblemBuilder`](crate::ProblemBuilder).
///
/// Numbers, flags, names, formulas and lists convert with `into`, and mean what they do in a problem
/// file. So do a complex number and a [`Mesh`].
#[derive(Clone, Debug)]
pub struct Input(pub(super) Data);

impl Input {
    /// A table, such as an entry of `random`.
    pub fn table<K: Into<String>>(entries: impl IntoIterator<Item = (K, Self)>) -> Self {
        Self(Data::Table(entries.into_iter().map(|(key, input)| (key.into(), input.0)).collect()))
    }

    /// A function that gives a value for each point of a batch, and may fail.
    pub fn function(
        function: impl Fn(Batch<'_>) -> Result<Vec<Complex64>, Failure> + Send + Sync + 'static,
    ) -> Self {
        Self(Data::Object(Arc::new(Function(Box::new(function)))))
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
    Mesh => |mesh| Data::Object(Arc::new(mesh)),
    Arc<Mesh> => |mesh| Data::Object(mesh),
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
