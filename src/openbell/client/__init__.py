"""Clients for a venue's FIX and HTTP ports. They import nothing of the venue itself."""
