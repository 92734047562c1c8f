//! What a problem keeps from one wavenumber and one sample to the next.

pub(crate) mod conditions;
mod coupling;
pub(crate) mod pattern;
pub(crate) mod periodic;
pub(crate) mod points;
pub(crate) mod ports;
pub(crate) mod unknowns;

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use crate::element::forms;
use crate::element::integrals::Integrals;
use crate::element::map::Map;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::topology::UNREACHED;
use crate::pml::Pml;
use crate::vector::Point3;
use conditions::{Condition, Conditions};
use pattern::{Blank, Entries, Pattern};
use periodic::Periodicity;
use points::{Quadrature, QuadraturePoint};
use ports::PortFace;
use unknowns::Unknowns;

/// A mesh with its kinds of boundary and its layer: the numbering of the unknowns, the quadrature
/// points and the sparsity pattern, which serve every wavenumber, term and sample.
#[derive(Clone, Debug)]
pub struct FunctionSpace {
    mesh: Arc<Mesh>,
    unmoved: Option<Arc<Mesh>>,
    pub(crate) bubble: bool,
    pub(crate) quadrature: Quadrature,
    pub(crate) integrals: Integrals,
    pub(crate) conditions: Conditions,
    pub(crate) periodicity: Periodicity,
    pub(crate) ports: Vec<PortFace>,
    /// They are found when they are first needed.
    patterns: Arc<OnceLock<Patterns>>,
    pml: Option<Pml>,
    free_nodes: Vec<usize>,
    unknowns: Unknowns,
}

#[derive(Debug)]
struct Patterns {
    /// That into which the cells are added. With periodic sides it is that of the cells alone.
    cells: Pattern,
    /// The pattern after periodic sides have been folded onto each other, if there are any.
    folded: Option<Entries>,
}

/// Collects the choices that make a [`FunctionSpace`].
#[derive(Clone, Debug)]
#[must_use]
pub struct FunctionSpaceBuilder {
    mesh: Arc<Mesh>,
    bubble: bool,
    gauss_edges: bool,
    fine_quadrature: bool,
    boundaries: Vec<(String, Condition)>,
    pml: Option<String>,
    pairs: Vec<[String; 2]>,
}

impl FunctionSpace {
    /// Starts a space of Lagrange elements of the mesh's order, with rigid walls and no layer.
    pub fn builder(mesh: impl Into<Arc<Mesh>>) -> FunctionSpaceBuilder {
        let (bubble, gauss_edges, fine_quadrature, boundaries, pml) = Default::default();
        FunctionSpaceBuilder {
            mesh: mesh.into(),
            bubble,
            gauss_edges,
            fine_quadrature,
            boundaries,
            pml,
            pairs: Vec::new(),
        }
    }

    /// The mesh.
    #[inline]
    pub fn mesh(&self) -> &Arc<Mesh> {
        &self.mesh
    }

    /// The same unknowns and pattern, with the nodes in other places.
    ///
    /// # Errors
    /// As [`Mesh::moved`].
    pub fn moved(&self, nodes: Vec<Point3>) -> Result<Self, Error> {
        let mesh = Arc::new(Mesh::clone(&self.mesh).moved(nodes)?);
        Ok(Self {
            mesh,
            unmoved: Some(self.unmoved().clone()),
            integrals: self.integrals.moved(),
            ..self.clone()
        })
    }

    /// The mesh before it was moved.
    pub(crate) fn unmoved(&self) -> &Arc<Mesh> {
        self.unmoved.as_ref().unwrap_or(&self.mesh)
    }

    /// The perfectly matched layer, if there is one.
    pub fn pml(&self) -> Option<&Pml> {
        self.pml.as_ref()
    }

    /// Whether a cell belongs to the layer.
    #[inline]
    pub fn in_pml(&self, cell: usize) -> bool {
        self.pml().is_some_and(|pml| pml.contains(cell))
    }

    /// The node of each unknown, in ascending order.
    pub fn free_nodes(&self) -> &[usize] {
        &self.free_nodes
    }

