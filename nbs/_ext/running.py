"""A Sphinx extension that runs each of the book's notebooks once, as many at a time as there are cores.

This run is the notebooks' test: a cell that fails, fails the build. For a chapter it is the test of the
download too. The download's cells run in an empty folder, with the Python that `RMTARGET_READER_PYTHON`
names, and the cells that it drops run aside, where the others cannot see them. `_build/runs` keeps what ran.
"""

import os
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from downloads import download_name, has_download
from joblib import cpu_count
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode, v4
from plain import glues, install_cells, plain_code
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

LONGEST_CELL = 900  # seconds: a cell that takes longer has hung
ASIDE = Path(__file__).with_name("aside.py")

_pool = ThreadPoolExecutor(cpu_count())
_runs: dict[str, Future[NotebookNode]] = {}


def execute(notebook: NotebookNode, folder: Path, python: str) -> None:
    """Fill in the notebook's outputs, from a run in this folder."""
    # PYTHONPATH could lead to the clone, and any backend but the kernel's own would leave the figures out.
    ours = {"PYTHONPATH", "VIRTUAL_ENV", "MPLBACKEND"}
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    with TemporaryDirectory() as sockets:
        # Two kernels that start together can pick the same port, so they talk through files where they can.
        by_file = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
        manager = AsyncKernelManager(**by_file)
        manager.kernel_spec.argv[0] = python
        client = NotebookClient(notebook, manager, timeout=LONGEST_CELL, record_timing=False)
        client.execute(cwd=folder, env=environment, cleanup_kc=True)


def run_page(path: Path) -> NotebookNode:
    """The notebook with its outputs, from a run in its own folder."""
    page = nbformat.read(path, as_version=4)
    execute(page, path.parent, sys.executable)
    return page


def as_in_download(cell: NotebookNode, folder: Path) -> NotebookNode:
    """A code cell as the download has it, or set to run aside in `folder` if the download drops it."""
    code = plain_code(cell.source)
    if glues(code):
        return v4.new_code_cell(f"%%aside {folder}\n{code}", metadata={"dropped": True})
    return v4.new_code_cell(code)


def run_chapter(path: Path, python: str, repository: str, record: Path) -> NotebookNode:
    """The notebook with its outputs, from a run of its download, which is then written to `record`."""
    page = nbformat.read(path, as_version=4)
    sources = [cell for cell in page.cells if cell.cell_type == "code" and plain_code(cell.source)]
    cells = [as_in_download(cell, path.resolve().parent) for cell in sources]
    magic = v4.new_code_cell(f"exec({ASIDE.read_text(encoding='utf-8')!r}, {{}})", metadata={"dropped": True})
    run = v4.new_notebook(metadata={"python": python})
    run.cells = [magic, *install_cells(repository), *cells]
    with TemporaryDirectory() as empty:
        execute(run, Path(empty), python)
    record.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(run, record)

    page.metadata.language_info = run.metadata.language_info
    for source, cell in zip(sources, cells, strict=True):
        source.update(outputs=cell.outputs, execution_count=cell.execution_count)
    return page


def start(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    os.environ["RMTARGET_NO_PROGRESS"] = "1"  # a page should show no progress bar and no word of compiling
    python = os.environ.get("RMTARGET_READER_PYTHON", sys.executable)
    repository = app.config.html_theme_options["repository_url"]
    for docname in docnames:
        path = Path(env.doc2path(docname))
        if has_download(app, docname):
            record = Path(app.outdir).with_name("runs") / download_name(path)
            _runs[docname] = _pool.submit(run_chapter, path, python, repository, record)
        elif path.suffix == ".ipynb":
            _runs[docname] = _pool.submit(run_page, path)


def collect(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname not in _runs:
        return
    try:
        source[0] = nbformat.writes(_runs.pop(docname).result())
    except CellExecutionError as error:
        logging.getLogger(__name__).error("%s", error, location=docname)
        app.env.note_reread()
        app.statuscode = 1


def stop(app: Sphinx, error: Exception | None) -> None:
    _pool.shutdown(cancel_futures=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("env-before-read-docs", start)
    app.connect("source-read", collect, priority=100)
    app.connect("build-finished", stop)
    return {"parallel_read_safe": False}
