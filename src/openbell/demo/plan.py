"""What the venue's process tells the simulation's."""

from msgspec import Struct

MAKERS = ("SIM-MAKER1", "SIM-MAKER2")
TRADERS = ("SIM-TRADER1", "SIM-TRADER2")
PASSWORD_ENV = "OPENBELL_DEMO_PASSWORD"


class AwayPlan(Struct):
    """`listener` is the descriptor of the socket that takes its routed orders."""

    name: str
    sip_id: str = ""
    opra_id: str = ""
    protocol: str = ""
    direct: str = ""
    listener: int = -1


class ClassPlan(Struct):
    underlying: str
    fine_tick: int
    break_point: int
    coarse_tick: int


class Added(Struct, tag=True):
    """A symbol that was listed while the venue ran. Each is a line that follows the plan's."""

    symbol: str
    first_price: int  # or zero
    option_class: ClassPlan | None = None


class Stage(Struct, tag=True):
    """Where the stocks' day has got to, whenever that changes."""

    is_extended: bool = False
    auctions: dict[str, int] = {}  # by symbol, the TimeInForce that joins one


class Plan(Struct):
    seed: int
    rate: float
    comp_id: str
    tls: bool
    classes: dict[str, ClassPlan]
    away: list[AwayPlan]
    sips: dict[str, str]
    host: str = ""
    port: int = 0
