//! Carries the scheduler's payments to simulated nodes, and their answers back.

use flash_node::{NewPayment, Status, Ticket};
use flash_topologies::Transfer;

use crate::{
    Error, Experiment,
    scheduler::Scheduler,
    world::{Notice, World},
};

pub(crate) struct Client<'a> {
    experiment: &'a Experiment,
    pub(crate) scheduler: Scheduler<'a>,
}

impl<'a> Client<'a> {
    pub(crate) fn new(experiment: &'a Experiment) -> Result<Self, Error> {
        let Experiment { topology, workload, concurrency, .. } = experiment;
        let is_strange = |t: &Transfer| t.sender.max(t.receiver).index() >= topology.names.len();
        if let Some(index) = workload.iter().position(is_strange) {
            return Err(Error::Stranger(index));
        }
        Ok(Self { experiment, scheduler: Scheduler::new(workload, *concurrency) })
    }

    /// Takes what the nodes have said, and sends the payments that there is room for.
    pub(crate) fn serve(&mut self, world: &mut World) -> Result<(), Error> {
        while let Some(notice) = world.next_notice() {
            match notice {
                Notice::Answer(Ticket(index), answer)
                    if answer.payment.status == Status::Pending =>
                {
                    self.send(world, index as usize, Some(answer.payment.id))?;
                }
                Notice::Answer(Ticket(index), answer) => {
                    self.scheduler.finish(index as usize, answer.payment);
                }
                Notice::Restarted(node) => self.scheduler.restarted(node),
                Notice::Alarm => self.scheduler.retry_deferred(),
            }
        }
        while let Some(index) = self.scheduler.next_to_send() {
            self.send(world, index, None)?;
        }
        if self.scheduler.has_deferred() {
            world.set_alarm(world.reply_timeout());
        }
        Ok(())
    }

    fn send(&mut self, world: &mut World, index: usize, id: Option<String>) -> Result<(), Error> {
        let Transfer { sender, receiver, amount } = self.experiment.workload[index];
        let mut payment = NewPayment::new(receiver, amount);
        payment.id = id.or_else(|| self.experiment.chaos.then(|| index.to_string()));
        match world.pay(sender.index(), Ticket(index as u64), payment) {
            None | Some(Ok(())) => {}
            Some(Err(flash_node::Error::TooManyPayments)) => self.scheduler.defer(index),
            Some(Err(refusal)) => return Err(Error::Refused(index, refusal)),
        }
        Ok(())
    }
}
