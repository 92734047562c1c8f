//! Which tolerance decides how far a cantilever bends? Its deflection is F L³ / 3EI.

use stochelm_sampling::{Design, normal_quantile};

fn main() {
    let design = Design::new(&[1, 1, 1], 8192, 0);
    let millimetres = design.evaluate(|point| {
        let force = 100.0 + 10.0 * normal_quantile(point[0]);
        let length = 0.98 + 0.04 * point[1];
        let stiffness = 2000.0 * (0.05 * normal_quantile(point[2])).exp();
        1e3 * force * length.powi(3) / (3.0 * stiffness)
    });
    let moments = design.moments(&millimetres);
    println!("mean {:.4} ± {:.4} mm", moments.mean.value, 2.0 * moments.mean.standard_error);
    println!("above 20 mm: {:.3}", design.chance(|point| millimetres[point] > 20.0).value);
    for (name, indices) in ["force", "length", "stiffness"].iter().zip(design.indices(&millimetres))
    {
        println!("{name} causes {:.2} of the variance", indices.total.value);
    }
}
