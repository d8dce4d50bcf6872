"""Strategies, and the crosses and auctions that they share with single series."""
