//! Which terms of the lognormal factors' Hermite expansion enter the operator.
//!
//! Each term costs a matrix. A term of relative size ε that is left out changes the variance by
//! about ε², since it is orthogonal to the first-order terms that hold most of the variance. So
//! the cut is in proportion to the root of the tolerance on the variance, and far lower while
//! that takes only a few terms.

use std::collections::{BTreeMap, BTreeSet};

use stochelm_chaos::{Basis, MultiIndex};
use stochelm_formats::Result;

use super::limits;
use super::media::{Media, Mode};

/// So many terms cost little, and are kept even where fewer would do.
const CHEAP_TERMS: usize = 48;
/// The cut, relative to the largest mode and the root of the tolerance. It allows for some
/// hundreds of terms just below it.
const CUT: f64 = 0.03;

impl Media<'_> {
    /// The multi-indices of degree 2 and more, in a fixed order.
    pub(super) fn lognormal_terms(&self, basis: &Basis) -> Result<Vec<MultiIndex>> {
        let size = |mode: &Mode<'_>| match mode.input.entry.is_lognormal() {
            true => self.peak_variance(std::slice::from_ref(mode)).sqrt(),
            false => 0.0,
        };
        let sizes: Vec<f64> = self.modes.iter().map(size).collect();
        let room = limits::room_for_matrices(self.model.size());
        let mut terms = BTreeMap::new();
        for group in self.overlapping_fields() {
            let inputs = group.iter().map(|&input| &self.model.inputs[input]);
            let mut amplitudes = vec![0.0; sizes.len()];
            inputs.flat_map(|input| input.variables()).for_each(|m| amplitudes[m] = sizes[m]);
            let largest = amplitudes.iter().copied().fold(0.0, f64::max);
            let cut = CUT * self.model.problem.chaos.tolerance.sqrt() * largest;
            let mut finer = (1..=6).rev().map(|decades| cut * 0.1f64.powi(decades));
            let kept = finer
                .find_map(|cut| basis.lognormal_terms(&amplitudes, cut, CHEAP_TERMS).ok())
                .or_else(|| basis.lognormal_terms(&amplitudes, cut, room).ok());
            let Some(kept) = kept.filter(|kept| terms.len() + kept.len() <= room.max(CHEAP_TERMS))
            else {
                return Err(self.model.inputs[group[0]].entry.place.error(format!(
                    "at degree {} this lognormal field needs more than {room} matrices, which is \
                     all that memory and the limits allow; use fewer `modes`, a smaller `std`, a \
                     lower `degree`, a coarser mesh or a larger [chaos] `tolerance`",
                    basis.degree()
                )));
            };
            let higher = kept.into_iter().filter(|alpha| alpha.degree() > 1);
            terms.extend(higher.map(|alpha| ((alpha.degree(), alpha.powers().to_vec()), alpha)));
        }
        Ok(terms.into_values().collect())
    }

    /// The largest variance of the exponent of a coefficient's lognormal factor, or a bound on it.
    pub(super) fn exponent_variance(&self) -> f64 {
        let peak =
            |&input: &usize| self.peak_variance(&self.modes[self.model.inputs[input].variables()]);
        self.overlapping_fields()
            .iter()
            .map(|group| group.iter().map(peak).sum())
            .fold(0.0, f64::max)
    }

    /// The largest Σ g_m(x)² over some modes of one field.
    fn peak_variance(&self, modes: &[Mode<'_>]) -> f64 {
        let variances = modes[0].input.cells.iter().flat_map(|&cell| {
            let values = modes.iter().map(|mode| mode.profile.on(&self.model.mesh, cell));
            values.fold([0.0; 3], |sums, g| [0, 1, 2].map(|i| sums[i] + g[i].norm_sqr()))
        });
        variances.fold(0.0, f64::max)
    }

    /// Each set of lognormal fields that multiply the same coefficient in some cell. Only their
    /// variables meet in a term.
    fn overlapping_fields(&self) -> BTreeSet<Vec<usize>> {
        let inputs = &self.model.inputs;
        let mut groups = BTreeSet::new();
        let mut group = Vec::new();
        for coefficient in 0..2 {
            let acts =
                |&i: &usize| inputs[i].entry.is_lognormal() && inputs[i].entry.on[coefficient];
            let fields: Vec<usize> = (0..inputs.len()).filter(acts).collect();
            for &cell in fields.iter().flat_map(|&field| inputs[field].cells.iter()) {
                group.clear();
                group.extend(fields.iter().filter(|&&field| inputs[field].covers(cell)));
                if !groups.contains(&group) {
                    groups.insert(group.clone());
                }
            }
        }
        groups
    }
}
