//! How slow each link is, as far as the times of a node's own replies have shown.
//!
//! A reply gives the sum of the delays along a path. The difference from the expected sum is divided
//! among the links in proportion to how unsure each estimate is, as in a Kalman filter.

use std::time::Duration;

use flash_proto::Cause;
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, NodeIx, PartReply, Reply};

/// The most links that are remembered. When there are more, all are forgotten.
const LINKS_MAX: usize = 8192;

/// The standard deviation of a link that has not been timed, as a share of the typical delay.
const SPREAD: f64 = 0.8;
/// The same for a link that has been timed often. It is not zero, since a link may change.
const SPREAD_MIN: f64 = 0.1;

/// Where links are quicker than this, in seconds, their differences count for less. They are then
/// mostly the noise of a busy machine.
const NOTICEABLE: f64 = 0.01;

/// Under `bolt`, how many link delays per hop pass until a sender hears that a part is refused, and
/// until it hears that the payment is complete.
const DELAYS_OF_REFUSAL: f64 = 6.0;
const DELAYS_OF_ARRIVAL: f64 = 3.0;

/// A link's delay one way, in seconds.
#[derive(Debug, Clone, Copy)]
struct Estimate {
    mean: f64,
    variance: f64,
}

#[derive(Debug, Default)]
pub(super) struct Delays {
    /// Parallel channels run over one link, and so do a channel's two directions.
    links: FxHashMap<[NodeIx; 2], Estimate>,
    sum_of_means: f64,
}

impl Delays {
    fn typical(&self) -> f64 {
        self.sum_of_means / self.links.len().max(1) as f64
    }

    /// By how many typical links this one is slower than a typical link. It is at least −1.
    #[inline]
    pub(super) fn excess(&self, graph: &Graph, edge: Edge) -> f64 {
        // Only `bolt` times links, and finding a direction's link is slow.
        if self.links.is_empty() {
            return 0.0;
        }
        let Some(estimate) = self.links.get(&link(graph, edge)) else { return 0.0 };
        let typical = self.typical();
        (estimate.mean - typical) / typical.max(NOTICEABLE)
    }

    /// The least that [`Delays::excess`] is for any link.
    pub(super) fn excess_min(&self) -> f64 {
        if self.links.is_empty() { 0.0 } else { -1.0 }
    }

    /// The expected sum of a path's delays, in seconds.
    fn of_path(&self, graph: &Graph, path: &[Edge]) -> f64 {
        let known = |edge| self.links.get(&link(graph, edge)).map(|estimate| estimate.mean);
        path.iter().map(|&edge| known(edge).unwrap_or(self.typical())).sum()
    }

    /// Learns from replies that came together, each with the time since its part was sent.
    pub(super) fn learn(&mut self, graph: &Graph, replies: &[(&PartReply, Duration)]) {
        let mut settled = Vec::new();
        for (PartReply { sent, reply, .. }, time) in replies {
            match reply {
                Reply::Ack { .. } => {
                    settled.push((&sent.path, time.as_secs_f64() / DELAYS_OF_ARRIVAL));
                }
                Reply::Refused(refused) if refused.cause == Cause::Liquidity => {
                    let crossed = sent.path.get(..refused.hop).unwrap_or_default();
                    self.record(graph, crossed, time.as_secs_f64() / DELAYS_OF_REFUSAL);
                }
                _ => {}
            }
        }
        // Only the last part to arrive took all of its time. It is taken to be the one that was
        // expected last.
        let lateness = |&(path, seconds): &(&Vec<_>, f64)| self.of_path(graph, path) - seconds;
        let last = settled.into_iter().max_by(|a, b| lateness(a).total_cmp(&lateness(b)));
        if let Some((path, seconds)) = last {
            self.record(graph, path, seconds);
        }
    }

    /// Takes in that the delays along `path` add up to `seconds`.
    fn record(&mut self, graph: &Graph, path: &[Edge], seconds: f64) {
        if path.is_empty() || seconds <= 0.0 {
            return;
        }
        if self.links.len() + path.len() > LINKS_MAX {
            *self = Self::default();
        }
        let typical =
            if self.links.is_empty() { seconds / path.len() as f64 } else { self.typical() };
        let untimed = Estimate { mean: typical, variance: (SPREAD * typical).powi(2) };
        let estimate_of = |&edge| self.links.get(&link(graph, edge)).copied().unwrap_or(untimed);
        let estimates: Vec<_> = path.iter().map(estimate_of).collect();
        let surprise = seconds - estimates.iter().map(|estimate| estimate.mean).sum::<f64>();
        let variance: f64 = estimates.iter().map(|estimate| estimate.variance).sum();

        for (&edge, old) in path.iter().zip(estimates) {
            let gain = old.variance / variance.max(f64::MIN_POSITIVE);
            let new = Estimate {
                mean: (old.mean + gain * surprise).clamp(0.0, seconds),
                variance: (old.variance * (1.0 - gain)).max((SPREAD_MIN * typical).powi(2)),
            };
            let replaced = self.links.insert(link(graph, edge), new);
            self.sum_of_means += new.mean - replaced.map_or(0.0, |estimate| estimate.mean);
        }
    }
}

fn link(graph: &Graph, edge: Edge) -> [NodeIx; 2] {
    let source = graph.source(edge);
    let target = graph.target(edge);
    [source.min(target), source.max(target)]
}
