//! lnd's memory: for each directed pair of nodes, what last got through and what last did not.

use std::time::Duration;

use flash_proto::{Amount, Cause};
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, NodeIx, Part, Reply, path};

/// For this long, a failure is not replaced by one at a larger amount.
const RELAX_AFTER: Duration = Duration::from_secs(60);

/// An amount, and when it was tried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Trial {
    pub(super) amount: Amount,
    pub(super) time: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct PairResult {
    pub(super) to: NodeIx,
    pub(super) success: Option<Trial>,
    pub(super) failure: Option<Trial>,
    /// The parallel channel that last carried a part.
    pub(super) channel: Option<Edge>,
}

impl PairResult {
    /// Records a success, and keeps the failure amount above it by at least `unit`.
    fn succeed(&mut self, trial: Trial, unit: Amount) {
        let amount = self.success.map_or(trial.amount, |old| old.amount.max(trial.amount));
        self.success = Some(Trial { amount, ..trial });
        if let Some(failure) = &mut self.failure
            && trial.amount >= failure.amount
        {
            failure.amount = trial.amount.saturating_add(unit);
        }
    }

    /// Records a failure, and keeps the success amount below it by at least `unit`.
    fn fail(&mut self, trial: Trial, unit: Amount) {
        let is_known =
            |old: Trial| trial.amount > old.amount && trial.time < old.time + RELAX_AFTER;
        if self.failure.is_some_and(is_known) {
            return;
        }
        self.failure = Some(trial);
        if let Some(success) = &mut self.success
            && success.amount >= trial.amount
        {
            success.amount = trial.amount.saturating_sub(unit);
        }
    }
}

/// It has at most one entry per pair of neighbours in the graph.
#[derive(Debug, Default)]
pub(super) struct MissionControl(FxHashMap<NodeIx, Vec<PairResult>>);

impl MissionControl {
    /// The results of the pairs that start at `node`.
    pub(super) fn results_from(&self, node: NodeIx) -> &[PairResult] {
        self.0.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The entry for the two ends of `edge`, which is added if there is none.
    fn pair(&mut self, graph: &Graph, edge: Edge) -> &mut PairResult {
        let results = self.0.entry(graph.source(edge)).or_default();
        let to = graph.target(edge);
        let position = results.iter().position(|result| result.to == to).unwrap_or(results.len());
        if position == results.len() {
            results.push(PairResult { to, success: None, failure: None, channel: None });
        }
        &mut results[position]
    }

    /// Every pair that a part passed succeeds, and the one that refused it fails.
    pub(super) fn record(&mut self, graph: &Graph, part: &Part, reply: &Reply, time: Duration) {
        let refused = match reply {
            Reply::Ack { .. } => None,
            Reply::Refused(refused) => Some(refused),
            Reply::Lost => return,
        };
        let unit = graph.rules().unit();
        let hops = path::carried(graph, &part.path, part.amount);
        let passed = refused.map_or(hops.len(), |refused| refused.hop);

        // Nothing is recorded of the first hop: the sender sees its own channels directly.
        for &(edge, amount) in hops.iter().take(passed).skip(1) {
            let pair = self.pair(graph, edge);
            pair.succeed(Trial { amount, time }, unit);
            pair.channel = Some(edge);
        }
        if let Some(refused) = refused
            && refused.hop > 0
            && let Some(&(edge, amount)) = hops.get(refused.hop)
        {
            if refused.cause == Cause::PeerDown {
                // No amount can pass, in either direction.
                let trial = Trial { amount: Amount::ZERO, time };
                self.pair(graph, edge).fail(trial, unit);
                self.pair(graph, edge.reverse()).fail(trial, unit);
            } else {
                self.pair(graph, edge).fail(Trial { amount, time }, unit);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_success_and_a_failure_push_each_other_aside() {
        let mut pair =
            PairResult { to: NodeIx::new(0), success: None, failure: None, channel: None };
        // Whether it got through, the amount, the second, and then the two amounts remembered.
        let steps = [
            (true, 50, 0, (50, 0)),
            (true, 40, 1, (50, 0)),
            (false, 80, 2, (50, 80)),
            (false, 90, 61, (50, 80)),
            (false, 90, 62, (50, 90)),
            (false, 30, 63, (29, 30)),
            (true, 70, 64, (70, 71)),
        ];
        for (is_success, amount, second, expected) in steps {
            let trial =
                Trial { amount: Amount::from_micros(amount), time: Duration::from_secs(second) };
            let unit = Amount::from_micros(1);
            if is_success {
                pair.succeed(trial, unit)
            } else {
                pair.fail(trial, unit)
            }
            let micros = |trial: Option<Trial>| trial.map_or(0, |trial| trial.amount.micros());
            assert_eq!((micros(pair.success), micros(pair.failure)), expected, "at {second} s");
        }
    }
}
