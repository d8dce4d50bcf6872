"""A jetblack-fixengine client, which speaks in the dictionary's names. test_engines.py describes how it is driven."""

import asyncio
import json
import sys
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from jetblack_fixengine import FileStore, FIXApplication, InitiatorConfig, start_initiator
from jetblack_fixparser import load_quickfix_protocol

MSG_TYPES = {"D": "NEW_ORDER_SINGLE", "F": "ORDER_CANCEL_REQUEST", "G": "ORDER_CANCEL_REPLACE_REQUEST"}
VALUES = {"Side": {"1": "BUY"}.get, "OrdType": {"2": "LIMIT"}.get, "Price": Decimal, "OrderQty": Decimal}


class Trader(FIXApplication):
    def __init__(self):
        self.engine = None

    async def on_logon(self, message, engine):
        self.engine = engine
        await self.on_application_message(message, engine)

    async def on_logout(self, message, engine):
        pass

    async def on_application_message(self, message, engine):
        print(json.dumps(message, default=str), flush=True)


async def main(port, sender, _, dictionary, folder):
    trader, protocol = Trader(), load_quickfix_protocol(Path(dictionary), is_float_decimal=True)
    config = InitiatorConfig("127.0.0.1", int(port), protocol, sender, "OPENBELL", FileStore(Path(folder)))
    running = asyncio.create_task(start_initiator(trader, config))
    while not running.done() and (line := await asyncio.to_thread(sys.stdin.readline)):
        msg_type, fields = json.loads(line)
        fields = {name: VALUES.get(name, str)(value) for name, value in fields.items()}
        await trader.engine.send_message(MSG_TYPES[msg_type], fields | {"TransactTime": datetime.now(UTC)})


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
