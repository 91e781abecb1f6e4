"""The pytest plugin in a user's project, which may have its own `firmware` or `hal`."""

import os
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USES_THE_RIG = "def test_rig(bombcal_rig):\n    assert bombcal_rig().phase == 'idle'\n"


def run_pytest(project, tests):
    """pytest finds the plugin by its entry point, unless the installation is out of date."""
    installed = [each.value for each in entry_points(group="pytest11", name="bombcal")]
    plugin = [] if installed == ["pytest_bombcal"] else ["-p", "no:bombcal", "-p", "pytest_bombcal"]
    (project / "test_project.py").write_text(tests)
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *plugin],
        cwd=project,
        env=os.environ | {"PYTHONPATH": str(ROOT), "COLUMNS": "500"},
        capture_output=True,
        text=True,
    )


def test_the_entry_point_is_a_top_level_module_that_is_shipped_and_type_checked():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert settings["project"]["entry-points"]["pytest11"] == {"bombcal": "pytest_bombcal"}
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert "pytest_bombcal.py" in wheel["only-include"]
    assert "pytest_bombcal" in settings["tool"]["mypy"]["modules"]


def test_loading_the_plugin_imports_nothing_else_of_ours():
    code = "import sys, pytest_bombcal; print({'numpy', 'hal', 'firmware'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


def test_the_fixture_works_in_another_project(tmp_path):
    (tmp_path / "firmware").mkdir()  # a folder with no __init__.py does not hide our package
    assert "1 passed" in run_pytest(tmp_path, USES_THE_RIG).stdout


@pytest.mark.parametrize("imported", [False, True])
@pytest.mark.parametrize("file", ["firmware/__init__.py", "firmware.py", "hal/__init__.py"])
def test_a_name_clash_fails_only_the_tests_that_use_the_fixture(tmp_path, file, imported):
    path, name = tmp_path / file, file.partition("/")[0]
    path.parent.mkdir(exist_ok=True)
    path.write_text("" if imported else "raise SystemExit('this must not be imported')")
    body = f"import {name.removesuffix('.py')}" if imported else "pass"
    out = run_pytest(tmp_path, f"def test_unrelated():\n    {body}\n{USES_THE_RIG}").stdout
    assert "1 passed, 1 error" in out
    assert f"refers to {tmp_path / name}. Rename" in out


def test_a_namespace_package_that_has_taken_the_name_is_reported(tmp_path):
    (tmp_path / "hal").mkdir()
    tests = f"""
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
spec = PathFinder.find_spec("hal", [{str(tmp_path)!r}])
spec.submodule_search_locations = list(spec.submodule_search_locations)
sys.modules["hal"] = module_from_spec(spec)
{USES_THE_RIG}"""
    assert f"refers to {tmp_path / 'hal'}. Rename" in run_pytest(tmp_path, tests).stdout
