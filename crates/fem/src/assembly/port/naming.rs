//! Gives the modes of a port an order, a sign and a label that depend neither on the mesh nor on the
//! eigensolver.
//!
//! Modes are compared with patterns: cosines across the box around the port, and diffraction orders
//! along its periods. Each mode is turned, among those of the same β, towards the simplest pattern
//! that they resemble.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use num_complex::Complex64;

use super::dense::{self, Matrix};
use super::section::CrossSection;
use super::spectrum::{Spectrum, propagates};
use crate::mesh::Mesh;
use crate::space::ports::PortFace;
use crate::vector::{Point3, across, cross, dot, norm, unit};

/// Modes are degenerate if their β² differ by less than this share of their distance from the first
/// mode's. A mesh parts equal values by about that much.
const DEGENERATE: f64 = 2e-3;
/// Or by less than this share of the scale of β², which is rounding.
const ROUNDING: f64 = 1e-8;
/// A mode resembles a pattern if their overlap is this share of the best. No overlap of a sine with a
/// cosine lies close to it.
const RESEMBLES: f64 = 0.43;

/// The modes that propagate or are near their cut-on.
pub(super) struct Named {
    /// Each as a column, with a mean square of 1, and divided by the section's carrier.
    pub(super) envelopes: Matrix,
    /// The sets of degenerate modes, which hold each mode once.
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) labels: Vec<String>,
    pub(super) propagates: Vec<bool>,
}

impl Named {
    pub(super) fn new(
        mesh: &Mesh,
        face: &PortFace,
        section: &CrossSection,
        spectrum: &Spectrum,
    ) -> Option<Self> {
        let mut groups = groups(spectrum, spectrum.leading(section), (PI / face.width).powi(2));
        let count: usize = groups.iter().map(Vec::len).sum();
        // No mode varies faster than this across the port, and the carrier no faster than κ.
        let fastest = (section.ceiling - spectrum.values[count - 1]).norm().sqrt();
        let (indices, patterns) = patterns(mesh, face, fastest + section.ceiling.sqrt());
        let patterns = section.normalised(&dense::scaled(&patterns, |i, _| section.carrier[i]));

        let is_periodic = !face.periods.is_empty();
        let (mut modes, mut chosen) = (Vec::new(), Vec::new());
        for group in &groups {
            let span = dense::columns(&spectrum.modes, group);
            let root = dense::hermitian_map(&section.overlaps(&span, &span), |x| x.sqrt().recip())?;
            let span = span * root;
            let mut overlaps = section.overlaps(&span, &patterns);
            for _ in group {
                let size = |j: usize| match is_periodic && chosen.contains(&j) {
                    true => 0.0,
                    false => dense::inner(&overlaps, &overlaps, j).re.sqrt(),
                };
                let best = (0..indices.len()).map(size).fold(0.0, f64::max);
                let pattern = (0..indices.len()).find(|&j| size(j) > RESEMBLES * best)?;
                let turn =
                    Mat::from_fn(group.len(), 1, |i, _| overlaps[(i, pattern)] / size(pattern));
                modes.push(&span * &turn);
                overlaps = &overlaps - &turn * (dense::adjoint(&turn) * &overlaps);
                chosen.push(pattern);
            }
        }

        // The specular order comes first, although at a steep angle others have a larger β.
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&n| is_periodic && chosen[n] != 0);
        let mut places = vec![0; count];
        order.iter().enumerate().for_each(|(place, &n)| places[n] = place);
        groups.iter_mut().flatten().for_each(|n| *n = places[*n]);
        let label = |&n: &usize| match (is_periodic, mesh.dimension(), indices[chosen[n]]) {
            (false, ..) => n.to_string(),
            (true, 2, [first, _]) => first.to_string(),
            (true, _, [first, second]) => format!("{first}_{second}"),
        };
        let envelope = |i: usize, n: usize| modes[order[n]][(i, 0)] / section.carrier[i];
        Some(Self {
            envelopes: Mat::from_fn(section.size, count, envelope),
            groups,
            labels: order.iter().map(label).collect(),
            propagates: order.iter().map(|&n| propagates(spectrum.values[n])).collect(),
        })
    }
}

