"""Compile the hot path with mypyc. OPENBELL_COMPILE=0, or a machine with no C compiler, installs plain Python."""

import os
import shlex
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

MARK = "# mypyc: compile"


def hot_modules() -> list[str]:
    """The whole engine, and every other module that asks on its first line."""
    return [
        str(path)
        for path in sorted(Path("src/openbell").rglob("*.py"))
        if path.name != "__init__.py" and ("engine" in path.parts or path.read_text("utf-8").startswith(MARK))
    ]


def extensions() -> list[Extension]:
    # An install runs this file three times, and only the last needs the slow translation to C.
    only_metadata = {"egg_info", "dist_info", "sdist"} & set(sys.argv) and "bdist_wheel" not in sys.argv
    if only_metadata or os.environ.get("OPENBELL_COMPILE") == "0":
        return []
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not shutil.which(compiler) or not Path(sysconfig.get_path("include"), "Python.h").exists():
        print("openbell: no C compiler or no Python headers; installing the slow, uncompiled build", file=sys.stderr)
        return []

    from mypyc.build import mypycify

    # The modules that need a third party's types are not compiled, so the build does without those packages.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    modules = mypycify(
        [*flags, *hot_modules()], opt_level="2", debug_level="0", group_name="openbell._hot", multi_file=True
    )
    modules[0].include_dirs.append("build/openbell")  # where the files' shared header is
    if sys.platform == "linux" and "gcc" in compiler:
        # Calls between our own functions become direct and can be inlined, and the work is spread over the cores.
        whole_program = ["-O2", "-flto=auto", "-fno-semantic-interposition", "-fvisibility=hidden", "-fno-plt"]
        modules[0].extra_compile_args = [*modules[0].extra_compile_args, *whole_program]
        modules[0].extra_link_args = whole_program
    return modules


class ParallelBuild(build_ext):
    """The compiled modules are one extension, whose files setuptools would take one at a time."""

    def build_extensions(self) -> None:
        compile_files = self.compiler.compile

        def compile_at_once(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return [
                    path for made in pool.map(lambda one: compile_files([one], **options), sources) for path in made
                ]

        self.compiler.compile = compile_at_once
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": ParallelBuild})
