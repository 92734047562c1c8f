//! The modes of a port in any medium, as smooth functions of that medium and of the nodes.
//!
//! With the Ritz pairs (βₙ², φₙ) and the rows eₙ that give their amplitudes,
//!
//! D = γ M + Σ (iβₙ − γ) M φₙ eₙ,
//!
//! so that what lies outside the subspace decays at the one rate γ. The sum runs over the whole
//! subspace, and so is a function of a matrix: no sign, order or rotation of the modes changes it.
//! The subspace comes from that of the nominal medium by a fixed number of steps.

use std::f64::consts::PI;

use faer::Mat;
use num_complex::Complex64;

use super::dense::{self, Matrix};
use super::naming::Named;
use super::section::{CrossSection, Form};
use super::spectrum::{self, Spectrum, axial_wavenumber};
use crate::mesh::Mesh;
use crate::space::ports::PortFace;

/// The double steps of inverse iteration that carry the nominal subspace to another medium.
const STEPS: usize = 3;

/// What the nominal medium fixes for all others.
pub(super) struct Nominal {
    pub(super) named: Named,
    subspace: Option<Subspace>,
    pub(super) section: CrossSection,
    pub(super) spectrum: Spectrum,
}

/// The columns are divided by the section's carrier.
struct Subspace {
    basis: Matrix,
    /// The mode with the largest β², and how far above that the iteration is shifted.
    top: Matrix,
    gap: f64,
    /// γ.
    decay: f64,
}

impl Nominal {
    /// The modes of a `higher` wavenumber spare the search, if they are the same.
    pub(super) fn new(
        (mesh, face): (&Mesh, &PortFace),
        section: CrossSection,
        higher: Option<&Self>,
    ) -> Option<Self> {
        let gap = (PI / face.width).powi(2) + 0.25 * section.ceiling;
        let higher = higher.filter(|it| it.section.ceiling >= section.ceiling);
        let known = higher.and_then(|it| Some((it.shifted(&section)?, it.subspace.as_ref())));
        let is_known = known.is_some();
        let (spectrum, basis) = match known {
            Some((spectrum, subspace)) => (spectrum, subspace.map(|it| section.carried(&it.basis))),
            None => Spectrum::search(&section, gap)?,
        };
        let envelope = |columns: &Matrix| dense::scaled(columns, |i, _| section.carrier[i].inv());
        let subspace = basis.map(|basis| Subspace {
            top: envelope(&dense::columns(&spectrum.modes, &[0])),
            decay: spectrum.values[basis.ncols() - 1].norm().sqrt(),
            basis: envelope(&basis),
            gap,
        });
        let named = Named::new(mesh, face, &section, &spectrum)?;
        let unsettled = subspace.as_ref().filter(|_| !is_known);
        let spectrum = unsettled.map_or(Some(spectrum), |it| it.spectrum(&section))?;
        Some(Self { named, subspace, section, spectrum })
    }

    /// The spectrum of a medium that has the same modes.
    fn shifted(&self, section: &CrossSection) -> Option<Spectrum> {
        let offset = section.offset_from(&self.section)?;
        let values = self.spectrum.values.iter().map(|value| value + offset).collect();
        Some(Spectrum { values, ..self.spectrum.clone() })
    }

    /// The spectrum of any medium.
    fn spectrum(&self, section: &CrossSection) -> Option<Spectrum> {
        self.shifted(section).or_else(|| match &self.subspace {
            Some(subspace) => subspace.spectrum(section),
            None => Spectrum::new(section, None),
        })
    }
}

impl Subspace {
    fn spectrum(&self, section: &CrossSection) -> Option<Spectrum> {
        let top = section.carried(&self.top);
        let [a, m] = [Form::Operator, Form::Mass]
            .map(|form| dense::inner(&top, &section.times(form, &top), 0));
        let basis =
            spectrum::iterate(section, a / m + self.gap, section.carried(&self.basis), STEPS)?;
        Spectrum::new(section, Some(&basis))
    }
}

/// The modes of one medium.
pub(super) struct Modes {
    section: CrossSection,
    /// γ, the columns (iβₙ − γ) M φₙ, and the rows eₙ.
    pub(super) decay: f64,
    fluxes: Matrix,
    all_duals: Matrix,
    /// The counterparts of the named modes as columns, and the rows that give their amplitudes.
    pub(super) shapes: Matrix,
    pub(super) duals: Matrix,
    /// β² of each, or the mean of a degenerate set.
    pub(super) values: Vec<Complex64>,
}

