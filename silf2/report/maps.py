"""Fields of a two- or three-dimensional run, as filled contours on sections."""

import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

from silf2.output.result import Result
from silf2.report import drawing, sections
from silf2.report.colours import Scale
from silf2.report.labels import Labels, drawn_fields
from silf2.report.markup import Html, join, note, number
from silf2.report.sections import Section

MAX_STRETCH = 4.0  # a section that is longer than this for its width is not drawn to scale


def maps(result: Result, labels: Labels) -> Html:
    flat = result.dimension == 2
    times = result.times[drawing.spread(result.times, 6 if flat else 4)]
    parts = []
    if flat:
        planes = [sections.whole(result)]
    else:
        point = sections.busiest_point(result, times)
        planes = [sections.cut(result.points, result.cells, i, point[i]) for i in (1, 0, 2)]
        parts.append(note("The sections pass through the place where the soil changes most."))
    if len(times) < len(result.times):
        parts.append(note(f"{len(times)} of the {len(result.times):,} output times are shown."))
    if len(result.soil_names) > 1:
        parts.append(_soils(result, labels, planes))
    parts += [_field(result, labels, planes, f, times) for f in drawn_fields(result.field_names)]
    return join(parts)


def _field(
    result: Result, labels: Labels, planes: list[Section], field: str, times: NDArray[np.float64]
) -> Html:
    frames = [result.field(field, time) for time in times]
    pictures = [
        (plane, plane.sample(frame), moment)
        for plane in planes
        for frame, moment in zip(frames, labels.moments(times))
    ]
    scale = Scale.of(field, np.concatenate([values for _, values, _ in pictures]))
    figure, panels = _layout([plane for plane, _, _ in pictures], len(times), labels)
    water_table = False
    for axes, (plane, values, moment) in zip(panels, pictures):
        axes.set_title(", ".join(filter(None, [moment, _place(plane, labels)])))
        finite = np.isfinite(values)
        mesh = plane.triangles
        if not finite.all():
            mesh = Triangulation(mesh.x, mesh.y, mesh.triangles, ~finite[mesh.triangles].all(1))
        if not len(mesh.get_masked_triangles()):
            continue
        axes.tricontourf(mesh, values, scale.levels, **scale.options, zorder=0)
        if field == "pressure_head" and values.min() < 0 < values.max():
            axes.tricontour(mesh, values, [0], colors="red", linewidths=1, zorder=0.1)
            water_table = True
    scale.add_bar(figure, panels, labels.field(field))
    caption = labels.field(field)
    caption = caption[0].upper() + caption[1:] + "."
    caption += " The red line is the water table, where the head is zero." * water_table
    return drawing.embed(figure, caption + _stretch_note(planes))


def _soils(result: Result, labels: Labels, planes: list[Section]) -> Html:
    figure, panels = _layout(planes, len(planes), labels)
    names = result.soil_names
    colours = matplotlib.colormaps["Set3"](np.arange(len(names)) % drawing.MAX_LINES)
    for axes, plane in zip(panels, planes):
        axes.set_title(_place(plane, labels))
        axes.tripcolor(
            plane.triangles,
            facecolors=result.soil[plane.cells],
            cmap=ListedColormap(colours),
            clim=(-0.5, len(names) - 0.5),
            zorder=0,
        )
    shown = names[: drawing.MAX_LINES]
    drawing.legend(figure, [Patch(color=colour) for colour in colours[: len(shown)]], shown)
    repeat = f" Colours repeat after {len(shown)} soils." * (len(shown) < len(names))
    return drawing.embed(figure, "Where each soil lies." + repeat + _stretch_note(planes))


def _layout(planes: list[Section], columns: int, labels: Labels) -> tuple[Figure, list[Axes]]:
    """A panel for each of the planes. The panels of one flat domain wrap into rows that suit it."""
    shapes = np.clip([_shape(plane) for plane in planes], 1 / MAX_STRETCH, MAX_STRETCH)
    if planes[0].position is None:
        widest = 2 if shapes[0] < 0.5 else 3 if shapes[0] < 1.8 else 6
        columns = min(columns, widest)
        columns = math.ceil(len(planes) / math.ceil(len(planes) / columns))
    width = (drawing.WIDTH - 1.4) / columns - 0.6
    heights = np.minimum(width * shapes[::columns], 3.2)
    figure, panels = drawing.panels(
        len(planes), columns, heights.mean() + 0.8, height_ratios=heights
    )
    figure.set_layout_engine("compressed")
    for index, (axes, plane, shape) in enumerate(zip(panels, planes, shapes)):
        x, y = plane.triangles.x, plane.triangles.y
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), box_aspect=shape)
        axes.set_xlabel(labels.axis(plane.axes[0]))
        if index % columns == 0 or plane is not planes[index - 1]:
            axes.set_ylabel(labels.axis(plane.axes[1]))
        axes.grid(False)
        axes.spines[:].set_visible(True)
        axes.set_rasterization_zorder(0.5)  # so that the page does not grow with the mesh
    return figure, panels


def _shape(plane: Section) -> float:
    return float(np.ptp(plane.triangles.y) / np.ptp(plane.triangles.x))


def _stretch_note(planes: list[Section]) -> str:
    to_scale = all(1 / MAX_STRETCH <= _shape(plane) <= MAX_STRETCH for plane in planes)
    return "" if to_scale else " The two axes are not to the same scale."


def _place(plane: Section, labels: Labels) -> str:
    if plane.position is None:
        return ""
    return f"{'xyz'[3 - sum(plane.axes)]} = {number(plane.position, 4)} {labels.length}"
