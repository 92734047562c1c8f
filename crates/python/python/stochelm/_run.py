"""The solution at one wavenumber."""

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _grids, _native, _plots, _tables
from ._arrays import Complexes, Reals, read_only, reals
from ._evaluator import Evaluator, Outputs, Values, Variable, rows, shaped
from ._far_field import FarField
from ._problem import StrPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Run(_tables.Readable):
    """The random field at one wavenumber, from `Result.runs` or from `load`.

    A field is an array with a value for each of `nodes`, and is not physical inside a PML. It is
    computed at its first use and then kept, so it is read-only.

    Attributes:
        summary: The run's entry in ``summary.json``.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        solution: _native.Solution | None,
        reference: float = 1.0,
        band: _native.Surrogate | None = None,
    ) -> None:
        self.summary = summary
        self._kept = solution
        self._reference = reference
        is_served = "error" not in summary
        self._band = band.select(list(self.parameters.items())) if band and is_served else None

    def __reduce__(self) -> tuple[Any, ...]:
        solution = self._kept if self._band is None else self._solution
        return Run, (self.summary, solution, self._reference)

    @property
    def _solution(self) -> _native.Solution:
        if self._kept is None and self._band is not None:
            self._kept = self._band.at(self.wavenumber)
        if self._kept is None:
            cure = "its field was not kept; solve with `fields` true under `output`"
            raise ValueError(
                f"the run at {self._label} has no solution: {self.summary.get('error', cure)}"
            )
        return self._kept

    @property
    def _label(self) -> str:
        if self.frequency is not None:
            label = f"{self.frequency:g} Hz"
        elif self.wavelength is not None:
            label = f"wavelength {self.wavelength:g}"
        else:
            label = f"k = {self.wavenumber:g}"
        return ", ".join([label, *(f"{name} = {it:g}" for name, it in self.parameters.items())])

    @property
    def wavenumber(self) -> float:
        """k, in radians per unit of length."""
        return float(self.summary["wavenumber"])

    @property
    def frequency(self) -> float | None:
        """In Hz, if the problem is stated by frequencies."""
        return self.summary.get("frequency")

    @property
    def wavelength(self) -> float | None:
        """If the problem is stated by wavelengths."""
        return self.summary.get("wavelength")

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each swept parameter."""
        return dict(self.summary.get("parameters", {}))

    @cached_property
    def nodes(self) -> Reals:
        """The coordinates of the nodes. The corners of cells come first, in the mesh's order."""
        return read_only(self._solution.nodes())

    @cached_property
    def cells(self) -> NDArray[np.int64]:
        """The nodes of each triangle or tetrahedron, in VTK's order."""
        return read_only(self._solution.cells())

    @cached_property
    def mean(self) -> Complexes:
        """E u."""
        return read_only(self._solution.mean())

    @cached_property
    def variance(self) -> Reals:
        """E|u − E u|²."""
        return read_only(self._solution.variance())

    @cached_property
    def std(self) -> Reals:
        """The square root of the variance."""
        return read_only(np.sqrt(self.variance))

    def at_azimuth(self, degrees: float) -> tuple[Complexes, Reals]:
        """The mean and the variance once a revolved mesh is turned about its axis, towards +z."""
        return self._solution.at_azimuth(degrees)

    @cached_property
    def sampling_error(self) -> tuple[Reals, Reals] | None:
        """Two standard errors of the mean and of the variance, if the run was sampled."""
        errors = self._solution.sampling_error()
        return None if errors is None else (read_only(errors)[:, 0], errors[:, 1])

    @cached_property
    def _sobol(self) -> list[dict[str, Reals]]:
        names = [name for name, _ in self._solution.entries()]
        return [dict(zip(names, read_only(it), strict=True)) for it in self._solution.sobol()]

    @property
    def sobol_first(self) -> dict[str, Reals]:
        """The share of the variance that each parameter or random entry causes alone.

        It is NaN where the variance is within the solver's error.
        """
        return dict(self._sobol[0])

    @property
    def sobol_total(self) -> dict[str, Reals]:
        """The same with its interactions with the others."""
        return dict(self._sobol[1])

    @property
    def far_field(self) -> FarField | None:
        """The far field, if the problem has one."""
        arrays = self._solution.far_field()
        return None if arrays is None else FarField(*arrays, self._evaluator)

    def probe(self, at: ArrayLike) -> tuple[Complexes, Reals]:
        """The mean and the variance at any points. The last axis runs over the coordinates."""
        places = np.atleast_1d(reals(at, "at"))
        mean, variance = self._solution.probe(rows(places))
        return shaped(mean, places), shaped(variance, places)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._solution, self.summary, self._reference)

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The inputs of `evaluate` and `realisation`, in the order of an array's columns."""
        return self._evaluator.variables

    def sample(self, count: int, seed: int = 0) -> dict[str, Reals]:
        """Draw so many random values of each variable, for `evaluate` or `realisation`.

        A run that was sampled in blocks gives the samples that it kept, whatever the seed, and
        takes no other values.
        """
        return self._evaluator.sample(count, seed)

    def evaluate(self, values: Values = None, /, **named: Any) -> Outputs:
        """Every output at given values of the variables, without another solve.

        The values are arrays by name, which broadcast, as keywords or in a dict or a data frame.
        A variable without any is at its mean. They may also be one array with a column for each
        of `variables`. The keyword `probes` adds new ones, as a list of points or a dict by name.

        Returns:
            An array for each quantity, for the field at each probe, and under ``NAME_db`` for the
            level there. That field is complex, and so is the amplitude of a port's mode.

        >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
        >>> run = stochelm.solve(silencer.replace(frequency=500)).runs[0]
        >>> outputs = run.evaluate(temperature=300, wool=[6000, 8000, 10000])
        >>> outputs["transmission_loss_db"].shape
        (3,)
        """
        return self._evaluator.outputs(values, named)

    def gradient(self, values: Values = None, /, **named: Any) -> dict[str, Outputs]:
        """The derivatives of what `evaluate` gives, by output and then by variable.

        >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
        >>> run = stochelm.solve(silencer.replace(frequency=500)).runs[0]
        >>> list(run.gradient(wool=8000)["transmission_loss_db"])
        ['temperature', 'wool']
        """
        return self._evaluator.gradients(values, named)

    def error(self, values: Values = None, /, **named: Any) -> Outputs:
        """The surrogate's own error in what `evaluate` gives, estimated on the safe side.

        It is the change on a coarser surrogate, and leaves out the error of the mesh.
        """
        return self._evaluator.errors(values, named)

    def realisation(self, values: Values = None, /, **named: ArrayLike) -> Complexes:
        """The whole field at values as `evaluate` takes them. The last axis runs over the nodes."""
        return self._evaluator.fields(values, named, is_far=False)

    def _fields(self) -> dict[str, Reals]:
        """Those of ``solution.vtu``."""
        return {
            "mean_real": self.mean.real,
            "mean_imag": self.mean.imag,
            "mean_abs": np.abs(self.mean),
            "std": self.std,
            "variance": self.variance,
            **{f"sobol_first: {name}": it for name, it in self.sobol_first.items()},
            **{f"sobol_total: {name}": it for name, it in self.sobol_total.items()},
        }

    def to_meshio(self) -> Any:
        """A ``meshio.Mesh`` with the arrays of ``solution.vtu``."""
        return _grids.to_meshio(self._solution, self._fields())

    def to_pyvista(self) -> Any:
        """A ``pyvista.UnstructuredGrid`` with the arrays of ``solution.vtu``."""
        return _grids.to_pyvista(self._solution, self._fields())

    def plot(
        self,
        field: str | ArrayLike = "std",
        ax: "Axes | None" = None,
        *,
        plane: Mapping[str, float] | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw a field outside the PML, with a colour bar. A body of revolution shows both halves.

        Args:
            field: A real value for each node, or else ``mean_real``, ``mean_imag``, ``mean_abs``,
                ``std``, ``variance``, ``sobol_first: NAME`` or ``sobol_total: NAME``.
            plane: Where to cut a solid, such as ``{"z": 0}``. The default is through its middle.
            **style: For matplotlib's `tripcolor`.
        """
        if not isinstance(field, str):
            values, label = reals(field, "field"), ""
            if values.shape != (len(self.nodes),):
                raise ValueError(f"field: expected {len(self.nodes)} values, not {values.shape}")
        elif field in (fields := self._fields()):
            values, label = fields[field], field
        else:
            raise ValueError(f"field: there is no {field!r}; the run has {list(fields)}")
        halves = [values, *self._opposite(label, values)]
        return _plots.field(ax, self._solution, halves, plane, (self._label, label), style)

    def _opposite(self, name: str, values: Reals) -> list[Reals]:
        """A field on the other half of a body of revolution, if it is known there."""
        if not self._solution.has_orders:
            return [] if self._solution.radial is None else [values]
        mean, variance = self.at_azimuth(180)
        known: dict[str, Any] = {
            "mean_real": mean.real,
            "mean_imag": mean.imag,
            "mean_abs": abs(mean),
        }
        known |= {"std": np.sqrt(variance), "variance": variance}
        return [known[name]] if name in known else []

    def save(self, path: StrPath) -> None:
        """Write the solution as a ``solution.npz``, which `load` and the command read."""
        self._solution.save(path)

    def __repr__(self) -> str:
        return f"<Run at {self._label}>"

    def __str__(self) -> str:
        outputs = _tables.real_outputs(self.summary)
        width = max(map(len, outputs), default=0)
        state = "" if self.summary.get("converged", True) else ", NOT CONVERGED"
        lines = [f"run at {self._label}{state}"]
        lines += [f"{'':{width}}  {'mean':>10}  {'std':>10}"] if outputs else []
        for name, it in outputs.items():
            mean, std = _tables.figure(it["mean"]), _tables.figure(it["std"])
            lines.append(f"{name:{width}}  {mean:10.4g}  {std:10.4g}")
        return "\n".join(lines)


def load(path: StrPath) -> Run:
    """Open a stored ``solution.npz``, given itself or its folder. For a sweep see `Result.load`.

    The run has the problem's probes, formulas and reference level.
    """
    file = Path(path) / "solution.npz" if Path(path).is_dir() else Path(path)
    if not file.exists() and (file.parent / "runs").is_dir():
        raise ValueError(f"{file.parent} holds a sweep; open it with `stochelm.Result.load`")
    solution = _native.Solution.load(file)
    beside = file.with_name("summary.json")
    job = read_summary(beside) if beside.is_file() else {}
    if is_listed(file, job) and job["runs"][0]["wavenumber"] == solution.wavenumber:
        return Run(job["runs"][0], solution, job["sampling"]["reference"])
    return run_of(solution)


def run_of(solution: _native.Solution) -> Run:
    """The run of a solution that has no summary."""
    return Run(json.loads(solution.summary()), solution, solution.reference)


def read_summary(file: Path) -> dict[str, Any]:
    """A ``summary.json``, with the keys that earlier releases lack."""
    try:
        job: dict[str, Any] = json.loads(file.read_bytes())
        for run in job["runs"]:
            run.setdefault("quantities", {})
    except (ValueError, TypeError, KeyError, AttributeError) as fault:
        raise ValueError(f"{file}: this is not a summary that stochelm wrote") from fault
    return job


def is_listed(file: Path, job: Mapping[str, Any]) -> bool:
    """Whether a file is one that was written with this summary."""
    return file.is_file() and job.get("files", {}).get(file.name) == file.stat().st_size
