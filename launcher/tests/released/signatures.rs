//! The signatures of all that has moved to another crate or module. Compiling is the test.
#![allow(clippy::type_complexity)]

use std::{
    borrow::Cow,
    ffi::OsString,
    panic::{RefUnwindSafe, UnwindSafe},
    path::Path,
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use flash_launcher::{
    Audit, Experiment, Outcome,
    results::{self, Engine, Figures, Folder, Summary},
    sim::{self, Simulation},
    testbed::{self, Testbed},
};
use flash_proto::{Amount, ChannelId, Identity, Ledger, NodeId, PeerMessage, PublicKey};
use flash_routing::{Class, Graph, NodeIx, Router, Settings, schemes};
use flash_topologies::{Topology, Transfer};
use flashd::{
    ChannelStatus, Counters, NodeStatus, PayRequest, PaymentRecord,
    control::RpcError,
    home::{FileError, Home},
    latency,
    node::{Node, Output, Setup, SetupError, Ticket},
    store::{Batch, DiskStore, MemoryStore, Store, StoreError, Stored},
    terminal,
};
use serde_json::Value;

type Rpc<T> = Result<T, RpcError>;

const _: fn() = || {
    let _: fn(Setup, Router) -> Node = Node::new;
    let _: fn(Setup, Router, Stored, Duration) -> Result<Node, SetupError> = Node::restore;
    let _: fn(&Node) -> NodeId = Node::id;
    let _: fn(&Node) -> &Arc<Graph> = Node::graph;
    let _: fn(&Node) -> &Ledger = Node::ledger;
    let _: fn(&Node) -> Vec<NodeId> = Node::peers;
    let _: fn(&Node, NodeId) -> Option<PublicKey> = Node::key_of;
    let _: fn(&Node, &[u8]) -> Option<NodeId> = Node::member_with;
    let _: fn(&Node, NodeId) -> Option<&str> = Node::announced_address;
    let _: fn(&mut Node, Duration, NodeId) = Node::link_up;
    let _: fn(&mut Node, Duration, NodeId) = Node::link_down;
    let _: fn(&mut Node, NodeId, bool) = Node::set_congested;
    let _: fn(&mut Node, Duration, NodeId, PeerMessage) = Node::receive;
    let _: fn(&mut Node, Duration, Ticket, NodeIx, PayRequest, Option<PaymentRecord>) -> Rpc<()> =
        Node::pay;
    let _: fn(&Node) -> Option<Duration> = Node::next_timeout;
    let _: fn(&mut Node, Duration) = Node::handle_timeout;
    let _: fn(&mut Node) -> Option<Batch> = Node::take_changes;
    let _: fn(&mut Node) = Node::flushed;
    let _: fn(&mut Node) -> Option<Output> = Node::poll_output;
    let _: fn(&mut Node, NodeIx, Amount) -> Rpc<ChannelId> = Node::open_channel;
    let _: fn(&mut Node, Duration, ChannelId) -> Rpc<()> = Node::close_channel;
    let _: fn(&mut Node, Duration, ChannelId, Option<Amount>, Option<u64>) -> Rpc<()> =
        Node::set_fee;
    let _: fn(&mut Node, Duration, &str, &str, PublicKey) -> Rpc<()> = Node::admit;
    let _: fn(&Node) -> NodeStatus = Node::status;
    let _: fn(&Node) -> Counters = Node::counters;
    let _: fn(&Node) -> Vec<ChannelStatus> = Node::channels;
    let _: fn(&Node, ChannelId) -> Rpc<ChannelStatus> = Node::channel;
    let _: fn(&Node) -> Vec<NodeId> = Node::missing_peers;
    let _: fn(&Node) -> bool = Node::is_member;
    let _: fn(&Node) -> bool = Node::is_idle;
    let _: fn(&Node, &str) -> Option<PaymentRecord> = Node::payment;
    let _: fn(&Node, u64, usize, Vec<PaymentRecord>) -> Vec<PaymentRecord> = Node::payments;
    let _: fn(&Node) -> ([u64; 12], u64) = Node::delays;
    let _: fn(&Topology, Arc<Graph>, NodeIx, Identity) -> Setup = Setup::founder;
    let _: fn(Arc<Graph>, &str, Identity) -> Setup = Setup::newcomer;
    let _: fn(&Setup) -> NodeId = Setup::id;
    let _: fn(&Path, &str, &PublicKey) -> Result<DiskStore, StoreError> = DiskStore::open;
    let _: fn(DiskStore) -> Result<(), StoreError> = DiskStore::close;
    let _: fn(&mut MemoryStore, &Batch) -> Result<(), StoreError> = MemoryStore::write;
    let _: fn(&MemoryStore, &[u8], &[u8], usize) -> Result<Vec<Vec<u8>>, StoreError> =
        MemoryStore::scan;
    let _: fn(&MemoryStore) -> Result<Stored, StoreError> = MemoryStore::load;
    let _: fn(&MemoryStore, &str) -> Result<Option<PaymentRecord>, StoreError> =
        MemoryStore::payment;
    let _: fn(&MemoryStore, u64, usize) -> Result<Vec<PaymentRecord>, StoreError> =
        MemoryStore::payments;
    let _: fn(String, String, Amount, Class) -> PaymentRecord = PaymentRecord::pending;
    let _: fn(String, Amount) -> PayRequest = PayRequest::new;
    let _: fn(&Path, &str) -> Home = Home::in_network;
    let _: fn(&Home) -> Result<Identity, FileError> = Home::init;
    let _: fn(&Topology, &Graph, NodeIx, NodeIx) -> Option<Duration> = latency::of_link;
    let _: fn(Duration, Duration, usize) -> Duration = latency::reply_timeout;
    let _: fn(&str) -> Cow<'_, str> = terminal::plain;
    let _: fn(&[Vec<String>], usize) -> String = terminal::table;
    let _: fn(String) = terminal::print;
    let _: fn(Vec<OsString>) -> ExitCode = flashd::daemon::main;
    let _: fn(&Settings) -> Result<Router, schemes::SettingsError> = schemes::build;
    let _: fn(Topology, Vec<Transfer>, u64) -> Experiment = Experiment::new;
    let _: fn(&Experiment) -> Result<Outcome, sim::Error> = sim::run;
    let _: fn(&'static Experiment) -> Simulation<'static> = Simulation::new;
    let _: fn(Simulation<'static>, fn() -> Router) -> Simulation<'static> = Simulation::scheme;
    let _: fn(Simulation<'static>) -> Simulation<'static> = Simulation::show_progress;
    let _: fn(Simulation<'static>, &'static AtomicBool) -> Simulation<'static> =
        Simulation::stop_on;
    let _: fn(Simulation<'static>) -> Result<Outcome, sim::Error> = Simulation::run;
    let _: fn(usize, RpcError) -> sim::Error = sim::Error::Refused;
    let _: fn(Option<&Path>, Engine) -> Result<Folder, results::Error> = Folder::for_run;
    let _: fn(&Experiment, &Outcome, Engine, Value) -> Summary = Summary::new;
    let _: fn(&'static [PaymentRecord]) -> Figures = Figures::of;
    let _: fn(&Folder, &Experiment, &Outcome, &Summary) -> Result<(), results::Error> =
        results::write;
    let _: fn(
        &Folder,
        &Experiment,
        &Outcome,
        Engine,
        Value,
        bool,
    ) -> Result<Summary, results::Error> = results::publish;
    let _: fn(&Experiment) -> Result<Outcome, testbed::Error> = testbed::run;
    let _: fn(&mut Testbed, Option<&[PaymentRecord]>) -> Result<(Audit, Topology), testbed::Error> =
        Testbed::audit;
    let _: fn() -> ExitCode = flash_launcher::cli::main;
};

const _: fn() = || {
    fn is_plain_data<T: Clone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn is_comparable_error<T: Clone + Eq + std::error::Error + Send + Sync>() {}

    is_plain_data::<(Experiment, Outcome, Setup, Stored, Batch, MemoryStore, Summary)>();
    is_comparable_error::<sim::Error>();
    is_comparable_error::<SetupError>();
};
