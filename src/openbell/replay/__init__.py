"""A venue whose books are driven by a file of order-by-order history."""
