"""History in one form, whatever file it came from. Journals store these rows, so the layout and the kinds never change.

A row is little-endian: time, order, other and price in 8 bytes each, shares in 4, the stock's number in 2, then a
byte each for the kind and the side.
"""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le, write_u16_le, write_u32_le
from mypy_extensions import i64

ROW_BYTES: Final = 40
ORDER_AT: Final = 8
OTHER_AT: Final = 16
PRICE_AT: Final = 24
SHARES_AT: Final = 32
STOCK_AT: Final = 36
KIND_AT: Final = 38
SIDE_AT: Final = 39

ADD: Final = 1
REDUCE: Final = 2
DELETE: Final = 3
EXECUTE: Final = 4  # at the order's own price, unless the row has one
HIDDEN: Final = 5
CROSS: Final = 6
STATUS: Final = 7  # `shares` is the halt and `other` the short sale restriction: each ON, OFF or zero for no news
REPLACE: Final = 8  # `other` is the new order, which may have the old one's ID. With a side, the old need not be known
AMEND: Final = 9  # a REPLACE that keeps its place if it has the same price and no more shares
EXECUTE_LEAVING: Final = 10  # an EXECUTE after which the order shows `other` shares
CLEAR: Final = 11

BUY: Final = 1
SELL: Final = 2
ON: Final = 1
OFF: Final = 2


@final
class RowWriter:
    def __init__(self) -> None:
        self._rows = BytesWriter()

    def put(
        self, time_ns: i64, kind: i64, stock: int, order: i64, side: i64, shares: int, price: i64, other: i64
    ) -> None:
        rows = self._rows
        write_i64_le(rows, time_ns)
        write_i64_le(rows, order)
        write_i64_le(rows, other)
        write_i64_le(rows, price)
        write_u32_le(rows, shares)
        write_u16_le(rows, stock)
        rows.append(kind)
        rows.append(side)

    def take(self) -> bytes:
        rows = self._rows.getvalue()
        self._rows.truncate(0)
        return rows