    /// The unknown of a node; none if its value is fixed, or there is no such node.
    #[inline]
    pub fn unknown(&self, node: usize) -> Option<usize> {
        self.unknowns.of(node)
    }

    /// The number of entries that each matrix stores.
    pub fn entry_count(&self) -> usize {
        self.entries().nnz()
    }

    /// The pattern of every matrix, with this value in each entry.
    pub fn pattern<T: Clone>(&self, value: T) -> CsMat<T> {
        self.entries().to_other_types::<_, Blank, _>().map(|_| value.clone())
    }

    /// Each free node of a periodic side that repeats another, with that other node. The sides of a
    /// moved mesh still match if the two move alike.
    pub fn repeated_nodes(&self) -> impl Iterator<Item = [usize; 2]> {
        self.periodicity.ties.iter().map(|(&node, &root)| [node, root])
    }

    /// The pattern into which the cells are added.
    pub(crate) fn cell_pattern(&self) -> &Pattern {
        &self.patterns().cells
    }

    fn entries(&self) -> &Entries {
        self.patterns().folded.as_ref().unwrap_or(&self.cell_pattern().entries)
    }

    fn patterns(&self) -> &Patterns {
        if let Some(patterns) = self.patterns.get() {
            return patterns;
        }
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        let width = self.mesh.reference_nodes().len();
        let cells = Pattern::new(self.mesh.connectivity(), width, &self.free_nodes, &self.unknowns);
        let cells = coupling::with_sheets(cells, self);
        let patterns =
            match coupling::pattern(&cells, &self.periodicity, &self.ports, &self.unknowns) {
                Some(wider) if self.periodicity.ties.is_empty() => {
                    Patterns { cells: cells.within(wider), folded: None }
                }
                folded => Patterns { cells, folded },
            };
        self.patterns.get_or_init(|| patterns)
    }

    /// The number of quadrature points, in the cells and on the boundary together.
    pub fn point_count(&self) -> usize {
        self.mesh.cell_count() * self.quadrature.cell.len()
            + self.conditions.natural.len() * self.quadrature.per_facet()
    }

