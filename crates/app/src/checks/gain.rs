//! Refuses media and walls that amplify. That is mostly a sign from a table of the other time convention.

use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::Medium;
use stochelm_formats::Result;
use stochelm_problem::TimeConvention;
use stochelm_problem::figures::number;

use crate::wave::assembly::on_wall;
use crate::wave::media::Media;

const MEANT: &str = "if it is meant to amplify, say `gain = true` under [medium]";

pub(super) fn check(media: &Media<'_>) -> Result<()> {
    if media.grid.problem.materials.allows_gain || media.state.wavenumber == 0.0 {
        return Ok(());
    }
    medium(media).and_then(|()| walls(media))
}

/// A medium absorbs the power ∫ Im a |∇u|² − k² Im b |u|². A porous model has a warning of its own for
/// the frequencies at which it fails.
fn medium(media: &Media<'_>) -> Result<()> {
    let (grid, materials) = (media.grid, &media.grid.problem.materials);
    let positive = |z: Complex64| z.im > 1e-12 * z.re.abs();
    let gain = |medium: Medium| {
        let a = positive(medium.a.conj()).then_some(("a", medium.a.im));
        a.or(positive(medium.b).then_some(("b", medium.b.im)))
    };
    let cells = grid
        .telling_cells()
        .par_iter()
        .filter(|&&cell| !grid.zones.all[grid.zones.of(cell)].has_model());
    let found = cells.find_map_first(|&cell| {
        Some((cell, media.mean.in_cell(&grid.space, cell).find_map(gain)?))
    });
    let Some((cell, (name, imaginary))) = found else { return Ok(()) };

    let convention = grid.problem.convention();
    let (sign, loss) = match convention {
        TimeConvention::Positive => (1.0, "Im a > 0, Im b < 0, Im n < 0, Im ρ < 0 and Im c > 0"),
        TimeConvention::Negative => (-1.0, "Im a < 0, Im b > 0, Im n > 0, Im ρ > 0 and Im c < 0"),
    };
    let holds =
        |name: &str| grid.mesh().region(name).is_some_and(|it| it.binary_search(&cell).is_ok());
    let material = materials.regions.iter().rfind(|it| holds(&it.0.text)).map(|it| &it.1);
    let place =
        material.or(materials.background.as_ref()).map_or(&grid.problem.file, |it| &it.place);
    Err(place.error(format!(
        "at {} the medium gains energy near {}, where Im {name} = {}; under {convention} loss is {loss}, \
         so change that sign or `time_convention`, and give a complex `density` its `bulk_modulus` in \
         place of a real `sound_speed`; {MEANT}",
        media.label(),
        grid.near(cell),
        number(sign * imaginary)
    )))
}

/// An impedance boundary absorbs the power ∫ k Re(aβ) |u|².
fn walls(media: &Media<'_>) -> Result<()> {
    let (space, problem) = (&media.grid.space, &media.grid.problem);
    for boundary in &problem.boundaries {
        let name = &boundary.name;
        let admittances = match (&boundary.beta, &boundary.wall) {
            (Some(beta), _) => {
                let (points, sites) =
                    (space.beta_points(&name.text), space.boundary_points(&name.text));
                beta.at(media.state, &points)?
                    .into_iter()
                    .zip(sites)
                    .map(|(beta, at)| media.mean.at(&at).a * beta)
                    .collect()
            }
            (_, Some(wall)) if wall.is_impedance() => {
                on_wall(media, &name.text, wall, |at| wall.data(&problem.materials, at))?
            }
            _ => Vec::new(),
        };
        if admittances.into_iter().any(|z| z.re < -1e-12 * z.im.abs()) {
            return Err(name.place.error(format!(
                "at {} boundary {:?} gains energy; a wall that absorbs has a positive real part in its \
                 `beta` or `impedance`, so change that sign; {MEANT}",
                media.label(),
                name.text
            )));
        }
    }
    Ok(())
}
