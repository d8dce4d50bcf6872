"""What series and strategies share: allocation, auctions and crosses."""
