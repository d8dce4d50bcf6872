"""The clients' side of FIX: logon, order entry and market data."""
