//! The loop around LDK's router: send every path of a route, score the results, and route the rest.

use std::{cell::RefCell, rc::Rc, time::Duration};

use flash_proto::{Amount, Ask};
use flash_routing::{
    Derived, Edge, Failure, Graph, InFlight, Parameters, Part, Payment, Reply, Scheme,
    SettingsError, Survey, split,
};
use lightning::routing::{
    router::{
        self, DEFAULT_MAX_PATH_COUNT, InFlightHtlcs, Path, PaymentParameters, RouteParameters,
        ScorerAccountingForInFlightHtlcs,
    },
    scoring::{ProbabilisticScoringFeeParameters, ScoreUpdate},
};
use rand::Rng;

use crate::{
    network::{Network, Scale, Silent},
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
    network: Derived<Network>,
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

impl Scheme for Ldk {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let (mut progress, mut reserved) = (Progress::default(), Vec::new());
        let deadline = payment.now() + TIMEOUT;
        for _ in 0..ROUNDS_MAX {
            let (graph, seed) = (payment.graph(), payment.rng().random());
            let (paths, parts) = self.plan(payment, &progress, &seed)?;
            let sent: Vec<_> =
                parts.iter().map(|part| self.in_flight.reserve(&graph, part)).collect();
            let replies = progress.survey.commit(payment, &parts, Ask::Nothing).await;

            let (mut memory, now) = (self.memory.borrow_mut(), payment.now());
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
                progress.held.iter().for_each(|path| scorer.payment_path_successful(path, now));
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
        let (network, memory, in_flight) = Default::default();
        Ok(Self { scale: Scale::new(given.sats_per_unit()?), network, memory, in_flight })
    }

    fn network(&self, payment: &Payment) -> Rc<Network> {
        let graph = payment.graph();
        let fits = |network: &Network| network.scale == self.scale;
        self.network.get_where(&graph, fits, || Network::new(&graph, self.scale))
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
        let Some(paths) = find(paths_max, payment.fee_left()) else {
            // LDK says only that it found no route. These searches tell which limit was in the way.
            return Err(match payment.fee_left() {
                Some(_) if find(paths_max, None).is_some() => Failure::FeeLimit,
                limit
                    if paths_max < DEFAULT_MAX_PATH_COUNT
                        && find(DEFAULT_MAX_PATH_COUNT, limit).is_some() =>
                {
                    Failure::PartLimit
                }
                _ => payment.shortfall(),
            });
        };
        // LDK rounds up to a millisatoshi, and may overpay to meet a minimum. Neither is sent.
        let (graph, mut rest) = (payment.graph(), payment.remaining());
        let exact = |path: Path| {
            let amount =
                graph.rules().round_up(self.scale.amount(path.final_value_msat())).min(rest);
            rest = rest.saturating_sub(amount);
            let part = Part { path: edges(&graph, payment, &path)?, amount };
            (!amount.is_zero()).then_some((path, part))
        };
        let (paths, parts): (Vec<_>, Vec<_>) = paths.into_iter().filter_map(exact).unzip();
        Ok((paths, split::afford(payment, Some(parts).filter(|parts| !parts.is_empty()))?))
    }

    fn find(
        &self,
        payment: &Payment,
        progress: &Progress,
        paths_max: u8,
        fee_limit: Option<Amount>,
        seed: &[u8; 32],
    ) -> Option<Vec<Path>> {
        let (graph, network) = (payment.graph(), self.network(payment));
        let mut terms =
            PaymentParameters::for_keysend(*network.key(payment.receiver()), FINAL_BLOCKS, true);
        terms.max_path_count = paths_max;
        terms.previously_failed_channels.clone_from(&progress.failed);
        if progress.survey.faults() > 0 {
            let edges = (0..graph.channel_count())
                .flat_map(|channel| [0, 1].map(|side| Edge::new(channel, side)));
            let avoided = edges.filter(|&edge| !progress.survey.allows(&graph, edge));
            terms.previously_failed_channels.extend(avoided.map(|edge| edge.channel() as u64));
        }
        let mut request = RouteParameters::from_payment_params_and_value(
            terms,
            self.scale.msat_up(payment.remaining()),
        );
        request.max_total_routing_fee_msat = fee_limit.map(|limit| self.scale.msat_down(limit));

        let funded = |&(edge, _): &(Edge, _)| {
            let balance = payment.balance(edge).filter(|balance| !balance.is_zero())?;
            Some(network.first_hop(&graph, edge, balance))
        };
        let own: Vec<_> = graph.edges(payment.sender()).iter().filter_map(funded).collect();
        let mut in_flight = InFlightHtlcs::new();
        for (edge, amount) in self.in_flight.all() {
            let [source, target] =
                [graph.source(edge), graph.target(edge)].map(|node| network.id(node));
            in_flight.add_inflight_htlc(
                &source,
                &target,
                edge.channel() as u64,
                self.scale.msat_up(amount),
            );
        }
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
}

fn edges(graph: &Graph, payment: &Payment, path: &Path) -> Option<Vec<Edge>> {
    let mut node = payment.sender();
    let step = |hop: &router::RouteHop| {
        let mut sides =
            [0, 1].map(|side| Edge::new(hop.short_channel_id as usize, side)).into_iter();
        let edge = sides.find(|&edge| graph.source(edge) == node)?;
        node = graph.target(edge);
        Some(edge)
    };
    path.hops.iter().map(step).collect()
}
