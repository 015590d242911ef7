import os
import subprocess

import pytest

from wfcr.core.support import child

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def test_a_child_asks_for_no_session_where_there_are_none(monkeypatch):
    asked, start = [], subprocess.Popen
    monkeypatch.delattr(os, "setsid")
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: (asked.append(k), start(*a, **k))[1])
    helper = child.Child(dict)
    helper.close()
    assert "start_new_session" not in asked[0] and helper.process.returncode is not None
