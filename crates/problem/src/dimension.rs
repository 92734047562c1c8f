//! Input that suits a planar mesh only, or a solid one only.
//!
//! The dimension of a mesh file is not known until it is read, so readers note what they rely on.

use std::cell::{Cell, RefCell};

use stochelm_formats::document::Item;
use stochelm_formats::{Place, Result};

use crate::Point3;

/// A line that needs a mesh of one dimension, and what to say on a mesh of the other.
#[derive(Clone, Debug)]
struct Demand {
    dimension: usize,
    place: Place,
    cause: String,
}

/// The first line that needs each dimension.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demands(Vec<Demand>);

impl Demands {
    pub(crate) fn check(&self, dimension: usize) -> Result<()> {
        let unmet = self.0.iter().find(|demand| demand.dimension != dimension);
        unmet.map_or(Ok(()), |demand| Err(demand.place.error(&demand.cause)))
    }
}

/// Collects the [`Demands`] of a problem while it is read.
#[derive(Default)]
pub(crate) struct Dimensions {
    demands: RefCell<Demands>,
    pub(crate) is_revolved: Cell<bool>,
}

impl Dimensions {
    /// `cure` follows "the mesh is planar; " or "the mesh has three dimensions; ".
    pub(crate) fn demand(&self, dimension: usize, item: &Item, what: &str, cure: &str) {
        let demands = &mut self.demands.borrow_mut().0;
        if demands.iter().all(|demand| demand.dimension != dimension) {
            let mesh = if dimension == 3 { "is planar" } else { "has three dimensions" };
            let cause = format!("`{}` {what}, but the mesh {mesh}; {cure}", item.key());
            demands.push(Demand { dimension, place: item.place().clone(), cause });
        }
    }

    /// The coordinates of a point or a vector, which must be as many as the mesh has.
    pub(crate) fn coordinates<'a>(&self, item: &'a Item) -> Result<&'a [Item]> {
        if let Some([_, _, _]) = item.as_list() {
            self.demand(3, item, "has a point with three coordinates", "write [x, y]");
        } else {
            item.pair("a point [x, y] or [x, y, z]")?;
            self.demand(2, item, "has a point with two coordinates", "write [x, y, z]");
        }
        item.list()
    }

    /// The same where a body of revolution takes three too.
    pub(crate) fn in_space<'a>(&self, item: &'a Item) -> Result<&'a [Item]> {
        match item.as_list() {
            Some(all @ [_, _, _]) if self.is_revolved.get() => Ok(all),
            _ => self.coordinates(item),
        }
    }

    pub(crate) fn point(&self, item: &Item) -> Result<Point3> {
        let mut point = [0.0; 3];
        for (x, item) in point.iter_mut().zip(self.in_space(item)?) {
            *x = item.number()?;
        }
        Ok(point)
    }

    pub(crate) fn finish(self) -> Demands {
        self.demands.into_inner()
    }
}
