"""`openbell init`: a folder with what a venue and its QuickFIX clients need."""

import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.tables import JsonFlag, print_json

_CONFIG = "openbell.toml"
_QUICKFIX = """\
# QuickFIX initiator settings for the venue in openbell.toml: sessions on FIX 4.2, 4.4 and 5.0 SP2.

[DEFAULT]
ConnectionType=initiator
SocketConnectHost=127.0.0.1
SocketConnectPort=9878
SocketNodelay=Y
ReconnectInterval=2
HeartBtInt=30
TargetCompID=OPENBELL
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}/quickfix/store
FileLogPath={folder}/quickfix/log
# Set this to N to keep sequence numbers across logons, and so to practise gap recovery.
ResetOnLogon=Y
UseDataDictionary=Y
# The dictionaries here define the venue's own tags. With the standard ones, add ValidateUserDefinedFields=N.

[SESSION]
BeginString=FIX.4.2
SenderCompID=CLIENT1
DataDictionary={folder}/FIX42.xml

[SESSION]
BeginString=FIX.4.4
SenderCompID=CLIENT2
DataDictionary={folder}/FIX44.xml

# For FIX 5.0 or 5.0 SP1, change both SP2s to match.
[SESSION]
BeginString=FIXT.1.1
SenderCompID=CLIENT3
DefaultApplVerID=FIX.5.0SP2
TransportDataDictionary={folder}/FIXT11.xml
AppDataDictionary={folder}/FIX50SP2.xml
"""


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there, and differ.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented configuration, QuickFIX settings, and a dictionary for each version of FIX."""
    from openbell.gateway.codec.export import quickfix_dictionary, quickfix_transport_dictionary
    from openbell.gateway.codec.standard import VERSIONS
    from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES

    contents = {
        folder / _CONFIG: files("openbell.cli").joinpath("init.toml").read_bytes(),
        folder / "quickfix.cfg": os.fsencode(_QUICKFIX.format(folder=folder.absolute())),
        folder / "FIXT11.xml": quickfix_transport_dictionary(DICTIONARIES[b"FIX.5.0SP2"]).encode(),
    }
    for version in VERSIONS:
        name = version.decode().replace(".", "")
        contents[folder / f"{name}.xml"] = quickfix_dictionary(DICTIONARIES[version]).encode()
    try:
        in_the_way = [str(path) for path, data in contents.items() if path.exists() and path.read_bytes() != data]
        if in_the_way and not force:
            fail(f"nothing was written, since it would replace {', '.join(in_the_way)}; --force does so", BAD_USAGE)
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in contents.items():
            path.write_bytes(data)
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}", FAILED)
    if as_json:
        print_json({"files": [str(path) for path in contents]})
    else:
        print(*(f"wrote {path}" for path in contents), sep="\n")
        print(f"Run it with: openbell serve --config {shlex.quote(str(folder / _CONFIG))}")
