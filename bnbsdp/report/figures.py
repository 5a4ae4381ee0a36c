"""The look that all plots share, and the ways to get them out of matplotlib."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from bnbsdp.util.display import printable
from bnbsdp.util.files import PathLike, replacing

# After Okabe and Ito's colours, which people who are colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#c8321e"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#f0e442")
INK, GREY, PALE = "#1f2933", "#7b8794", "#e4e7eb"
LONGEST_LABEL = 36

_STYLE = {
    "text.parse_math": False,  # names from a model stay text
    "svg.fonttype": "none",
    "svg.hashsalt": "bnbsdp",
    "font.size": 9.5,
    "text.color": INK,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
}


@contextmanager
def styled() -> Iterator[None]:
    """Build and save figures in here. Neither pyplot nor the user's own settings are involved."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def label(name: object) -> str:
    text = printable(name)
    half = LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def bars(
    axes: Axes,
    names: Sequence[str],
    lengths: Sequence[float],
    texts: Sequence[str],
    colours: str | Sequence[str],
) -> tuple[BarContainer, list[Annotation]]:
    """Horizontal bars from the top down, each with its figure written at its end in place of an axis."""
    positions = range(len(names))
    drawn = axes.barh(positions, lengths, 0.66, color=colours)
    labels = axes.bar_label(drawn, texts, padding=4)
    axes.set_yticks(positions, [label(name) for name in names])
    axes.set(xticks=[], xlim=(0, 1.3 * max(lengths, default=0) or 1), ylim=(max(len(names), 2) - 0.4, -0.6))
    axes.tick_params(left=False)
    axes.spines["bottom"].set_visible(False)
    return drawn, labels


def save(figure: Figure, path: PathLike) -> None:
    """In the format that the ending of `path` names."""
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())


def inline_svg(figure: Figure) -> str:
    """An <svg> element for an HTML page, which scales with its container and refers to nothing outside."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return re.sub(
        r'(?s)^.*?<svg [^>]*(viewBox="[^"]*")[^>]*>', r'<svg role="img" \1>', text.getvalue(), count=1
    )
