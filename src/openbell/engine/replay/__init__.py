"""Books that a day of order-by-order history drives, and how clients' orders fare among its orders."""
