//! A scheme for the fault simulation that dispatches, waits, releases and sleeps at random, and
//! breaks no rule.

use flash_proto::{Amount, Cause, PartId};
use flash_routing::{Edge, Failure, Payment, Reply, Scheme, path, search};
use rand::{Rng, seq::IndexedRandom};

use super::{ms, note};

const STEPS: usize = 30;

pub(super) struct Restless;

impl Restless {
    pub(super) const NAME: &str = "restless";
}

impl Scheme for Restless {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let graph = payment.graph();
        let paths = search::shortest_paths(&graph, payment.sender(), payment.receiver(), |_| true);
        let paths: Vec<_> = paths.take(4).collect();
        let mut in_flight: Vec<PartId> = Vec::new();
        let mut held: Vec<PartId> = Vec::new();
        for _ in 0..STEPS {
            let pause = ms(payment.rng().random_range(0..200));
            match payment.rng().random_range(0..10) {
                0..4 => {
                    let path = paths.choose(payment.rng()).ok_or(Failure::NoRoute)?;
                    in_flight.extend(dispatch(payment, path));
                }
                4..8 => {
                    let Some(answer) = payment.next_reply_within(pause).await else { continue };
                    in_flight.retain(|&part| part != answer.part);
                    match answer.reply {
                        Reply::Ack { .. } => held.push(answer.part),
                        Reply::Refused(refused) if refused.cause == Cause::MppTimeout => {
                            note("parts that timed out at the receiver");
                        }
                        _ => {}
                    }
                }
                8 => {
                    if let Some(part) = in_flight.pop() {
                        note("parts released in flight");
                        payment.release(part).await?;
                    } else if let Some(part) = held.pop() {
                        note("held parts released");
                        payment.release(part).await?;
                    }
                }
                _ => payment.sleep(pause).await,
            }
            if payment.held() == payment.amount() {
                if !in_flight.is_empty() {
                    note("payments with spare parts");
                }
                return Ok(());
            }
        }
        Err(Failure::Liquidity)
    }
}

/// Sends about half of the amount, as a spare part if the rules allow that.
fn dispatch(payment: &mut Payment, path: &[Edge]) -> Option<PartId> {
    let graph = payment.graph();
    let rules = graph.rules();
    let half = rules.round_up(Amount::from_micros(payment.amount().micros().div_ceil(2)));
    let missing = if payment.unsent().is_zero() && rules.acknowledges_parts() {
        payment.remaining()
    } else {
        payment.unsent()
    };
    let amount = half.min(missing);
    let is_within_limits =
        payment.parts_left() > 0 && payment.affords(path::fee(&graph, path, amount)?);
    if amount.is_zero() || !is_within_limits {
        return None;
    }
    Some(payment.dispatch(path, amount))
}
