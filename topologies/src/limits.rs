//! The largest inputs accepted. Past one, the error is of kind [`crate::ErrorKind::Limit`].

use crate::{Error, ErrorKind};

/// The size of a file, after decompression.
pub const FILE_BYTES: u64 = 1 << 30;
/// The depth of nesting in JSON, XML, GML or an edge list's dictionary.
pub const NESTING: usize = 64;
/// The nodes of a network.
pub const NODES: usize = 2_000_000;
/// The channels of a network.
pub const CHANNELS: usize = 5_000_000;
/// The payments of a workload, or the rows of a trace.
pub const PAYMENTS: usize = 20_000_000;
/// The length of a node's name or alias.
pub const NAME_BYTES: usize = 1024;
/// The cells in a row of a table, or the different attributes of a graph.
pub const COLUMNS: usize = 20_000;
/// A link's one-way delay.
pub const LATENCY_MS: u64 = 3_600_000;

/// Refuses to go deeper than [`NESTING`].
pub(crate) fn check_nesting(depth: usize) -> Result<(), Error> {
    check(depth, NESTING, "levels of nesting")
}

/// Refuses more than `limit` of something.
pub(crate) fn check(count: usize, limit: usize, what: &str) -> Result<(), Error> {
    if count <= limit {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Limit, format!("more than the limit of {limit} {what}")))
}
