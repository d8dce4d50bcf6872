"""A venue with a manual clock, one stock, and a class whose series the tests can name."""

CALL, PUT, HIGH_CALL = "XYZ270115C00100000", "XYZ270115P00100000", "XYZ270115C00105000"
LATER_CALL = "XYZ270219C00097500"
TABLES = {
    "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"},
    "session": [{"comp_id": "CLIENT1"}, {"comp_id": "CLIENT2"}, {"comp_id": "MAKER", "appointments": ["XYZ"]}],
    "equity": [{"symbol": symbol} for symbol in ("MSFT", "AAPL", "AMZN", "NVDA")],
    "option_class": [{"root": "XYZ", "series": [LATER_CALL, HIGH_CALL, PUT, CALL]}],
}


def order(name, side, quantity, price, symbol="AAPL"):
    return f"11={name}|55={symbol}|54={side}|38={quantity}|40=2|44={price}"


def trade(client, name, quantity, price, symbol="AAPL"):
    """Returns the trade's ID."""
    client.order(order(f"{name}B", 1, quantity, price, symbol))
    client.order(order(f"{name}S", 2, quantity, price, symbol))
    return client.drain()[0][17][:-1]


def start_auction(client, name="X"):
    sides = f"552=2|54=1|11={name}A|38=10|47=C|54=2|11={name}C|38=10|47=F"
    client.send("s", f"548={name}|549=2|550=1|{sides}|55={HIGH_CALL}|40=2|44=1.10")
    assert [report[150] for report in client.drain()] == ["0", "0"]
