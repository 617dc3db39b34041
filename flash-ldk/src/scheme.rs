//! The loop around LDK's router: send every path of a route, score the results, and route the rest.

use std::{cell::RefCell, rc::Rc, time::Duration};

use flash_proto::{Amount, Ask};
use flash_routing::{
    Derived, Edge, Failure, Graph, InFlight, Parameters, Part, Payment, Reply, Scheme,
    SettingsError, Survey, split,
};
use lightning::ln::channel_state::ChannelDetails;
use lightning::routing::{
    router::{
        self, DEFAULT_MAX_PATH_COUNT, InFlightHtlcs, Path, PaymentParameters, RouteParameters,
        ScorerAccountingForInFlightHtlcs,
    },
    scoring::{ProbabilisticScoringFeeParameters, ScoreUpdate},
};
use rand::Rng;

use crate::{
    network::{LdkNetwork, Scale, Silent},
    scorer::Memory,
};

/// LDK leaves this to its caller. It is what lnd and xpay allow.
const TIMEOUT: Duration = Duration::from_secs(60);
/// Stands in for the timeout where links take no time.
const ROUNDS_MAX: usize = 200;
/// The receiver's own time-lock delta: BOLT 11's default.
const FINAL_BLOCKS: u32 = 18;

pub(crate) struct Ldk {
    scale: Scale,
    network: Derived<LdkNetwork>,
    memory: RefCell<Memory>,
    in_flight: InFlight,
}

/// What one payment has found so far.
#[derive(Default)]
struct Progress {
    survey: Survey,
    /// LDK does not use these channels again for this payment.
    failed: Vec<u64>,
    held: Vec<Path>,
}

impl Progress {
    /// The channels that have refused a part, and those with a fault in either direction.
    fn channels_to_avoid(&self, graph: &Graph) -> Vec<u64> {
        let mut channels = self.failed.clone();
        if self.survey.faults() == 0 {
            return channels;
        }
        for channel in 0..graph.channel_count() {
            if (0..2).any(|side| !self.survey.allows(graph, Edge::new(channel, side))) {
                channels.push(channel as u64);
            }
        }
        channels
    }
}

impl Scheme for Ldk {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut progress = Progress::default();
        // The parts that have arrived count as in flight until the payment ends.
        let mut reserved = Vec::new();
        let deadline = payment.now() + TIMEOUT;
        for _ in 0..ROUNDS_MAX {
            let graph = payment.graph();
            let seed = payment.rng().random();
            let (paths, parts) = self.plan(payment, &progress, &seed)?;
            let sent: Vec<_> =
                parts.iter().map(|part| self.in_flight.reserve(&graph, part)).collect();
            let replies = progress.survey.commit(payment, &parts, Ask::Nothing).await;

            let now = payment.now();
            let mut memory = self.memory.borrow_mut();
            let scorer = memory.scorer(&self.network(payment), now);
            for ((path, reservation), reply) in paths.into_iter().zip(sent).zip(replies) {
                if reply.is_ack() {
                    progress.held.push(path);
                    reserved.push(reservation);
                } else if let Reply::Refused(refused) = reply
                    && let Some(hop) = path.hops.get(refused.hop)
                {
                    scorer.payment_path_failed(&path, hop.short_channel_id, now);
                    progress.failed.push(hop.short_channel_id);
                }
            }
            if payment.remaining().is_zero() {
                for path in &progress.held {
                    scorer.payment_path_successful(path, now);
                }
                return Ok(());
            }
            if now > deadline {
                break;
            }
        }
        Err(payment.shortfall())
    }
}

