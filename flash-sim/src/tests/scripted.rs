//! Schemes that a test writes in place, as closures.

use std::rc::Rc;

use flash_proto::Rules;
use flash_routing::{Edge, Failure, NodeIx, Payment, Router, Scheme};

use super::{trial::Trial, without_storage};
use crate::Experiment;

struct Scripted<F>(Rc<F>);

impl<F: AsyncFn(&mut Payment) -> Result<(), Failure> + 'static> Scheme for Scripted<F> {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        (self.0)(payment).await
    }
}

/// A trial in which every node routes by `script`.
pub(super) fn scripted(
    experiment: &Experiment,
    script: impl AsyncFn(&mut Payment) -> Result<(), Failure> + 'static,
) -> Trial<'_> {
    Trial::with_scheme(experiment, routers(script))
}

/// Builds a router for each node. All share the one script.
pub(super) fn routers(
    script: impl AsyncFn(&mut Payment) -> Result<(), Failure> + 'static,
) -> impl Fn() -> Router {
    let script = Rc::new(script);
    move || Router::new(Scripted(Rc::clone(&script)))
}

/// Without storage, so that a payment's delay is that of the links alone: 10 ms each.
pub(super) fn under(rules: Rules, experiment: Experiment) -> Experiment {
    let mut experiment = without_storage(experiment);
    experiment.routing.rules = rules;
    experiment
}

/// The path from the sender through these nodes.
pub(super) fn via(payment: &Payment, nodes: &[usize]) -> Vec<Edge> {
    let graph = payment.graph();
    let mut reached = payment.sender();
    let mut path = Vec::new();
    for next in nodes.iter().copied().map(NodeIx::new) {
        let (edge, _) = graph.edges(reached).iter().find(|&&(_, to)| to == next).unwrap();
        path.push(*edge);
        reached = next;
    }
    path
}

/// Reads replies until no part is in flight, and returns as a scheme should.
pub(super) async fn finish(payment: &mut Payment) -> Result<(), Failure> {
    while payment.next_reply().await.is_some() {}
    if payment.remaining().is_zero() { Ok(()) } else { Err(Failure::Liquidity) }
}
