"""The rules that are particular to stocks."""
