//! Collects a network from a file, and checks what every format must satisfy.

use std::collections::HashMap;

use flash_proto::{Amount, Rules};
use flash_routing::NodeIx;

use crate::{
    ChannelSpec, Error, Topology,
    error::{counted, quoted},
    limits,
    transform::halves,
};

/// Numbers names by first appearance.
#[derive(Debug, Default)]
pub(crate) struct Interner(HashMap<Box<str>, NodeIx>);

impl Interner {
    pub(crate) fn node(&mut self, name: &str) -> Result<NodeIx, Error> {
        if let Some(&node) = self.0.get(name) {
            return Ok(node);
        }
        if name.is_empty() {
            return Err(Error::invalid("a node has no name"));
        }
        limits::check(name.len(), limits::NAME_BYTES, "bytes in a name")?;
        limits::check(self.0.len() + 1, limits::NODES, "nodes")?;
        let node = NodeIx::new(self.0.len());
        self.0.insert(name.into(), node);
        Ok(node)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Searches every name, so it is only for messages.
    pub(crate) fn name(&self, node: NodeIx) -> &str {
        self.0.iter().find(|entry| *entry.1 == node).map_or("", |entry| entry.0)
    }

    pub(crate) fn into_names(self) -> Vec<String> {
        let mut names = vec![String::new(); self.0.len()];
        for (name, node) in self.0 {
            names[node.index()] = name.into();
        }
        names
    }
}

/// Whose reading of a file is wanted. A node's store may have been created from what an earlier
/// release read, so each release's reading can be repeated, faults included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Release {
    First,
    /// It took every table that it did not know for a plain edge list.
    Second,
    #[default]
    Current,
}

/// A network that is being read, with the notes so far.
#[derive(Debug, Default)]
pub(crate) struct Builder {
    pub(crate) names: Interner,
    /// Everything but the names.
    pub(crate) topology: Topology,
    pub(crate) notes: Vec<String>,
    /// The files that were read beside the one that was named.
    pub(crate) other_files: Vec<std::path::PathBuf>,
    pub(crate) release: Release,
    /// Whether the user gave a range to draw missing balances from.
    pub(crate) can_draw_balances: bool,
    /// The positions of the channels whose capacity the file does not give.
    pub(crate) without_capacity: Vec<usize>,
    /// Whether some channel has only a capacity, which was split evenly.
    pub(crate) is_split: bool,
    pub(crate) rules: Rules,
    loops: usize,
    capacities_from_maximum: usize,
}

impl Builder {
    pub(crate) fn new(release: Release, can_draw_balances: bool) -> Self {
        Self { release, can_draw_balances, ..Self::default() }
    }

    pub(crate) fn is_first_release(&self) -> bool {
        self.release == Release::First
    }

    /// Adds a note about `count` things, unless there are none.
    pub(crate) fn note_if(&mut self, count: usize, note: String) {
        self.notes.extend((count > 0).then_some(note));
    }

    /// Says how many directions lack a fee that their format always gives.
    pub(crate) fn note_unpriced(&mut self, count: usize) {
        let directions = counted(count, "direction");
        self.note_if(count, format!("took a missing fee for zero in {directions}"));
    }

    /// Says how many channels have a direction that is disabled because the file lacks it.
    pub(crate) fn note_one_way(&mut self, count: usize) {
        let channels = counted(count, "channel");
        self.note_if(count, format!("disabled the way back of {channels} listed one way only"));
    }

    /// Like [`Builder::ends`], for data that its user did not write and should not have to edit: a
    /// channel from a node to itself is counted and left out.
    pub(crate) fn ends_unless_loop(
        &mut self,
        a: &str,
        b: &str,
    ) -> Result<Option<[NodeIx; 2]>, Error> {
        self.loops += usize::from(a == b);
        (a != b).then(|| self.ends(a, b)).transpose()
    }

    pub(crate) fn ends(&mut self, a: &str, b: &str) -> Result<[NodeIx; 2], Error> {
        let ends = [self.names.node(a)?, self.names.node(b)?];
        if a == b {
            return Err(Error::invalid(format!("a channel joins {} to itself", quoted(a))));
        }
        Ok(ends)
    }

