//! How an uncertain medium blurs a wave along a duct, computed without reading or writing a file.

use stochelm::{Model, Monitor, Problem};

const DUCT: &str = r#"
wavenumber = 20.0
mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.01 }
boundary.left = { type = "dirichlet", value = 1.0 }
boundary.right = { type = "absorbing" }

[[random]]
name = "patches"
on = "b"
covariance = "gaussian"
std = 0.04
length = 0.2

[[random]]
name = "overall"
on = "b"
shape = 0.02
"#;

fn main() -> stochelm::Result<()> {
    let problem = Problem::parse(DUCT, "duct.toml")?;
    let monitor = Monitor::default();
    let model = Model::new(&problem, &monitor)?;
    let run = model.solve(problem.wavenumbers()[0], &monitor)?;
    for warning in model.warnings().iter().chain(run.warnings()) {
        eprintln!("{warning}");
    }
    println!("degree {}, rank {}", run.degree(), run.rank());
    println!("   x  |mean|    std  share of the patches");
    for x in [0.2, 0.4, 0.6, 0.8, 1.0] {
        let probe = run.solution().probe([x, 0.05])?;
        let (mean, std) = (probe.mean().norm(), probe.variance().sqrt());
        let share = probe.sobol_by_entry().total(0, 0).unwrap_or(f64::NAN);
        println!("{x:4.1}  {mean:6.3}  {std:5.3}  {share:4.2}");
    }
    Ok(())
}
