//! Finds the triangle under each pixel, once for all the fields on a mesh.

use std::borrow::Cow;

use crate::canvas::Pixel;

/// The centre of a pixel within a triangle.
#[derive(Clone, Copy)]
struct Hit {
    /// The triangle, or `MISS`.
    cell: u32,
    /// The barycentric coordinates of its second and third corner.
    weights: [f32; 2],
}

const MISS: u32 = u32::MAX;

pub(super) struct Raster {
    pub(super) width: usize,
    triangles: Vec<[usize; 3]>,
    hits: Vec<Hit>,
    /// The pixels of the shaded triangles, numbered row by row.
    pub(super) shaded: Vec<usize>,
}

impl Raster {
    /// Scans triangles whose `nodes` are given in pixels.
    pub(super) fn new(
        size: [usize; 2],
        nodes: &[Pixel],
        triangles: Vec<[usize; 3]>,
        shaded: &[usize],
    ) -> Self {
        let mut hits = vec![Hit { cell: MISS, weights: [0.0; 2] }; size[0] * size[1]];
        for (triangle, cell) in triangles.iter().zip(0..MISS) {
            let [p, q, r] = triangle.map(|node| nodes[node]);
            let [columns, rows] = [0, 1].map(|axis| {
                let (low, high) = (p[axis].min(q[axis]), p[axis].max(q[axis]));
                let (low, high) = (low.min(r[axis]), high.max(r[axis]));
                (low + 0.499) as usize..((high + 0.501) as usize).min(size[axis])
            });
            let (u, v) = ([q[0] - p[0], q[1] - p[1]], [r[0] - p[0], r[1] - p[1]]);
            let inverse = 1.0 / (u[0] * v[1] - u[1] * v[0]);
            for row in rows {
                for column in columns.clone() {
                    let [x, y] = [column as f64 + 0.5 - p[0], row as f64 + 0.5 - p[1]];
                    let (s, t) = ((x * v[1] - y * v[0]) * inverse, (y * u[0] - x * u[1]) * inverse);
                    // The slack leaves no gap on an edge that two triangles share.
                    if s >= -1e-6 && t >= -1e-6 && s + t <= 1.0 + 1e-6 {
                        hits[row * size[0] + column] = Hit { cell, weights: [s as f32, t as f32] };
                    }
                }
            }
        }
        let mut is_shaded = vec![false; shaded.iter().max().map_or(0, |last| last + 1)];
        shaded.iter().for_each(|&triangle| is_shaded[triangle] = true);
        let shaded =
            (0..hits.len()).filter(|&i| is_shaded.get(hits[i].cell as usize) == Some(&true));
        Self { width: size[0], triangles, shaded: shaded.collect(), hits }
    }

    /// The same pixels, with NaN in the shaded triangles.
    pub(super) fn unshaded<'a>(&self, pixels: &'a [f64]) -> Cow<'a, [f64]> {
        let mut pixels = Cow::Borrowed(pixels);
        self.shaded.iter().for_each(|&pixel| pixels.to_mut()[pixel] = f64::NAN);
        pixels
    }

    /// The label of the triangle under every pixel, row by row, and none outside the mesh.
    pub(super) fn labels<T: Copy>(&self, of_triangles: &[T]) -> Vec<Option<T>> {
        self.hits.iter().map(|hit| of_triangles.get(hit.cell as usize).copied()).collect()
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    /// The P1 field with these nodal values at every pixel, row by row; NaN outside the mesh.
    pub(super) fn sample(&self, values: &[f64]) -> Vec<f64> {
        let interpolate = |hit: &Hit| {
            let Some(&[p, q, r]) = self.triangles.get(hit.cell as usize) else { return f64::NAN };
            let (s, t) = (f64::from(hit.weights[0]), f64::from(hit.weights[1]));
            values[p] + s * (values[q] - values[p]) + t * (values[r] - values[p])
        };
        self.hits.iter().map(interpolate).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_field_is_exact_on_every_covered_pixel_and_absent_elsewhere() {
        let nodes = [[0.0, 0.0], [8.0, 0.0], [8.0, 8.0], [0.0, 8.0]];
        let raster = Raster::new([10, 8], &nodes, vec![[0, 1, 2], [0, 3, 2]], &[]);
        let field = |[x, y]: Pixel| 3.0 * x - y;
        for (i, value) in raster.sample(&nodes.map(field)).into_iter().enumerate() {
            let centre = [(i % 10) as f64 + 0.5, (i / 10) as f64 + 0.5];
            assert_eq!(value.is_nan(), centre[0] > 8.0);
            assert!(value.is_nan() || (value - field(centre)).abs() < 1e-5);
        }
    }
}
