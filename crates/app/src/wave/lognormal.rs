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

/// The multi-indices of degree 2 and more, in a fixed order.
pub(crate) fn terms(media: &Media<'_>, basis: &Basis) -> Result<Vec<MultiIndex>> {
    let size = |mode: &Mode<'_>| match mode.input.entry.is_lognormal() {
        true => peak_variance(media, std::slice::from_ref(mode)).sqrt(),
        false => 0.0,
    };
    let sizes: Vec<f64> = media.modes.iter().map(size).collect();
    let room = limits::room_for_matrices(media.grid.size(0));
    let mut terms = BTreeMap::new();
    for group in overlapping_fields(media) {
        let inputs = group.iter().map(|&input| &media.inputs[input]);
        let mut amplitudes = vec![0.0; sizes.len()];
        inputs.flat_map(|input| input.variables()).for_each(|m| amplitudes[m] = sizes[m]);
        let largest = amplitudes.iter().copied().fold(0.0, f64::max);
        let cut = CUT * media.grid.problem.statistics.tolerance.sqrt() * largest;
        let mut finer = (1..=6).rev().map(|decades| cut * 0.1f64.powi(decades));
        let kept = finer
            .find_map(|cut| basis.lognormal_terms(&amplitudes, cut, CHEAP_TERMS).ok())
            .or_else(|| basis.lognormal_terms(&amplitudes, cut, room).ok());
        let Some(kept) = kept.filter(|kept| terms.len() + kept.len() <= room.max(CHEAP_TERMS))
        else {
            return Err(media.inputs[group[0]].entry.place.error(format!(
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
pub(crate) fn exponent_variance(media: &Media<'_>) -> f64 {
    let peak = |&input: &usize| peak_variance(media, &media.modes[media.inputs[input].variables()]);
    overlapping_fields(media).iter().map(|group| group.iter().map(peak).sum()).fold(0.0, f64::max)
}

/// The largest Σ g_m(x)² over some modes of one field.
fn peak_variance(media: &Media<'_>, modes: &[Mode<'_>]) -> f64 {
    let points =
        modes[0].input.support.cells.iter().flat_map(|&cell| media.grid.space.cell_points(cell));
    let variances = points.map(|at| modes.iter().map(|mode| mode.profile.at(&at).norm_sqr()).sum());
    variances.fold(0.0, f64::max)
}

/// Each set of lognormal fields that multiply the same coefficient in some cell. Only their
/// variables meet in a term.
fn overlapping_fields(media: &Media<'_>) -> BTreeSet<Vec<usize>> {
    let inputs = media.inputs;
    let mut groups = BTreeSet::new();
    let mut group = Vec::new();
    for coefficient in 0..2 {
        let acts = |&i: &usize| inputs[i].entry.is_lognormal() && inputs[i].entry.on[coefficient];
        let fields: Vec<usize> = (0..inputs.len()).filter(acts).collect();
        for &cell in fields.iter().flat_map(|&field| inputs[field].support.cells.iter()) {
            group.clear();
            group.extend(fields.iter().filter(|&&field| inputs[field].covers(cell)));
            if !groups.contains(&group) {
                groups.insert(group.clone());
            }
        }
    }
    groups
}