    /// The quadrature points inside a cell.
    #[inline]
    pub fn cell_points(&self, cell: usize) -> impl ExactSizeIterator<Item = QuadraturePoint<'_>> {
        self.quadrature.in_cell(&self.mesh, cell)
    }

    /// All points at which the medium of some cells is read: those inside each, and then those on
    /// their boundary facets. The cells must ascend.
    pub fn points<'a>(&'a self, cells: &'a [usize]) -> impl Iterator<Item = QuadraturePoint<'a>> {
        let facets = self.conditions.natural.iter().map(|it| it.facet).enumerate();
        let on_facets = (facets.filter(|(_, facet)| cells.binary_search(&facet.cell).is_ok()))
            .flat_map(|(number, facet)| self.quadrature.on_facet(&self.mesh, facet, number));
        cells.iter().flat_map(|&cell| self.cell_points(cell)).chain(on_facets)
    }

    /// The quadrature points on which the condition of a boundary holds, unless that fixes the field.
    pub fn boundary_points(&self, boundary: &str) -> impl Iterator<Item = QuadraturePoint<'_>> {
        let index = self.conditions.find(boundary).map(|it| it.0);
        let own = self
            .conditions
            .natural
            .iter()
            .enumerate()
            .filter(move |it| index.is_some() && it.1.boundary == index);
        own.flat_map(|(number, it)| self.quadrature.on_facet(&self.mesh, it.facet, number))
    }

    /// The quadrature point with this index.
    pub fn point(&self, index: usize) -> QuadraturePoint<'_> {
        let (per_cell, per_facet) = (self.quadrature.cell.len(), self.quadrature.per_facet());
        let found = match index.checked_sub(self.mesh.cell_count() * per_cell) {
            None => self.cell_points(index / per_cell).nth(index % per_cell),
            Some(rest) => {
                let facet = self.conditions.natural[rest / per_facet].facet;
                self.quadrature.on_facet(&self.mesh, facet, rest / per_facet).nth(rest % per_facet)
            }
        };
        found.expect("a remainder is in range")
    }

    /// Where [`WaveProblem::value`](crate::WaveProblem::value) needs a boundary's value.
    pub fn value_points(&self, boundary: &str) -> Vec<Point3> {
        let Some((index, _)) = self.conditions.find(boundary) else { return Vec::new() };
        let nodes = self.conditions.nodes_of(index).map(|node| self.mesh.nodes()[node]);
        let facets = self.conditions.facets_of(index);
        nodes.chain(facets.flat_map(|f| self.quadrature.data_positions(&self.mesh, f))).collect()
    }

    /// Where [`WaveProblem::beta`](crate::WaveProblem::beta) needs a boundary's β.
    pub fn beta_points(&self, boundary: &str) -> Vec<Point3> {
        let Some((index, _)) = self.conditions.find(boundary) else { return Vec::new() };
        let facets = self.conditions.facets_of(index);
        facets.flat_map(|facet| self.quadrature.facet_positions(&self.mesh, facet)).collect()
    }

    /// The nodes of a coarser space on the same cells, and their weights in the value at each node
    /// of this one, as the rows of a matrix.
    ///
    /// # Errors
    /// If the two meshes differ in the number of their cells.
    pub fn interpolation_from(&self, coarse: &Self) -> Result<CsMat<f64>, Error> {
        let (fine, coarse) = (&self.mesh, &coarse.mesh);
        Error::check_length(fine.topology.corners.len(), coarse.topology.corners.len())?;
        let weights = |at| coarse.element.shapes(at).map(|shape| shape.value).collect();
        let weights: Vec<Vec<f64>> = fine.reference_nodes().map(weights).collect();
        let mut slots = vec![0; fine.nodes().len()];
        fine.connectivity().iter().enumerate().for_each(|(slot, &node)| slots[node] = slot);
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for slot in slots {
            let nodes = coarse.nodes_of(slot / weights.len()).iter().copied();
            let (first, row) =
                (entries.len(), nodes.zip(weights[slot % weights.len()].iter().copied()));
            entries.extend(row.filter(|(_, weight)| weight.abs() > 1e-12));
            entries[first..].sort_unstable_by_key(|&(node, _)| node);
            starts.push(entries.len());
        }
        let (columns, values) = entries.into_iter().unzip();
        Ok(CsMat::new((fine.nodes().len(), coarse.nodes().len()), starts, columns, values))
    }

    /// ∫ u v over some cells, as a matrix over all nodes.
    pub fn mass(&self, cells: &[usize]) -> CsMat<f64> {
        let (mesh, size) = (&self.mesh, self.mesh.nodes().len());
        let mut entries = TriMat::new((size, size));
        for &cell in cells {
            let (nodes, positions) = (mesh.nodes_of(cell), mesh.positions(cell));
            let measures = self.quadrature.cell.iter().map(|(weight, shapes)| {
                Complex64::from(weight * Map::new(mesh.setting, &positions, shapes).scale)
            });
            let mut own = vec![Complex64::ZERO; nodes.len() * nodes.len()];
            forms::mass(&self.quadrature.cell, &Vec::from_iter(measures), &mut own);
            own.iter().enumerate().for_each(|(slot, it)| {
                entries.add_triplet(nodes[slot / nodes.len()], nodes[slot % nodes.len()], it.re)
            });
        }
        entries.to_csr()
    }

    /// A vertex that no path joins to a fixed one.
    pub(crate) fn floating_vertex(&self) -> Option<usize> {
        let fixed = (0..self.mesh.vertex_count()).filter(|&vertex| self.unknown(vertex).is_none());
        self.mesh.topology.hops(fixed).iter().position(|&hops| hops == UNREACHED)
    }
}

