"""Every public name is in the API reference, with an example that uses it and prints what it shows."""

import ast
import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import rmtarget as rm

GUIDE = Path(__file__).parents[1] / "nbs" / "guide"
INDEX = GUIDE / "api.md"
PAGES = {path: path.read_text(encoding="utf-8") for path in [INDEX, *sorted(GUIDE.glob("api/*.md"))]}
ENTRY = re.compile(r"^\.\. (currentmodule|auto\w+):: ([\w.]+).*(?:\n +:members: (.*))?", re.MULTILINE)
# The library makes these, so no example calls one.
RESULTS = rm.Diagnostics, rm.Distribution, rm.Frontier, rm.NetworkPolicy, rm.Policy, rm.Runs


def entries(page):
    """The full name of all that a page documents."""
    for directive, name, members in ENTRY.findall(page):
        if directive == "currentmodule":
            module = name
        else:
            yield f"{module}.{name}"
            yield from (f"{module}.{name}.{member}" for member in re.findall(r"\w+", members))


PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (rm, rm.examples, rm.plots, rm.reference)
    for name in module.__all__
    if callable(value := getattr(module, name))
}
DOCUMENTED = [name for page in PAGES.values() for name in entries(page)]
MEMBERS = {
    name: getattr(PUBLIC[owner], name.rpartition(".")[2])
    for name in DOCUMENTED
    if (owner := name.rpartition(".")[0]) in PUBLIC
}
EVERYTHING = PUBLIC | MEMBERS
ON_PAGES = {
    f"{path.name}-{number}": block
    for path, page in PAGES.items()
    for number, block in enumerate(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL), 1)
}
EXAMPLES = {name: value.__doc__ for name, value in EVERYTHING.items() if ">>>" in value.__doc__} | ON_PAGES


def used(text, kind):
    """What the examples in `text` call (`ast.Call`) or look up (`ast.Attribute`), as they spell it."""
    tree = ast.parse("".join(example.source for example in doctest.DocTestParser().get_examples(text)))
    return {ast.unparse(getattr(node, "func", node)) for node in ast.walk(tree) if isinstance(node, kind)}


def run(name, text):
    """What went wrong in an example, or "", and the variables that it left."""
    test, said = doctest.DocTestParser().get_doctest(text, {"rm": rm}, name, None, 0), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    runner.run(test, out=said.append, clear_globs=False)
    plt.close("all")
    return "".join(said), test.globs


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if name.startswith("rmtarget.plots."):  # they print no figure, so a small sample will do
        request.getfixturevalue("smaller_samples")
    wrong, variables = run(name, EXAMPLES[name])
    assert not wrong, wrong
    if PUBLIC.get(name) in RESULTS:
        assert any(isinstance(value, PUBLIC[name]) for value in variables.values())


def test_wrong_output_is_noticed():
    assert "Got:\n    1\n" in run("wrong", ">>> rm.examples.figure_1().capacity\n2\n")[0]


@pytest.mark.parametrize("name", EVERYTHING)
def test_an_example_uses_it(name):
    value, (owner, _, last) = EVERYTHING[name], name.rpartition(".")
    if owner == "rmtarget.reference":  # the chapters show their source, so their examples are on the page
        assert f"reference.{last}" in used("\n".join(ON_PAGES.values()), ast.Call)
    elif name in MEMBERS:
        text, kind = (value.__doc__, ast.Call) if callable(value) else (PUBLIC[owner].__doc__, ast.Attribute)
        assert any(each.endswith(f".{last}") for each in used(text, kind))
    elif value in RESULTS:
        assert name in EXAMPLES
    else:
        kind = ast.Attribute if value is rm.InputError else ast.Call
        assert name.replace("rmtarget", "rm", 1) in used(value.__doc__, kind)


def test_the_pages_document_each_public_name_once():
    assert sorted(DOCUMENTED) == sorted(EVERYTHING)


def test_the_table_of_tasks_leads_to_each_public_name():
    linked = set(re.findall(r"[~<](rmtarget[\w.]+)", re.search(r"(?s):::.*:::", PAGES[INDEX])[0]))
    wanted = {name for name in PUBLIC if not name.startswith("rmtarget.reference.")} - {"rmtarget.InputError"}
    assert wanted <= linked <= set(DOCUMENTED)


def test_no_example_goes_unrun():
    sources = [path.read_text(encoding="utf-8") for path in Path(rm.__file__).parent.rglob("*.py")]
    prompt = re.compile(r"^ *>>> ", re.MULTILINE)
    written = len(prompt.findall("\n".join([*sources, *PAGES.values()])))
    assert written == len(prompt.findall("\n".join(EXAMPLES.values())))
