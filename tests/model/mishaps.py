ANY = {"above": 0, "dim": "time", "shape": "any"}


def damaged(archive, path):
    """Write the archive as Zarr, with junk for model a in January 2001; return its mending."""
    archive.chunk(model=1, time=1).to_dataset().to_zarr(path, zarr_format=2, consolidated=False)
    chunk = path / "depth" / "0.2.0.0"
    sound = chunk.read_bytes()
    chunk.write_bytes(b"junk" * 20)
    return lambda: chunk.write_bytes(sound)