impl FunctionSpaceBuilder {
    /// Adds a condensed bubble to straight triangles of order 1, which removes most of their phase
    /// error if they are near-equilateral. Cells longer than half a wavelength go without it.
    pub fn bubble(self, bubble: bool) -> Self {
        Self { bubble, ..self }
    }

    /// Integrates over each cell as if its edges were halved, which suits data that vary within a
    /// cell. The bubble keeps its own rule.
    pub fn fine_quadrature(self, fine_quadrature: bool) -> Self {
        Self { fine_quadrature, ..self }
    }

    /// Integrates boundary terms by the Gauss rule even with the bubble, as other codes do. The
    /// bubble's default is a partly lumped rule, which about halves the error of a plane wave.
    pub fn gauss_edges(self) -> Self {
        Self { gauss_edges: true, ..self }
    }

    /// Puts a condition on a named boundary of the mesh.
    ///
    /// Where boundaries overlap or meet, a Dirichlet condition wins, and otherwise the later call.
    /// No condition acts on the axis of a body of revolution.
    pub fn boundary(mut self, name: &str, condition: Condition) -> Self {
        self.boundaries.retain(|(other, _)| other != name);
        self.boundaries.push((name.to_owned(), condition));
        self
    }

    /// Makes two boundaries periodic: the field on `partner` repeats that on `side`, but for a phase.
    /// The facets of one must be shifted copies of the other's. The phase follows from the incident
    /// wave or from [`WaveProblem::port_angle`](crate::WaveProblem::port_angle), or else is zero.
    pub fn periodic(mut self, side: &str, partner: &str) -> Self {
        self.pairs.push([side, partner].map(String::from));
        self.boundary(side, Condition::Periodic).boundary(partner, Condition::Periodic)
    }

    /// Makes a named region a perfectly matched layer. The scattered field is zero on its outside,
    /// whatever condition is put there; walls that run through it keep theirs.
    pub fn pml(self, region: &str) -> Self {
        Self { pml: Some(region.to_owned()), ..self }
    }

    /// Numbers the unknowns.
    ///
    /// # Errors
    /// If a name is not in the mesh, cells overlap, the layer's shape is not recognised, a condition
    /// other than Dirichlet's is on an interior facet, the mesh cannot take a bubble, no node is
    /// left free, a port is not flat or lies in the layer, or periodic sides do not match.
    pub fn build(self) -> Result<FunctionSpace, Error> {
        let Self { mesh, bubble, gauss_edges, fine_quadrature, boundaries, pml, pairs } = self;
        if bubble && !mesh.is_linear() {
            return Err(Error::Bubble);
        }
        if let Some(cell) = mesh.overlapping_cell() {
            return Err(Error::OverlappingCells { at: mesh.coordinates(mesh.centroid(cell)) });
        }
        let pml = pml.map(|region| Pml::recognise(&mesh, &region)).transpose()?;
        let conditions = Conditions::new(&mesh, boundaries, pml.as_ref().map_or(&[], Pml::outer))?;

        let mut is_free = vec![true; mesh.nodes().len()];
        conditions.fixed.iter().for_each(|&(node, _)| is_free[node] = false);
        let (unknowns, free_nodes) = Unknowns::new(&is_free);
        if free_nodes.is_empty() {
            return Err(Error::NoUnknowns);
        }
        let periodicity = Periodicity::new(&mesh, &conditions, &pairs, &unknowns)?;
        let ports = ports::faces(&mesh, &conditions, pml.as_ref(), &periodicity, &unknowns)?;
        pattern::check_size(&mesh, &ports)?;
        let quadrature = Quadrature::new(&mesh, bubble && !gauss_edges, fine_quadrature && !bubble);
        Ok(FunctionSpace {
            unmoved: None,
            integrals: Integrals::new(&mesh, &quadrature.cell),
            patterns: Arc::default(),
            periodicity,
            ports,
            quadrature,
            mesh,
            bubble,
            conditions,
            pml,
            free_nodes,
            unknowns,
        })
    }
}
