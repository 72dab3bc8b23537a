//! Latency logs, power grids, templates and traces for saddlesim.