impl Modes {
    pub(super) fn new(section: CrossSection, nominal: &Nominal) -> Option<Self> {
        let spectrum = nominal.spectrum(&section)?;
        let decay = nominal.subspace.as_ref().map_or(0.0, |subspace| subspace.decay);
        let rate = |&value: &Complex64| Complex64::I * axial_wavenumber(value) - decay;
        let rates: Vec<_> = spectrum.values.iter().map(rate).collect();
        let fluxes = dense::scaled(&section.times(Form::Mass, &spectrum.modes), |_, n| rates[n]);

        let (groups, count) = (&nominal.named.groups, nominal.named.labels.len());
        let overlaps =
            section.overlaps(&spectrum.modes, &section.carried(&nominal.named.envelopes));
        let (mut shapes, mut duals) =
            (Mat::zeros(section.size, count), Mat::zeros(count, section.size));
        let mut values = vec![Complex64::ZERO; count];
        for (group, members) in groups.iter().zip(counterparts(groups, &overlaps)) {
            // Project the nominal modes on their counterparts, and take the nearest orthonormal set.
            let span = dense::columns(&spectrum.modes, &members);
            let overlap = dense::columns(&dense::rows(&overlaps, &members), group);
            let projection = dense::solve(&section.overlaps(&span, &span), &overlap);
            let gram = dense::adjoint(&projection) * overlap;
            let turn = projection * dense::hermitian_map(&gram, |x| x.sqrt().recip())?;
            let own_duals = dense::solve(&turn, &dense::rows(&spectrum.duals, &members));
            let own_shapes = span * turn;
            let sum: Complex64 = members.iter().map(|&n| spectrum.values[n]).sum();
            for (j, &n) in group.iter().enumerate() {
                values[n] = sum / members.len() as f64;
                for i in 0..section.size {
                    (shapes[(i, n)], duals[(n, i)]) = (own_shapes[(i, j)], own_duals[(j, i)]);
                }
            }
        }
        Some(Self { section, decay, fluxes, all_duals: spectrum.duals, shapes, duals, values })
    }

    /// D.
    pub(super) fn block(&self) -> Matrix {
        let mut block = &self.fluxes * &self.all_duals;
        for &([row, column], values) in &self.section.entries {
            block[(row, column)] += self.decay * values[Form::Mass as usize];
        }
        if !self.section.is_symmetric {
            return block;
        }
        Mat::from_fn(block.nrows(), block.ncols(), |i, j| 0.5 * (block[(i, j)] + block[(j, i)]))
    }

    /// D times each of the `shapes`.
    pub(super) fn shape_fluxes(&self) -> Matrix {
        let local = self.section.times(Form::Mass, &self.shapes);
        &self.fluxes * (&self.all_duals * &self.shapes)
            + dense::scaled(&local, |_, _| self.decay.into())
    }

    /// The matrix H for which modes of the amplitudes c carry the power Re cᴴ H c outwards.
    pub(super) fn power(&self) -> Matrix {
        dense::scaled(&(dense::adjoint(&self.shapes) * self.shape_fluxes()), |_, _| -Complex64::I)
    }
}

/// For each group of nominal modes, as many modes of this medium: those that overlap it most.
fn counterparts(groups: &[Vec<usize>], overlaps: &Matrix) -> Vec<Vec<usize>> {
    let mut pairs = Vec::new();
    for (number, group) in groups.iter().enumerate() {
        let weight = |mode| group.iter().map(|&n| overlaps[(mode, n)].norm_sqr()).sum::<f64>();
        pairs.extend((0..overlaps.nrows()).map(|mode| (weight(mode), number, mode)));
    }
    pairs.sort_by(|p, q| q.0.total_cmp(&p.0));
    let (mut found, mut is_taken) = (vec![Vec::new(); groups.len()], vec![false; overlaps.nrows()]);
    for (_, number, mode) in pairs {
        if !is_taken[mode] && found[number].len() < groups[number].len() {
            is_taken[mode] = true;
            found[number].push(mode);
        }
    }
    found
}
