"""Swept parameters, scattering matrices, modes and impulse responses."""

import pickle

import numpy as np
import pytest
import pyvista
import skrf
from numpy.testing import assert_allclose
from scipy import stats
from scipy.io import wavfile

import stochelm

RHO_C = 1.204 * 343
AIR = {"density": 1.204, "sound_speed": 343}
PORT = {"type": "port"}


def test_two_axes_come_as_xarray_and_survive_a_folder_and_a_pickle(tmp_path):
    problem = stochelm.Problem(
        wavelength=[0.5, 0.6, 0.7, 0.8],
        parameters={"n": stats.uniform(1.4, 0.2), "slant": {"sweep": np.array([0, 30, 60])}},
        mesh={
            "shape": "rectangle",
            "size": [0.05, 0.2],
            "regions": {"glass": {"shape": "rectangle", "size": [0.05, 0.1]}},
        },
        medium={"regions": {"glass": {"refractive_index": "n"}}},
        boundary={
            "left": {"type": "periodic", "partner": "right"},
            "top": PORT | {"incident": 1, "angle": "slant"},
            "bottom": PORT,
        },
        output={"pictures": False},
    )

    def fresnel(n, slant):
        outside, inside = np.cos(np.radians(slant)), np.sqrt(n**2 - np.sin(np.radians(slant)) ** 2)
        return ((outside - inside) / (outside + inside)) ** 2

    solved = stochelm.solve(problem, tmp_path)
    for result in solved, stochelm.Result.load(tmp_path), pickle.loads(pickle.dumps(solved)):
        median = result.to_xarray().reflectance.sel(statistic="q0.5")
        assert median.dims == ("slant", "wavelength")
        assert_allclose(median.sel(wavelength=0.7), fresnel(1.5, median.slant), rtol=0.01)
        outputs = result.evaluate(wavelength=[0.55, 0.77], slant=60, n=1.45)
        assert_allclose(outputs["reflectance"], fresnel(1.45, 60), rtol=0.01)
        assert result.evaluate(slant=30)["reflectance"].shape == (4,)
    assert repr(solved.at(wavelength=0.6, slant=30)) == "<Run at wavelength 0.6, slant = 30>"
    assert list(solved.to_pandas()["parameter: slant"].unique()) == [0, 30, 60]
    ax = solved.plot("reflectance")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavelength", "slant")
    with pytest.raises(TypeError, match="the problem sweeps"):
        solved.at(wavelength=0.6)


@pytest.mark.parametrize(("height", "ports"), [(0.1, 2), (0.45, 6)])
def test_scikit_rf_reads_the_touchstone_file(tmp_path, height, ports):
    frequencies = np.array([900.0, 300, 600])
    problem = stochelm.Problem(
        frequency=frequencies,
        mesh={"shape": "rectangle", "size": [0.4, height]},
        medium=AIR,
        boundary={"left": PORT, "right": PORT},
        output={"scattering_matrix": True, "pictures": False},
    )
    stochelm.solve(problem, tmp_path)
    network = skrf.Network(str(tmp_path / f"scattering.s{ports}p"))
    assert_allclose(network.f, np.sort(frequencies))
    for mode in range(ports // 2):
        square = (2 * np.pi * network.f / 343) ** 2 - (mode * np.pi / height) ** 2
        delay = np.where(square > 0, np.exp(-0.4j * np.sqrt(abs(square))), 0)
        left, right = (network.port_names.index(f"{it}_{mode}") for it in ("left", "right"))
        assert_allclose(network.s[:, right, left] ** 2, delay**2, atol=0.02)
        assert_allclose(network.s[:, left, left], 0, atol=0.01)


def test_modes_come_with_their_shapes_and_pickle(tmp_path):
    tube = stochelm.Problem(
        parameters={"length": stats.uniform(0.99, 0.02)},
        mesh={"shape": "rectangle", "size": ["length", 0.05]},
        medium=AIR,
        modes={"from": 100, "to": 400},
    )
    found = stochelm.modes(tube, tmp_path)
    assert "Mode 2 at 343 Hz" in found._repr_html_()
    found = pickle.loads(pickle.dumps(found))
    assert_allclose(found.frequency.std, found.frequency.mean * 0.02 / 12**0.5, rtol=0.01)
    assert np.isnan(found.q.mean).all()
    assert_allclose(abs(found.shapes[1]), abs(np.cos(2 * np.pi * found.nodes[:, 0])), atol=0.01)
    assert_allclose(pyvista.read(tmp_path / "modes.vtu")["mode_2_real"], found.shapes[1].real)
    assert "2 modes from 100 to 400 Hz" in str(found)
    assert_allclose(found.plot().lines[0].get_xdata(), found.frequency.mean)


def test_a_plane_wave_on_a_revolved_mesh_is_whole_in_space(tmp_path):
    problem = stochelm.Problem(
        wavenumber=5,
        mesh={"axis": "x", "shape": "disk", "radius": 0.5},
        medium={"b": "1 + 1e-3*exp(-100*(x^2 + y^2))"},
        incident={"angle": 60},
        pml={"thickness": 0.6},
        output={"pictures": False},
    )
    (run,) = stochelm.solve(problem, tmp_path).runs
    solid = pyvista.read(tmp_path / "space.vtu")
    wave = np.exp(-5j * solid.points @ [0.5, 0.75**0.5, 0])
    assert_allclose(solid["mean_real"] + 1j * solid["mean_imag"], wave, atol=0.01)
    assert solid.volume == pytest.approx(np.pi / 6, rel=0.02)
    inside = np.hypot(*run.nodes.T) < 0.5
    assert_allclose(run.at_azimuth(90)[0][inside], np.exp(-2.5j * run.nodes[inside, 0]), atol=0.01)


def test_the_wav_file_holds_the_impulse_response(tmp_path):
    duct = stochelm.Problem(
        frequency=np.linspace(100, 1100, 11),
        parameters={"speed": stats.uniform(330, 30)},
        mesh={"shape": "rectangle", "size": [1.5, 0.02]},
        medium={"density": 1.2, "sound_speed": "speed"},
        boundary={"left": PORT | {"incident": 1}, "right": PORT},
        output={"probes": [{"name": "near", "at": [0.35, 0]}, {"name": "far", "at": [1.4, 0]}]},
    )
    response = stochelm.solve(duct).impulse_response(
        speed=350, rate=16000, samples=16, wav=tmp_path / "duct.wav"
    )
    rate, channels = wavfile.read(tmp_path / "duct.wav")
    assert rate == 16000
    assert_allclose(response.times[channels.argmax(axis=0)], [0.001, 0.004], atol=1 / rate)
    assert_allclose(channels[:, 1], response.values["far"] / 1800, atol=0.01)
    assert response.decay_times["far"].mean.shape == response.centres.shape
