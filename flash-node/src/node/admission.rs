//! Letting new nodes into a running network.

use std::time::Duration;

use flash_proto::{PublicKey, gossip::News};

use super::Node;
use crate::{Error, limits::TEXT_BYTES_MAX};

impl Node {
    /// Lets a new node into the network, and keeps a link to it. Admitting it again does nothing.
    pub fn admit(
        &mut self,
        now: Duration,
        name: &str,
        address: &str,
        key: PublicKey,
    ) -> Result<(), Error> {
        if !self.state.id.is_founder() {
            return Err(Error::NotFounder);
        }
        if self.state.graph.is_modelled() {
            return Err(Error::FixedMembers);
        }
        if [name, address].iter().any(|text| text.is_empty() || text.len() > TEXT_BYTES_MAX) {
            return Err(Error::TextLength);
        }
        let graph = &self.state.graph;
        let namesake = graph.nodes().find(|&node| graph.name(node) == name);
        let name_owner = namesake.map(|node| graph.id(node));
        let key_owner = self.member_with(key.link_key());
        match (name_owner, key_owner) {
            (None, None) => {}
            (Some(id), Some(same)) if id == same && !id.is_founder() => return Ok(()),
            (Some(_), _) => return Err(Error::NameTaken(name.into())),
            (_, Some(id)) => return Err(Error::KeyTaken(self.state.name_of(id))),
        }
        let news = News::Member { name: name.into(), address: address.into(), key };
        self.gossiper.publish(&mut self.state, now, news);
        Ok(())
    }
}
