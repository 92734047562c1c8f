//! A chain of masses whose springs and damping are uncertain, over a band of frequencies.

use std::sync::Arc;

use ndarray::Array1;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};
use stochelm_chaos::Family;
use stochelm_krylov::Cancel;
use stochelm_uq::{
    Affine, Band, Distribution, Functional, Goal, Matrices, Model, Point, ReducedBasis, Variables,
};

const MASSES: usize = 200;

/// The springs between some neighbours. The first holds the chain to a wall.
fn springs(numbers: std::ops::Range<usize>) -> CsMat<Complex64> {
    let mut entries = TriMat::new((MASSES, MASSES));
    for i in numbers {
        entries.add_triplet(i, i, Complex64::ONE);
        if let Some(j) = i.checked_sub(1) {
            for (row, column, entry) in [(j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
                entries.add_triplet(row, column, entry.into());
            }
        }
    }
    entries.to_csr()
}

fn main() -> stochelm_uq::Result<()> {
    let tip = Functional { terms: vec![(MASSES - 1, Complex64::ONE)], ..Functional::default() };
    let force = Array1::from_shape_fn(MASSES, |i| f64::from(i == 20).into());
    let model = Matrices::new(Variables::scalars(&[Family::Legendre, Family::Hermite]), MASSES)
        .term(|_| Complex64::ONE, springs(0..MASSES / 2))
        .term(|p| (1.0 + 0.05 * p.xi[0]).into(), springs(MASSES / 2..MASSES))
        .term(
            |p| -p.swept[0].powi(2) * Complex64::new(1.0, -0.03 * (0.3 * p.xi[1]).exp()),
            CsMat::eye(MASSES),
        )
        .load(|_| Complex64::ONE, force)
        .monitor(tip.clone());
    let (model, goal, control) = (Arc::new(model), Goal::default(), Cancel::new());

    // One factor and one basis serve all frequencies.
    let band = Band::new((1..=10).map(|step| vec![0.01 * f64::from(step)]).collect());
    let middle = Point { swept: &band.middle(), xi: &[0.0; 2] };
    let factor = model.factor(middle, &model.system(middle)?.matrix, &control)?;
    let affine = Affine::new(model, &band, &goal, &control)?.ok_or("too many terms")?;
    let mut basis = ReducedBasis::new(affine, &goal);
    basis.grow(&band, &factor, &goal, &control)?;

    println!("{} vectors\n   ω  level of the tip  share of the springs", basis.rank());
    for swept in band.runs() {
        let surrogate = basis.sample(swept, &goal, &control)?.ok_or("no low rank")?.surrogate;
        let (rows, design) =
            (surrogate.sums(std::slice::from_ref(&tip)), surrogate.design([], 8192, 0));
        let values = surrogate.on_design(&rows, &design, design.point_count())?;
        let levels: Vec<_> = values.iter().map(|u| 20.0 * u.norm().log10()).collect();
        let Distribution { mean, std, indices, .. } =
            Distribution::new(&design, &levels, &[], [0.0, 1.0]);
        let share = indices.map_or(f64::NAN, |it| it[0].total.value);
        println!("{:4.2}  {:6.1} ± {:4.1} dB  {share:4.2}", swept[0], mean.value, std.value);
    }
    Ok(())
}
