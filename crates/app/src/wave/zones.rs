//! The sets of cells that have the same materials and the same `[[random]]` entries.

use stochelm_fem::{FunctionSpace, Medium, Point3};
use stochelm_formats::Result;
use stochelm_problem::{self as problem, Dependence, Field, Material, State, Statement};

use crate::input::OnMesh;

#[derive(Debug)]
pub(crate) struct Zones {
    pub(crate) all: Vec<Zone>,
    /// The number of each cell's zone.
    of_cell: Vec<u32>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Zone {
    /// In ascending order.
    pub(crate) cells: Vec<usize>,
    /// Those that show, the lowest first.
    materials: Vec<Material>,
    /// The numbers of the `[[random]]` entries that cover it.
    pub(crate) entries: Vec<usize>,
    pub(crate) in_pml: bool,
}

impl Zones {
    pub(crate) fn new(problem: &Statement, space: &FunctionSpace) -> Result<Self> {
        let (mesh, materials) =
            (space.mesh(), Vec::from_iter(problem.materials.background.clone()));
        let mut zones = Self {
            all: vec![Zone { materials, ..Zone::default() }],
            of_cell: vec![0; mesh.cell_count()],
        };
        let (layer, physical): (Vec<_>, Vec<_>) =
            (0..mesh.cell_count()).partition(|&cell| space.in_pml(cell));
        zones.split(&layer, |zone| zone.in_pml = true);
        for (name, material) in &problem.materials.regions {
            zones.split(name.cells(mesh)?, |zone| {
                zone.materials.retain(|_| !material.is_complete());
                zone.materials.push(material.clone());
            });
        }
        for (number, entry) in
            problem.random.iter().enumerate().filter(|it| it.1.parameter.is_none())
        {
            let cells = entry.region.as_ref().map_or(Ok(&physical[..]), |name| name.cells(mesh))?;
            let cells = Vec::from_iter(cells.iter().copied().filter(|&cell| !space.in_pml(cell)));
            zones.split(&cells, |zone| zone.entries.push(number));
        }
        zones
            .of_cell
            .iter()
            .enumerate()
            .for_each(|(cell, &zone)| zones.all[zone as usize].cells.push(cell));
        zones.all.retain(|zone| !zone.cells.is_empty());
        for (zone, number) in zones.all.iter().zip(0..) {
            zone.cells.iter().for_each(|&cell| zones.of_cell[cell] = number);
        }
        Ok(zones)
    }

    /// Moves some cells into changed copies of their zones.
    fn split(&mut self, cells: &[usize], change: impl Fn(&mut Zone)) {
        let mut copies = vec![None; self.all.len()];
        for &cell in cells {
            let old = self.of_cell[cell] as usize;
            self.of_cell[cell] = *copies[old].get_or_insert_with(|| {
                let mut zone = self.all[old].clone();
                change(&mut zone);
                self.all.push(zone);
                self.all.len() as u32 - 1
            });
        }
    }

    /// The number of a cell's zone.
    #[inline]
    pub(crate) fn of(&self, cell: usize) -> usize {
        self.of_cell[cell] as usize
    }
}

impl Zone {
    /// What its medium depends on, without the `[[random]]` entries.
    pub(crate) fn mean_dependence(&self) -> Dependence {
        self.materials.iter().map(Material::dependence).sum()
    }

    pub(crate) fn has_model(&self) -> bool {
        self.materials.iter().any(Material::has_model)
    }

    /// The same with them.
    pub(crate) fn dependence(&self, problem: &Statement) -> Dependence {
        let of_entry = |&entry: &usize| match &problem.random[entry].field {
            Field::Shape(shape) => Dependence { chance: true, ..shape.dependence() },
            Field::Correlated(_) => Dependence { chance: true, place: true, frequency: false },
        };
        self.entries.iter().map(of_entry).chain([self.mean_dependence()]).sum()
    }

    /// Its medium at some points, without the `[[random]]` entries.
    pub(crate) fn media(&self, state: State, points: &[Point3]) -> Result<Vec<Medium>> {
        let mut media = vec![problem::Medium::UNIT; points.len()];
        self.materials.iter().try_for_each(|it| it.overlay(state, points, &mut media))?;
        Ok(media.into_iter().map(|it| Medium { a: it.a, b: it.b }).collect())
    }
}
