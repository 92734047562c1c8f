//! A problem on one mesh with its random inputs, and the deterministic problem of any one draw.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView1, Axis};
use stochelm_chaos::Accuracy;
use stochelm_fem::{
    Frame, FunctionSpace, Point3, SampleBubble, ShapeMesh, WeakForm, locate_within,
};
use stochelm_formats::Error;
use stochelm_formats::Result;
use stochelm_problem::{Condition, Draw, Drawn, Marginal, State};
use stochelm_uq::{Layout, Point, Polynomials, System, Variables};

use super::assembly;
use super::grid::Grid;
use super::inputs::RandomInput;
use super::media::Media;
use super::motion::Motion;
use super::moves::{Moves, Scales};
use super::variant::Variant;
use super::{Wave, inputs};
use crate::input::Problem;
use crate::input::Shape;
use crate::input::ties;

/// All that does not depend on the wavenumber.
#[derive(Clone, Debug)]
pub(crate) struct Discretisation {
    /// What the grid was made from, and a grid of another order can be.
    pub(crate) cells: Arc<ShapeMesh>,
    pub(crate) grid: Grid,
    pub(crate) inputs: Arc<[RandomInput]>,
    pub(crate) variables: Variables,
    pub(crate) layout: Arc<Layout>,
    pub(crate) motion: Option<Arc<Motion>>,
    /// The wavenumbers at which the error of the mesh is known already, each with that error.
    pub(crate) mesh_errors: Vec<(f64, f64)>,
    /// Those of the problem, once it is to be solved.
    pub(crate) variants: Vec<Variant>,
    moves: Arc<OnceLock<Arc<Moves>>>,
}

impl Discretisation {
    pub(crate) fn new(cells: ShapeMesh, grid: Grid, inputs: Vec<RandomInput>) -> Result<Self> {
        let variables = variables(&grid.problem, &inputs);
        let layout = Arc::new(Layout {
            rows: grid.space.free_nodes().into(),
            weights: grid.weights.to_vec(),
        });
        let mut on = Self {
            cells: cells.into(),
            grid,
            inputs: inputs.into(),
            variables,
            layout,
            motion: None,
            mesh_errors: Vec::new(),
            variants: Vec::new(),
            moves: Arc::default(),
        };
        if on.grid.problem.moves() {
            let trial = |sign: f64| {
                let xi = (0..on.variables.count()).map(|m| sign * 1.7 * (1.5 + m as f64).sin());
                on.draw(&on.grid.space, &Vec::from_iter(xi))
            };
            on.motion = Some(
                Motion::new(&on.grid.problem, &on.grid.space, &[trial(1.0), trial(-1.0)])?.into(),
            );
        }
        Ok(on)
    }

    /// The same mesh and inputs for another row or load, with its own variants.
    pub(crate) fn restated(&self, problem: Problem) -> Result<Self> {
        let variant = |(number, it): (usize, &Variant)| {
            Ok(Variant { on: it.on.restated(problem.variant(number))?.into(), map: it.map.clone() })
        };
        let variants = self
            .variants
            .iter()
            .take(problem.variants.len())
            .enumerate()
            .map(variant)
            .collect::<Result<_>>()?;
        Ok(Self { grid: self.grid.restated(problem.into())?, variants, ..self.clone() })
    }

