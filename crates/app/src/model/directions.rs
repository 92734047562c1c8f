//! The few directions in which snapshots differ from the nominal problem, by Gram–Schmidt.
//!
//! The inner products are taken between short sketches, so a snapshot that brings nothing new is read
//! only once. A poor sketch could cost a direction more, but no accuracy: the effect judges that.

use ndarray::{Array1, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::add_real_multiple;

use super::influence::{PART, PARTS, phase};
use super::snapshot::Snapshot;

/// The length of the sketch of each part. It is a prime, so that no stencil repeats in step with it.
const SKETCH: usize = 4093;

/// A change in the problem, and two short vectors that are linear in it.
pub(super) struct Change {
    whole: Snapshot,
    sketch: Snapshot,
    effect: Array1<f64>,
}

impl Change {
    pub(super) fn new(effect: Array1<f64>, whole: Snapshot) -> Self {
        Self { sketch: sketch(&whole), whole, effect }
    }
}

/// Changes whose sketches are orthonormal.
pub(super) struct Directions {
    all: Vec<Change>,
    /// The squared size of each part of a sketch, which is its unit.
    units: [f64; 4],
    /// The largest size of each part of an effect so far.
    largest: [f64; PARTS],
    tolerance: f64,
}

impl Directions {
    pub(super) fn new(origin: &Snapshot, tolerance: f64) -> Self {
        let origin = sketch(origin);
        Self {
            all: Vec::new(),
            units: products(&origin, &origin),
            largest: [0.0; PARTS],
            tolerance,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn into_snapshots(self) -> impl Iterator<Item = Snapshot> {
        self.all.into_iter().map(|direction| direction.whole)
    }

    /// The effect of a change, and then its coefficients. What is left of it becomes a new direction
    /// if it matters.
    pub(super) fn expand(&mut self, mut change: Change) -> Vec<f64> {
        let effect = change.effect.to_vec();
        for (most, size) in self.largest.iter_mut().zip(sizes(&change.effect)) {
            *most = size.max(*most);
        }
        // A part that is nominally zero takes its unit from its first change.
        let units = self.units.iter_mut().zip(products(&change.sketch, &change.sketch));
        units.filter(|it| *it.0 == 0.0).for_each(|(unit, own)| *unit = own);

        let mut coefficients = vec![0.0; self.all.len()];
        for _ in 0..2 {
            for (direction, coefficient) in self.all.iter().zip(&mut coefficients) {
                let share = self.product(&direction.sketch, &change.sketch);
                change.sketch.add(-share, &direction.sketch);
                change.effect.scaled_add(-share, &direction.effect);
                *coefficient += share;
            }
        }
        let size = self.product(&change.sketch, &change.sketch).sqrt();
        if self.matters(&change.effect) && size > 1e-13 {
            for (direction, share) in self.all.iter().zip(&coefficients) {
                change.whole.add(-share, &direction.whole);
            }
            let parts = change.whole.parts_mut().into_iter().chain(change.sketch.parts_mut());
            parts.for_each(|part| part.par_mapv_inplace(|x| x / size));
            change.effect /= size;
            self.all.push(change);
            coefficients.push(size);
        }
        [effect, coefficients].concat()
    }

    fn matters(&self, effect: &Array1<f64>) -> bool {
        let floor = 1e-3 * self.largest.into_iter().fold(0.0, f64::max);
        let mut parts = sizes(effect).into_iter().zip(self.largest);
        parts.any(|(left, most)| left > 0.1 * self.tolerance * most.max(floor).min(1.0))
    }

    fn product(&self, p: &Snapshot, q: &Snapshot) -> f64 {
        let parts = products(p, q).into_iter().zip(self.units);
        parts.filter(|it| it.1 > 0.0).map(|(product, unit)| product / unit).sum()
    }
}

/// Cuts each part into pieces, and adds those up with erratic weights.
fn sketch(whole: &Snapshot) -> Snapshot {
    let [entries, load, known, nodes] = whole.parts().map(|part| {
        let mut sum = vec![Complex64::ZERO; part.len().min(SKETCH)];
        for (number, piece) in part.as_slice().expect("contiguous").chunks(SKETCH).enumerate() {
            let weight = phase(number).re;
            add_real_multiple(&mut sum, weight + weight.signum(), piece);
        }
        sum.into()
    });
    Snapshot { entries, load, known, nodes }
}

/// The real inner product of each part. Real coefficients keep the θₜ and the Gₜ real.
fn products(p: &Snapshot, q: &Snapshot) -> [f64; 4] {
    std::array::from_fn(|part| {
        p.parts()[part].iter().zip(q.parts()[part]).map(|(x, y)| x.re * y.re + x.im * y.im).sum()
    })
}

fn sizes(effect: &Array1<f64>) -> [f64; PARTS] {
    std::array::from_fn(|part| {
        let part = effect.slice(s![PART * part..PART * (part + 1)]);
        part.dot(&part).sqrt()
    })
}
