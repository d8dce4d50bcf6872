"""Runs the examples in the README and the docs against the default demo. Start it in a network namespace."""

import fcntl
import re
import shlex
import socket
import struct
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from openbell import Api, Client
from openbell.cli.main import app
from tests.support.venue import OPENBELL, wait_until

ROOT = Path(__file__).parents[2]
SET_INTERFACE_FLAGS, UP = 0x8914, 1


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def commands(page):
    return [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]


def standalone_commands():
    """The README's scripted test, and its certification."""
    return [words for words in commands("README.md") if words[0].endswith("pytest") or words[1] == "certify"]


def latest_expiry():
    with Client("CLIENT3") as client:
        client.send("x", "320=A|559=1|167=OPT")
        return max(client.expect("35=y").all(55))[:9]


def run(program, *args):
    if Path(program).name == "python":
        subprocess.run([sys.executable, ROOT / args[0]], check=True, timeout=30)
    else:
        result = CliRunner().invoke(app, args, catch_exceptions=False)
        assert Path(program).name == "openbell" and result.exit_code == 0 and result.stdout, (args, result.output)
        print("ran", *args)


def main():
    with socket.socket() as sock:
        fcntl.ioctl(sock, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    start, *tools = commands("docs/tools.md")
    demo = subprocess.Popen([*OPENBELL, *start[1:]], stdout=subprocess.PIPE, text=True)
    try:
        url, token = next(line for line in demo.stdout if "Console" in line).split()[1].split("/#token=")
        wait_until(lambda: len(Api(url, token).book("AAPL")["asks"]) >= 10, "the makers")
        expiry = latest_expiry()
        for command in [*commands("README.md"), *tools]:
            # The demo stands for `make run`, and those that need no demo have tests of their own.
            if command[0] != "make" and command[1] != "replay" and command not in standalone_commands():
                run(*(word.replace("XYZ270115", expiry) for word in command))  # as the page tells its reader to
        for block in blocks("docs/python.md", "python")[1:]:
            exec(block, {})
    finally:
        demo.kill()


if __name__ == "__main__":
    main()
