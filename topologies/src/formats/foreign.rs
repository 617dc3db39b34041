//! Other programs' text files that look like a known format and are not. Each is refused by name,
//! with what to give instead. Binary ones are refused before they are decoded, in `text::binary`.

use super::json::Object;
use crate::{
    Error, ErrorKind,
    text::{
        binary::EXPORT_GRAPH,
        head::{Head, has_numbers},
        layout::Layout,
    },
};

/// A key that only the channels in one command's output have, and what that output is.
const CHANNEL_LISTS: [(&str, &str); 5] = [
    ("our_amount_msat", LISTFUNDS),
    ("peer_id", "Core Lightning's `listpeerchannels`, which has only one node's channels"),
    ("remote_pubkey", "`lncli listchannels`, which has only one node's channels"),
    ("fee_proportional_millionths", "Eclair's `allupdates`, which names no nodes"),
    ("a", "Eclair's `allchannels`, which has no capacities or fees"),
];
const LISTFUNDS: &str = "Core Lightning's `listfunds`, which has only one node's channels";

/// Refuses the output of a Lightning node's command that does not describe the network. `top` is
/// the outermost object, if there is one, and `channel` the first item of its list of channels.
pub(super) fn check_json(
    top: Option<&Object<'_>>,
    channel: Option<&Object<'_>>,
) -> Result<(), Error> {
    // Every format that is read names the ends of a channel by one of these.
    let has_ends = |channel: &&Object<'_>| {
        ["source", "node1_pub", "node_1"].iter().any(|key| channel.has(key))
    };
    if channel.as_ref().is_some_and(has_ends) {
        return Ok(());
    }
    let has_outputs = top.is_some_and(|top| top.has("outputs") && top.has("channels"));
    let list =
        CHANNEL_LISTS.iter().find(|(key, _)| channel.is_some_and(|channel| channel.has(key)));
    let what = match list {
        _ if has_outputs => LISTFUNDS,
        Some(&(_, what)) => what,
        None => return Ok(()),
    };
    Err(Error::invalid(format!("this is the output of {what}: {EXPORT_GRAPH}")))
}

/// Refuses GTNA's adjacency list, whose rows `0:1;2` would pass for edges between `0:1` and `2`.
pub(super) fn check_gtna(head: &Head<'_>) -> Result<(), Error> {
    let is_id = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_adjacency = |line: &&str| {
        line.split_once(':').is_some_and(|(node, neighbours)| {
            is_id(node) && neighbours.split_terminator(';').all(is_id)
        })
    };
    let lines: Vec<&str> = head.lines().filter(|line| !line.starts_with('#')).collect();
    let adjacencies = lines.iter().copied().filter(is_adjacency).count();
    // Three lines above the list give its name and its counts of nodes and edges.
    let others = lines.len() - adjacencies;
    if adjacencies == 0 || others > adjacencies.max(3) {
        return Ok(());
    }
    Err(Error::invalid(
        "this is a GTNA adjacency list, which has no capacities: give the _CREDIT_LINKS file that \
         goes with it, or an edge list",
    ))
}

/// Refuses the topology of Spider's simulator, whose first delay would pass for a capacity.
pub(super) fn check_spider(head: &Head<'_>, layout: &Layout) -> Result<(), Error> {
    let rows = head.rows(layout);
    let fitting = rows.iter().filter(|row| row.len() == 6 && has_numbers(row, 4)).count();
    if !layout.header.is_empty() || 2 * fitting <= rows.len() {
        return Ok(());
    }
    let header = ["a", "b", "latency_ms", "latency_back", "balance_ab", "balance_ba"];
    let cause = format!(
        "six columns and no header, as in a topology of Spider's simulator: if they are two ends, \
         two delays and two balances, add the first line {:?}; if the third is a capacity, give \
         --format edge-list",
        header.join(&layout.delimiter.to_char().to_string())
    );
    Err(Error::new(ErrorKind::Ambiguous, cause).at(layout.start.1))
}
