"""What the studies share: their command line, running on Dask, and writing tables into docs."""

import argparse
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import dask
from dask.diagnostics import ProgressBar

import xgscm

DOCS = Path(__file__).parent.parent / "docs"


def parser(description: str | None) -> argparse.ArgumentParser:
    """The flags of every study."""
    found = argparse.ArgumentParser(description=description)
    found.add_argument("--quick", action="store_true", help="a small version that ends soon")
    found.add_argument("--write", action="store_true", help="put the results into docs/")
    return found


def run_all(function: Callable[..., Any], cases: Iterable[tuple]) -> list[Any]:
    """Call a function for each case, as Dask tasks in worker processes."""
    tasks = [dask.delayed(_alone)(function, dask.delayed(case, traverse=False)) for case in cases]
    with ProgressBar(dt=5):
        return list(dask.compute(*tasks, scheduler="processes", chunksize=1))


def _alone(function: Callable[..., Any], case: tuple) -> Any:
    with dask.config.set(scheduler="synchronous"), warnings.catch_warnings():
        warnings.simplefilter("ignore", xgscm.GSCMWarning)
        return function(*case)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str, write: bool) -> None:
    """Print a result; with `write`, also put it between its two markers in a page of docs/."""
    print(f"\n{name}\n\n{text}", flush=True)
    if write:
        path, opening, closing = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
        block = re.compile(f"{re.escape(opening)}.*?{re.escape(closing)}", re.DOTALL)
        page_text, count = block.subn(
            lambda _: f"{opening}\n\n{text}\n\n{closing}", path.read_text("utf-8")
        )
        if count != 1:
            raise ValueError(f"{path} must hold the markers for {name} once")
        path.write_text(page_text, "utf-8")
