//! Turns a simulated network that has come to rest into an [`Outcome`].

use std::{mem::take, time::Duration};

use flash_node::PaymentRecord;

use crate::{Outcome, audit, scheduler::Collected, world::World};

pub(super) fn close(mut world: World, collected: Collected, elapsed: Duration) -> Outcome {
    let experiment = world.blueprint.experiment;
    let Collected { mut payments, details, outages } = collected;
    let mut actions = take(&mut world.agent_log.actions);
    let agent_failures = take(&mut world.agent_log.failures);
    if experiment.chaos {
        let stored_by = |node| world.feed(node, |node, _| node.payments(0, usize::MAX).ok())?;
        audit::add_unreported(experiment, &payments, &mut actions, stored_by);
    }
    actions.sort_by_key(|action| action.time_us);

    // The agents' payments moved money too. They join the list only for the audit.
    let workload_count = payments.len();
    let of_agents = actions.iter().filter_map(|action| action.payment.as_deref());
    payments.extend(of_agents.map(PaymentRecord::clone));
    let books = world.into_books();
    let (audit, balances) = audit::check(&experiment.topology, &books, Some(&payments));
    payments.truncate(workload_count);

    let mut outcome = Outcome::new(payments, balances, audit, elapsed);
    if outcome.balances.channels.len() > experiment.topology.channels.len() {
        outcome.channel_ids = audit::channel_ids(&experiment.topology, &books);
    }
    outcome.interrupted = workload_count < experiment.workload.len();
    outcome.outages = outages.map(|effects| effects.with_books(&books));
    outcome.count_waits(&[], &books);
    outcome.details = details;
    outcome.actions = actions;
    outcome.agent_failures = agent_failures;
    outcome
}