impl Ldk {
    pub(crate) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            scale: Scale::new(given.sats_per_unit()?),
            network: Derived::default(),
            memory: RefCell::default(),
            in_flight: InFlight::default(),
        })
    }

    fn network(&self, payment: &Payment) -> Rc<LdkNetwork> {
        let graph = payment.graph();
        let fits = |network: &LdkNetwork| network.scale == self.scale;
        self.network.get_where(&graph, fits, || LdkNetwork::new(&graph, self.scale))
    }

    /// A route for the rest of the payment, as LDK's paths and as parts.
    fn plan(
        &self,
        payment: &Payment,
        progress: &Progress,
        seed: &[u8; 32],
    ) -> Result<(Vec<Path>, Vec<Part>), Failure> {
        let paths_max = payment.parts_left().min(DEFAULT_MAX_PATH_COUNT.into()) as u8;
        let find = |paths_max, fee_limit| self.find(payment, progress, paths_max, fee_limit, seed);
        let fee_limit = payment.fee_left();
        if let Some(route) = find(paths_max, fee_limit) {
            return self.exact_parts(payment, route);
        }
        // LDK says only that it found no route. These searches tell which limit was in the way.
        if fee_limit.is_some() && find(paths_max, None).is_some() {
            return Err(Failure::FeeLimit);
        }
        if paths_max < DEFAULT_MAX_PATH_COUNT && find(DEFAULT_MAX_PATH_COUNT, fee_limit).is_some() {
            return Err(Failure::PartLimit);
        }
        Err(payment.shortfall())
    }

    /// The paths of a route that are needed, and their parts. LDK rounds up to a millisatoshi, and
    /// may overpay to meet a minimum. Neither is sent.
    fn exact_parts(
        &self,
        payment: &Payment,
        route: Vec<Path>,
    ) -> Result<(Vec<Path>, Vec<Part>), Failure> {
        let graph = payment.graph();
        let mut rest = payment.remaining();
        let mut paths = Vec::new();
        let mut parts = Vec::new();
        for path in route {
            let offered = self.scale.amount(path.final_value_msat());
            let amount = graph.rules().round_up(offered).min(rest);
            rest = rest.saturating_sub(amount);
            if !amount.is_zero()
                && let Some(edges) = edges(&graph, payment, &path)
            {
                parts.push(Part { path: edges, amount });
                paths.push(path);
            }
        }
        if parts.is_empty() {
            return Err(payment.shortfall());
        }
        let parts = split::afford(payment, Some(parts))?;
        Ok((paths, parts))
    }

    /// Asks LDK's router for the rest of the payment.
    fn find(
        &self,
        payment: &Payment,
        progress: &Progress,
        paths_max: u8,
        fee_limit: Option<Amount>,
        seed: &[u8; 32],
    ) -> Option<Vec<Path>> {
        let network = self.network(payment);
        let payee = *network.key(payment.receiver());
        let mut terms = PaymentParameters::for_keysend(payee, FINAL_BLOCKS, true);
        terms.max_path_count = paths_max;
        terms.previously_failed_channels = progress.channels_to_avoid(&payment.graph());
        let amount_msat = self.scale.msat_up(payment.remaining());
        let mut request = RouteParameters::from_payment_params_and_value(terms, amount_msat);
        request.max_total_routing_fee_msat = fee_limit.map(|limit| self.scale.msat_down(limit));

        let own = first_hops(payment, &network);
        let in_flight = self.in_flight_htlcs(&payment.graph(), &network);
        let mut memory = self.memory.borrow_mut();
        let scorer = ScorerAccountingForInFlightHtlcs::new(
            &*memory.scorer(&network, payment.now()),
            &in_flight,
        );
        let route = router::find_route(
            network.key(payment.sender()),
            &request,
            &network.graph,
            Some(&own.iter().collect::<Vec<_>>()),
            &Silent,
            &scorer,
            &ProbabilisticScoringFeeParameters::default(),
            seed,
        );
        route.ok().map(|route| route.paths)
    }

    /// What all of this node's open payments have on each channel.
    fn in_flight_htlcs(&self, graph: &Graph, network: &LdkNetwork) -> InFlightHtlcs {
        let mut htlcs = InFlightHtlcs::new();
        for (edge, amount) in self.in_flight.all() {
            let source = network.id(graph.source(edge));
            let target = network.id(graph.target(edge));
            let amount_msat = self.scale.msat_up(amount);
            htlcs.add_inflight_htlc(&source, &target, edge.channel() as u64, amount_msat);
        }
        htlcs
    }
}

/// The sender's own channels that have funds.
fn first_hops(payment: &Payment, network: &LdkNetwork) -> Vec<ChannelDetails> {
    let graph = payment.graph();
    let mut hops = Vec::new();
    for &(edge, _) in graph.edges(payment.sender()) {
        let balance = payment.balance(edge).unwrap_or_default();
        if !balance.is_zero() {
            hops.push(network.first_hop(&graph, edge, balance));
        }
    }
    hops
}

/// The directions of one of LDK's paths, which names only its channels.
fn edges(graph: &Graph, payment: &Payment, path: &Path) -> Option<Vec<Edge>> {
    let mut edges = Vec::new();
    let mut node = payment.sender();
    for hop in &path.hops {
        let sides = [0, 1].map(|side| Edge::new(hop.short_channel_id as usize, side));
        let edge = sides.into_iter().find(|&edge| graph.source(edge) == node)?;
        edges.push(edge);
        node = graph.target(edge);
    }
    Some(edges)
}
