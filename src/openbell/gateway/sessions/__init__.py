"""FIX connections and what is done for them: logon, order entry, market data and routing."""
