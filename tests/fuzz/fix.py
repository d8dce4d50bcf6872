"""FIX: the framer by itself, and requests all the way to their reports."""

import shutil

from openbell.gateway.codec.framer import FRAMED, GARBLED, Framer
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.validate import validate
from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.fills import fills_in
from openbell.journal.recovery import recover
from tests.gateway.rig import CALL, OPTIONS, PUT, VERSIONS, Gateway, buy, sell
from tests.support.client import SOH, frame

PARTS = "55=XYZ|167=OPT|200=209801|205=17|201=1|202=100"
LEGS = f"555=2|600={CALL}|623=1|624=1|654=L|600=XYZ|608=OP|611=20980117|612=100|623=2|624=2"
SIDES = "552=2|54=1|11=@Y|38=1000|47=C|54=2|11=@Z|38=1000|47=C"
QCC_SIDES = SIDES.replace("@", "@Q")
QUOTES = f"295=2|299=a|55={CALL}|132=1|133=1.2|134=5|135=5|299=b|55={PUT}|132=0.3|133=0.4|134=9|135=9"
# One request a line. An @ becomes a name that has not been used yet.
SCRIPTS = [
    f"D|{buy('@A')}|111=10|1=X\nD|{sell('@B', 40)}|59=3\nG|11=@C|41=@A|44=10.01|38=90\nH|11=@C\nF|11=@D|41=@C",
    f"D|{buy('@A')}|9479=I|110=50|1822=2|7928=DF\nD|11=@B|55=AAPL|54=5|38=9|40=P|18=M|211=0.01\nq|11=@C|530=7",
    "D|11=@A|55=AAPL|54=1|38=9|40=4|44=11|99=10|59=6|126=20980101-00:00:00|354=3|355=a|b|78=1|79=Z|80=9",
    f"i|117=Q|301=2|296=1|302=1|311=XYZ|304=2|{QUOTES}\nD|11=@A|{PARTS}|54=1|38=2|40=2|44=1.2|47=C\nZ|298=3|295=1|55=XYZ",
    f"AB|11=@A|54=1|38=5|40=2|44=-0.5|47=F|{LEGS}\nAC|11=@B|41=@A|44=0.1\nAB|11=@C|54=2|38=5|40=2|44=0|47=C|{LEGS}",
    f"s|548=X|549=4|550=1|{SIDES}|55={CALL}|40=2|44=1.1\ns|548=X|549=6|550=1|{QCC_SIDES}|{PARTS}|40=2|44=1.1|810=9|879=1",
    f"As|548=X|549=2|550=1|{SIDES}|{LEGS}|40=2|44=0.4|9040=2|9044=0.3\nAB|11=@C|54=2|38=5|40=2|44=0.3|47=F|59=9|{LEGS}",
    f"V|262=M|263=1|264=2|265=1|267=2|269=0|269=2|146=2|55=AAPL|{PARTS}\nD|{buy('@A')}\nV|262=M|263=2",
    "x|320=L|559=0|55=XYZ\n1|112=T\n2|7=1|16=0\n4|36=9|123=Y\nA|98=0|108=30|141=Y\nB|148=News\n5",
]
RUNS_PER_VENUE = 100


def play(client, script, name):
    for line in script.replace(b"@", name).split(b"\n")[:8]:
        msg_type, _, fields = line.partition(b"|")
        if not client.sock.hung_up:
            client.send(msg_type.decode("latin1"), fields.replace(b"|", SOH) + SOH * bool(fields))


class Framing:
    """Where a read is cut makes no difference to the messages that are found."""

    def __init__(self, folder):
        self._message = Message()
        lines = [line for script in SCRIPTS for line in script.split("\n")]
        bodies = [f"35={line}|".encode().replace(b"|", SOH) for line in lines]
        self.seeds = [b"\x09" + frame(VERSIONS[index % 2], body) * 2 for index, body in enumerate(bodies)]

    def run(self, data):
        cut, stream = int.from_bytes(data[:1]), data[1:]
        whole = self._frames(stream)
        assert whole == self._frames(stream[:cut], stream[cut:])
        return len(whole) + len(self._frames(frame("FIX.4.4", stream[stream.find(b"35=") :] + SOH)))

    def _frames(self, *reads):
        framer, message, frames = Framer(1 << 16), self._message, []
        for data in reads:
            framer.feed(data)
            while (result := framer.next(message)) in (FRAMED, GARBLED):
                if result == FRAMED:
                    frames.append(message.frame())
                    dictionary = DICTIONARIES.get(message.raw(8))
                    if dictionary is not None and message.msg_type in dictionary.layouts:
                        validate(message, dictionary, dictionary.layouts[message.msg_type])
        return frames


class Requests:
    """The first byte picks the version. Every answer is well formed, and the journal replays."""

    def __init__(self, folder):
        self._folder, self._gateway, self._runs = folder / "venue", None, 0
        self.seeds = [version + script.encode() for script in SCRIPTS for version in (b"2", b"3")]

    def run(self, data):
        self._runs += 1
        gateway, self._gateway = self._gateway or self._new_venue(), None
        try:
            client = gateway.client(version=VERSIONS[int.from_bytes(data[:1]) % 2], standard=False)
            play(client, data[1:], b"%d" % self._runs)
            answers = client.rest()
            client.close()
            if self._runs % RUNS_PER_VENUE:
                self._gateway = gateway
            else:
                assert recover(self._folder).state.engine.context.live_orders == gateway.engine.context.live_orders
                list(fills_in(gateway.journal.payloads()))
        finally:
            if self._gateway is None:
                gateway.journal.close()
        return sum(answer[35] != "3" and answer.get(150) != "8" for answer in answers)

    def _new_venue(self):
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()
        return Gateway(self._folder, **OPTIONS)
