"""`openbell init`: a folder with what a venue and its QuickFIX clients need."""

import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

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
_QUICKFIX_CBOE = """\
# QuickFIX initiator settings for the venue in openbell.toml: sessions in Cboe's dialect.
# Every message needs SenderSubID(50) and TargetSubID(57), Logon included. QuickFIX/J and QuickFIX/n take them from
# here. With QuickFIX for C++ or Python, set them on the header in toAdmin and toApp.

[DEFAULT]
ConnectionType=initiator
SocketConnectHost=127.0.0.1
SocketConnectPort=9878
SocketNodelay=Y
ReconnectInterval=2
HeartBtInt=30
BeginString=FIX.4.2
TargetCompID=OPENBELL
SenderSubID=0001
TargetSubID=TEST
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}/quickfix/store
FileLogPath={folder}/quickfix/log
# Set this to N to keep sequence numbers across logons, and so to practise gap recovery.
ResetOnLogon=Y
UseDataDictionary=Y
DataDictionary={folder}/FIX42.xml

[SESSION]
SenderCompID=CLIENT1

[SESSION]
SenderCompID=CLIENT2

[SESSION]
SenderCompID=PURGE1

[SESSION]
SenderCompID=DROP1
"""
_CBOE_SESSIONS = """\
[[session]]                # FIX 4.2, with SenderSubID(50), and TargetSubID(57) of TEST or PROD
comp_id = "CLIENT1"
dialect = "cboe"
firm = "AAAA"              # the executing firm of an order with no OnBehalfOfCompID(115)
# sub_id = "0001"          # the only SenderSubID that it may send
# cancel_on_disconnect = false
# max_order_quantity = 999999

[[session]]
comp_id = "CLIENT2"
dialect = "cboe"
firm = "BBBB"
appointments = ["XYZ"]     # the option classes in which it may send capacity M

[[session]]                # cancels across the sessions of its member, which by default is its firm
comp_id = "PURGE1"
dialect = "cboe"
firm = "AAAA"
purge = true

[[session]]
comp_id = "DROP1"
dialect = "cboe"
drop_copy_of = ["CLIENT1"]

[[session]]                # in Openbell's own dialect, for `openbell order`
comp_id = "CLIENT4"

"""


def _openbell_files(config: str, folder: Path) -> dict[str, str]:
    from openbell.gateway.codec.export import quickfix_dictionary, quickfix_transport_dictionary
    from openbell.gateway.codec.standard import VERSIONS
    from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES

    return {
        _CONFIG: config,
        "quickfix.cfg": _QUICKFIX.format(folder=folder),
        "FIXT11.xml": quickfix_transport_dictionary(DICTIONARIES[b"FIX.5.0SP2"]),
        **{f"{one.decode().replace('.', '')}.xml": quickfix_dictionary(DICTIONARIES[one]) for one in VERSIONS},
    }


def _cboe_files(config: str, folder: Path) -> dict[str, str]:
    from openbell.gateway.codec.export import quickfix_dictionary
    from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES, VERSION

    return {
        _CONFIG: config[: config.index("[[session]]")] + _CBOE_SESSIONS + config[config.index("[[equity]]") :],
        "quickfix.cfg": _QUICKFIX_CBOE.format(folder=folder),
        "FIX42.xml": quickfix_dictionary(DICTIONARIES[VERSION]),
    }


_FILES = {"openbell": _openbell_files, "cboe": _cboe_files}


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there, and differ.")] = False,
    dialect: Annotated[Literal["openbell", "cboe"], typer.Option(help="The sessions' dialect of FIX.")] = "openbell",
    as_json: JsonFlag = False,
) -> None:
    """Write a commented configuration, QuickFIX settings, and a dictionary for each version of FIX."""
    texts = _FILES[dialect](files("openbell.cli").joinpath("init.toml").read_text("utf-8"), folder.absolute())
    contents = {folder / name: os.fsencode(text) for name, text in texts.items()}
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
