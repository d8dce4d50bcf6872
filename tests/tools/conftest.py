import pytest
from typer.testing import CliRunner

from openbell.gateway.cli.main import app


@pytest.fixture
def run(monkeypatch):
    """Runs an `openbell` command in this process, and checks its exit status."""
    monkeypatch.delenv("OPENBELL_ADMIN_TOKEN", raising=False)

    def run(*args, status=0):
        result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
