"""Certified solves, and a search that must branch."""

import importlib

import wfcr
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.route_solver import RouteSolver

released_verify = importlib.import_module("released.84a18cd.verify")  # users hold copies of it


def certified(problem, folder, **settings):
    files = folder / "result.json", folder / "proof.json"
    result = wfcr.solve(problem, gap=1e-7, out=files[0], certificate=files[1], **settings)
    return result, files


def without_cuts(monkeypatch):
    """So that there is a tree."""
    monkeypatch.setattr(Separator, "separate", lambda self, *_: self._network.arc_rows([]))
    monkeypatch.setattr(RouteSolver, "_separate", lambda self: self.network.arc_rows([]))
