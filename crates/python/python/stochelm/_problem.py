"""Problems and systems: checked keys that pickle, and from which others can be made."""

import os
import pickle
import reprlib
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from . import _keys, _native
from ._arrays import Reals

StrPath: TypeAlias = str | os.PathLike[str]


class _Statement:
    """Either keywords, or the text of a file and its path."""

    _stated: dict[str, Any] | tuple[str, Path]

    def _check(self) -> None:
        raise NotImplementedError

    @classmethod
    def from_file(cls, path: StrPath) -> Self:
        """Read a TOML file as the command does. An error then names a line of it."""
        statement = cls.__new__(cls)
        statement._stated = (_native.read_text(path), Path(path).absolute())
        statement._check()
        return statement

    def __getstate__(self) -> bytes:
        """With cloudpickle, the keys may hold lambdas and local functions."""
        try:
            from cloudpickle import dumps
        except ImportError:
            dumps = pickle.dumps
        try:
            return bytes(dumps(vars(self)))
        except (pickle.PicklingError, AttributeError) as fault:
            fault.add_note("Install cloudpickle, or define functions at the top of a module.")
            raise

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __repr__(self) -> str:
        name = type(self).__name__
        if isinstance(self._stated, tuple):
            return f"{name}.from_file({str(self._stated[1])!r})"
        lines = (f"    {key}={_BRIEF.repr(value)},\n" for key, value in self._stated.items())
        return f"{name}(\n{''.join(lines)})"


class Problem(_Statement):
    """The domain, the medium and its uncertainty, and what to compute.

    The keywords are the keys of a problem file, with a dict for a table. Besides what a file can
    hold, `mesh` may be a `Mesh`, a parameter may be a distribution of `scipy.stats`, and a value
    may be a complex number, an array on the mesh or a function. A function's arguments name what
    it needs among `x`, `y`, `z`, `k`, `f` and the parameters.

    >>> from scipy import stats
    >>> problem = stochelm.Problem(
    ...     frequency=np.arange(100, 501, 200),
    ...     mesh={"shape": "rectangle", "size": [1, 0.1], "spacing": 0.02},
    ...     parameters={"temperature": stats.uniform(283, 40)},
    ...     medium={"density": 1.2, "sound_speed": lambda temperature: 20.05 * temperature**0.5},
    ...     boundary={"left": {"type": "port", "incident": 1}, "right": {"type": "port"}},
    ... )
    >>> problem.frequencies
    array([100., 300., 500.])

    Raises:
        ValueError, TypeError: With the path of the key at fault.
    """

    def __init__(self, /, **keys: Any) -> None:
        self._stated = _with_files_in(Path.cwd(), _keys.snapshot(keys))
        self._check()

    def _source(self) -> dict[str, Any] | tuple[str, Path]:
        return self._stated if isinstance(self._stated, tuple) else _keys.of_problem(self._stated)

    def _check(self) -> None:
        self._wavenumbers, self._frequencies = _native.check_problem(self._source())

    @property
    def wavenumbers(self) -> Reals:
        """The wavenumber of each run."""
        return np.array(self._wavenumbers)

    @property
    def frequencies(self) -> Reals | None:
        """The frequency of each run in Hz, if the problem is stated by frequencies."""
        return None if self._frequencies is None else np.array(self._frequencies)

    def to_dict(self) -> dict[str, Any]:
        """A copy of the keys, to change and give to `Problem` again."""
        if isinstance(self._stated, dict):
            return dict(_keys.snapshot(self._stated))
        text, path = self._stated
        return _with_files_in(path.parent, _native.parse_keys(text, path))

    def replace(self, /, **keys: Any) -> Self:
        """The problem with other values for some keywords. None removes one.

        >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
        >>> silencer.replace(frequency=[250, 500]).frequencies
        array([250., 500.])
        """
        return type(self)(**self.to_dict() | keys)


class System(_Statement):
    """A system Σ K_t X G_t = B from any code, with the keys of a ``system.toml``.

    A `scipy.sparse` matrix or an array may stand wherever that file names a Matrix Market file.
    Variables and probes count from 1, as they do there.

    >>> from scipy import sparse
    >>> stiffness = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(9, 9))
    >>> system = stochelm.System(
    ...     chaos={"distributions": ["uniform"], "degree": 4},
    ...     term=[{"K": stiffness}, {"K": 0.1 * stiffness, "variable": 1}],
    ...     right_hand_side={"matrix": np.ones(9)},
    ... )
    >>> print(stochelm.solve(system).mean[4].real.round(2))
    12.63
    """

    def __init__(self, /, **keys: Any) -> None:
        self._stated = _keys.snapshot(keys)
        self._check()

    def _source(self) -> dict[str, Any] | tuple[str, Path]:
        return self._stated if isinstance(self._stated, tuple) else _keys.of_system(self._stated)

    def _check(self) -> None:
        self._shape = _native.check_system(self._source())

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of X: the numbers of unknowns and of chaos terms."""
        return self._shape


def _with_files_in(folder: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """Make the paths of files absolute, since another process may work in another folder."""
    if isinstance(keys.get("mesh"), str):
        keys["mesh"] = {"file": keys["mesh"]}
    measured = keys.get("measurement")
    tables = [keys.get("mesh"), *_members(keys.get("tables")), *_members(keys.get("parameters"))]
    for table in tables + (measured if isinstance(measured, list) else [measured]):
        for key in ("file", "samples"):
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = str(folder / table[key])
    for variant in _members(keys.get("variants")):
        _with_files_in(folder, variant)
    return keys


def _members(table: Any) -> list[dict[str, Any]]:
    members = table.values() if isinstance(table, dict) else []
    return [it for it in members if isinstance(it, dict)]


class _Brief(reprlib.Repr):
    """Keys as they were given, with long lists cut and bulky objects named."""

    def __init__(self) -> None:
        super().__init__()
        self.maxdict, self.maxstring, self.maxother = 12, 80, 160

    def repr_instance(self, value: Any, level: int) -> str:
        if callable(value):
            return f"<function {getattr(value, '__name__', type(value).__name__)}>"
        if hasattr(value, "dist"):
            return f"<{value.dist.name} distribution of mean {value.mean():g}>"
        if np.prod(getattr(value, "shape", 1)) > self.maxlist:
            return f"<{type(value).__name__} of shape {value.shape}>"
        return super().repr_instance(value, level)


_BRIEF = _Brief()