/// Runs of degenerate modes that hold the first `count`. `scale` is the square of a typical
/// wavenumber across the port.
fn groups(spectrum: &Spectrum, count: usize, scale: f64) -> Vec<Vec<usize>> {
    let (values, mut groups, mut next) = (&spectrum.values, Vec::new(), 0);
    while next < count {
        let first = values[next];
        let reach = DEGENERATE * (first - values[0]).norm() + ROUNDING * (scale + values[0].norm());
        let length = values[next..].iter().take_while(|&&it| (it - first).norm() <= reach).count();
        groups.push((next..next + length).collect());
        next += length;
    }
    groups
}

/// The patterns at the port's nodes (rows) up to a wavenumber, the simplest first, and the indices of
/// each along the two directions of the port.
fn patterns(mesh: &Mesh, face: &PortFace, wavenumber: f64) -> (Vec<[i32; 2]>, Matrix) {
    let [first, second] = [0, 1].map(|direction| factors(mesh, face, direction, wavenumber));
    let mut pairs: Vec<_> = second.iter().flat_map(|q| first.iter().map(move |p| (p, q))).collect();
    pairs.sort_by_key(|(p, q)| p.0.abs() + q.0.abs());
    let values =
        Mat::from_fn(face.nodes.len(), pairs.len(), |i, j| pairs[j].0.1[i] * pairs[j].1.1[i]);
    (pairs.iter().map(|(p, q)| [p.0, q.0]).collect(), values)
}

/// The index of each pattern along one direction, and its values at the nodes.
fn factors(
    mesh: &Mesh,
    face: &PortFace,
    direction: usize,
    wavenumber: f64,
) -> Vec<(i32, Vec<Complex64>)> {
    if direction + 1 == mesh.dimension() {
        return vec![(0, vec![Complex64::ONE; face.nodes.len()])];
    }
    let points = || face.nodes.iter().map(|&node| mesh.nodes()[node]);
    let highest = |step: f64| ((wavenumber / step) as usize).min(face.nodes.len()) as i32 + 3;
    if let Some(&period) = face.periods.get(direction) {
        // The reciprocal vector G has G·d = 2π with this period, and 0 with the other.
        let way = across(period, face.periods.get(1 - direction).map_or([0.0; 3], |&it| unit(it)));
        let reciprocal = way.map(|x| TAU * x / dot(way, period));
        let order = |m: i32| {
            (m, points().map(|at| Complex64::cis(-f64::from(m) * dot(reciprocal, at))).collect())
        };
        let last = highest(TAU / norm(period));
        return (-last..=last).map(order).collect();
    }
    let axis = tangent(face, direction);
    let nodes = face.facets.iter().flat_map(|it| mesh.facet_nodes(it.1));
    let heights = nodes.map(|node| dot(axis, mesh.nodes()[node]));
    let [low, high] =
        heights.fold([f64::MAX, f64::MIN], |[low, high], h| [low.min(h), high.max(h)]);
    let step = PI / (high - low);
    let cosine = |m: i32| {
        (m, points().map(|at| (f64::from(m) * step * (dot(axis, at) - low)).cos().into()).collect())
    };
    (0..=highest(step)).map(cosine).collect()
}

/// One of two perpendicular unit vectors in the port, which follow the coordinate axes if it does.
fn tangent(face: &PortFace, direction: usize) -> Point3 {
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let in_plane = axes.into_iter().map(|axis| across(axis, face.normal));
    let mut candidates = face.periods.iter().map(|&period| unit(period)).chain(in_plane);
    let first = unit(candidates.find(|&it| norm(it) > 0.4).unwrap_or(axes[0]));
    if direction == 0 {
        return first;
    }
    let second = cross(face.normal, first);
    let sign = second.iter().find(|x| x.abs() > 0.4).map_or(1.0, |x| x.signum());
    second.map(|x| sign * x)
}
