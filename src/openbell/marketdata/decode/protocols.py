"""The decoders by name. Each yields a packet's messages, and raises Malformed where it cannot go on."""

from collections.abc import Callable, Iterator

from openbell.marketdata.decode import nasdaq, pitch, siac
from openbell.marketdata.decode.layout import Record

DECODERS: dict[str, Callable[[bytes], Iterator[Record]]] = {
    "pitch-equities": pitch.equities,
    "pitch-options": pitch.options,
    "pitch-complex": pitch.complex_orders,
    "itch": nasdaq.itch,
    "cqs": siac.cqs,
    "uqdf": nasdaq.uqdf,
    "opra": siac.opra,
}
