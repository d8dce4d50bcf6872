"""An asyncfix client, on FIX 4.4, that sends an order and prints the reports.

python -m tests.certify.engines.asyncfix_client HOST PORT [SENDER TARGET BEGIN_STRING HEARTBEAT]
"""

import asyncio
import os
import sys
from datetime import UTC, datetime

from asyncfix import AsyncFIXClient, FIXMessage, FMsg, Journaler
from asyncfix.protocol import FIXProtocol44


class Client(AsyncFIXClient):
    async def on_connect(self):
        await self.send_msg(FIXMessage(FMsg.LOGON, {98: 0, 108: self.heartbeat_period}))

    async def on_logon(self, is_healthy):
        now = datetime.now(UTC)
        order = {11: f"A{os.getpid()}-{now:%M%S%f}", 21: 1, 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: 10}
        await self.send_msg(FIXMessage(FMsg.NEWORDERSINGLE, {**order, 60: f"{now:%Y%m%d-%H:%M:%S}"}))

    async def on_message(self, message):
        kind = str(message[35])
        if kind in ("8", "9"):
            print(message, flush=True)
        elif kind not in ("3", "j"):  # the engine passes on a Reject as well
            await self.send_msg(FIXMessage(FMsg.BUSINESSMESSAGEREJECT, {45: message[34], 372: kind, 380: 3}))


async def main(host, port, sender="CLIENT1", target="OPENBELL", version="FIX.4.4", interval="30"):
    assert version == FIXProtocol44.beginstring, "asyncfix speaks only FIX 4.4"
    client = Client(FIXProtocol44(), sender, target, Journaler(), host, int(port), int(interval))
    await client.connect()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
