"""An asyncfix client that checks each message against a dictionary. test_engines.py describes how it is driven."""

import asyncio
import json
import sys
from datetime import UTC, datetime

from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, FMsg, Journaler
from asyncfix.protocol import FIXProtocol44, FIXSchema


class Trader(AsyncFIXClient):
    def __init__(self, schema, *args):
        super().__init__(FIXProtocol44(), *args)
        self.schema = schema

    async def on_connect(self):
        await self.send_msg(FIXMessage(FMsg.LOGON, {98: 0, 108: self.heartbeat_period}))

    async def on_logon(self, is_healthy):
        print(json.dumps({"MsgType": "A"}), flush=True)

    async def on_message(self, message):
        self.schema.validate(message)
        print(json.dumps({self.schema[tag].name: str(value) for tag, value in message.items()}), flush=True)

    async def request(self, msg_type, fields):
        fields["TransactTime"] = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
        message = FIXMessage(msg_type, {self.schema[name].tag: value for name, value in fields.items()})
        self.schema.validate(message)
        await self.send_msg(message)


async def main(port, sender, _, dictionary, folder):
    journal = Journaler(f"{folder}/asyncfix.db")
    trader = Trader(FIXSchema(dictionary), sender, "OPENBELL", journal, "127.0.0.1", int(port))
    await trader.connect()
    while line := await asyncio.to_thread(sys.stdin.readline):
        await trader.request(*json.loads(line))
    await trader.disconnect(ConnectionState.DISCONNECTED_BROKEN_CONN)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