    /// The state at some swept inputs. The second, if there is one, is the wavenumber at which tables are read.
    pub(crate) fn state(&self, swept: &[f64]) -> State<'static> {
        State {
            held: swept.get(1).copied().filter(|&it| it != swept[0]),
            ..self.grid.problem.band.state(swept[0])
        }
    }

    pub(crate) fn mesh_error(&self, wavenumber: f64) -> Option<f64> {
        self.mesh_errors.iter().find(|it| it.0 == wavenumber).map(|it| it.1)
    }

    /// The same with the inputs that `change` finds from the problem at a wavenumber. A fault of that
    /// problem changes nothing, and is left to its run.
    pub(crate) fn revised(
        self,
        wavenumber: f64,
        change: impl FnOnce(&Wave, Nominal<'_>) -> Result<Vec<RandomInput>>,
    ) -> Result<Self> {
        let shared = Arc::new(self);
        let found = Wave::with(&shared, [wavenumber; 2], |wave, nominal| change(&wave, nominal));
        let on = Arc::into_inner(shared).expect("the wave is gone");
        match found {
            Err(Error::Input { .. }) => Ok(on),
            other => Ok(on.with_inputs(other?)),
        }
    }

    pub(crate) fn with_inputs(self, mut inputs: Vec<RandomInput>) -> Self {
        inputs::number(&mut inputs);
        let variables = variables(&self.grid.problem, &inputs);
        Self { inputs: inputs.into(), variables, moves: Arc::default(), ..self }
    }

    /// The medium at the parameters' means.
    pub(crate) fn media(&self, wavenumber: f64) -> Result<Media<'_>> {
        Media::new(&self.grid, &self.inputs, wavenumber)
    }

    /// Whether more than a and b varies, or they do so in another way than `[[random]]` entries say.
    pub(crate) fn has_parameters(&self) -> bool {
        self.motion.is_some() || self.inputs.iter().any(|it| it.entry.parameter.is_some())
    }

    /// Whether the terms of a chaos have a closed form. A port is not linear in its medium.
    pub(crate) fn has_closed_form(&self) -> bool {
        let ports =
            self.grid.problem.boundaries.iter().filter(|it| it.condition == Condition::Port);
        let mut points = ports.flat_map(|port| self.grid.space.boundary_points(&port.name.text));
        !self.has_parameters()
            && !points.any(|at| self.inputs.iter().any(|input| input.covers(at.cell)))
    }

    /// The variables that are modes of fields.
    pub(crate) fn mode_count(&self) -> usize {
        self.inputs.iter().map(|input| input.modes.len()).sum()
    }

    /// The first input that is a whole field.
    pub(crate) fn whole_field(&self) -> Option<&RandomInput> {
        self.inputs.iter().find(|input| input.whole.is_some())
    }

    /// The displacement in low rank, if the mesh moves.
    pub(crate) fn moves(&self) -> Result<Option<&Arc<Moves>>> {
        let (Some(motion), None) = (&self.motion, self.moves.get()) else {
            return Ok(self.moves.get());
        };
        let Grid { problem, space, .. } = &self.grid;
        let scales = Scales::new(
            self.inputs.iter().map(|it| (Marginal::of(&it.entry), it.variables().len())),
        );
        let (goal, families) = (problem.goal(), scales.families(self.variables.families()));
        let mut accuracy = Accuracy::new(goal.term_error(), usize::MAX, 1);
        accuracy.points = goal.tuning.fit_points + 20 * families.len();
        let distances = |point: &[f64]| {
            let mut draw = self.draw(space, point);
            for (drawn, input) in
                draw.0.iter_mut().zip(self.inputs.iter().filter(|it| it.entry.parameter.is_some()))
            {
                let variable = input.variables().start;
                scales
                    .value(variable, point[variable])
                    .inspect(|&value| drawn.1 = Drawn::Scalar(value));
            }
            Ok(motion.distances(
                problem,
                space,
                State { draw: &draw, ..problem.band.state(1.0) },
            )?)
        };
        let (fit, error) = Polynomials::fit(&families, accuracy, distances)
            .map_err(|it| self.grid.failure(1.0, it))?;
        let ((weights, directions), dimension) =
            (fit.compressed(0.1 * goal.term_error()), space.mesh().dimension());
        let mut modes = Array2::zeros((dimension * space.mesh().nodes().len(), directions.nrows()));
        for (mode, distances) in modes.axis_iter_mut(Axis(1)).zip(directions.outer_iter()) {
            let all = motion.displacements(problem, space, &distances.to_vec())?;
            mode.into_iter()
                .zip(all.iter().flat_map(|it| &it[..dimension]))
                .for_each(|(entry, x)| *entry = *x);
        }
        Ok(Some(self.moves.get_or_init(|| Arc::new(Moves { scales, weights, modes, error }))))
    }

    /// Calls `then` with the problem whose parameters are those of a point. Its mean medium is still
    /// without the `[[random]]` entries. The nodes follow `moves`, or else the motion itself.
    pub(crate) fn at<T>(
        &self,
        frame: &Frame,
        point: Point<'_>,
        moves: Option<&Moves>,
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        let (xi, dimension) =
            (ArrayView1::from(point.xi).insert_axis(Axis(0)), self.grid.mesh().dimension());
        let displacements = moves.map(|it| it.displacements(it.weights(xi).row(0), dimension));
        self.drawn(
            frame,
            self.state(point.swept),
            |space| self.draw(space, point.xi),
            displacements,
            then,
        )
    }

    /// The same for any draw. `draw` lays the fields on a mesh, so that they move with it.
    pub(crate) fn drawn<T>(
        &self,
        frame: &Frame,
        state: State<'static>,
        draw: impl Fn(&FunctionSpace) -> Draw,
        displacements: Option<Vec<Point3>>,
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        let Grid { problem, space, .. } = &self.grid;
        let exact = |motion: &Motion| {
            let draw = &draw(space);
            problem
                .geometry
                .random_shape()
                .map(|shape| Shape::new(&shape.at(draw)?))
                .transpose()?;
            motion.displacements(
                problem,
                space,
                &motion.distances(problem, space, State { draw, ..state })?,
            )
        };
        let moved = displacements.map(Ok).or_else(|| self.motion.as_deref().map(exact));
        let moved = moved.map(|it| self.grid.moved(it?)).transpose()?;
        let grid = moved.as_ref().unwrap_or(&self.grid);
        let draw = draw(&grid.space);
        let media = Media::at(grid, &self.inputs, State { draw: &draw, ..state })?;
        then(&media, &assembly::adapted(&media, |it| Ok(it.layer_like(frame).ports_like(frame)))?)
    }

    fn draw(&self, space: &FunctionSpace, xi: &[f64]) -> Draw {
        let drawn = |input: &RandomInput| {
            let ((index, law), xi) = (input.entry.parameter?, &xi[input.variables()]);
            if input.modes.is_empty() {
                return Some((index, Drawn::Scalar(law.value(xi[0]))));
            }
            let (mut values, support) = (input.field(xi), &input.support);
            support.nodes.iter().for_each(|&node| {
                values[node] = law.field_value(values[node], input.variance_at(node))
            });
            // The values where they are mostly asked for, by the bits of their coordinates, spare a search.
            let key = |at: Point3| at.map(f64::to_bits);
            let known: HashMap<_, _> = match support.is_on_faces() {
                true => support
                    .nodes
                    .iter()
                    .map(|&it| (key(space.mesh().nodes()[it]), values[it]))
                    .collect(),
                false => space
                    .points(&support.cells)
                    .map(|at| (key(at.position()), at.interpolate(&values)))
                    .collect(),
            };
            let (mesh, cells, mean) =
                (space.mesh().clone(), input.support.cells.clone(), law.mean());
            let field = move |at: Point3| {
                let search = || locate_within(&mesh, at, |cell| cells.binary_search(&cell).is_ok());
                let between = |point| {
                    mesh.interpolation(point).map(|(node, weight)| weight * values[node]).sum()
                };
                known.get(&key(at)).copied().or_else(|| search().map(between)).unwrap_or(mean)
            };
            Some((index, Drawn::Field(Arc::new(field))))
        };
        Draw(self.inputs.iter().filter_map(drawn).collect())
    }
}

