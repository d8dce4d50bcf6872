"""A stock's day: extended hours, and its opening, closing and reopening auctions (rules A1 to A4)."""
