"""An order's life in any instrument: checks, queuing, matching, resting and ending."""
