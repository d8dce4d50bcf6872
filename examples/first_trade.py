"""A first trade: CLIENT1 offers 100 AAPL, and CLIENT2 buys them. Start the venue first, with `make run`."""

import argparse
import socket
import sys
import time

import simplefix

BUY, SELL = "1", "2"


class Session:
    """Just enough FIX 4.2 for a short conversation: it sends no heartbeats and asks for no resends."""

    def __init__(self, host, port, comp_id):
        self.comp_id, self.next_seq = comp_id, 1
        self.sock = socket.create_connection((host, port), timeout=10)
        self.parser = simplefix.FixParser()
        self.send("A", {98: 0, 108: 30, 141: "Y"})  # 141=Y starts both sides' sequence numbers from 1
        self.receive("A")

    def send(self, msg_type, fields):
        message = simplefix.FixMessage()
        for tag, value in {8: "FIX.4.2", 35: msg_type, 49: self.comp_id, 56: "OPENBELL", 34: self.next_seq}.items():
            message.append_pair(tag, value)
        message.append_utc_timestamp(52)
        for tag, value in fields.items():
            message.append_pair(tag, value)
        self.sock.sendall(message.encode())
        self.next_seq += 1

    def receive(self, msg_type):
        """The next message of this type, as text by tag. A refusal ends the script with the venue's reason."""
        while True:
            while (message := self.parser.get_message()) is None:
                if not (data := self.sock.recv(4096)):
                    sys.exit(f"{self.comp_id}: the venue closed the connection; its log says why")
                self.parser.append_buffer(data)
            fields = {int(tag): value.decode("latin1") for tag, value in message.pairs}
            if fields[35] == msg_type and fields.get(150) != "8":
                return fields
            if fields[35] in ("3", "5", "8", "j"):
                sys.exit(f"{self.comp_id}: refused: {fields.get(58)}")

    def order(self, side, symbol):
        self.cl_ord_id = str(time.time_ns())
        self.send("D", {11: self.cl_ord_id, 55: symbol, 54: side, 38: 100, 40: 2, 44: "187.50"})
        self.print_report()

    def print_report(self):
        while (report := self.receive("8"))[11] != self.cl_ord_id:
            pass  # news of an order from an earlier run
        if report[150] == "0":
            verb = "buy" if report[54] == BUY else "sell"
            print(f"{self.comp_id} accepted: {verb} {report[38]} {report[55]} at {report[44]}")
        elif report[150] in ("1", "2"):
            verb = "bought" if report[54] == BUY else "sold"
            print(f"{self.comp_id} filled: {verb} {report[32]} {report[55]} at {report[31]}")
        else:
            sys.exit(f"{self.comp_id}: not filled: {report.get(58)}")

    def log_out(self):
        self.send("5", {})
        while self.sock.recv(4096):
            pass  # the venue answers and then closes the connection
        self.sock.close()


def trade(host, port, symbol):
    seller, buyer = Session(host, port, "CLIENT1"), Session(host, port, "CLIENT2")
    seller.order(SELL, symbol)
    buyer.order(BUY, symbol)
    for session in (buyer, seller):
        session.print_report()
        session.log_out()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--symbol", default="AAPL")
    options = parser.parse_args()
    try:
        trade(options.host, options.port, options.symbol)
    except TimeoutError:
        sys.exit("no answer in 10 seconds; an order that was already in the book may have taken the trade")
    except OSError as error:
        sys.exit(f"{options.host}:{options.port}: {error.strerror}. Is the venue running? `make run` starts it.")
