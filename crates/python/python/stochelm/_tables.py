"""A summary as flat rows, with the names that the CSV files give their columns."""

import html
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

Json: TypeAlias = Mapping[str, Any]
Row: TypeAlias = dict[str, Any]


class Readable:
    """Shows in a notebook what `print` shows in a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def figure(value: float | None) -> float:
    """JSON holds an undefined figure as null."""
    return math.nan if value is None else value


def probe_name(probe: Json, index: int) -> str:
    """Its own, or else the one that formulas use."""
    return str(probe.get("name", f"probe_{index + 1}"))


def real_outputs(run: Json) -> dict[str, Json]:
    """The statistics of each quantity of a run, and of the level at each probe."""
    probes = enumerate(run.get("probes", []))
    levels = {f"{probe_name(it, i)}_db": it["level_db"] for i, it in probes if "level_db" in it}
    quantities = run.get("quantities", {})
    return {**quantities, **{name: it for name, it in levels.items() if name not in quantities}}


def statistics(summary: Json, of: Json, prefix: str = "") -> Row:
    row = {"mean": of["mean"], "std": of["std"]}
    probabilities = summary["sampling"]["quantiles"]
    row |= {f"q{p:g}": it for p, it in zip(probabilities, of["quantiles"], strict=False)}
    row |= {f"exceedance_{number}": it for number, it in enumerate(of["exceedance"], start=1)}
    for kind in ("sobol_first", "sobol_total"):
        row |= {f"{kind}: {name}": index for name, index in of[kind].items()}
    if "yield" in of:
        row["yield"] = of["yield"]
    return {prefix + name: figure(value) for name, value in row.items()}


def _label(run: Json) -> Row:
    keys = ("wavenumber", "frequency", "wavelength", "converged")
    return {key: run[key] for key in keys if key in run} | _parameters(run)


def _parameters(run: Json) -> Row:
    return {f"parameter: {name}": it for name, it in run.get("parameters", {}).items()}


def _quantities(summary: Json) -> Iterator[Row]:
    for run in summary["runs"]:
        for name, quantity in run["quantities"].items():
            yield {**_label(run), "quantity": name, **statistics(summary, quantity)}


def _probes(summary: Json) -> Iterator[Row]:
    entries = [entry["name"] for entry in summary["random_entries"]]
    for run in summary["runs"]:
        for index, probe in enumerate(run["probes"]):
            row = {**_label(run), "probe": probe_name(probe, index)}
            row |= zip("xyz", probe["at"], strict=False)
            row |= zip(("mean_real", "mean_imag"), map(figure, probe["mean"]), strict=True)
            row["variance"] = figure(probe["variance"])
            row["std"] = math.sqrt(row["variance"])
            for kind in ("sobol_first", "sobol_total"):
                indices = zip(entries, probe[f"{kind}_by_entry"], strict=False)
                row |= {f"{kind}: {name}": figure(index) for name, index in indices}
            for kind in ("amplitude", "level_db"):
                row |= statistics(summary, probe[kind], f"{kind}_") if kind in probe else {}
            yield row


def _bands(summary: Json) -> Iterator[Row]:
    for band in summary.get("bands", []):
        label = {key: band[key] for key in ("width", "centre", "frequencies")} | _parameters(band)
        label["doubts"] = " ".join(band["doubts"])
        for name, quantity in band["quantities"].items():
            yield {**label, "quantity": name, **statistics(summary, quantity)}


def _totals(summary: Json) -> Iterator[Row]:
    for name, total in summary.get("totals", {}).items():
        yield {"quantity": name, **statistics(summary, total)}


def _runs(summary: Json) -> Iterator[Row]:
    for run in summary["runs"]:
        row = {key: figure(it) for key, it in run.items() if not isinstance(it, dict | list)}
        row |= _parameters(run)
        yield {**row, "warnings": " ".join(warning["code"] for warning in run["warnings"])}


TABLES: dict[str, Callable[[Json], Iterator[Row]]] = {
    "quantities": _quantities,
    "probes": _probes,
    "bands": _bands,
    "totals": _totals,
    "runs": _runs,
}
