//! Small networks with everything that makes routing awkward.

use flash_proto::{Amount, Rules};
use rand::{Rng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{ms, network, routed_by, schemes_under};
use crate::Experiment;

/// From a millionth up to `most` units, with every decimal in use.
pub(super) fn amount(rng: &mut ChaCha8Rng, most: u64) -> Amount {
    Amount::from_micros(rng.random_range(1..=u128::from(most) * 1_000_000))
}

/// From a mouse to more than one channel carries.
pub(super) fn payment_amount(rng: &mut ChaCha8Rng, rules: Rules) -> Amount {
    let most = *[5, 40, 150].choose(rng).unwrap();
    rules.round_up(amount(rng, most))
}

/// Two different nodes.
pub(super) fn pair(rng: &mut ChaCha8Rng, nodes: usize) -> (usize, usize) {
    let first = rng.random_range(0..nodes);
    (first, (first + rng.random_range(1..nodes)) % nodes)
}

/// A connected network with fees, part limits, and empty, disabled and parallel channels.
pub(super) fn experiment(rng: &mut ChaCha8Rng) -> Experiment {
    experiment_under(rng, None)
}

/// The rules are `flash` or `lightning`, unless they are given.
pub(super) fn experiment_under(rng: &mut ChaCha8Rng, rules: Option<Rules>) -> Experiment {
    let nodes = rng.random_range(3..=7);
    let mut pairs: Vec<_> = (1..nodes).map(|node| (rng.random_range(0..node), node)).collect();
    pairs.extend((0..rng.random_range(1..=nodes)).map(|_| pair(rng, nodes)).collect::<Vec<_>>());
    let drawn = if rng.random_ratio(1, 3) { Rules::Lightning } else { Rules::Flash };
    let rules = rules.unwrap_or(drawn);
    let mut experiment = routed_by(schemes_under(rules).choose(rng).unwrap(), network(&pairs));
    experiment.routing.rules = rules;
    for channel in &mut experiment.topology.channels {
        channel.latency = Some(ms(rng.random_range(0..=30)));
        for (balance, policy) in channel.balances.iter_mut().zip(&mut channel.policies) {
            *balance = if rng.random_ratio(1, 10) { Amount::ZERO } else { amount(rng, 150) };
            if rng.random() {
                *policy =
                    policy.with_fee(rules.round_up(amount(rng, 1)), rng.random_range(0..50_000));
            }
            policy.min = if rng.random_ratio(1, 8) { amount(rng, 10) } else { Amount::ZERO };
            policy.max = rng.random_ratio(1, 8).then(|| amount(rng, 60));
            policy.enabled = !rng.random_ratio(1, 15);
        }
    }
    experiment.topology.round(rules);
    experiment.seed = rng.random();
    experiment.routing.threshold = amount(rng, 60);
    experiment.routing.elephant_paths = rng.random_range(2..=8);
    experiment.routing.mice_paths = rng.random_range(0..=4);
    experiment.routing.fee_lp = rng.random_ratio(3, 4);
    experiment
}