fn variables(problem: &Problem, inputs: &[RandomInput]) -> Variables {
    let ties =
        ties(problem, |entry| inputs[entry].variables().start).expect("the problem was checked");
    Variables::new(inputs.iter().map(|it| (it.family(), it.variables().len()))).tied(ties)
}

/// The problem of one run at the parameters' means.
#[derive(Clone, Copy)]
pub(crate) struct Nominal<'a> {
    pub(crate) on: &'a Discretisation,
    pub(crate) frame: &'a Frame,
    pub(crate) media: &'a Media<'a>,
    pub(crate) form: &'a WeakForm<'a>,
}

impl Nominal<'_> {
    /// As [`Discretisation::at`].
    pub(crate) fn at<T>(
        self,
        xi: &[f64],
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        match self.on.has_parameters() {
            true => self.on.at(
                self.frame,
                Point { swept: &[self.media.state.wavenumber], xi },
                None,
                then,
            ),
            false => then(self.media, self.form),
        }
    }

    /// The system of the mean medium.
    pub(crate) fn system(self) -> Result<System> {
        let term = self.form.mean().map_err(|error| self.media.grid.blame(error))?;
        Ok(System { matrix: term.matrix, load: term.load })
    }
}

/// The matrix and the load at ξ, from the problem that [`Discretisation::at`] gave for it.
pub(crate) fn sample(media: &Media<'_>, form: &WeakForm<'_>, xi: &[f64]) -> Result<System> {
    let term = form
        .sample(SampleBubble::Sampled, media.realisation(xi))
        .map_err(|error| media.grid.blame(error))?;
    Ok(System { matrix: term.matrix, load: term.load })
}
