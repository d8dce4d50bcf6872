"""The gateway in this process: a real journal, but no sockets, and a clock that the test moves."""

import time
from datetime import UTC, datetime, timedelta
from functools import partial

import msgspec

from openbell.config.tables import Config
from openbell.engine.lifecycle.editions import LATEST_EDITION
from openbell.engine.vocabulary.commands import SetRules
from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.gateway.codec.framer import FRAMED, Framer
from openbell.gateway.gateway import Gateway as FixGateway
from openbell.gateway.session.resend import resent
from openbell.journal.recovery import recover
from openbell.journal.segments import SEGMENT_BYTES, FileJournal
from openbell.journal.snapshots import write_snapshot
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook
from openbell.venue.day.startup import session_commands
from openbell.venue.day.trading_day import TradingDay
from openbell.venue.sequencer import Sequencer
from openbell.wall_clock import WallClock
from tests.support.client import Client
from tests.support.standard import FOLDER, check_standard

VERSIONS = ["FIX.4.2", "FIX.4.4"]
FIXT_VERSIONS = ["FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2"]
TABLES = {
    "session": [{"comp_id": "CLIENT1"}, {"comp_id": "CLIENT2"}],
    "equity": [{"symbol": "AAPL"}, {"symbol": "MSFT"}],
}
CALL, PUT = "XYZ980117C00100000", "XYZ980117P00100000"
OPTIONS = {
    "session": [{"comp_id": "CLIENT1", "appointments": ["XYZ"]}, {"comp_id": "CLIENT2"}],
    "option_class": [{"root": "XYZ", "series": [CALL, PUT]}],
}


def buy(cl_ord_id, quantity=100, price="10", symbol="AAPL", side=1):
    return f"11={cl_ord_id}|55={symbol}|54={side}|38={quantity}|40=2|44={price}"


def sell(cl_ord_id, quantity=100, price="10", symbol="AAPL"):
    return buy(cl_ord_id, quantity, price, symbol, 2)


def quote(bid, ask, size=10, symbol=CALL):
    return f"117=Q|301=2|296=1|302=1|311=XYZ|295=1|299=E|55={symbol}|132={bid}|133={ask}|134={size}|135={size}"


def entries(answer, first_tag):
    """The entries of the repeating group that ends a message, each a dict by tag."""
    found = []
    for tag, _, value in (field.partition("=") for field in answer.raw.decode("latin1").split("\x01")[:-2]):
        found += [{}] * (int(tag) == first_tag)
        if found:
            found[-1][int(tag)] = value
    return found


def stamp(seconds_from_now=0):
    return (datetime.now(UTC) + timedelta(seconds=seconds_from_now)).strftime("%Y%m%d-%H:%M:%S")


