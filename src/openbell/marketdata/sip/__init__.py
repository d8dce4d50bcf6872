"""The consolidated quote feeds: CQS and UQDF for equities, and OPRA for options."""
