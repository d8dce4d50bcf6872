"""The trading day: the schedule, and keeping the engine in step with it and with the configuration."""
