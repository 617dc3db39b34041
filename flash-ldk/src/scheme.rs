//! What LDK's channel manager does around its router: send every path of a route, score each
//! result, and route again what a refusal leaves unsent.

use std::{cell::RefCell, rc::Rc};

use flash_proto::Amount;
use flash_routing::{
    Derived, Edge, Failure, Graph, InFlight, Parameters, Part, Payment, Refused, Reservation,
    Scheme, SettingsError, Survey,
    schemes::retry::{self, Session},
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

/// The receiver's own time-lock delta: BOLT 11's default.
const FINAL_BLOCKS: u32 = 18;

pub(crate) struct Ldk {
    scale: Scale,
    network: Derived<LdkNetwork>,
    memory: RefCell<Memory>,
    in_flight: InFlight,
}

impl Scheme for Ldk {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        retry::route(payment, LdkSession { scheme: self, failed: Vec::new() }).await
    }
}

struct LdkSession<'a> {
    scheme: &'a Ldk,
    /// The channels that have refused a part. LDK does not use them again for this payment, even
    /// if the cause was a stale fee.
    failed: Vec<u64>,
}

struct Attempt<'a> {
    path: Path,
    _reservation: Reservation<'a>,
}

impl<'a> Session for LdkSession<'a> {
    type Attempt = Attempt<'a>;

    /// LDK limits the paths of one route, but not those of a payment with its retries.
    const HAS_PART_LIMIT: bool = false;

    fn plan(
        &mut self,
        payment: &mut Payment,
        survey: &Survey,
    ) -> Result<Vec<(Part, Attempt<'a>)>, Failure> {
        let graph = payment.graph();
        let seed = payment.rng().random();
        let avoided = self.channels_to_avoid(&graph, survey);
        let route = self.scheme.find_within_limits(payment, &avoided, &seed)?;
        let mut planned = Vec::new();
        for (part, path) in self.scheme.exact_parts(payment, route) {
            let _reservation = self.scheme.in_flight.reserve(&graph, &part);
            planned.push((part, Attempt { path, _reservation }));
        }
        if planned.is_empty() {
            return Err(payment.shortfall());
        }
        Ok(planned)
    }

    fn refused(
        &mut self,
        payment: &Payment,
        _: &Survey,
        _: Part,
        attempt: Attempt<'a>,
        refused: &Refused,
    ) {
        // The receiver's timeout names no channel, and LDK's scorer is not told of it.
        let Some(hop) = attempt.path.hops.get(refused.hop) else { return };
        self.failed.push(hop.short_channel_id);
        let mut memory = self.scheme.memory.borrow_mut();
        let scorer = memory.scorer(&self.scheme.network(payment), payment.now());
        scorer.payment_path_failed(&attempt.path, hop.short_channel_id, payment.now());
    }

    fn settled(&mut self, payment: &Payment, _: Part, attempt: Attempt<'a>) {
        let mut memory = self.scheme.memory.borrow_mut();
        let scorer = memory.scorer(&self.scheme.network(payment), payment.now());
        scorer.payment_path_successful(&attempt.path, payment.now());
    }
}

impl LdkSession<'_> {
    /// The channels that have refused a part, and those with a fault in either direction.
    fn channels_to_avoid(&self, graph: &Graph, survey: &Survey) -> Vec<u64> {
        let mut channels = self.failed.clone();
        if survey.faults() == 0 {
            return channels;
        }
        for channel in 0..graph.channel_count() {
            if (0..2).any(|side| !survey.allows(graph, Edge::new(channel, side))) {
                channels.push(channel as u64);
            }
        }
        channels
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
        let build = |graph: &Graph| LdkNetwork::new(graph, self.scale);
        self.network.get_updated_where(&graph, fits, build, LdkNetwork::update)
    }

    /// A route for what is unsent.
    fn find_within_limits(
        &self,
        payment: &Payment,
        avoided: &[u64],
        seed: &[u8; 32],
    ) -> Result<Vec<Path>, Failure> {
        let paths_max = payment.parts_left().min(DEFAULT_MAX_PATH_COUNT.into()) as u8;
        let find = |paths_max, fee_limit| self.find(payment, avoided, paths_max, fee_limit, seed);
        let fee_limit = payment.fee_left();
        if let Some(route) = find(paths_max, fee_limit) {
            return Ok(route);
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
    fn exact_parts(&self, payment: &Payment, route: Vec<Path>) -> Vec<(Part, Path)> {
        let graph = payment.graph();
        let mut rest = payment.unsent();
        let mut parts = Vec::new();
        for path in route {
            let offered = self.scale.amount(path.final_value_msat());
            let amount = graph.rules().round_up(offered).min(rest);
            rest = rest.saturating_sub(amount);
            if !amount.is_zero()
                && let Some(edges) = edges(&graph, payment, &path)
            {
                parts.push((Part { path: edges, amount }, path));
            }
        }
        parts
    }

    /// Asks LDK's router for what is unsent.
    fn find(
        &self,
        payment: &Payment,
        avoided: &[u64],
        paths_max: u8,
        fee_limit: Option<Amount>,
        seed: &[u8; 32],
    ) -> Option<Vec<Path>> {
        let network = self.network(payment);
        let payee = *network.key(payment.receiver());
        let mut terms = PaymentParameters::for_keysend(payee, FINAL_BLOCKS, true);
        terms.max_path_count = paths_max;
        terms.previously_failed_channels = avoided.to_vec();
        let amount_msat = self.scale.msat_up(payment.unsent());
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
