"""What to call a venue that is seen on a SIP."""

from string import ascii_uppercase

_EQUITIES = (
    "A=NYSE-AMERICAN B=BX C=NYSE-NATIONAL D=ADF F=TXSE G=24X H=PEARL I=ISE J=EDGA K=EDGX L=LTSE M=NYSE-TEXAS N=NYSE "
    "P=ARCA T=NASDAQ U=MEMX V=IEX W=CBSX X=PSX Y=BYX Z=BZX"
)
_OPTIONS = (
    "A=NYSE-AMERICAN-OPTIONS B=BOX C=CBOE D=EMERALD E=EDGX-OPTIONS G=MX2 H=GEMX I=ISE-OPTIONS J=MRX M=MIAX "
    "N=ARCA-OPTIONS P=PEARL-OPTIONS Q=NASDAQ-OPTIONS S=SAPPHIRE T=BX-OPTIONS U=MEMX-OPTIONS V=IEX-OPTIONS W=C2 "
    "X=PHLX Z=BZX-OPTIONS"
)


def equity_names(configured: dict[str, str], own_id: str) -> dict[str, str]:
    # Q is Nasdaq's other letter, and S and E are the two SIPs themselves.
    return _names(_EQUITIES, "SIP", configured, own_id, "QSE")


def option_names(configured: dict[str, str], own_id: str) -> dict[str, str]:
    return _names(_OPTIONS, "OPRA", configured, own_id, "O")


def _names(usual: str, prefix: str, configured: dict[str, str], own_id: str, reserved: str) -> dict[str, str]:
    """Names by participant ID. A usual name that the configuration gave to another ID is not used twice."""
    names = dict(entry.split("=") for entry in usual.split() if entry[2:] not in configured.values())
    names = {letter: names.get(letter, f"{prefix}-{letter}") for letter in ascii_uppercase if letter not in reserved}
    return {letter: name for letter, name in (names | configured).items() if letter != own_id}
