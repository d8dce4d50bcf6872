from openbell import Client

with Client("CLIENT1") as client:  # logs on to 127.0.0.1:9878
    client.send("D", {11: "A1", 55: "AAPL", 54: 1, 38: 100, 40: 1})  # buy 100 at the market
    client.send("D", {11: "A2", 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: "150.005"})  # not a whole cent
    for report in client.drain():
        if report[150] in ("1", "2"):
            print(f"{report[11]} bought {report[32]} at {report[31]}")
        elif report[150] != "0":
            print(f"{report[11]} did not trade: {report[58]}")
