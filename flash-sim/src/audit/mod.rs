//! Checks that the money in a network adds up.
//!
//! Three accounts of the same money must agree: the balances at the two ends of each channel, each
//! node's running totals, and the senders' records of their payments.

mod channel;
mod network;
mod payments;
mod problems;
#[cfg(test)]
mod tests;
mod unreported;

use flash_node::{ChannelStatus, NodeStatus, PaymentRecord};
use flash_proto::{Amount, ChannelId};
use flash_topologies::Topology;

pub use network::Books;
pub use unreported::add_unreported;

use crate::Audit;
use channel::owned;
use network::ReportedNetwork;
use problems::Problems;

/// Audits a network that is at rest, in time linear in its input, and returns it as it stands.
///
/// `books` has an entry for each founder and newcomer, in any order. `payments` is every payment
/// since the founding, or `None` if some have been forgotten.
///
/// In the network returned, founders and founding channels keep their positions and later ones
/// follow. A channel that is not open has both directions disabled; a declined one is left out.
pub fn check(
    founding: &Topology,
    books: &[Books],
    payments: Option<&[PaymentRecord]>,
) -> (Audit, Topology) {
    let mut problems = Problems::default();
    let network = ReportedNetwork::gather(founding, books, &mut problems);
    for (node, channels) in books {
        check_node(node, channels, &mut problems);
    }
    for channel in &network.channels {
        if let Err(problem) = channel.check() {
            problems.add(format!("{}: {problem}", network.describe(channel)));
        }
    }
    if let Some(payments) = payments {
        payments::check(&network, payments, &mut problems);
    }
    let holds = books.iter().fold(0usize, |sum, (node, _)| sum.saturating_add(node.holds));
    let problems = problems.into_list();
    let audit =
        Audit { ok: problems.is_empty(), channels: network.channels.len(), holds, problems };
    (audit, network.into_topology(founding))
}

/// The id of each channel of the network that [`check`] returns.
pub fn channel_ids(founding: &Topology, books: &[Books]) -> Vec<ChannelId> {
    let network = ReportedNetwork::gather(founding, books, &mut Problems::default());
    network.channels.iter().map(|channel| channel.id).collect()
}

fn check_node(node: &NodeStatus, channels: &[ChannelStatus], problems: &mut Problems) {
    let NodeStatus { name, totals, .. } = node;
    if node.holds > 0 || node.payments_open > 0 {
        problems.add(format!(
            "node {name:?} is not at rest: it has {} holds and {} open payments",
            node.holds, node.payments_open
        ));
    }
    if node.parts_waiting > 0 {
        let count = node.parts_waiting;
        problems
            .add(format!("node {name:?} is not at rest: its agents keep {count} parts waiting"));
    }
    let funded: Amount = channels.iter().map(|side| side.funded).sum();
    let owns: Amount = channels.iter().map(owned).sum();
    let gross: Amount = [funded, totals.received, totals.fees_earned].into_iter().sum();
    if gross.checked_sub(totals.paid) != Some(owns) {
        problems.add(format!(
            "node {name:?} owns {owns}, but put in {funded}, paid {}, received {} and earned {}",
            totals.paid, totals.received, totals.fees_earned
        ));
    }
}
