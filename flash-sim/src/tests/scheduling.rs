//! The scheduler against senders that are busy, slow and forgetful.

use flash_node::PaymentRecord;
use flash_routing::{Class, NodeIx};
use flash_topologies::Transfer;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{HOUR, line, ms, units};
use crate::scheduler::{Action, Scheduler};

#[test]
fn every_payment_finishes_once_and_each_sender_gets_its_own_in_order() {
    for seed in 0..200 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let transfer = |sender| Transfer { sender, receiver: NodeIx::new(3), amount: units(1) };
        let workload: Vec<_> =
            (0..60).map(|_| transfer(NodeIx::new(rng.random_range(0..3)))).collect();
        let (concurrency, room) = (rng.random_range(1..20), rng.random_range(1..5));
        let mut experiment = line(3);
        (experiment.workload, experiment.concurrency) = (workload.clone(), concurrency);
        let mut scheduler = Scheduler::new(&experiment, HOUR);
        let mut senders = [const { Vec::new() }; 3];
        for step in 0.. {
            assert!(step < 10_000, "seed {seed} never ends");
            while let Some(Action::Send(index)) = scheduler.next_action(ms(step)) {
                let taken = &mut senders[workload[index].sender.index()];
                assert!(taken.iter().all(|&earlier| earlier < index), "seed {seed}");
                if taken.len() < room { taken.push(index) } else { scheduler.defer(index) }
            }
            let unfinished = workload.len() - scheduler.finished();
            assert_eq!(scheduler.started() - scheduler.finished(), concurrency.min(unfinished));
            if scheduler.is_done() {
                break;
            }
            let sender = rng.random_range(0..3);
            if rng.random_ratio(1, 10) {
                senders[sender].clear();
                scheduler.restarted(sender);
            } else if !senders[sender].is_empty() {
                let position = rng.random_range(0..senders[sender].len());
                let index = senders[sender].remove(position);
                assert!(scheduler.is_open(index), "seed {seed}");
                let (id, receiver) = (index.to_string(), String::new());
                let record = PaymentRecord::pending(id, receiver, units(1), Class::Mouse);
                scheduler.finish(index, record.into(), ms(step));
            }
        }
        let ids = scheduler.collect().payments.into_iter().map(|record| record.id);
        assert!(ids.eq((0..workload.len()).map(|index| index.to_string())), "seed {seed}");
    }
}
