"""The events that are told to one party: an order's owner, the router or the operator. See `tape` for the rest."""

from openbell.engine.vocabulary.events.national import *  # noqa: F403
from openbell.engine.vocabulary.events.options import *  # noqa: F403
from openbell.engine.vocabulary.events.orders import *  # noqa: F403
from openbell.engine.vocabulary.events.refusals import *  # noqa: F403
from openbell.engine.vocabulary.events.scripts import *  # noqa: F403
