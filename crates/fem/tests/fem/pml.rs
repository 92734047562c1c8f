//! Perfectly matched layers against free-space and waveguide solutions.

use std::f64::consts::{FRAC_PI_4, PI};

use approx::assert_relative_eq;
use ndarray::Axis;
use num_complex::Complex64;
use stochelm_fem::{
    Condition, Error, FunctionSpace, Geometry, Medium, Mesh, Outline, Point3, WaveProblem,
};

use crate::support::{
    I, LinearMesh, direction, disk, hankel, mean_field, nodal_error, rectangle, relative_error,
    values, with_bubble,
};

fn with_pml(geometry: &Geometry, spacing: f64) -> FunctionSpace {
    with_bubble(geometry.mesh(spacing).unwrap()).pml("pml").build().unwrap()
}

#[test]
fn a_point_source_radiates_the_hankel_function() {
    let source = [2.87, 0.79, 0.0];
    for background in [Medium::UNIT, Medium::new(2.0, Complex64::new(3.0, -0.5))] {
        for outline in [disk(3.0, 1.0, 0.5), rectangle(2.5, 0.6, 1.0, 0.8)] {
            let space = with_pml(&Geometry::new(outline).pml(0.3), 0.025);
            let problem = WaveProblem::new(&space, 10.0, |_| background).background(background);
            let field = mean_field(&problem.point_source(source, 1.0.into()).prepare().unwrap());
            let error = nodal_error(&space, &field, |[x, y, _]| {
                let r = (x - source[0]).hypot(y - source[1]);
                let kappa = 10.0 * (background.b / background.a).sqrt();
                (r > 0.15).then(|| -0.25 * I * hankel(0, kappa * r) / background.a)
            });
            assert!(error < 0.015, "error {error} in {background:?}");
        }
    }
}

#[test]
fn ten_cells_absorb_a_wave_twenty_times_as_long_as_the_layer() {
    for outline in [disk(0.0, 0.0, 0.4), rectangle(-0.4, -0.35, 0.8, 0.7)] {
        let space = with_pml(&Geometry::new(outline).pml(0.3), 0.03);
        let problem = WaveProblem::new(&space, 1.0, |_| Medium::UNIT);
        let field =
            mean_field(&problem.point_source([0.15, -0.1, 0.0], 1.0.into()).prepare().unwrap());
        let error = nodal_error(&space, &field, |[x, y, _]| {
            let r = (x - 0.15).hypot(y + 0.1);
            (r > 0.15).then(|| -0.25 * I * hankel(0, r.into()))
        });
        assert!(error < 0.02, "{error}");
    }
}

#[test]
fn the_far_field_needs_no_gap_before_the_layer() {
    let (k, source) = (10.0, [0.1, -0.2, 0.0]);
    for outline in [disk(0.0, 0.0, 0.5), rectangle(-0.5, -0.4, 1.0, 0.8)] {
        let space = with_pml(&Geometry::new(outline).pml(0.3), 0.025);
        let problem =
            WaveProblem::new(&space, k, |_| Medium::UNIT).point_source(source, 1.0.into());
        let problem = problem.prepare().unwrap();
        let cells = (0..space.mesh().cell_count()).filter(|&c| !space.pml().unwrap().contains(c));
        let far_field = problem.radiation(&cells.collect::<Vec<_>>()).unwrap();
        let ring = mean_field(&problem).select(Axis(0), far_field.nodes()).insert_axis(Axis(1));
        let angles: Vec<f64> = (0..24).map(|step| f64::from(step) * PI / 12.0).collect();
        let exact = angles.iter().map(|angle| {
            let phase = k * (angle.cos() * source[0] + angle.sin() * source[1]);
            Complex64::cis(phase - FRAC_PI_4) / (8.0 * PI * k).sqrt()
        });
        let directions: Vec<_> = angles.iter().copied().map(direction).collect();
        let pattern = far_field.evaluate(&directions, ring.view()).unwrap();
        let error = relative_error(pattern.into_iter().zip(exact));
        assert!(error < 0.015, "{error}");
    }
}

#[test]
fn a_slanted_duct_carries_its_plane_wave_into_the_layer() {
    let (k, (sin, cos)) = (15.0, 0.5_f64.sin_cos());
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 0.15], [0.0, 0.15]];
    let outline =
        Outline::polygon(corners.map(|[x, y]| [cos * x - sin * y, sin * x + cos * y]).to_vec());
    let outline =
        outline.unwrap().with_side_names(["", "end", "", "inlet"].map(str::to_owned).to_vec());
    let mesh = Geometry::new(outline.unwrap()).pml_on(0.3, &["end"]).mesh(0.02).unwrap();
    let space =
        with_bubble(mesh).boundary("inlet", Condition::Dirichlet).pml("pml").build().unwrap();
    let problem = WaveProblem::new(&space, k, |_| Medium::UNIT)
        .value("inlet", values(&space, "inlet", |_| 1.0.into()));
    let exact = |[x, y, _]: Point3| Some((-I * k * (cos * x + sin * y)).exp());
    let error = nodal_error(&space, &mean_field(&problem.prepare().unwrap()), exact);
    // Plain P1 would lag by k³ L h²/32 = 0.04 over this length.
    assert!(error < 0.01, "{error}");
}

#[test]
fn the_layer_reports_its_thickness_and_its_cells() {
    let box_ends = Geometry::new(rectangle(0.0, 0.0, 1.0, 0.5)).pml_on(0.2, &["left", "top"]);
    for geometry in [Geometry::new(disk(1.0, 2.0, 0.5)).pml(0.2), box_ends] {
        let space = with_pml(&geometry, 0.02);
        assert_relative_eq!(space.pml().unwrap().thickness(), 0.2, epsilon = 1e-9);
        assert_relative_eq!(space.pml().unwrap().cells_across(), 10.5, epsilon = 1.5);
    }
}

#[test]
fn half_a_ring_is_fixed_on_its_arc_only() {
    let geometry = Geometry::new(disk(0.0, 0.0, 0.5)).pml(0.3);
    let space = with_pml(&geometry.hole("ground", rectangle(-1.0, -1.0, 2.0, 1.0)), 0.05);
    for (node, [x, y, _]) in space.mesh().nodes().iter().enumerate() {
        assert_eq!(space.unknown(node).is_none(), x.hypot(*y) > 0.8 - 1e-9);
    }
}

#[test]
fn other_shapes_are_not_taken_for_a_layer() {
    let triangle = Outline::polygon(vec![[-0.5, -0.3], [0.5, -0.3], [0.1, 0.6]]).unwrap();
    let layer_around = |domain: Outline, inner: Outline| {
        Geometry::new(domain.clone()).region("pml", domain).region("air", inner).mesh(0.1).unwrap()
    };
    let meshes: [Mesh; 5] = [
        layer_around(disk(0.0, 0.0, 1.0), triangle),
        layer_around(disk(0.0, 0.0, 1.0), disk(0.2, 0.0, 0.5)),
        layer_around(disk(0.0, 0.0, 1.0), rectangle(-0.4, -0.4, 0.8, 0.8)),
        Geometry::new(disk(0.0, 0.0, 1.0)).region("pml", disk(0.0, 0.0, 0.5)).mesh(0.1).unwrap(),
        Geometry::new(disk(0.0, 0.0, 1.0)).region("pml", disk(0.0, 0.0, 2.0)).mesh(0.1).unwrap(),
    ];
    for mesh in meshes {
        assert!(matches!(with_bubble(mesh).pml("pml").build(), Err(Error::PmlShape { .. })));
    }
}
