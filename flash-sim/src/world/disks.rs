//! Simulated disks, and the crashes that they let a node survive.

use std::{cell::RefCell, rc::Rc, time::Duration};

use flash_node::{
    Node,
    store::{Batch, MemoryStore, Store},
};

use super::{Activity, Event, Notice, World};

pub(super) const INFALLIBLE: &str = "a store in memory gives back what a node wrote to it";

#[derive(Default)]
pub(super) struct SimulatedDisk {
    pub(super) store: Rc<RefCell<MemoryStore>>,
    /// The write under way. A crash may lose it.
    pub(super) writing: Option<Batch>,
    pub(super) crashes: u32,
}

impl SimulatedDisk {
    pub(super) fn write(&self, batch: &Batch) {
        self.store.borrow_mut().write(batch).expect(INFALLIBLE);
    }
}

impl World<'_> {
    /// Starts to store a node's changes, if it has a disk and that is idle.
    pub(super) fn begin_write(&mut self, position: usize, node: &mut Node) {
        let Some(disk) = &mut self.hosts[position].disk else { return };
        if disk.writing.is_some() {
            return;
        }
        let Some(batch) = node.take_changes() else { return };
        disk.writing = Some(batch);
        self.queue.push(self.now + self.flush_time, Event::Flushed(position, disk.crashes));
        #[cfg(test)]
        if self.replies_before_flush {
            node.flushed();
        }
    }

    /// Ends the write that began when the node had crashed so often.
    pub(super) fn finish_write(&mut self, node: usize, crashes: u32) -> Activity {
        let Some(disk) = &mut self.hosts[node].disk else { return Activity::Other };
        if disk.crashes != crashes {
            return Activity::Other;
        }
        if let Some(batch) = disk.writing.take() {
            disk.write(&batch);
        }
        self.feed(node, |node, _| node.flushed());
        Activity::Worked { node, peer: None }
    }

    /// Kills a durable node for `outage`, and says whether it was running. It loses all that it
    /// has not flushed, except the write under way if `keeps_write`. `delay` gives the time that
    /// each peer takes to find out.
    pub(crate) fn crash(
        &mut self,
        node: usize,
        keeps_write: bool,
        outage: Duration,
        mut delay: impl FnMut() -> Duration,
    ) -> bool {
        let Some(disk) = &mut self.hosts[node].disk else { return false };
        let killed = self.nodes[node].take();
        if killed.is_none() {
            return false;
        }
        disk.crashes += 1;
        if let Some(batch) = disk.writing.take()
            && keeps_write
        {
            disk.write(&batch);
        }
        for peer in self.links.peers_of(node, &self.blueprint.graph) {
            self.sever(peer, node, delay());
        }
        self.queue.push(self.now + outage, Event::Restart(node));
        true
    }

    pub(super) fn restart(&mut self, position: usize) {
        let node = self.boot(position, self.hosts[position].disk.as_deref());
        let mut peers = self.links.peers_of(position, &self.blueprint.graph);
        peers.extend(node.peers().into_iter().filter_map(|peer| self.position(peer)));
        self.nodes[position].replace(Some(node));
        self.notices.push_back(Notice::Restarted(position));
        // Recovery may have ended payments, which must be stored.
        self.feed(position, |_, _| {});
        self.start_agents_of(position);
        for peer in peers {
            self.queue.push(self.now, Event::Dial(position, peer));
        }
    }
}
