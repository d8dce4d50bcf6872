"""FIX versions as numbers that compare: 40 to 44, and 50 for FIXT.1.1 and FIX 5.0."""

from openbell.client.message import Message

SESSION_VERSIONS = {"FIX.4.0": 40, "FIX.4.1": 41, "FIX.4.2": 42, "FIX.4.3": 43, "FIX.4.4": 44, "FIXT.1.1": 50}
_APPL_VER_IDS = {"2": 40, "3": 41, "4": 42, "5": 43, "6": 44}


def application_version(logon: Message) -> int:
    """FIXT.1.1 can carry the application messages of an older version."""
    session, named = SESSION_VERSIONS[logon[8]], logon.get(1137, "")
    return session if session < 50 else _APPL_VER_IDS.get(named) or SESSION_VERSIONS.get(named, 50)
