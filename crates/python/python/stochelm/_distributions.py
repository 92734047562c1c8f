"""SciPy's distributions as the keys of a parameter."""

import math
from typing import Any

import numpy as np

from ._arrays import Reals, reals
from ._native import Leaf


def is_distribution(value: Any) -> bool:
    """SciPy calls the quantile function `ppf` in its frozen distributions, and `icdf` in newer."""
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def keys(distribution: Any, path: str) -> dict[str, Any]:
    """The keys that a file would have, or else the distribution by its quantiles."""
    quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    if not hasattr(distribution, "pdf") or "Discrete" in str(type(distribution).__mro__):
        raise ValueError(f"{path}: the distribution must be continuous")
    try:
        median = quantile(0.5)
    except TypeError as fault:
        raise TypeError(f"{path}: give the distribution its arguments, as in `gamma(2)`") from fault
    if np.ndim(median) > 0:
        raise ValueError(f"{path}: expected one distribution, not an array of them")
    if getattr(getattr(distribution, "dist", None), "name", None) in ("norm", "uniform"):
        given = {
            "loc": 0,
            "scale": 1,
            **dict(zip(("loc", "scale"), distribution.args, strict=False)),
        }
        given |= distribution.kwds
        if given["scale"] == 0:
            return {"distribution": "normal", "mean": float(given["loc"]), "std": 0.0}
    if not math.isfinite(median):
        raise ValueError(f"{path}: the distribution's arguments are out of range")

    def quantiles(probabilities: Reals) -> list[float]:
        return list(reals(quantile(probabilities), path))

    return _built_in(distribution) or {"distribution": Leaf.distribution(quantiles)}


def _built_in(frozen: Any) -> dict[str, Any] | None:
    family = getattr(frozen, "dist", None)
    if family is None or not type(family).__module__.startswith("scipy."):
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    loc, scale = float(given["loc"]), float(given["scale"])
    low, high = ends = [float(end) for end in frozen.support()]
    match family.name:
        case "uniform":
            return {"distribution": "uniform", "range": ends}
        case "norm":
            return {"distribution": "normal", "mean": loc, "std": scale}
        case "truncnorm" if math.isfinite(high - low):
            return {"distribution": "normal", "mean": loc, "std": scale, "range": ends}
        case "lognorm" if loc == 0:
            mean, std = float(frozen.mean()), float(frozen.std())
            return {"distribution": "lognormal", "mean": mean, "std": std}
        case "beta":
            alpha, beta = float(given["a"]), float(given["b"])
            return {"distribution": "beta", "range": ends, "alpha": alpha, "beta": beta}
        case "triang":
            mode = loc + float(given["c"]) * scale
            return {"distribution": "triangular", "range": ends, "mode": mode}
    return None
