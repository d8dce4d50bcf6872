# mypyc: compile
"""What a session is given to read its requests and write its reports.

Each session has an object of its own, which can hold its settings. This is a base class and not a protocol, so that
mypyc makes its calls native; the module of a subclass must therefore be compiled too.
"""

from abc import abstractmethod
from typing import final

from openbell.engine.vocabulary.commands import Command, DefineStrategy, NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import CancelRejected, QuotesPulled, QuotesTaken, Refusal, Reported
from openbell.gateway.codec.dictionary import Dictionaries, Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.session.outbox import Outbox


@final
class Remark:
    """A request's tags that are not acted on, those of a cancel that disagree with its order, and both in words.

    `unknown` are custom tags that mean nothing here. They are only counted, so with no others the text is empty.
    """

    def __init__(self, ignored: list[int], mismatched: list[int], text: str) -> None:
        self.unknown: list[int] = []
        self.ignored = ignored
        self.mismatched = mismatched
        self.text = text


class Dialect:
    def __init__(
        self, dictionaries: Dictionaries, request_types: frozenset[bytes], never_throttled: frozenset[bytes]
    ) -> None:
        self.dictionaries = dictionaries
        self.request_types = request_types  # the MsgTypes that `read` takes
        self.never_throttled = never_throttled

    def takes_inquiries(self) -> bool:
        """Whether its sessions may ask for market data, listings and statuses, which are answered in standard FIX."""
        return True

    def check_logon(self, logon: Message) -> str:
        """Why a well-formed Logon will not do, or nothing."""
        return ""

    @abstractmethod
    def read(self, session: str, request: Message) -> Command:
        """The dictionary has already passed the request. Raises UnacceptableError."""

    @abstractmethod
    def fit_replace(self, command: ReplaceOrder, request: Message, old: NewOrder) -> None:
        """Settle what `read` could not without the order's terms. Raises UnacceptableError."""

    @abstractmethod
    def review(self, outbox: Outbox, request: Message, terms: NewOrder, filled: int, now_ns: int) -> Remark | None:
        """What an order, a replace or a cancel says in vain. `terms` and `filled` are those of its order."""

    @abstractmethod
    def review_quote(self, outbox: Outbox, request: Message) -> Remark | None:
        """The same for a quote, whose acknowledgement has the remark."""

    @abstractmethod
    def begin_mass_status(self, outbox: Outbox, request: Message, count: int, time_ns: int) -> None:
        """So many status reports follow. If there are none, this says so."""

    @abstractmethod
    def refuse_in_engine(self, session: str, request: Message, text: str) -> Command | None:
        """For an unacceptable request about an order, the command that finds the order and refuses it; or else None."""

    @abstractmethod
    def cl_ord_ids(self, request: Message) -> list[str]:
        """Those that a refused request uses up."""

    @abstractmethod
    def explain(self, refusal: Refusal, dictionary: Dictionary, request: Message | None) -> str:
        """A refusal in words, naming the tag at fault."""

    @abstractmethod
    def execution_report(
        self, outbox: Outbox, event: Reported, time_ns: int, request: Message | None, is_copy: bool
    ) -> None:
        """`request` is the cancel, replace or status request that this answers.

        A copy directly follows its original, which another dialect may have written.
        """

    @abstractmethod
    def cancel_reject(self, outbox: Outbox, event: CancelRejected, time_ns: int, request: Message | None) -> None:
        """Refuse a cancel or a replace."""

    @abstractmethod
    def answer(self, outbox: Outbox, request: Message, count: int, refusal: Refusal | None, time_ns: int) -> None:
        """Answer a request that made no order. `count` is how many it cancelled."""

    @abstractmethod
    def acknowledge_quotes(self, outbox: Outbox, request: Message, event: QuotesTaken) -> list[tuple[str, Refusal]]:
        """Answer the mass quote that was read last. Returns the entries that were refused, by ID."""

    def review_mass_cancel(self, outbox: Outbox, request: Message) -> Remark | None:
        """What a cancel of many orders or quotes says in vain. Its answer has the remark."""
        return None

    def describe_strategy(self, outbox: Outbox, request: Message, command: DefineStrategy, time_ns: int) -> None:
        """The engine has had the command, which `read` made of this request."""

    def announce_pull(self, outbox: Outbox, event: QuotesPulled) -> None:
        """The risk monitor has stopped the firm in a class. A dialect with no bulk quotes has nothing to say."""
