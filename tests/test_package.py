import ast
import doctest
import enum
import importlib
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path
from types import FunctionType

import nbclient
import nbformat
import networkx
import pytest

import wfcr
from wfcr.core.support.extras import EXTRAS
from wfcr.methods import METHODS

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("wfcr", "models", "solvers", "matheuristics", "instances")
MODULES = {
    ".".join(("wfcr", *path.relative_to(ROOT).with_suffix("").parts))
    .replace("wfcr.wfcr", "wfcr")
    .removesuffix(".__init__"): path
    for folder in FOLDERS
    for path in sorted((ROOT / folder).rglob("*.py"))
}
# From the top down. A module may import from its own room, and from the rooms after it.
ROOMS = """
    cli optimisers studies engine api jobs comparison evaluation result methods
    matheuristics.fixing matheuristics.proving matheuristics.primal
    solvers.proof solvers.milp solvers.branch_cut solvers.branch_cut.masters solvers.branch_cut.cuts
    solvers.branch_cut.routes solvers.branch_cut.parts solvers.branch_cut.lp solvers.branch_cut.model
    models instances
    heuristics.rebuild heuristics.search heuristics.construct heuristics.bends heuristics.state
    plotting io.write io.read io.read.formats io.read.site io.read.text io
    core.run core.judge core.rules core.problem core.electrical core.geometry core.support verify _version
""".split()  # noqa: SIM905
# Of the folders below it, each of these may import only some.
ONLY = {
    "solvers": {"models", "io", "verify", "core"},
    "models": {"core"},
    "instances": {"io", "core"},
    "heuristics": {"core"},
    "core": set(),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def room_of(name):
    """None for what only hands names on, such as the package itself."""
    return max((room for room in ROOMS if f"{name}.".startswith(f"wfcr.{room}.")), key=len, default=None)


def test_imports_point_down_even_inside_functions():
    for module, path in MODULES.items():
        if (room := room_of(module)) is None:
            assert path.stem in ("__init__", "__main__", "_checkout", "exact"), module
            continue
        names, folder = list(imports(path)), room.split(".")[0]
        for name in (name for name in names if name.split(".")[0] == "wfcr" and folder != "cli"):
            assert room_of(name) in ROOMS[ROOMS.index(room) :], f"{module} imports {name}"
            assert folder not in ONLY or name.split(".")[1] in {folder, *ONLY[folder]}, (
                f"{module} imports {name}"
            )
        libraries = {name.split(".")[0] for name in names} - set(sys.stdlib_module_names) - {"wfcr"}
        light = {"numpy", "scipy", "shapely", "networkx", "pyproj", "highspy", "pyvrp"}
        light |= {"dask", "distributed", "cloudpickle", "rich"}
        assert folder not in ("core", "heuristics") or libraries <= light, module


@pytest.mark.parametrize(
    "module", [name for name, path in MODULES.items() if ">>>" in path.read_text(encoding="utf-8")]
)
def test_examples_in_docstrings(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


def test_the_public_surface():
    assert wfcr.__all__ == [
        "Cable", "Comparison", "Handle", "InputError", "InputWarning", "Layout", "Losses", "Method",
        "Outages", "Problem", "Result", "Rule", "compare", "evaluate", "option", "read", "read_result",
        "solve", "write_problem",
    ]  # fmt: skip
    assert all(hasattr(wfcr, name) for name in wfcr.__all__)


def public_things():
    for module in (
        wfcr,
        wfcr.engine,
        wfcr.instances,
        wfcr.matheuristics,
        wfcr.methods,
        wfcr.models,
        wfcr.studies,
        wfcr.optimisers,
    ):
        yield from (getattr(module, name) for name in module.__all__)
    for kind in (wfcr.Result, wfcr.Comparison, wfcr.Handle, wfcr.Method, wfcr.studies.Study):
        yield from (
            getattr(kind, name)
            for name, own in vars(kind).items()
            if name[0] != "_" and isinstance(own, FunctionType | classmethod)
        )
    yield from (wfcr.Problem.replace, wfcr.Losses.from_weibull)


def test_every_public_name_documents_its_parameters():
    lacking = []
    for thing in public_things():
        text = inspect.getdoc(thing) or ""
        has_signature = not (isinstance(thing, type) and issubclass(thing, Exception | enum.Enum))
        names = (
            [p for p in inspect.signature(thing).parameters if p != "self" and p[0] != "_"]
            if has_signature
            else []
        )
        lacking += [
            f"{thing.__qualname__}: {name}" for name in names if not re.search(rf"\b{name}(:|``)", text)
        ]
        assert text, thing
    assert not lacking
    assert {"instances", "methods", "models", "studies"} <= set(dir(wfcr))


def test_no_imports_form_a_circle():
    graph = networkx.DiGraph()
    for module, path in MODULES.items():
        graph.add_edges_from(
            (module, own) for name in imports(path) for own in (name, name.rpartition(".")[0])
        )
    graph.remove_nodes_from([module for module, path in MODULES.items() if path.stem == "__init__"])
    assert not list(networkx.simple_cycles(graph))


def test_a_checkout_without_links_works_and_hides_its_tests(tmp_path):
    for name in (*FOLDERS, "tests"):
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns(*FOLDERS[1:], "__pycache__")
        )
    for name in FOLDERS[1:]:
        (tmp_path / "wfcr" / name).write_text(f"../{name}")  # as git leaves a link on Windows
    program = (
        "import wfcr; print(wfcr.__file__, wfcr.solve(wfcr.instances.grid(2, 2)).status); import wfcr.tests"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert str(tmp_path) in done.stdout and "optimal" in done.stdout and "ModuleNotFoundError" in done.stderr


def test_help_and_the_main_job_import_little():
    program = (
        "import sys, contextlib, wfcr.cli\n"
        "with contextlib.suppress(SystemExit): wfcr.cli.main({})\n"
        "print(*sys.modules)"
    )
    for words, unwanted in (
        (["--help"], {"numpy"}),
        (["solve"], {"pyomo", "ortools", "pandas", "matplotlib", "scipy"}),
    ):
        loaded = subprocess.run(
            [sys.executable, "-c", program.format(words)], capture_output=True, text=True, check=True
        )
        assert not unwanted & set(loaded.stdout.split())


@pytest.mark.parametrize("order", ["'exact', 'flow'", "'flow', 'exact'"])
def test_highs_and_or_tools_share_a_process(order):
    solve = "wfcr.solve(wfcr.instances.grid(2, 2), m, **({'solver': 'cpsat'} if m == 'flow' else {})).status"
    done = subprocess.run(
        [sys.executable, "-c", f"import wfcr; print([{solve} for m in ({order})])"],
        capture_output=True,
        text=True,
    )
    assert done.stdout == "['optimal', 'optimal']\n"


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_main_job_when_installed(source, tmp_path):
    checkout, site, pip = tmp_path / "checkout", tmp_path / "site", [sys.executable, "-m", "pip", "-q"]
    checkout.mkdir()
    for name in (*FOLDERS, "pyproject.toml", "README.md", "LICENSE"):
        (partial(shutil.copytree, symlinks=True) if (ROOT / name).is_dir() else shutil.copy)(
            ROOT / name, checkout / name
        )
    build = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "git":
        for words in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm test"):
            subprocess.run(["git", *words.split()], cwd=checkout, check=True)
        package = f"git+{checkout.as_uri()}"
    elif source == "sdist":
        program = "import setuptools.build_meta as build, sys; build.build_sdist(sys.argv[1])"
        subprocess.run(
            [sys.executable, "-c", program, tmp_path], cwd=checkout, check=True, capture_output=True
        )
        package = next(tmp_path.glob("*.tar.gz"))
    else:
        subprocess.run([*pip, "wheel", *build, "-w", tmp_path, checkout], check=True)
        package = next(tmp_path.glob("*.whl"))
    subprocess.run([*pip, "install", *build, "--target", site, package], check=True)
    assert [path.name for path in site.iterdir() if path.name != "bin" and "dist-info" not in path.name] == [
        "wfcr"
    ]

    (tmp_path / "models.py").write_text("raise SystemExit('a module of the user was imported')")
    # -S keeps this environment's own wfcr out of sight.
    libraries = os.pathsep.join([str(site), *(path for path in sys.path if "site-packages" in path)])
    for folder in (tmp_path, checkout)[: 1 + (source == "wheel")]:
        command = [sys.executable, "-S", "-m", "wfcr.exact", "--plot", tmp_path / "r.html"]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": libraries}, capture_output=True, text=True
        )
        assert "optimal" in done.stdout and done.returncode == 0, done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_have_their_pictures_saved(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    assert "image/png" in path.read_text(encoding="utf-8")
    nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=300)


def test_the_docs_link_to_what_exists_and_name_every_method():
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    assert all(f"`{name}`" in (ROOT / "docs/methods.md").read_text(encoding="utf-8") for name in METHODS)


EXAMPLES = [
    pytest.param(kind, text, id=page.stem)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for kind, text in re.findall(r"```(python|yaml)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    if kind == "python" or text.startswith("format")
]


@pytest.mark.parametrize(("kind", "text"), EXAMPLES)
def test_the_examples_in_the_docs_work(kind, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if kind == "python":
        exec(text, names := {})
        assert (names.get("result") or names["study"].results[0]).links
    else:
        Path("farm.yaml").write_text(text)
        assert wfcr.solve(wfcr.read("farm.yaml")).status == "optimal"


def test_the_commands_of_the_tutorial_write_all_that_they_name(cli):
    shutil.copytree(ROOT / "docs/tutorial", ".", dirs_exist_ok=True)
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```sh\nwfcr (.*?)```", text, re.DOTALL)
    runs = [cli(*shlex.split(block.replace("\\\n", " "))) for block in blocks]
    assert [status for status, _, _ in runs] == [0, 0, 0, 0, 1, 0] and "is optimal" in runs[3][1]
    promised = re.findall(r"--(?:out|plot|certificate) (\S+)", "".join(blocks))
    assert len(promised) > 8 and not [name for name in promised if not Path(name).is_file()]


def test_a_message_installs_what_the_extra_does():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert all(extras[name] == [package] for name, package in EXTRAS.items())
