"""The dialect of Cboe's US stock and option exchanges. `tags.py` says what becomes of each tag."""
