"""How each FIX dialect spells requests and reports."""
