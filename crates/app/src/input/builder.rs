//! States a problem from a program, with no file.

use stochelm_formats::document::{self, Data, Table};
use stochelm_formats::{Place, Result};

use super::{Input, Keys, Problem};

/// Collects the keys of a problem. They are those of the problem file, and an error names the path
/// of the key at fault. Besides what a file can hold, a value may be a function or an array.
///
/// ```
/// use stochelm::fem::Cuboid;
/// use stochelm::{Input, Model, ProblemBuilder};
///
/// let mesh = Cuboid::new([0.0; 3], [1.0, 0.1, 0.1])?.triangulate(0.1)?.at_order(1)?;
/// let problem = ProblemBuilder::new()
///     .set("wavenumber", 4.0)
///     .mesh(mesh)
///     .set("medium.b", Input::pointwise(|[x, _, _]| 1.0 + 0.1 * x))
///     .push("random", Input::table([("on", "b".into()), ("shape", 0.02.into())]))
///     .boundary("left", "type", "dirichlet")
///     .boundary("left", "value", 1.0)
///     .boundary("right", "type", "absorbing")
///     .build()?;
/// let run = Model::new(&problem, &Default::default())?.solve(4.0, &Default::default())?;
///
/// // The phase at the far end spreads by about k/2 times the spread of b.
/// let spread = run.solution().probe_at(&[1.0, 0.05, 0.05])?.variance().sqrt();
/// assert!((spread - 0.04).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ProblemBuilder {
    entries: Vec<(String, Data)>,
    /// The first path that ran through a value which is not a table.
    clash: Option<String>,
}

impl ProblemBuilder {
    /// A problem without any key.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the key at a dotted path, such as `medium.density`. A later call replaces an earlier one.
    pub fn set(self, path: &str, value: impl Into<Input>) -> Self {
        self.change(&path.split('.').collect::<Vec<_>>(), |slot| *slot = value.into().0)
    }

    /// Adds a member to the list at a dotted path, such as `random` or `output.probes`.
    pub fn push(self, path: &str, member: impl Into<Input>) -> Self {
        self.change(&path.split('.').collect::<Vec<_>>(), |slot| match slot {
            Data::List(members) => members.push(member.into().0),
            Data::Table(entries) if entries.is_empty() => *slot = Data::List(vec![member.into().0]),
            single => *single = Data::List(vec![single.clone(), member.into().0]),
        })
    }

    /// Solves on this [`Mesh`](stochelm_fem::Mesh), as on one from a file.
    pub fn mesh(self, mesh: impl Into<Input>) -> Self {
        self.set("mesh.cells", mesh)
    }

    /// Sets a key of the medium in a region, whose name may hold any character.
    pub fn region(self, name: &str, key: &str, value: impl Into<Input>) -> Self {
        self.change(&["medium", "regions", name, key], |slot| *slot = value.into().0)
    }

    /// Sets a key of a boundary's condition likewise.
    pub fn boundary(self, name: &str, key: &str, value: impl Into<Input>) -> Self {
        self.change(&["boundary", name, key], |slot| *slot = value.into().0)
    }

    /// Checks the keys as far as is possible without solving. A mesh file is found relative to the
    /// working folder.
    ///
    /// # Errors
    /// If a key is unknown, missing, out of range, without effect or at odds with another.
    pub fn build(self) -> Result<Problem> {
        Problem::read(&self.tree("problem")?, Keys::Built(self.entries))
    }

    pub(crate) fn keys(&self) -> Keys {
        Keys::Built(self.entries.clone())
    }

    /// The keys, in a table that messages call `name`.
    pub(crate) fn tree(&self, name: &str) -> Result<Table> {
        match &self.clash {
            Some(path) => {
                Err(Place::at_key(path).error("this key has a value, so it cannot hold keys too"))
            }
            None => Ok(document::build(name, &self.entries)),
        }
    }

    /// Changes the value at a path. What is missing there starts as an empty table.
    fn change(mut self, path: &[&str], change: impl FnOnce(&mut Data)) -> Self {
        let mut entries = &mut self.entries;
        for (depth, &key) in path.iter().enumerate() {
            let index = entries.iter().position(|(other, _)| other == key).unwrap_or_else(|| {
                entries.push((key.into(), Data::Table(Vec::new())));
                entries.len() - 1
            });
            match &mut entries[index].1 {
                slot if depth + 1 == path.len() => {
                    change(slot);
                    break;
                }
                Data::Table(inner) => entries = inner,
                _ => {
                    self.clash.get_or_insert_with(|| path[..=depth].join("."));
                    break;
                }
            }
        }
        self
    }
}
