//! Charts and HTML reports for saddlesim.
