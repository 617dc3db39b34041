//! The deprecated wrappers do what the originals did.

use std::{sync::Arc, time::Duration};

use flash_launcher::{Experiment, sim};
use flash_proto::{Amount, Identity};
use flash_routing::{NodeIx, Settings, schemes};
use flash_topologies::{Generator, Transfer};
use flashd::{
    PayRequest, Reason,
    control::RpcError,
    node::{Node, Output, Setup, Ticket},
    store::{MemoryStore, Store},
};

#[test]
fn a_node_whose_caller_reads_the_store_pays_an_id_once_across_a_restart() {
    let (topology, now) = (Generator::new(10).generate(1).unwrap(), Duration::ZERO);
    let mut store = MemoryStore::default();
    let mut restart_and_pay = |units| {
        let (graph, identity) = (Arc::new(topology.graph()), Identity::from_seed([1; 32]));
        let setup = Setup::founder(&topology, graph, NodeIx::new(0), identity);
        let router = schemes::build(&Settings::default()).unwrap();
        let mut node = Node::restore(setup, router, store.load().unwrap(), now).unwrap();
        let mut request = PayRequest::new("", Amount::from_units(units));
        request.id = Some("p".into());
        node.pay(now, Ticket(1), NodeIx::new(1), request, store.payment("p").unwrap())?;
        node.take_changes().iter().for_each(|batch| store.write(batch).unwrap());
        node.flushed();
        let Some(Output::Answer(_, answer)) = node.poll_output() else { panic!("no answer") };
        assert_eq!(node.payments(0, 9, store.payments(0, 9).unwrap()).len(), 1);
        Ok::<_, RpcError>(answer.payment)
    };
    let first = restart_and_pay(5).unwrap();
    assert_eq!((first.number, first.reason), (1, Some(Reason::Unreachable)));
    assert_eq!(restart_and_pay(5), Ok(first));
    assert_eq!(restart_and_pay(6).unwrap_err().code, RpcError::ID_CONFLICT);
}

#[test]
fn the_simulator_refuses_in_json_rpc() {
    let (node, amount) = (NodeIx::new(0), Amount::from_units(1));
    let to_itself = Transfer { sender: node, receiver: node, amount };
    let experiment = Experiment::new(Generator::new(10).generate(1).unwrap(), vec![to_itself], 1);
    let Err(sim::Error::Refused(0, refusal)) = sim::run(&experiment) else { panic!() };
    assert_eq!(refusal.code, RpcError::INVALID_PARAMS);
}
