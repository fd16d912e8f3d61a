"""Each estimator's error against SNR and separation, beside the Cramér-Rao bound, and its time.

The ring is the simulated monopole8, with 1,000 samples a block and the number of paths given.
The baseline for time, in the same run, is Bartlett's.
"""

from common import timed  # isort: skip

import argparse
from functools import partial

import numpy as np

from phasemode.dsp import BearingSettings, Covariance, find_bearings
from phasemode.dsp.bearings.estimators import BEARING_METHODS
from phasemode.hwconfig import load_antenna

SAMPLES = 1000
MODEL = load_antenna("monopole8").model()
SEPARATIONS_DEG = (5, 10, 15, 20, 30, 45, 60, 90)
SWEEPS = {
    "One source": ("SNR, dB", [(snr, snr, None, False) for snr in range(-15, 21, 5)]),
    "Two sources, 0 dB": ("Separation, °", [(deg, 0, deg, False) for deg in SEPARATIONS_DEG]),
    "Two coherent paths, 0 dB": ("Separation, °", [(deg, 0, deg, True) for deg in SEPARATIONS_DEG]),
}


def block(rng, truths_deg, mixing):
    """A covariance, and the stochastic bound on each azimuth's variance."""
    a, slope = MODEL.actual.response(truths_deg), MODEL.actual.response(truths_deg, 1)
    inputs = rng.standard_normal((mixing.shape[1] + 8, 2 * SAMPLES)).view(complex) / np.sqrt(2)
    signal = mixing @ mixing.conj().T
    outside = np.eye(8) - a @ np.linalg.pinv(a)
    heard = signal @ a.conj().T @ np.linalg.solve(a @ signal @ a.conj().T + np.eye(8), a) @ signal
    information = 2 * SAMPLES * ((slope.conj().T @ outside @ slope) * heard.T).real
    samples = (np.c_[a @ mixing, np.eye(8)] @ inputs).astype(np.complex64)
    return Covariance.of(samples), np.degrees(1) ** 2 * np.linalg.inv(information).diagonal()


def rms_errors_deg(snr_db, separation_deg, coherent, trials):
    """Each path is scored against the nearest bearing, or as 90° if there is none."""
    rng, squares = np.random.default_rng([snr_db + 100, separation_deg or 0]), {}
    for first_deg in rng.uniform(0, 360, trials):
        truths_deg = first_deg + np.array([0] if separation_deg is None else [0, separation_deg])
        mixing = np.exp(2j * np.pi * rng.random((2, 1))) if coherent else np.eye(len(truths_deg))
        covariance, bound = block(rng, truths_deg, 10 ** (snr_db / 20) * mixing)
        squares.setdefault("the bound", []).extend(bound)
        for method in BEARING_METHODS:
            if method != "two-mode" or separation_deg is None:
                scan = find_bearings(MODEL, covariance, BearingSettings(method, len(truths_deg)))
                found_deg = np.array([bearing.azimuth_deg for bearing in scan.bearings])
                errors_deg = np.abs((found_deg[:, None] - truths_deg + 180) % 360 - 180)
                squares.setdefault(method, []).extend(errors_deg.min(axis=0, initial=90) ** 2)
    return {name: np.sqrt(np.mean(each)) for name, each in squares.items()}


def draw(curves, times, path):
    from phasemode.gui import theme
    from phasemode.gui.display import application
    from phasemode.gui.pages.parts import captioned, plain_plot
    from phasemode.gui.pictures import save_page
    from phasemode.gui.qt import Qt, QtWidgets, pg

    application(offscreen=True)
    shades = {name: theme.colour.series(7 - n) for n, name in enumerate(BEARING_METHODS)}
    shades["the bound"] = theme.colour.text
    page = QtWidgets.QWidget()
    grid = QtWidgets.QGridLayout(page)
    keys = [
        (f"{name} ({1e3 * times[name][0]:.1f} ms)" if name in times else name, shade)
        for name, shade in shades.items()
    ]
    grid.addWidget(QtWidgets.QLabel(theme.heading("", *keys)), 0, 0, 1, 3)
    for column, (title, (axis, points)) in enumerate(SWEEPS.items()):
        plot, x = plain_plot(title, "RMS error, °", axis, []), [point[0] for point in points]
        plot.setLogMode(y=True)
        plot.setRange(xRange=(x[0], x[-1]), yRange=(-2, 1.7))
        for name in reversed(curves[title][0]):
            style = Qt.PenStyle.DashLine if name == "the bound" else Qt.PenStyle.SolidLine
            pen = pg.mkPen(shades[name], width=2 if name == "ml" else 1, style=style)
            plot.plot(x, [errors[name] for errors in curves[title]], pen=pen, antialias=True)
        grid.addWidget(plot, 1, column)
    caption = "SIMULATED: a ring of 8 monopoles, 1,000 samples. Times are for three sources."
    save_page(captioned(page, caption), 1300, 480, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--plot", default="estimators.png")
    options = parser.parse_args()
    curves = {}
    for title, (axis, points) in SWEEPS.items():
        curves[title] = [rms_errors_deg(*point[1:], options.trials) for point in points]
        print(f"\n{title}: RMS error in degrees\n{axis:16}" + "".join(f"{p[0]:7}" for p in points))
        for name in curves[title][0]:
            print(f"{name:16}" + "".join(f"{errors[name]:7.2f}" for errors in curves[title]))

    rng, truths_deg = np.random.default_rng(0), [20, 140, 255]
    three, echoed = (
        block(rng, truths_deg, mixing)[0] for mixing in (np.eye(3), np.array([[1], [0.7j], [-0.5]]))
    )
    asked = {
        name: (MODEL, three, BearingSettings(name, 1 if name == "two-mode" else 3))
        for name in ("bartlett", *BEARING_METHODS)
    }
    asked["ml, counting"] = (MODEL, three, BearingSettings())
    asked["ml, counting coherent paths"] = (MODEL, echoed, BearingSettings())
    asked["ml, counting, uncalibrated"] = (MODEL.uncompensated, three, BearingSettings())
    times = timed({name: partial(find_bearings, *each) for name, each in asked.items()}, 200)
    print(f"\n{'Three sources':28} {'ms':>6}   / baseline")
    for name, (seconds, ratio) in times.items():
        print(f"{name:28} {1e3 * seconds:6.2f} {ratio:12.1f}")
    draw(curves, times, options.plot)


if __name__ == "__main__":
    main()