class Gateway:
    def __init__(self, folder, segment_bytes=SEGMENT_BYTES, **tables):
        self.folder, self._segment_bytes, self._tables = folder, segment_bytes, TABLES
        self.feed_book = PitchBook()
        self.journal = None
        self.restart(**tables)

    def restart(self, **tables):
        """As after kill -9: only the data folder is left."""
        if self.journal is not None:
            self.journal.close()
        self._tables = self._tables | tables
        config = msgspec.convert(self._tables, Config)
        self.recovery = recover(self.folder)
        state = self.recovery.state
        self.engine = state.engine
        self.clock = WallClock()
        self.clock.set(time.time_ns(), SECOND_NS)
        self.journal = FileJournal(self.folder, self.recovery.end, False, self._segment_bytes)
        encoders = [PitchEncoder(1 + feed, state.feed_sequences[feed], config.feed.mtu, feed) for feed in Feed]
        make_gateway = partial(FixGateway, config, lambda event, time_ns: None)
        self.sequencer = Sequencer(state, self.journal, encoders, self.clock, False, self, set(), make_gateway)
        fix = self.sequencer.handler
        self.refusals, self.pool, self.acceptor = fix.refusals, fix.pool, fix.acceptor
        if self.engine.context.rules.edition != LATEST_EDITION:
            self.sequencer.submit_first(SetRules(LATEST_EDITION))
        self.sequencer.publish_image()
        self.submit(*session_commands(config, state.engine))
        TradingDay(config, self.sequencer, self.acceptor.end_day).start()
        self.sequencer.commit()

    def batch_opened(self):
        pass

    def batch_released(self, packets):
        for packet in packets[Feed.EQUITIES]:
            self.feed_book.apply_packet(packet)

    def fail(self, why, error):
        raise error

    def submit(self, *commands):
        for command in commands:
            self.sequencer.submit(command)
        self.sequencer.commit()

    def snapshot(self):
        return write_snapshot(self.folder, self.sequencer.state, self.journal.end)

    def wait(self, seconds):
        """Only the monotonic clock moves, so that the clients' SendingTime stays good."""
        self.clock.set(self.clock.now_ns, self.clock.monotonic_ns + round(seconds * SECOND_NS))
        for session in self.acceptor.sessions.values():
            if session.is_connected():
                session.tick()
        self.sequencer.commit()

    def connect(self, sender="CLIENT1", version="FIX.4.2", seq=1, target="OPENBELL"):
        return DirectClient(Wire(self), sender, target, version, seq)

    def client(self, sender="CLIENT1", version="FIX.4.2", standard=True):
        client = self.connect(sender, version)
        client.standard = standard
        client.log_on("141=Y")
        return client

    def shown(self, symbol="AAPL"):
        """The bids and the asks as (price, quantity), as a listener to the feed has them."""
        return tuple([row[1:] for row in side] for side in self.feed_book.orders(symbol))


class Wire:
    """A connection to the gateway, and a socket to the client."""

    host = peer = "test"

    def postpone(self, logon, wait_ns, judge):
        self.waited_ns = wait_ns
        judge(self, logon)

    def certificate_names(self):
        return {"test"}

    def adopt(self, session, logon):
        self.session = session

    def __init__(self, gateway):
        self.gateway, self.session, self.output, self.hung_up = gateway, None, b"", False
        self._framer = Framer(gateway.pool.config.max_message_bytes)

    def send(self, data):
        assert not self.hung_up
        self.output += data

    def resend(self, outbox, first_seq, last_seq):
        self.send(b"".join(resent(outbox, outbox.state.history, self.gateway.pool.read_sent, first_seq, last_seq)))

    def hang_up(self):
        self.hung_up = True

    def sendall(self, data, commit=True):
        message = self.gateway.pool.message
        self._framer.feed(data)
        if self.session is None and not self.hung_up and self._framer.next(message) == FRAMED:
            self.gateway.acceptor._greet(self, message)
        if self.session is not None:
            self.session.receive(self, self._framer, message)
        if commit:
            self.gateway.sequencer.commit()

    def recv(self, _):
        assert self.output or self.hung_up, "the venue has sent nothing more"
        data, self.output = self.output, b""
        return data

    def close(self):
        if self.session is not None and self.session.outbox.link is self:
            self.session.disconnect("the connection was lost")
            self.gateway.sequencer.commit()


class DirectClient(Client):
    """Holds every message that it gets to the standard dictionary, unless `standard` is turned off."""

    standard = True

    def __init__(self, wire, sender, target, version, seq):
        self.sock, self.sender, self.target, self.version, self.seq = wire, sender, target, version, seq
        self._buffer = b""

    def receive(self):
        answer = super().receive()
        if answer is not None and self.standard and FOLDER.exists():
            check_standard(answer.raw)
        return answer

    def rest(self):
        answers = []
        while self._buffer or self.sock.output:
            answers.append(self.receive())
        return answers

    def expect_only(self, *wanted):
        answers = self.rest()
        assert len(answers) == len(wanted), [answer.raw for answer in answers]
        return [answer.check(fields) for answer, fields in zip(answers, wanted, strict=True)]

    def ask(self, msg_type, fields, *wanted, seq=None):
        """Send a message, and check that exactly these come back."""
        self.send(msg_type, fields, seq)
        return self.expect_only(*wanted)

    def expect_logout(self, text):
        assert text in self.expect("35=5")[58]
        assert self.receive() is None

    def again(self, version=None):
        """A new connection that goes on with the same numbers."""
        return self.sock.gateway.connect(self.sender, version or self.version, self.seq)
