"""From Gmsh to a transmission-loss band, and on to the dimension with the best yield.

A silencer's inlet pipe reaches into its chamber. The ring around that pipe is a quarter-wave
resonator, and must stop an engine's tone whatever the gas's temperature, the wool's packing and
the workshop's error. How deep should it be?

    python tune_silencer.py [--out FOLDER] [--scheduler ADDRESS]

With the address of a Dask scheduler, its workers do the solves. Lengths are in metres.
"""

import argparse
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, stats

import stochelm

FIRST_DEPTH = 0.16
REACH = 0.025  # The depths that are tried lie this far to either side.
WORKSHOP = stats.norm(0, 0.001)  # The error of the depth.
TONE = np.array([480, 500, 520])  # Hz
LEAST_LOSS = 24  # dB
BAND = np.arange(340, 661, 20)  # Hz


def mesh(depth: float) -> stochelm.Mesh:
    """Half of a cut along the silencer, which turns about the x axis."""
    pipe, sheet, chamber, length = 0.025, 0.002, 0.08, 0.2
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        air, _ = occ.fuse(
            [(2, occ.addRectangle(-0.25, 0, 0, 0.55, pipe))],
            [
                (2, occ.addRectangle(0, 0, 0, length, chamber - 0.01)),
                (2, occ.addRectangle(-depth, pipe + sheet, 0, depth, chamber - pipe - sheet)),
            ],
        )
        wool = occ.addRectangle(0, chamber - 0.01, 0, length, 0.01)
        _, pieces = occ.fragment(air, [(2, wool)])
        occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in pieces[-1]], name="wool")
        for name, x in {"inlet": -0.25, "outlet": 0.3, "plate": -depth}.items():
            curves = gmsh.model.getEntitiesInBoundingBox(x - 1e-4, -1, -1, x + 1e-4, 1, 1, dim=1)
            gmsh.model.addPhysicalGroup(1, [tag for _, tag in curves], name=name)
        lip = gmsh.model.getEntitiesInBoundingBox(-1e-4, 0.02, -1, 1e-4, 0.03, 1, dim=0)
        gmsh.model.mesh.setSize(lip, sheet / 2)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.03)
        gmsh.model.mesh.generate(2)
        return stochelm.Mesh.from_gmsh(axis="x", element="p3")
    finally:
        gmsh.finalize()


def silencer(depth: float, frequencies: Any, shift: Any = WORKSHOP) -> stochelm.Problem:
    """The problem for a ring of this depth, whose end plate moves by `shift`."""
    return stochelm.Problem(
        frequency=frequencies,
        mesh=mesh(depth),
        parameters={
            "temperature": stats.norm(330, 10),  # K
            "resistivity": stats.lognorm(0.2, scale=10_000),  # Pa·s/m²
            "shift": shift,
        },
        medium={
            "density": lambda temperature: 353 / temperature,
            "sound_speed": lambda temperature: 20.05 * np.sqrt(temperature),
            "regions": {"wool": {"model": "miki", "flow_resistivity": "resistivity"}},
        },
        displacement=[{"boundary": "plate", "normal": "shift"}],
        boundary={"inlet": {"type": "port", "incident": 1}, "outlet": {"type": "port"}},
        limits={"transmission_loss_db": {"min": LEAST_LOSS, "from": TONE[0], "to": TONE[-1]}},
    )


def best_shift(surrogate: stochelm.Result) -> tuple[float, float]:
    """The shift of the plate at which most silencers pass, and the share that does."""
    silencers = surrogate.sample(4000)
    errors = WORKSHOP.rvs(4000, random_state=0)

    def passing(shift: float) -> float:
        loss = surrogate.evaluate(silencers, shift=shift + errors)["transmission_loss_db"]
        return float((loss >= LEAST_LOSS).all(axis=-1).mean())

    # Far from the best shift none pass, so a coarse scan comes before the search.
    scan = np.linspace(-1, 1, 11) * (REACH - 5 * WORKSHOP.std())
    best = int(np.argmax([passing(shift) for shift in scan]))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    found = optimize.minimize_scalar(lambda it: -passing(it), bounds=bounds, method="bounded")
    return found.x, -found.fun


def study(executor: Executor, out: Path) -> None:
    # In the second problem the plate may lie anywhere within reach, so one solve serves all depths.
    anywhere = stats.uniform(-REACH, 2 * REACH)
    problems = [silencer(FIRST_DEPTH, BAND), silencer(FIRST_DEPTH, TONE, anywhere)]
    first, surrogate = executor.map(stochelm.solve, problems)
    print(f"depth {FIRST_DEPTH:.4f}: yield {first.summary['yield']:.3f}")

    shift, foreseen = best_shift(surrogate)
    depth = FIRST_DEPTH + shift
    print(f"depth {depth:.4f}: yield {foreseen:.3f} by the surrogate")

    tuned = executor.submit(stochelm.solve, silencer(depth, BAND)).result()
    print(f"depth {depth:.4f}: yield {tuned.summary['yield']:.3f} on a mesh of its own")

    figure = Figure(figsize=(7, 3.5), layout="constrained")
    ax = figure.add_subplot()
    ax.hlines(LEAST_LOSS, TONE[0], TONE[-1], color="black", label="limit", zorder=3)
    first.plot("transmission_loss_db", ax, label=f"{1000 * FIRST_DEPTH:.0f} mm deep")
    tuned.plot("transmission_loss_db", ax, label=f"{1000 * depth:.0f} mm deep")
    ax.set_ylabel("transmission loss (dB)")
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "loss.png")


def main() -> None:
    parser = argparse.ArgumentParser(description="Tunes a silencer's resonator for yield.")
    parser.add_argument("--out", type=Path, default="out/tune_silencer", help="for the picture")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()
    if arguments.scheduler is None:
        with ThreadPoolExecutor(max_workers=1) as executor:
            study(executor, arguments.out)
    else:
        from distributed import Client

        with Client(arguments.scheduler) as client:
            study(client.get_executor(), arguments.out)


if __name__ == "__main__":
    main()
