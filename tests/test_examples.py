"""What a newcomer runs first: the examples in the README and the docs, and the example configurations."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from openbell.config.load import load_config
from tests.docs.runner import ROOT, blocks, commands, standalone_commands

IN_NAMESPACE = ["unshare", "--map-root-user", "--net"]


def test_the_examples_run_against_the_default_demo(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*IN_NAMESPACE, "true"], capture_output=True).returncode:
        pytest.skip("the default ports and multicast groups need a network namespace, which cannot be made here")
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBELL_")}
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [env.get("PYTHONPATH"), str(ROOT)]))
    command = [*IN_NAMESPACE, sys.executable, "-m", "tests.docs.runner"]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=90)
    assert run.returncode == 0, run.stderr
    assert len(re.findall("^ran ", run.stdout, re.M)) > len(commands("docs/tools.md")) > 30
    assert re.search(r"^A1 bought \d+ at 18\d\.\d\d\n", run.stdout, re.M)
    assert "A2 did not trade: Price(44)" in run.stdout
    assert "Symbol(55): is not listed" in run.stdout


def test_the_readme_shows_the_example_script_and_make_runs_the_demo():
    files = [ROOT / "examples" / name for name in ("test_scripted.py", "first_trade.py")]
    assert blocks("README.md", "python") == [path.read_text() for path in files]
    assert re.search(r"^run:.*\n\t.*openbell demo ", (ROOT / "Makefile").read_text(), re.M)


def test_the_readmes_scripted_test_and_certification_run(tmp_path):
    """The reference client stands for the reader's, and takes two cases of the many."""
    scripted, certify = standalone_commands()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "my_client.py").write_text(
        "import runpy\nrunpy.run_module('tests.certify.reference', None, '__main__')"
    )
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [env.get("PYTHONPATH"), str(ROOT)]))
    certify = [sys.executable if word == "python" else word for word in certify]
    for words in (
        ["pytest", "-p", "openbell.pytest_plugin", "--basetemp", tmp_path / "tmp", *scripted[1:]],
        ["openbell", "certify", "--cases", "2b,D5", *certify[2:]],
    ):
        run = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, env=env, capture_output=True, timeout=90)
        assert run.returncode == 0, run.stdout + run.stderr
    assert "D5" in (tmp_path / "report.html").read_text()


def test_the_fixtures_serve_a_users_own_tests(tmp_path):
    (tmp_path / "test_mine.py").write_text(blocks("docs/python.md", "python")[0])
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "openbell.pytest_plugin", "--basetemp", tmp_path / "tmp"]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=90)
    assert run.returncode == 0 and "4 passed" in run.stdout, run.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda path: path.name)
def test_an_example_configuration_is_valid(path):
    assert load_config(path).session
