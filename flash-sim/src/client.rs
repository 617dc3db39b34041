//! Carries the scheduler's payments to simulated nodes, and their answers back.

use std::time::Duration;

use flash_node::{PayAnswer, Status, Ticket};

use crate::{
    Error, Experiment, feasible,
    scheduler::{Action, Scheduler},
    world::{Notice, World},
};

/// The tickets from this one on are a script's. Those below are positions in the workload.
pub(crate) const FIRST_SCRIPT_TICKET: u64 = 1 << 63;

pub(crate) struct Client<'a> {
    experiment: &'a Experiment,
    pub(crate) scheduler: Scheduler<'a>,
    /// When each payment that has started was first accepted.
    accepted: Vec<Option<Duration>>,
    /// The payments before this index have been tested for feasibility.
    first_untested: usize,
    /// The latest answer to a script.
    pub(crate) script_answer: Option<(Ticket, PayAnswer)>,
}

impl<'a> Client<'a> {
    pub(crate) fn new(experiment: &'a Experiment, reply_timeout: Duration) -> Self {
        let accepted = vec![None; experiment.workload.len()];
        let scheduler = Scheduler::new(experiment, reply_timeout);
        Self { experiment, scheduler, accepted, first_untested: 0, script_answer: None }
    }

    /// Takes what the nodes have said, and does what is due.
    pub(crate) fn serve(&mut self, world: &mut World) -> Result<(), Error> {
        while let Some(notice) = world.next_notice() {
            match notice {
                Notice::Answer(ticket, answer) if ticket.0 >= FIRST_SCRIPT_TICKET => {
                    self.script_answer = Some((ticket, *answer));
                }
                Notice::Answer(Ticket(index), answer) => {
                    self.take_answer(world, index as usize, *answer)?;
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

    fn take_answer(
        &mut self,
        world: &mut World,
        index: usize,
        answer: PayAnswer,
    ) -> Result<(), Error> {
        if answer.payment.status == Status::Pending {
            // To repeat its id is to wait for it again.
            return self.send(world, index, Some(answer.payment.id));
        }
        let accepted = self.accepted[index].unwrap_or_default();
        self.scheduler.finish(index, answer, accepted);
        Ok(())
    }

    /// Tests the payments that have just started, also those that their sender cannot take now.
    fn test_feasibility(&mut self, world: &World) {
        if !self.experiment.feasible {
            return;
        }
        for index in self.first_untested..self.scheduler.started() {
            let transfer = self.experiment.workload[index];
            let graph = world.blueprint.published.graph();
            let spendable = |edge| world.spendable(&graph, edge);
            let is_feasible = feasible::flow_exists(&graph, transfer, spendable);
            self.scheduler.set_feasible(index, is_feasible);
        }
        self.first_untested = self.scheduler.started();
    }

    fn send(&mut self, world: &mut World, index: usize, id: Option<String>) -> Result<(), Error> {
        let mut payment = self.experiment.request(index);
        payment.id = id;
        if payment.id.is_none() && self.experiment.chaos {
            // After its sender's crash it is sent again, and must not be paid twice.
            payment.id = Some(index.to_string());
        }
        let sender = self.experiment.workload[index].sender.index();
        match world.pay(sender, Ticket(index as u64), payment) {
            // The sender has crashed. The scheduler offers the payment again when it is back.
            None => {}
            Some(Ok(())) => {
                self.accepted[index].get_or_insert(world.now());
            }
            Some(Err(flash_node::Error::TooManyPayments)) => self.scheduler.defer(index),
            Some(Err(refusal)) => return Err(Error::Refused(index, refusal)),
        }
        Ok(())
    }
}
