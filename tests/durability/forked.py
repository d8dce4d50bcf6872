"""A venue process that starts quickly: it is forked from one that has already done the imports."""

import multiprocessing
import os
import runpy
import sys

from tests.support.venue import VenueProcess

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["__main__", __name__, "uvloop", "openbell.cli.main", "openbell.venue.serve"])


def _run_openbell(args, env, log_path):
    os.environ.update(env)
    os.dup2(os.open(log_path, os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    sys.argv = ["openbell", *args]
    runpy.run_module("openbell", run_name="__main__")


class _Process(_CONTEXT.Process):
    def poll(self):
        return self.exitcode

    def wait(self):
        self.join()


class ForkedVenue(VenueProcess):
    def launch(self):
        (log_path := self.folder / "log").write_text("")
        args = ["serve", "--config", str(self.config_path)]
        self.process = _Process(target=_run_openbell, args=(args, self.env, log_path))
        self.process.start()
