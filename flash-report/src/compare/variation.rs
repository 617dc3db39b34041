//! What the seeds of a comparison varied, and so what its intervals cover.
//!
//! An interval treats the runs as independent samples. That holds only for the inputs that each run
//! drew anew: five runs of one file on one network are one sample of both, however they scatter.

use std::{
    collections::BTreeSet,
    fmt::{self, Debug, Write},
    hash::{DefaultHasher, Hasher},
};

use flash_sim::{Experiment, Placement};
use flash_topologies::{Outage, Transfer};
use serde::Serialize;

/// A part of an experiment that a seed may decide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Input {
    Network,
    Balances,
    Fees,
    Latencies,
    Payments,
    StartTimes,
    Outages,
    Removed,
    Mix,
    Agents,
    Faults,
}

impl Input {
    /// In the order of their declaration.
    const ALL: [Self; 11] = [
        Self::Network,
        Self::Balances,
        Self::Fees,
        Self::Latencies,
        Self::Payments,
        Self::StartTimes,
        Self::Outages,
        Self::Removed,
        Self::Mix,
        Self::Agents,
        Self::Faults,
    ];

    fn words(self) -> &'static str {
        match self {
            Self::Network => "the network",
            Self::Balances => "the balances",
            Self::Fees => "the fees",
            Self::Latencies => "the links' delays",
            Self::Payments => "the payments",
            Self::StartTimes => "the start times",
            Self::Outages => "the outages",
            Self::Removed => "which nodes are removed",
            Self::Mix => "which node has which scheme",
            Self::Agents => "which node has which agent",
            Self::Faults => "the faults",
        }
    }

    /// Whether it goes without saying once the network varies.
    fn is_part_of_network(self) -> bool {
        matches!(self, Self::Balances | Self::Fees | Self::Latencies)
    }

    fn fingerprint(self, experiment: &Experiment) -> u64 {
        let names = &experiment.topology.names;
        let channels = experiment.topology.channels.iter();
        // Nodes go by name, since a name's position differs from one drawn network to the next.
        let outage = |outage: &Outage| (&names[outage.node.index()], outage.from, outage.until);
        let payment = |transfer: &Transfer| {
            (&names[transfer.sender.index()], &names[transfer.receiver.index()], transfer.amount)
        };
        let removed_names = experiment.removed.iter().map(|node| &names[node.index()]);
        // An agent on every node involves no choice, whatever the nodes are called.
        let chosen_nodes = |placement: &Placement| {
            let is_chosen = placement.nodes().len() < names.len();
            is_chosen.then(|| hash(placement.nodes().iter().map(|node| &names[node.index()])))
        };
        match self {
            Self::Network => hash(channels.map(|c| c.ends.map(|end| &names[end.index()]))),
            Self::Balances => hash(channels.map(|channel| channel.balances)),
            Self::Fees => hash(channels.map(|c| c.policies.map(|p| (p.base_fee, p.fee_ppm)))),
            Self::Latencies => hash(channels.map(|channel| channel.latency)),
            Self::Payments => hash(experiment.workload.iter().map(payment)),
            Self::StartTimes => hash(&experiment.start_times),
            Self::Outages => hash(experiment.outages.iter().map(outage)),
            Self::Removed => hash(BTreeSet::from_iter(removed_names)),
            Self::Mix => hash(&experiment.node_schemes),
            Self::Agents => hash(experiment.agents.iter().map(chosen_nodes)),
            Self::Faults => hash(experiment.chaos.then_some(experiment.seed)),
        }
    }
}

/// Hashes items by their `Debug` text, which all of them have. The result is never stored.
fn hash(items: impl IntoIterator<Item = impl Debug>) -> u64 {
    struct TextHasher(DefaultHasher);

    impl Write for TextHasher {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.write(text.as_bytes());
            Ok(())
        }
    }

    let mut hasher = TextHasher(DefaultHasher::new());
    for item in items {
        let _ = write!(hasher, "{item:?},");
    }
    hasher.0.finish()
}

/// One for each [`Input`] of a round.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fingerprints([u64; Input::ALL.len()]);

impl Fingerprints {
    pub(super) fn of(experiment: &Experiment) -> Self {
        Self(Input::ALL.map(|input| input.fingerprint(experiment)))
    }
}

/// How the inputs differ between the rounds of a comparison.
#[derive(Debug)]
pub(super) struct Variation {
    pub(super) varied: Vec<Input>,
    /// Whether the rounds go round several lists of payments, and so use some more than once.
    reuses_payments: bool,
}

impl Variation {
    pub(super) fn of(rounds: impl ExactSizeIterator<Item = Fingerprints> + Clone) -> Self {
        let distinct = |input: Input| {
            let fingerprints = rounds.clone().map(|round| round.0[input as usize]);
            fingerprints.collect::<BTreeSet<_>>().len()
        };
        let mut varied: Vec<_> = Input::ALL.into_iter().filter(|&i| distinct(i) > 1).collect();
        if varied.contains(&Input::Network) {
            varied.retain(|input| !input.is_part_of_network());
        }
        let reuses_payments = (2..rounds.len()).contains(&distinct(Input::Payments));
        Self { varied, reuses_payments }
    }

    /// Whether the rounds are independent samples of anything.
    pub(super) fn allows_intervals(&self) -> bool {
        !self.varied.is_empty() && !self.reuses_payments
    }

    /// Says what was varied and what follows from that, for more than one round.
    pub(super) fn note(&self) -> String {
        let words: Vec<_> = self.varied.iter().map(|input| input.words()).collect();
        let list = match &words[..] {
            [] => {
                return "Every run has the same inputs: the seeds varied only the schemes' own \
                        random choices. The runs are not independent samples, so no interval is given."
                    .into();
            }
            [only] => (*only).to_owned(),
            [others @ .., last] => format!("{} and {last}", others.join(", ")),
        };
        let is_fixed = |input| !self.varied.contains(&input);
        let caveat = match (is_fixed(Input::Network), is_fixed(Input::Payments)) {
            _ if self.reuses_payments => {
                " Some runs have the same payments and are not independent samples, so no interval \
                 is given."
            }
            (true, true) => " The intervals hold only for this one network and list of payments.",
            (true, false) => " The intervals hold only for this one network.",
            (false, true) => " The intervals hold only for this one list of payments.",
            (false, false) => "",
        };
        format!("The seeds varied {list}.{caveat}")
    }
}
