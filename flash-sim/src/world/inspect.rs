//! What only a test may see of the world.

use std::{
    cell::{Ref, RefCell},
    rc::Rc,
};

use flash_node::{Node, store::MemoryStore};
use flash_proto::{NodeId, PeerMessage};

use super::{Event, World};

impl World<'_> {
    pub(crate) fn node_count(&self) -> usize {
        self.hosts.len()
    }

    pub(crate) fn id(&self, node: usize) -> NodeId {
        self.hosts[node].id
    }

    /// `None` while it is down.
    pub(crate) fn node(&self, node: usize) -> Option<Ref<'_, Node>> {
        Ref::filter_map(self.nodes[node].borrow(), Option::as_ref).ok()
    }

    pub(crate) fn store(&self, node: usize) -> Option<&Rc<RefCell<MemoryStore>>> {
        self.hosts[node].disk.as_ref().map(|disk| &disk.store)
    }

    pub(crate) fn crashes(&self, node: usize) -> u32 {
        self.hosts[node].disk.as_ref().map_or(0, |disk| disk.crashes)
    }

    pub(crate) fn is_writing(&self, node: usize) -> bool {
        self.hosts[node].disk.as_ref().is_some_and(|disk| disk.writing.is_some())
    }

    /// The next event if it is a message, after its link's two ends.
    pub(crate) fn next_message(&self) -> Option<(usize, usize, &PeerMessage)> {
        match self.queue.peek()? {
            (_, Event::Arrival(lane, message)) => Some((lane.from, lane.to, message)),
            _ => None,
        }
    }
}
