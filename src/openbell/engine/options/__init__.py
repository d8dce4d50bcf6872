"""The rules that are particular to options."""
