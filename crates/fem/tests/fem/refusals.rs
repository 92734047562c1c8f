//! Problems that are stated wrongly, or have no answer.

use stochelm_fem::{Condition, Error, FunctionSpace, Geometry, Medium, Mesh, WaveProblem};

use crate::support::{
    I, LinearMesh, add_edges, direction, disk, rectangle, triangles, unit_square, values,
    with_bubble,
};

fn open_disk() -> FunctionSpace {
    let mesh = Geometry::new(disk(0.0, 0.0, 0.5)).pml(0.3).mesh(0.1).unwrap();
    with_bubble(mesh).pml("pml").build().unwrap()
}

fn vacuum(space: &FunctionSpace, wavenumber: f64) -> WaveProblem<'_> {
    WaveProblem::new(space, wavenumber, |_| Medium::UNIT)
}

#[test]
fn an_unknown_boundary_is_answered_with_the_known_ones() {
    let error = with_bubble(unit_square(0.5)).boundary("inlet", Condition::Neumann).build();
    let message = r#"the mesh has no boundary "inlet"; it has "bottom", "right", "top", "left""#;
    assert_eq!(error.unwrap_err().to_string(), message);
}

#[test]
fn a_rigid_wall_inside_the_mesh_is_refused() {
    let mut mesh = Mesh::rhombus(7).unwrap();
    add_edges(&mut mesh, "plate", &[[24, 25]]);
    let space = with_bubble(mesh).boundary("plate", Condition::Neumann).build();
    assert!(matches!(space, Err(Error::InteriorBoundary { .. })));
}

#[test]
fn overlapping_cells_are_refused() {
    let nodes = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
    let mesh = triangles(&nodes, &[[0, 1, 2], [0, 1, 3]]).unwrap();
    assert!(matches!(with_bubble(mesh).build(), Err(Error::OverlappingCells { .. })));
}

#[test]
fn sources_must_be_in_the_mesh_and_out_of_the_layer() {
    let space = open_disk();
    let source =
        |[x, y]: [f64; 2]| vacuum(&space, 5.0).point_source([x, y, 0.0], I).prepare().map(drop);
    assert_eq!(source([0.5, 0.0]), Ok(()));
    assert_eq!(source([0.6, 0.0]), Err(Error::SourceInPml { at: [0.6, 0.0].into() }));
    assert_eq!(source([0.9, 0.0]), Err(Error::SourceOutsideMesh { at: [0.9, 0.0].into() }));
    let blob = |centre: f64| {
        let squared = move |[x, y, _]: [f64; 3]| (x - centre).powi(2) + y * y;
        vacuum(&space, 5.0)
            .source_density(move |at| I * (-200.0 * squared(at.position())).exp())
            .prepare()
    };
    assert!(blob(0.2).is_ok());
    assert!(matches!(blob(0.7), Err(Error::SourceInPml { .. })));
}

#[test]
fn wavenumber_zero_allows_no_layer_and_needs_a_fixed_node_in_each_piece() {
    assert!(matches!(vacuum(&open_disk(), 0.0).prepare(), Err(Error::ZeroWavenumber { .. })));
    let cut =
        Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).hole("gap", rectangle(0.4, -1.0, 0.2, 3.0));
    let space = with_bubble(cut.mesh(0.2).unwrap()).boundary("left", Condition::Dirichlet);
    let space = space.build().unwrap();
    assert!(matches!(vacuum(&space, 0.0).prepare(), Err(Error::Floating { at }) if at[0] > 0.5));
}

#[test]
fn an_incident_wave_needs_the_background_in_the_layer() {
    let space = open_disk();
    let term = |problem: WaveProblem<'_>| problem.prepare()?.perturbation(None, |_| Medium::UNIT);
    assert!(term(vacuum(&space, 5.0)).is_ok());
    assert!(matches!(
        term(vacuum(&space, 5.0).incident(direction(0.0))),
        Err(Error::ContrastInPml { .. })
    ));
}

#[test]
fn numbers_that_are_not_finite_are_refused() {
    let space = with_bubble(unit_square(0.5)).boundary("top", Condition::Neumann).build().unwrap();
    for wavenumber in [-1.0, f64::NAN, 1e200] {
        assert!(matches!(vacuum(&space, wavenumber).prepare(), Err(Error::Wavenumber { .. })));
    }
    let data =
        vacuum(&space, 1.0).value("top", values(&space, "top", |_| f64::NAN.into())).prepare();
    assert!(matches!(data, Err(Error::NonFiniteData { .. })));
    let root =
        WaveProblem::new(&space, 1.0, |at| Medium::new((at.position()[0] - 0.5).sqrt(), 1.0));
    assert!(matches!(root.prepare().unwrap().mean(), Err(Error::NonFiniteMedium { .. })));
}

#[test]
fn data_without_a_condition_to_take_them_are_refused() {
    let space = with_bubble(unit_square(0.5)).boundary("top", Condition::Neumann).build().unwrap();
    for problem in [
        vacuum(&space, 1.0).value("left", values(&space, "left", |_| I)),
        vacuum(&space, 1.0).beta("top", vec![I; space.beta_points("top").len()]),
    ] {
        assert!(matches!(problem.prepare(), Err(Error::UnusedData { .. })));
    }
}

#[test]
fn a_far_field_needs_an_opening_all_round() {
    let far_field = |space: FunctionSpace| vacuum(&space, 5.0).prepare()?.radiation(&[]);
    let closed = with_bubble(unit_square(0.2));
    let window = closed.clone().boundary("top", Condition::Absorbing);
    assert!(matches!(far_field(closed.build().unwrap()), Err(Error::ClosedDomain)));
    assert!(matches!(far_field(window.build().unwrap()), Err(Error::NoRoomForFarField { .. })));
}
