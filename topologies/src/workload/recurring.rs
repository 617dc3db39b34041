//! Payments that recur: those to a receiver that their sender has paid before.

use std::collections::{HashMap, HashSet};

use flash_routing::NodeIx;
use rand::{Rng, seq::SliceRandom};

use crate::{Transfer, seed::Stream};

/// The share that recur among the payments after the first `warmup`, which still count as paid
/// before. `None` if there are no such payments.
pub fn recurring_share(workload: &[Transfer], warmup: usize) -> Option<f64> {
    let (earlier, counted) = workload.split_at_checked(warmup)?;
    if counted.is_empty() {
        return None;
    }
    let pair = |payment: &Transfer| (payment.sender, payment.receiver);
    let mut pairs: HashSet<_> = earlier.iter().map(pair).collect();
    let recurring = counted.iter().filter(|payment| !pairs.insert(pair(payment))).count();
    Some(recurring as f64 / counted.len() as f64)
}

/// Whom one sender has paid.
#[derive(Default)]
struct History {
    /// The receiver of each payment.
    receivers: Vec<NodeIx>,
    distinct: HashSet<NodeIx>,
}

/// Changes receivers so that `share` of the payments recur. `choices` gives the nodes that a sender
/// may pay, in ascending order, and may list the sender itself.
///
/// A payment that recurs follows a random earlier payment of its sender. So a receiver that is paid
/// often is paid again more often, and each sender has a few favourites, as in the Ripple trace.
///
/// The share is exact unless it is out of reach: a sender's first payment cannot recur, and once it
/// has paid all of its choices, every payment does.
pub(super) fn redirect<'a>(
    workload: &mut [Transfer],
    share: f64,
    choices: impl Fn(NodeIx) -> &'a [NodeIx],
    seed: u64,
) {
    let mut rng = Stream::Recurring.rng(seed);
    let recurs = choose_recurring(workload, share, &mut rng);
    let mut histories = HashMap::<NodeIx, History>::new();
    for (payment, recurs) in workload.iter_mut().zip(recurs) {
        let sender = payment.sender;
        let History { receivers, distinct } = histories.entry(sender).or_default();
        let choices = choices(sender);
        let others = choices.len() - usize::from(choices.binary_search(&sender).is_ok());
        if recurs {
            payment.receiver = receivers[rng.random_range(0..receivers.len())];
        } else if distinct.len() < others {
            while payment.receiver == sender || distinct.contains(&payment.receiver) {
                payment.receiver = choices[rng.random_range(0..choices.len())];
            }
        }
        receivers.push(payment.receiver);
        distinct.insert(payment.receiver);
    }
}

/// For each payment, whether it is to recur. Those of a smaller share are among those of a larger.
fn choose_recurring(workload: &[Transfer], share: f64, rng: &mut impl Rng) -> Vec<bool> {
    let mut senders = HashSet::new();
    let is_not_senders_first = |&index: &usize| !senders.insert(workload[index].sender);
    let mut candidates: Vec<_> = (0..workload.len()).filter(is_not_senders_first).collect();
    candidates.shuffle(rng);
    candidates.truncate((share * workload.len() as f64).round() as usize);

    let mut recurs = vec![false; workload.len()];
    for index in candidates {
        recurs[index] = true;
    }
    recurs
}
