"""Define the IPython magic `%%aside`, for the cells of a chapter that its download drops.

Such a cell sees the chapter's variables, but works on copies of them, and its own are seen only by later
cells of its kind. So the download's cells run as if it were not there. This file runs in the reader's Python,
and may import nothing that is only for development.

The magic is given the chapter's own folder, and runs its cell there, so that it can quote a benchmark.
"""

import ast
from contextlib import chdir
from copy import deepcopy
from types import ModuleType

from IPython import get_ipython
from IPython.core.magic import no_var_expand
from IPython.display import display as show

HIDDEN = "application/papermill.record/"  # MyST-NB's prefix for an output that only the prose shows


def glue(name: str, variable: object, display: bool = True) -> None:
    """Give the output that `myst_nb.glue` would, since the reader has no MyST-NB."""
    formats, metadata = get_ipython().display_formatter.format(variable)
    prefix = "" if display else HIDDEN
    metadata["scrapbook"] = {"name": name, "mime_prefix": prefix}
    show({prefix + kind: data for kind, data in formats.items()}, raw=True, metadata=metadata)


_variables: dict[str, object] = {"glue": glue}


@no_var_expand
def aside(folder: str, cell: str) -> None:
    chapter = get_ipython().user_ns
    named = {node.id for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name)}
    used = {name: chapter[name] for name in named & chapter.keys()}
    modules = {id(value): value for value in used.values() if isinstance(value, ModuleType)}
    _variables.update(deepcopy(used, memo=modules))  # a module cannot be copied
    with chdir(folder):
        exec(cell, _variables)


get_ipython().register_magic_function(aside, "cell")
