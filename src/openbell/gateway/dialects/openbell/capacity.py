# mypyc: compile
"""An order's capacity, which any of three tags may give."""

from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import Capacity
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.codes import CAPACITIES
from openbell.gateway.dialects.common.fields import UnacceptableError, read_coded
from openbell.gateway.dialects.openbell.codes import CUSTOMER_OR_FIRM


def read_capacity(message: Message, is_option: bool) -> Capacity:
    """Agency if none is given, which an option order is then refused for."""
    tag = 47 if message.has(47) else 528
    code: int = message.char(tag)
    other: int = message.char(528)
    if is_option and message.has(204):
        other = other if other and other != code else CUSTOMER_OR_FIRM[message.integer(204)]
        if not code:
            return CAPACITIES[other]
    if other and other != code:
        text = f"disagrees with tag {528 if other == message.char(528) else 204}; send only one of them"
        raise UnacceptableError(Reason.BAD_CAPACITY, text, "capacity")
    return read_coded(message, tag, CAPACITIES, Capacity.AGENCY, "capacity")
