//! A simulator for multi-agent optimization under communication delay.
