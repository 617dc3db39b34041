//! Carries the scheduler's payments to simulated nodes, and their answers back.

use std::time::Duration;

use flash_node::{Status, Ticket};

use crate::{
    Error, Experiment, feasible,
    scheduler::{Action, Scheduler},
    world::{Notice, World},
};

pub(crate) struct Client<'a> {
    experiment: &'a Experiment,
    pub(crate) scheduler: Scheduler<'a>,
    /// When each payment that has started was first accepted.
    accepted: Vec<Option<Duration>>,
    /// The payments before this index have been tested for feasibility.
    first_untested: usize,
}

impl<'a> Client<'a> {
    pub(crate) fn new(experiment: &'a Experiment, reply_timeout: Duration) -> Self {
        let accepted = vec![None; experiment.workload.len()];
        let scheduler = Scheduler::new(experiment, reply_timeout);
        Self { experiment, scheduler, accepted, first_untested: 0 }
    }

    /// Takes what the nodes have said, and does what is due.
    pub(crate) fn serve(&mut self, world: &mut World) -> Result<(), Error> {
        while let Some(notice) = world.next_notice() {
            match notice {
                Notice::Answer(Ticket(index), answer)
                    if answer.payment.status == Status::Pending =>
                {
                    self.send(world, index as usize, Some(answer.payment.id))?;
                }
                Notice::Answer(Ticket(index), answer) => {
                    let accepted = self.accepted[index as usize].unwrap_or_default();
                    self.scheduler.finish(index as usize, *answer, accepted);
                }
                Notice::Restarted(node) => self.scheduler.restarted(node),
                Notice::Alarm => self.scheduler.retry_deferred(),
                Notice::Due => {}
            }
        }
        loop {
            let action = self.scheduler.next_action(world.now());
            // Before the action, which may hold funds or take a node down.
            self.test_feasibility(world);
            match action {
                Some(Action::Send(index)) => self.send(world, index, None)?,
                Some(Action::SetOnline(node, is_online)) => world.set_online(node, is_online),
                None => break,
            }
        }
        if self.scheduler.has_deferred() {
            world.set_alarm(world.reply_timeout());
        }
        if let Some(time) = self.scheduler.next_time() {
            world.notify_at(time);
        }
        Ok(())
    }

    /// Tests the payments that have just started, also those that their sender cannot take now.
    fn test_feasibility(&mut self, world: &World) {
        if !self.experiment.feasible {
            return;
        }
        for index in self.first_untested..self.scheduler.started() {
            let transfer = self.experiment.workload[index];
            let spendable = |edge| world.spendable(edge);
            let is_feasible = feasible::flow_exists(&world.blueprint.graph, transfer, spendable);
            self.scheduler.set_feasible(index, is_feasible);
        }
        self.first_untested = self.scheduler.started();
    }

    fn send(&mut self, world: &mut World, index: usize, id: Option<String>) -> Result<(), Error> {
        let mut payment = self.experiment.request(index);
        payment.id = id.or_else(|| self.experiment.chaos.then(|| index.to_string()));
        let sender = self.experiment.workload[index].sender.index();
        match world.pay(sender, Ticket(index as u64), payment) {
            None => {}
            Some(Ok(())) => self.accepted[index] = self.accepted[index].or(Some(world.now())),
            Some(Err(flash_node::Error::TooManyPayments)) => self.scheduler.defer(index),
            Some(Err(refusal)) => return Err(Error::Refused(index, refusal)),
        }
        Ok(())
    }
}
