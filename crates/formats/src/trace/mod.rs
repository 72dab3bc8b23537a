//! Message traces in JSON Lines: reading, filtering, summing up, comparing and exporting them.
//!
//! Everything here streams. Memory grows with the links and the messages in flight, not with the file.

mod compare;
mod filter;
mod flights;
mod line;
mod perfetto;
mod reader;
mod summary;
mod timeline;
mod waits;

pub use compare::{Comparison, Difference, compare};
pub use filter::Filter;
pub use line::{CLOUD, Event, Kind, Line};
pub use perfetto::PerfettoWriter;
pub use reader::Reader;
pub use summary::{Latency, Link, Summarizer, Summary, Traffic};
pub use timeline::Timeline;
pub use waits::{Wait, Waits};
