"""The engine's parts, wired together."""

from openbell.engine.additions import Additions
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.editions import LATEST_EDITION
from openbell.engine.lifecycle.market import Market
from openbell.engine.listings import Listings
from openbell.engine.national.answers import RouteAnswers
from openbell.engine.national.market import NationalMarket
from openbell.engine.replay.replay import Replay
from openbell.engine.requests.orders import OrderRequests
from openbell.engine.requests.quotes import QuoteRequests
from openbell.engine.scripts.orders import ScriptedOrders


class EngineState:
    """What a command acts on. `Engine` adds the way in."""

    def __init__(self, edition: int = LATEST_EDITION) -> None:
        self.context = context = Context(edition)
        self.markets: dict[str, Market] = {}
        self.replay: Replay | None = None
        self.additions = Additions()
        self.listings = Listings(context, self.markets)
        self.orders = OrderRequests(context, self.markets, self.listings)
        self.quotes = QuoteRequests(context, self.markets, self.listings.classes, self.orders.risk)
        self.scripted = ScriptedOrders(context, self.markets, self.listings, self.orders)
        self.national = NationalMarket(context, self.markets)
        self.answers = RouteAnswers(
            context, self.markets, self.orders.owners, self.national, self.orders.finish_replace
        )
