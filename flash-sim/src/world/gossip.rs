//! Gossip as a delay: a node's news reaches all the others at once, by way of one shared graph.
//!
//! Real gossip would send each change over every link, and give each node a graph of its own. On a
//! large network there is neither the time nor the memory for that.

use std::time::Duration;

use flash_node::Update;
use flash_proto::gossip::News;

use super::{Event, World};

/// An update that waits out the gossip delay.
pub(super) struct Delayed {
    due: Duration,
    update: Update,
}

impl World<'_> {
    /// Takes a node's news, to publish it after the gossip delay.
    pub(super) fn delay_news(&mut self, author: usize, news: &News) {
        let author = self.hosts[author].id;
        let Some(update) = self.blueprint.published.accept(author, news) else { return };
        let due = self.now.saturating_add(self.blueprint.experiment.gossip_delay);
        // All the news of one instant shares an event. With no delay it needs none.
        let has_event = self.unpublished.back().is_some_and(|last| last.due == due);
        if due > self.now && !has_event {
            self.queue.push(due, Event::Publish);
        }
        self.unpublished.push_back(Delayed { due, update });
    }

    /// Publishes the news that is due, and tells the nodes that have read the graph before.
    pub(super) fn publish_due(&mut self) {
        let published = &self.blueprint.published;
        let due_count = self.unpublished.partition_point(|delayed| delayed.due <= self.now);
        if due_count > 0 {
            published.publish(self.unpublished.drain(..due_count).map(|delayed| delayed.update));
        }
        for reader in published.take_outdated() {
            if let Some(node) = self.nodes[reader.index()].borrow_mut().as_mut() {
                node.refresh_graph();
            }
        }
    }
}
