//! A duct of plane layers that is drawn from a seed, and its waves in closed form.

use std::f64::consts::TAU;
use std::fmt::Write;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::problems::I;

const AIR: Layer = Layer([1.2, 343.0, 0.0, 0.0]);
/// Each layer starts at an odd multiple of this distance, and the duct ends at the next one.
const PITCH: f64 = 0.1;

/// The density, the speed of sound, the loss factor and the thickness.
#[derive(Clone, Copy)]
struct Layer([f64; 4]);

/// The value and the density, up to a factor, at a point of (0, 1).
type Law = Box<dyn Fn(f64) -> (f64, f64)>;

/// The law of a parameter, and the place of the constant that it stands for.
pub(super) struct Parameter {
    layer: usize,
    constant: usize,
    keys: String,
    pub(super) at: Law,
}

impl Parameter {
    fn new(layer: usize, constant: usize, mean: f64, random: &mut Random) -> Self {
        let std = mean * random.random_range(0.005..[0.15, 0.08, 0.15, 0.08][constant]);
        let (low, width) = (mean - 2.0 * std, 4.0 * std);
        let range = format!("range = [{low}, {}]", low + width);
        let moments = format!("mean = {mean}, std = {std}");
        let normal = |t: f64| (11.0 * t - 5.5, (-0.5 * (11.0 * t - 5.5).powi(2)).exp());
        let sigma = (std / mean).powi(2).ln_1p().sqrt();
        let (keys, at): (_, Law) = match random.random_range(0..5) {
            0 => (format!("'uniform', {range}"), Box::new(move |t| (low + width * t, 1.0))),
            1 => (
                format!("'triangular', {range}"),
                Box::new(move |t| (low + width * t, t.min(1.0 - t))),
            ),
            2 => (
                format!("'beta', {range}, alpha = 2, beta = 4"),
                Box::new(move |t| (low + width * t, t * (1.0 - t).powi(3))),
            ),
            3 => (
                format!("'normal', {moments}"),
                Box::new(move |t| (mean + std * normal(t).0, normal(t).1)),
            ),
            _ => (
                format!("'lognormal', {moments}"),
                Box::new(move |t| {
                    (mean * (sigma * (normal(t).0 - sigma / 2.0)).exp(), normal(t).1)
                }),
            ),
        };
        Self { layer, constant, keys, at }
    }
}

pub(super) struct Duct {
    layers: Vec<Layer>,
    pub(super) parameters: Vec<Parameter>,
    pub(super) frequencies: Vec<f64>,
    /// Whether it ends in a port, and not in a rigid wall.
    is_open: bool,
}

impl Duct {
    pub(super) fn new(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let is_open = random.random_bool(0.7);
        let layer = |random: &mut Random| {
            let loss = if is_open && random.random_bool(0.3) { 0.0 } else { 1.0 };
            Layer([
                1.2 * 10f64.powf(random.random_range(-0.5..1.3)),
                random.random_range(150.0..600.0),
                loss * 10f64.powf(random.random_range(-2.5..-0.5)),
                random.random_range(0.03..0.12),
            ])
        };
        let layers = Vec::from_iter((0..random.random_range(1..=3)).map(|_| layer(random)));
        let (count, mut parameters) = (random.random_range(1..=2), Vec::<Parameter>::new());
        while parameters.len() < count {
            let (layer, constant) =
                (random.random_range(0..layers.len()), random.random_range(0..4));
            let mean = layers[layer].0[constant];
            if mean > 0.0
                && parameters.iter().all(|it| (it.layer, it.constant) != (layer, constant))
            {
                parameters.push(Parameter::new(layer, constant, mean, random));
            }
        }
        let frequencies = match random.random_bool(0.25) {
            true => (0..8).map(|i| 355.0 + 50.0 * f64::from(i)).collect(),
            false => vec![10f64.powf(random.random_range(1.7..3.3))],
        };
        Self { layers, parameters, frequencies, is_open }
    }

    fn length(&self) -> f64 {
        PITCH * (2 * self.layers.len() + 1) as f64
    }

    /// The names of the figures that [`Self::figures`] gives. The first takes the limit.
    pub(super) fn names(&self) -> &'static [&'static str] {
        &["gain_db", "reflectance", "absorption", "transmission_loss_db"]
            [..3 + usize::from(self.is_open)]
    }

    /// The problem file, which leaves all of the method open.
    pub(super) fn text(&self, limit: f64) -> String {
        let (length, frequencies) = (self.length(), &self.frequencies);
        let mut text = format!(
            "frequency = {frequencies:?}
             mesh.shape = 'rectangle'
             mesh.size = [{length}, 0.02]
             medium.density = 1.2
             medium.sound_speed = 343
             boundary.left = {{ type = 'port', incident = 1 }}
             output.pictures = false
             output.probes = [{{ name = 'end', at = [{length}, 0.01] }}]
             quantities.gain_db = '20*log10(abs(end))'
             limits.gain_db.max = {limit}\n"
        );
        text += if self.is_open { "boundary.right.type = 'port'\n" } else { "" };
        text += if frequencies.len() > 1 { "output.bands = 'octave'\n" } else { "" };
        let mut constants =
            Vec::from_iter(self.layers.iter().map(|it| it.0.map(|it| it.to_string())));
        for (number, it) in self.parameters.iter().enumerate() {
            writeln!(text, "parameters.p{number} = {{ distribution = {} }}", it.keys).unwrap();
            constants[it.layer][it.constant] = format!("p{number}");
        }
        for (number, [density, speed, loss, thickness]) in constants.iter().enumerate() {
            let start = PITCH * (2 * number + 1) as f64;
            writeln!(
                text,
                "medium.regions.r{number} = {{ density = '{density}', sound_speed = '{speed}*(1 + {loss}*i)' }}
                 mesh.regions.r{number} = {{ shape = 'rectangle', origin = [{start}, 0], size = ['{thickness}', 0.02] }}"
            )
            .unwrap();
        }
        text
    }

    /// The figures at these values of the parameters, from the transfer matrices of the layers.
    pub(super) fn figures(&self, frequency: f64, values: &[f64]) -> [f64; 4] {
        let mut layers = self.layers.clone();
        for (it, &value) in self.parameters.iter().zip(values) {
            layers[it.layer].0[it.constant] = value;
        }
        // The pressure, and the velocity times the impedance of air, from the end backwards.
        let mut state = [Complex64::ONE, Complex64::from(f64::from(self.is_open))];
        let mut cross = |Layer([density, speed, loss, _]): Layer, thickness: f64| {
            let speed = speed * (1.0 + I * loss);
            let (phase, z) = (TAU * frequency / speed * thickness, density * speed / (1.2 * 343.0));
            let ([p, v], cos, sin) = (state, phase.cos(), I * phase.sin());
            state = [cos * p + z * sin * v, sin / z * p + cos * v];
        };
        for layer in layers.into_iter().rev() {
            cross(AIR, 2.0 * PITCH - layer.0[3]);
            cross(layer, layer.0[3]);
        }
        cross(AIR, PITCH);
        let [sent, returned] =
            [state[0] + state[1], state[0] - state[1]].map(|it| it.norm_sqr() / 4.0);
        let (gain, passed) = (-10.0 * sent.log10(), f64::from(self.is_open) / sent);
        [gain, returned / sent, 1.0 - returned / sent - passed, -gain]
    }
}
