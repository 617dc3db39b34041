//! LDK's scorer, kept through changes of the graph and aged by the node's clock.

use std::{rc::Rc, time::Duration};

use lightning::{
    routing::{
        gossip::NetworkGraph,
        scoring::{ProbabilisticScorer, ScoreUpdate},
    },
    util::ser::{ReadableArgs, Writeable},
};

use crate::network::{Network, Silent};

/// How often LDK's background processor lets the scorer forget.
const DECAY_EVERY: Duration = Duration::from_secs(300);

type Graph = Rc<NetworkGraph<&'static Silent>>;
pub(crate) type Scorer = ProbabilisticScorer<Graph, &'static Silent>;

/// Empty until the node's first payment, since most simulated nodes send none.
#[derive(Default)]
pub(crate) struct Memory {
    scorer: Option<(Graph, Scorer)>,
    decayed_at: Duration,
}

impl Memory {
    /// The scorer for `network`, with all that was learned on earlier graphs.
    pub(crate) fn scorer(&mut self, network: &Network, now: Duration) -> &mut Scorer {
        let graph = || Rc::clone(&network.graph);
        let outdated = self.scorer.take_if(|(own, _)| !Rc::ptr_eq(own, &network.graph));
        let (_, scorer) = self.scorer.get_or_insert_with(|| {
            let read = |bytes: Vec<u8>| {
                Scorer::read(&mut &bytes[..], (Default::default(), graph(), &Silent)).ok()
            };
            let moved = outdated.and_then(|(_, scorer)| read(scorer.encode()));
            (graph(), moved.unwrap_or_else(|| Scorer::new(Default::default(), graph(), &Silent)))
        });
        if now >= self.decayed_at + DECAY_EVERY {
            scorer.time_passed(now);
            self.decayed_at = now;
        }
        scorer
    }
}
