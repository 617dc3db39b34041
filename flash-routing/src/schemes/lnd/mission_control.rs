//! lnd's memory: for each directed pair of nodes, what last got through and what last did not.

use std::time::Duration;

use flash_proto::{Amount, Cause};
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, NodeIx, Part, Refused, path};

/// For this long, a failure is not replaced by one at a larger amount.
const RELAX_AFTER: Duration = Duration::from_secs(60);

/// A pair is forgiven one stale fee in this time.
const SECOND_CHANCE_INTERVAL: Duration = Duration::from_secs(60);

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
pub(super) struct MissionControl {
    results: FxHashMap<NodeIx, Vec<PairResult>>,
    /// When each pair was last forgiven a stale fee.
    second_chances: FxHashMap<[NodeIx; 2], Duration>,
}

impl MissionControl {
    /// The results of the pairs that start at `node`.
    pub(super) fn results_from(&self, node: NodeIx) -> &[PairResult] {
        self.results.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The nodes that have results, in no order.
    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeIx> {
        self.results.keys().copied()
    }

    /// The entry for the two ends of `edge`, which is added if there is none.
    fn pair(&mut self, graph: &Graph, edge: Edge) -> &mut PairResult {
        let results = self.results.entry(graph.source(edge)).or_default();
        let to = graph.target(edge);
        let position = results.iter().position(|result| result.to == to).unwrap_or(results.len());
        if position == results.len() {
            results.push(PairResult { to, success: None, failure: None, channel: None });
        }
        &mut results[position]
    }

    /// Credits the pairs of the first `passed` channels of a part's path.
    pub(super) fn record_passage(
        &mut self,
        graph: &Graph,
        part: &Part,
        passed: usize,
        time: Duration,
    ) {
        let hops = path::carried(graph, &part.path, part.amount);
        // Nothing is recorded of the first hop: the sender sees its own channels directly.
        for &(edge, amount) in hops.iter().take(passed).skip(1) {
            let pair = self.pair(graph, edge);
            pair.succeed(Trial { amount, time }, graph.rules().unit());
            pair.channel = Some(edge);
        }
    }

    /// Fails the pair that is to blame for a refusal, and credits those before it.
    pub(super) fn record_refusal(
        &mut self,
        graph: &Graph,
        part: &Part,
        refused: &Refused,
        time: Duration,
    ) {
        if refused.hop == 0 {
            return;
        }
        let hops = path::carried(graph, &part.path, part.amount);
        let Some(&(edge, amount)) = hops.get(refused.hop) else {
            // The receiver timed the part out, so every pair has carried it.
            self.record_passage(graph, part, hops.len(), time);
            return;
        };
        match refused.cause {
            Cause::StaleFee(_) => {
                if self.grant_second_chance(graph, edge, time) {
                    return;
                }
                // lnd suspects the pair that brought the part there, unless that is its own.
                let blamed = (refused.hop - 1).max(1);
                self.record_passage(graph, part, blamed, time);
                self.fail_both_ways(graph, part.path[blamed], time);
            }
            Cause::PeerDown => {
                self.record_passage(graph, part, refused.hop, time);
                self.fail_both_ways(graph, edge, time);
            }
            _ => {
                self.record_passage(graph, part, refused.hop, time);
                self.pair(graph, edge).fail(Trial { amount, time }, graph.rules().unit());
            }
        }
    }

    /// Whether a pair's stale fee is put down to slow gossip. If so, the next one soon after is not.
    fn grant_second_chance(&mut self, graph: &Graph, edge: Edge, time: Duration) -> bool {
        let ends = [graph.source(edge), graph.target(edge)];
        let last = self.second_chances.get(&ends);
        if last.is_some_and(|&last| time <= last + SECOND_CHANCE_INTERVAL) {
            return false;
        }
        self.second_chances.insert(ends, time);
        true
    }

    /// Records that no amount can pass, in either direction.
    fn fail_both_ways(&mut self, graph: &Graph, edge: Edge, time: Duration) {
        for direction in [edge, edge.reverse()] {
            let trial = Trial { amount: Amount::ZERO, time };
            self.pair(graph, direction).fail(trial, graph.rules().unit());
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
