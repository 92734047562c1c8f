//! Scatters a plane wave off a rigid cylinder and prints the scattering width against angle.

use std::error::Error;
use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use ndarray::{Array1, Axis};
use stochelm_fem::{FunctionSpace, Geometry, Medium, Outline, Term, WaveProblem};

fn main() -> Result<(), Box<dyn Error>> {
    let geometry = Geometry::new(Outline::disk([0.0, 0.0], 0.6)?)
        .hole("cylinder", Outline::disk([0.0, 0.0], 0.25)?)
        .pml(0.3);
    let mesh = geometry.triangulate(0.02)?.at_order(1)?;
    let space = FunctionSpace::builder(mesh).bubble(true).pml("pml").build()?;
    let problem =
        WaveProblem::new(&space, 12.0, |_| Medium::UNIT).incident([1.0, 0.0, 0.0]).prepare()?;
    let Term { matrix, load, .. } = problem.mean()?;

    // Any sparse solver will do; this crate only assembles.
    let size = load.len();
    let entries: Vec<_> = matrix.iter().map(|(&value, (i, j))| Triplet::new(i, j, value)).collect();
    let factor = SparseColMat::<usize, _>::try_new_from_triplets(size, size, &entries)?.sp_lu()?;
    let solution = factor.solve(Mat::from_fn(size, 1, |i, _| load[i]));
    let solution: Array1<_> = solution.col(0).iter().copied().collect();

    let far_field = problem.radiation(&[])?;
    let ring = problem.scattered_field(solution.view())?.select(Axis(0), far_field.nodes());
    let angles: Vec<f64> = (0..=12).map(|step| f64::from(15 * step).to_radians()).collect();
    let directions: Vec<_> = angles.iter().map(|angle| [angle.cos(), angle.sin(), 0.0]).collect();
    let pattern = far_field.evaluate(&directions, ring.insert_axis(Axis(1)).view())?;

    println!("{size} unknowns\nangle  scattering width");
    for (angle, amplitude) in angles.iter().zip(pattern) {
        println!("{:>4.0}°  {:.4}", angle.to_degrees(), TAU * amplitude.norm_sqr());
    }
    Ok(())
}
