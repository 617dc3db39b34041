//! Sends a workload in order, a fixed number of payments at a time.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use flash_topologies::Transfer;
use flashd::{PayRequest, PaymentRecord, Status, control::RpcError, node::Ticket};

use super::{
    Error,
    world::{Notice, World},
};
use crate::Experiment;

pub(super) struct Client<'a> {
    experiment: &'a Experiment,
    /// How many payments to start in all.
    goal: usize,
    /// One for each payment started, filled in when it is finished.
    records: Vec<Option<PaymentRecord>>,
    answered: usize,
    /// Under chaos, each unfinished payment after its sender, to ask for again after a restart.
    unanswered: BTreeSet<(usize, usize)>,
    /// The payments that each sender has turned away for now, being at its limit.
    deferred: BTreeMap<usize, VecDeque<usize>>,
}

impl<'a> Client<'a> {
    pub(super) fn new(experiment: &'a Experiment) -> Result<Self, Error> {
        let Experiment { topology, workload, .. } = experiment;
        let is_strange = |t: &Transfer| t.sender.max(t.receiver).index() >= topology.names.len();
        if let Some(index) = workload.iter().position(is_strange) {
            return Err(Error::Stranger(index));
        }
        Ok(Self {
            experiment,
            goal: workload.len(),
            records: Vec::with_capacity(workload.len()),
            answered: 0,
            unanswered: BTreeSet::new(),
            deferred: BTreeMap::new(),
        })
    }

    /// Starts no more payments.
    pub(super) fn stop(&mut self) {
        self.goal = self.records.len();
    }

    pub(super) fn answered(&self) -> usize {
        self.answered
    }

    pub(super) fn is_done(&self) -> bool {
        self.answered == self.goal
    }

    pub(super) fn into_records(self) -> Vec<PaymentRecord> {
        self.records.into_iter().map_while(|record| record).collect()
    }

    /// Takes what the nodes have said, and starts the payments that there is room for.
    pub(super) fn serve(&mut self, world: &mut World) -> Result<(), Error> {
        while let Some(notice) = world.next_notice() {
            match notice {
                Notice::Answer(Ticket(index), answer) => {
                    self.file(world, index as usize, answer.payment)?;
                }
                Notice::Restarted(node) => {
                    self.deferred.remove(&node);
                    let lost = self.unanswered.range((node, 0)..(node + 1, 0));
                    for index in lost.map(|&(_, index)| index).collect::<Vec<_>>() {
                        self.send(world, index, None)?;
                    }
                }
                Notice::Alarm => {
                    for sender in self.deferred.keys().copied().collect::<Vec<_>>() {
                        self.resume(world, sender)?;
                    }
                    if !self.deferred.is_empty() {
                        world.set_alarm(world.reply_timeout());
                    }
                }
            }
        }
        let room = self.experiment.concurrency.max(1);
        while self.records.len() < self.goal && self.records.len() - self.answered < room {
            let index = self.records.len();
            self.records.push(None);
            if self.experiment.chaos {
                self.unanswered.insert((self.sender_of(index), index));
            }
            self.send(world, index, None)?;
        }
        Ok(())
    }

    fn sender_of(&self, index: usize) -> usize {
        self.experiment.workload[index].sender.index()
    }

    fn file(
        &mut self,
        world: &mut World,
        index: usize,
        record: PaymentRecord,
    ) -> Result<(), Error> {
        if record.status == Status::Pending {
            return self.send(world, index, Some(record.id));
        }
        let sender = self.sender_of(index);
        self.records[index] = Some(record);
        self.answered += 1;
        self.unanswered.remove(&(sender, index));
        self.resume(world, sender)
    }

    fn send(&mut self, world: &mut World, index: usize, id: Option<String>) -> Result<(), Error> {
        let sender = self.sender_of(index);
        let must_queue = id.is_none() && self.deferred.contains_key(&sender);
        if must_queue || !self.offer(world, index, id)? {
            // A sender can be full of payments that were answered and are still being reversed.
            world.set_alarm(world.reply_timeout());
            self.deferred.entry(sender).or_default().push_back(index);
        }
        Ok(())
    }

    /// Sends a sender's deferred payments, for as long as it takes them.
    fn resume(&mut self, world: &mut World, sender: usize) -> Result<(), Error> {
        let Some(mut queue) = self.deferred.remove(&sender) else { return Ok(()) };
        while let Some(&index) = queue.front() {
            if !self.offer(world, index, None)? {
                self.deferred.insert(sender, queue);
                break;
            }
            queue.pop_front();
        }
        Ok(())
    }

    /// `false` if the sender is busy. One that is down is asked again when it is back.
    fn offer(&self, world: &mut World, index: usize, id: Option<String>) -> Result<bool, Error> {
        let Transfer { sender, receiver, amount } = self.experiment.workload[index];
        let mut request = PayRequest::new("", amount);
        request.id = id.or_else(|| self.experiment.chaos.then(|| index.to_string()));
        match world.pay(sender.index(), Ticket(index as u64), receiver, request) {
            None | Some(Ok(())) => Ok(true),
            Some(Err(refusal)) if refusal.code == RpcError::BUSY => Ok(false),
            Some(Err(refusal)) => Err(Error::Refused(index, refusal)),
        }
    }
}
