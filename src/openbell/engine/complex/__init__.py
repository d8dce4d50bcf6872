"""Strategies: their legs, books and implied markets."""
