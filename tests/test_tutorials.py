"""Each tutorial runs as a script. XGSCM_WRITE_PICTURES=1 renews its pictures."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

TUTORIALS = Path(__file__).parents[1] / "tutorials"
PAGES = sorted(page.stem for page in TUTORIALS.glob("*.md") if page.stem != "index")
LARGEST_PICTURE = 150_000  # bytes
# The warnings that a page tells its reader to expect, in order.
EXPECTED = {
    "drawings": ["groups failed (Hill)", "(sample = 75). They are dropped"],
}


def text_of(page):
    return (TUTORIALS / f"{page}.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text_of(page), re.MULTILINE | re.DOTALL)


def pictures(page):
    return set(re.findall(r"!\[.*?\]\(images/(.*?)\)", text_of(page)))


def python(folder, *arguments):
    """Run Python in a folder, and return its standard error."""
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=600
    )
    print(done.stdout, done.stderr)
    assert done.returncode == 0, done.stderr
    return done.stderr


def keep(picture):
    """Copy a picture to the tutorials, with fewer colors if it is large."""
    kept = TUTORIALS / "images" / picture.name
    shutil.copyfile(picture, kept)
    if kept.stat().st_size > LARGEST_PICTURE:
        with Image.open(picture) as image:
            image.convert("RGB").quantize(256, kmeans=1).save(kept, optimize=True)


def serve_published_ice(request):
    folder = request.getfixturevalue("data") / "sea_ice/extent_polygons"
    request.getfixturevalue("ice_server").archive = lambda year: (
        folder / f"extent_N_{year}09_polygon_v3.0.zip"
    ).read_bytes()


@pytest.mark.parametrize("page", PAGES)
def test_tutorial_runs_and_draws_its_pictures(page, tmp_path, request):
    if page == "sea-ice":
        serve_published_ice(request)
    (tmp_path / "tutorial.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")

    errors = python(tmp_path, "-W", "always::UserWarning", "tutorial.py")
    warned, expected = re.findall(r"GSCMWarning: (.*)", errors), EXPECTED.get(page, [])
    assert len(warned) == len(expected), warned
    assert all(words in warning for words, warning in zip(expected, warned)), warned
    for command in blocks(page, "sh"):
        python(tmp_path, "-m", *shlex.split(command))

    assert {picture.name for picture in tmp_path.glob("*.png")} == pictures(page)
    if os.environ.get("XGSCM_WRITE_PICTURES"):
        for name in pictures(page):
            keep(tmp_path / name)


def test_the_pictures_kept_are_those_shown_and_are_small():
    sizes = {picture.name: picture.stat().st_size for picture in TUTORIALS.glob("images/*.png")}
    assert set(sizes) == set().union(*map(pictures, PAGES))
    assert {name for name, size in sizes.items() if size > LARGEST_PICTURE} == set()


def test_the_index_lists_every_tutorial():
    assert sorted(re.findall(r"\]\((.*?)\.md\)", text_of("index"))) == PAGES
