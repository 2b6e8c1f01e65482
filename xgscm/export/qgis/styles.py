"""How QGIS draws each layer. A style is the same elements in a project and in a QML file."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from xgscm.export.markup import node

# The oldest QGIS that is tried. Later ones read its files.
VERSION = "3.22.0"

_RAMP = {
    0.0: ("#deebf7", 0),
    0.02: ("#deebf7", 150),
    0.25: ("#b3d3e8", 220),
    0.5: ("#82badb", 220),
    0.75: ("#519ccc", 220),
    1.0: ("#2a7ab9", 220),
}
_BAND, _MEDIAN, _DRAW = "213,94,0", "0,0,0,255", "0,110,80,170"
_TINT = 36  # of 255, shared among the bands


def qml(style: Sequence[Element]) -> Element:
    """A style as a document of its own."""
    return node("qgis", *style, version=VERSION, styleCategories="Symbology")


def probability(band: int) -> list[Element]:
    """A ramp of blues that is clear at 0."""
    stops = [
        node("item", value=value, color=color, alpha=alpha, label=f"{value:g}")
        for value, (color, alpha) in _RAMP.items()
    ]
    limits = {"minimumValue": 0, "maximumValue": 1}
    ramp = node("colorrampshader", *stops, colorRampType="INTERPOLATED", clip=0, **limits)
    renderer = node(
        "rasterrenderer",
        node("rastershader", ramp),
        type="singlebandpseudocolor",
        band=band,
        opacity=1,
        alphaBand=-1,
        classificationMin=0,
        classificationMax=1,
    )
    return [node("pipe", renderer)]


def outlines(layer: str, levels: Sequence[float], seam: float | None) -> list[Element]:
    """The style of "median", "bands" or "draws". `seam` is a longitude at which they are cut."""
    if layer != "bands":
        edge = _edge(_MEDIAN, 0.5, seam) if layer == "median" else _edge(_DRAW, 0.2, seam)
        return [node("renderer-v2", node("symbols", _symbol("0", edge)), type="singleSymbol")]
    rules, symbols = [], []
    for k, level in enumerate(sorted(levels)):
        # The bands lie on each other, so the narrowest is the darkest.
        tint = _part("SimpleFill", color=f"{_BAND},{_TINT // len(levels)}", outline_style="no")
        edge = _edge(f"{_BAND},{510 // (k + 2)}", round(0.7 / (k + 2), 2), seam)
        symbols.append(_symbol(str(k), tint, edge))
        test = f'abs("level" - {float(level)!r}) < 1e-12'
        rules.append(node("rule", filter=test, symbol=k, key=k, label=f"{100 * level:g} %"))
    parts = node("rules", *rules, key="bands"), node("symbols", *symbols)
    return [node("renderer-v2", *parts, type="RuleRenderer")]


def _edge(color: str, millimeters: float, seam: float | None) -> Element:
    line = _part("SimpleLine", line_color=color, line_width=millimeters, joinstyle="round")
    if seam is None:
        return line
    # A cut along the seam or a pole is no edge of the region.
    west, east, pole = seam + 1e-6, seam + 360 - 1e-6, 90 - 1e-6
    corners = [(west, -pole), (east, -pole), (east, pole), (west, pole), (west, -pole)]
    inner = ", ".join(f"{x:.6f} {y:.6f}" for x, y in corners)
    edge = f"intersection(boundary($geometry), geom_from_wkt('POLYGON(({inner}))'))"
    generator = _part("GeometryGenerator", SymbolType="Line", geometryModifier=edge)
    generator.append(node("symbol", line, type="line", name="edge", alpha=1, clip_to_extent=0))
    return generator


def _part(kind: str, **properties: object) -> Element:
    options = [
        node("Option", type="QString", name=name, value=value) for name, value in properties.items()
    ]
    return node("layer", node("Option", *options, type="Map"), enabled=1, **{"class": kind})


def _symbol(name: str, *parts: Element) -> Element:
    return node("symbol", *parts, type="fill", name=name, alpha=1, clip_to_extent=0)