    /// Records an alias, unless it is empty.
    pub(crate) fn alias(&mut self, node: NodeIx, alias: &str) -> Result<(), Error> {
        if alias.is_empty() {
            return Ok(());
        }
        limits::check(alias.len(), limits::NAME_BYTES, "bytes in an alias")?;
        let known = self.topology.aliases.entry(node).or_insert_with(|| alias.into());
        if known != alias {
            let (known, alias) = (quoted(known), quoted(alias));
            return Err(Error::invalid(format!("one node has two aliases, {known} and {alias}")));
        }
        Ok(())
    }

    /// Adds a channel, and returns its position.
    pub(crate) fn channel(&mut self, channel: ChannelSpec) -> Result<usize, Error> {
        let position = self.topology.channels.len();
        limits::check(position + 1, limits::CHANNELS, "channels")?;
        check_capacity(&channel)?;
        check_unit(&channel, self.rules, self.is_split)?;
        self.topology.channels.push(channel);
        Ok(position)
    }

    /// The balances of a channel that has only a capacity.
    pub(crate) fn split_evenly(&mut self, capacity: Amount) -> [Amount; 2] {
        self.is_split = true;
        halves(capacity)
    }

    /// Adds a channel whose capacity is not given. As in lnd, the larger of its two maximums stands
    /// in. With no maximum either, it stays empty unless balances are drawn for it.
    pub(crate) fn channel_of_unknown_capacity(
        &mut self,
        mut channel: ChannelSpec,
    ) -> Result<usize, Error> {
        match channel.policies.iter().filter_map(|policy| policy.max).max() {
            Some(maximum) => {
                channel.balances = self.split_evenly(maximum);
                self.capacities_from_maximum += 1;
            }
            None => self.without_capacity.push(self.topology.channels.len()),
        }
        self.channel(channel)
    }

    /// A time-lock delta, from the result of reading a whole number that may be absent.
    pub(crate) fn timelock(&self, read: Result<Option<u64>, Error>) -> Result<u32, Error> {
        // The first release did not look at time locks, so it accepted any text there.
        if self.is_first_release() { Ok(0) } else { timelock(read?.unwrap_or(0)) }
    }

    pub(crate) fn finish(mut self) -> (Topology, Vec<String>) {
        let loops = counted(self.loops, "channel");
        self.note_if(self.loops, format!("skipped {loops} from a node to itself"));
        let guessed = counted(self.capacities_from_maximum, "channel");
        self.note_if(
            self.capacities_from_maximum,
            format!("took the larger maximum HTLC as the capacity of {guessed} with none given"),
        );
        self.topology.names = self.names.into_names();
        self.topology.channels.shrink_to_fit();
        (self.topology, self.notes)
    }
}

pub(crate) fn timelock(blocks: u64) -> Result<u32, Error> {
    limits::check(
        blocks.try_into().unwrap_or(usize::MAX),
        u32::MAX as usize,
        "blocks of time lock",
    )?;
    Ok(blocks as u32)
}

/// All of a channel's money can end up on one side, so the limit is on the sum.
pub(crate) fn check_capacity(channel: &ChannelSpec) -> Result<(), Error> {
    if channel.capacity() <= Amount::LIMIT {
        return Ok(());
    }
    let cause = "a channel's two balances together are above the limit of 1e26";
    Err(Error::new(crate::ErrorKind::Limit, cause))
}

/// Refuses amounts that are finer than the rules allow. Balances that Flash has split are rounded.
pub(crate) fn check_unit(channel: &ChannelSpec, rules: Rules, is_split: bool) -> Result<(), Error> {
    let balances = if is_split { [channel.capacity(); 2] } else { channel.balances };
    let amounts = balances.into_iter().chain(channel.policies.map(|policy| policy.base_fee));
    amounts.into_iter().try_for_each(|amount| check_whole(amount, rules))
}

pub(crate) fn check_whole(amount: Amount, rules: Rules) -> Result<(), Error> {
    let cause = || format!("{amount} is finer than the millisatoshi that Lightning's rules allow");
    if rules.is_whole(amount) { Ok(()) } else { Err(Error::invalid(cause())) }
}
