"""Run the notebooks, and store them with small outputs: python docs/make_notebooks.py [PATH...]"""

import base64
import io
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

WIDEST = 760  # pixels
COLOURS = 128


def small(png: str) -> str:
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    file = io.BytesIO()
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def lasting(data: dict[str, Any], behind_sliders: list[str]) -> dict[str, Any]:
    """A picture or plain text. Sliders need a kernel, so their first picture stands for them."""
    if "application/vnd.jupyter.widget-view+json" in data:
        return {"image/png": small(behind_sliders.pop(0))}
    if "image/png" in data:
        return {"image/png": small(data["image/png"])}
    return {"text/plain": data["text/plain"]}


def store(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=600, resources=resources, record_timing=False).execute()
    widgets = next(iter(notebook.metadata.pop("widgets", {}).values()), {}).get("state", {})
    pictures = [one["buffers"][0]["data"] for one in widgets.values() if one.get("buffers")]
    for cell in notebook.cells:
        if cell.cell_type == "code":  # warnings name paths of this machine
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                if "data" in output:
                    output.data = lasting(output.data, pictures)
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # so that the kernel shows its pictures
    every = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
    for path in map(Path, sys.argv[1:] or every):
        store(path)
