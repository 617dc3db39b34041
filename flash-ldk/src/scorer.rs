//! LDK's scorer, kept through changes of the graph and aged by the node's clock.

use std::{rc::Rc, time::Duration};

use lightning::{
    routing::{
        gossip::NetworkGraph,
        scoring::{ProbabilisticScorer, ScoreUpdate},
    },
    util::ser::{ReadableArgs, Writeable},
};

use crate::network::{LdkNetwork, Silent};

/// How often LDK's background processor lets the scorer forget.
const DECAY_EVERY: Duration = Duration::from_secs(300);

type SharedGraph = Rc<NetworkGraph<&'static Silent>>;
pub(crate) type Scorer = ProbabilisticScorer<SharedGraph, &'static Silent>;

fn empty(graph: &SharedGraph) -> Scorer {
    Scorer::new(Default::default(), Rc::clone(graph), &Silent)
}

/// A scorer cannot be given another graph, except by saving it and reading it back.
fn moved_to(graph: &SharedGraph, scorer: &Scorer) -> Scorer {
    let saved = scorer.encode();
    let arguments = (Default::default(), Rc::clone(graph), &Silent);
    Scorer::read(&mut &saved[..], arguments).unwrap_or_else(|_| empty(graph))
}

/// Empty until the node's first payment, since most simulated nodes send none.
#[derive(Default)]
pub(crate) struct Memory {
    /// The scorer, with the graph that it is tied to.
    scorer: Option<(SharedGraph, Scorer)>,
    decayed_at: Duration,
}

impl Memory {
    /// The scorer for `network`, with all that was learned on earlier graphs.
    pub(crate) fn scorer(&mut self, network: &LdkNetwork, now: Duration) -> &mut Scorer {
        let graph = &network.graph;
        let current = match self.scorer.take() {
            Some((own, scorer)) if Rc::ptr_eq(&own, graph) => scorer,
            Some((_, outdated)) => moved_to(graph, &outdated),
            None => empty(graph),
        };
        let (_, scorer) = self.scorer.insert((Rc::clone(graph), current));
        if now >= self.decayed_at + DECAY_EVERY {
            scorer.time_passed(now);
            self.decayed_at = now;
        }
        scorer
    }
}
