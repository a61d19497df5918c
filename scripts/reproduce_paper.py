"""Redraw the experiments of Inoue et al. (2022) into docs/images, and print their figures."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from skimage import data

import napari_exact_histogram as eh
from napari_exact_histogram._widgets.samples import step_image

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"
GREY = ["camera", "cell", "moon", "text", "page", "microaneurysms"]
COLOUR = ["astronaut", "coffee", "chelsea", "immunohistochemistry", "retina"]
TARGETS = {"flat": eh.targets.uniform(), "Gaussian": eh.targets.gaussian()}


def panels(rows, columns):
    figure = Figure(figsize=(3.2 * columns, 2.7 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def show(axes, image, title):
    axes.imshow(image, cmap="gray", vmin=0, vmax=255)
    axes.set(title=title, xticks=[], yticks=[])


def save(figure, name):
    path = FOLDER / f"paper-{name}.png"
    figure.savefig(path, dpi=80)
    Image.open(path).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def bars(axes, names, series, label):
    width = 0.8 / len(series)
    for number, (name, values) in enumerate(series.items()):
        axes.bar(np.arange(len(names)) + number * width, values, width, label=name)
        print(
            f"  {label}, {name}:",
            ", ".join(f"{n} {v:.2f}" for n, v in zip(names, values, strict=True)),
        )
    axes.set_xticks(
        np.arange(len(names)) + 0.4 - width / 2, [name[:9] for name in names], rotation=30
    )
    axes.set_ylabel(label)
    axes.margins(y=0.4)
    axes.legend(ncols=len(series), fontsize="small", loc="upper center")


def stripes():
    """Figs. 8, 9 and 12."""
    figure, axes = panels(2, 3)
    cases = {
        "variational": {"method": "variational"},
        "local contrast": {},
        "local contrast, sigma 5e8": {"sigma": 5e8},
    }
    for (top, bottom), (name, options) in zip(axes.T, cases.items(), strict=True):
        result = eh.equalize(step_image(), **options)
        show(top, result, name)
        bottom.plot(result[100])
        bottom.set(xlabel="column", ylabel="level in row 100")
        falls = np.count_nonzero(np.diff(result[100].astype(int)) < 0) - 1
        print(f"  {name}: the row falls {falls} times beside the edge")
    save(figure, "stripes")


def gaps():
    """Figs. 10 and 11."""
    figure, axes = panels(1, 3)
    for method in ("variational", "local-contrast"):
        steps = np.diff(np.sort(eh.maps.smoothed(data.camera(), method=method), axis=None))
        axes[0].semilogy(np.sort(steps), label=method)
        for name in GREY:
            share, gap = eh.metrics.key_separation(getattr(data, name)(), method=method)
            print(f"  {method}, {name}: strict {share:.2%}, smallest gap {gap:.1e}")
    axes[0].set(xlabel="gaps in camera, sorted", ylabel="gap", xticks=[])
    axes[0].legend()

    sigmas = [1, 2, 5, 10, 20, 30, 70, 100]
    for name in GREY:
        image = getattr(data, name)()
        smallest = [eh.metrics.key_separation(image, sigma=s).smallest_gap for s in sigmas]
        errors = [eh.metrics.rmse(eh.equalize(image, sigma=s), eh.equalize(image)) for s in sigmas]
        axes[1].loglog(sigmas, np.maximum(smallest, 1e-15), ".-")
        axes[2].semilogx(sigmas, errors, ".-", label=name[:9])
        print(f"  {name}: gap at sigma 1 {smallest[0]:.1e}; RMSE up to {max(errors):.2f}")
    axes[1].set(xlabel="sigma", ylabel="smallest gap (0 at 1e-15)")
    axes[2].set(xlabel="sigma", ylabel="RMSE from sigma 50")
    axes[2].legend(fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1))
    save(figure, "gaps")


def methods():
    """Figs. 16 and 19."""
    figure, axes = panels(1, 3)

    def both(name, target):
        image = getattr(data, name)()
        return eh.specify(image, target, method="variational"), eh.specify(image, target)

    errors = {
        kind: [eh.metrics.rmse(*both(name, target)) for name in GREY]
        for kind, target in TARGETS.items()
    }
    bars(axes[0], GREY, errors, "RMSE between methods")
    worst = GREY[np.argmax(errors["flat"])]
    variational, contrast = both(worst, TARGETS["flat"])
    show(axes[1], contrast, f"{worst}, local contrast")
    show(
        axes[2], 127 + eh.metrics.difference(variational, contrast), "variational less that, + 127"
    )
    save(figure, "methods")


def hue():
    """Figs. 23 and 26."""
    figure, axes = panels(1, 2)
    figure.set_size_inches(9.6, 3)
    ways = {
        "separate": {"color": "separate", "method": "variational"},
        "pooled": {},
        "hue-preserving": {"color": "hue-preserving"},
    }
    pictures = [getattr(data, name)() for name in COLOUR]
    for panel, (kind, target) in zip(axes, TARGETS.items(), strict=True):
        errors = {
            way: [
                eh.metrics.hue_rmse(rgb, eh.specify(rgb, target, channel_axis=-1, **options))
                for rgb in pictures
            ]
            for way, options in ways.items()
        }
        bars(panel, COLOUR, errors, f"hue RMSE in degrees, {kind}")
    save(figure, "hue")


def inexactness():
    """Figs. 2, 5 and 27."""
    figure, axes = panels(1, 3)
    image, target = data.camera(), TARGETS["Gaussian"]
    functions = {
        "conventional": eh.baselines.specify,
        "Ramos": eh.baselines.ramos,
        "local contrast": eh.specify,
    }
    for panel, (name, function) in zip(axes, functions.items(), strict=True):
        check = eh.metrics.check(image, function(image, target), target)
        panel.vlines(check.result.values, 0, check.result.counts, label="result")
        panel.plot(*check.target, "C1", label="target")
        panel.set_title(name)
        print(f"  {name}: {check}; {check.distance:.1%} of the pixels on a wrong level")
    axes[0].legend()
    save(figure, "inexact")


if __name__ == "__main__":
    warnings.simplefilter("ignore", eh.TieWarning)
    for experiment in (stripes, gaps, methods, hue, inexactness):
        print(experiment.__doc__)
        experiment()
