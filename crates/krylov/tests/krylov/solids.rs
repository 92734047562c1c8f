//! Indefinite symmetric matrices with the long rows and large fronts of solids.

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sprs::{CsMat, TriMat};

/// The graph Laplacian of groups whose members are all joined, less a shift with a little loss.
fn from_groups(size: usize, groups: impl Iterator<Item = Vec<usize>>) -> CsMat<Complex64> {
    let mut matrix = TriMat::new((size, size));
    for group in groups {
        let shift = Complex64::new(0.03, -1e-4) * group.len() as f64;
        for &i in &group {
            let mut diagonal = -shift;
            for &j in group.iter().filter(|&&j| j != i) {
                let weight = 1.0 + 0.5 * ((i * j) % 7) as f64 / 7.0;
                matrix.add_triplet(i, j, Complex64::from(-weight));
                diagonal += weight;
            }
            matrix.add_triplet(i, i, diagonal);
        }
    }
    matrix.to_csr()
}

/// The pattern of Lagrange elements of this order on a box of cubes, each cut into six tetrahedra.
pub(crate) fn tetrahedra(cubes: [usize; 3], order: usize) -> CsMat<Complex64> {
    let sides = cubes.map(|count| count * order + 1);
    let strides = [1, sides[0], sides[0] * sides[1]];
    let cell = |corner: usize, [a, b, c]: [usize; 3]| {
        // The nodes whose offsets along the axes a, b and c do not rise.
        let pairs = (0..=order).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let offsets = pairs.flat_map(|(i, j)| (0..=j).map(move |k| [i, j, k]));
        offsets.map(|[i, j, k]| corner + i * strides[a] + j * strides[b] + k * strides[c]).collect()
    };
    let cells = (0..cubes.iter().product()).flat_map(|n: usize| {
        let place = [n % cubes[0], n / cubes[0] % cubes[1], n / (cubes[0] * cubes[1])];
        let corner = (0..3).map(|axis| order * place[axis] * strides[axis]).sum();
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
            .map(|it| cell(corner, it))
    });
    from_groups(sides.iter().product(), cells)
}

/// Groups of four rows drawn at random. They have no small separator, so the largest fronts hold
/// about half of all rows.
pub(crate) fn random_groups(size: usize) -> CsMat<Complex64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut other = || generator.random_range(0..size);
    from_groups(size, (0..size).map(|row| vec![row, other(), other(), other()]))
}
