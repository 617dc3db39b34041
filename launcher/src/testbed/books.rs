//! Collects from running nodes what an audit needs.

use std::{
    collections::HashSet,
    time::{Duration, Instant},
};

use flash_node::{PaymentRecord, Status};
use flash_sim::{
    Audit,
    audit::{self, Books},
};
use flash_topologies::{Topology, Transfer};
use flashd::control::{GetChannels, GetInfo, GetPayments, Info, SetOnline};
use futures_util::future::try_join_all;

use super::{
    agents,
    error::Error,
    member::{Connection, Member, START_TIMEOUT},
};

/// A persistent network as it stands.
#[derive(Debug)]
pub(crate) struct Inspection {
    pub(crate) audit: Audit,
    pub(crate) network: Topology,
    /// How many payments were replayed: none if a node has forgotten some of its own.
    pub(crate) payments: Option<usize>,
    pub(crate) books: Vec<Books>,
}

pub(super) async fn connect(members: &[Member]) -> Result<Vec<Connection<'_>>, Error> {
    try_join_all(members.iter().map(Member::connect)).await
}

pub(super) async fn infos(nodes: &mut [Connection<'_>]) -> Result<Vec<Info>, Error> {
    try_join_all(nodes.iter_mut().map(|node| async { node.call(&GetInfo::default()).await })).await
}

/// Takes the nodes at these positions offline, and waits until their peers have noticed.
pub(super) async fn take_offline(
    nodes: &mut [Connection<'_>],
    offline: &[usize],
) -> Result<(), Error> {
    for &node in offline {
        nodes[node].call(&SetOnline::new(false)).await?;
    }
    let names: HashSet<_> = offline.iter().map(|&node| nodes[node].member.name.clone()).collect();
    let is_unaware = |info: &Info| {
        info.node.peers.iter().any(|peer| peer.connected && names.contains(&peer.name))
    };
    let deadline = Instant::now() + START_TIMEOUT;
    while !names.is_empty()
        && let Some(node) = infos(nodes).await?.iter().position(is_unaware)
    {
        if Instant::now() > deadline {
            return Err(nodes[node].member.error("keeps its link to a node that is offline"));
        }
    }
    Ok(())
}

/// Waits at most `limit` for the network to come to rest. A sender stays busy until its last part
/// is acknowledged, so once each node has been seen idle, nothing is held anywhere.
pub(super) async fn wait_until_idle(
    nodes: &mut [Connection<'_>],
    limit: Duration,
) -> Result<(), Error> {
    try_join_all(nodes.iter_mut().map(|node| node.wait(true, limit))).await.map(drop)
}

pub(super) async fn read(nodes: &mut [Connection<'_>]) -> Result<Vec<Books>, Error> {
    try_join_all(nodes.iter_mut().map(|node| async {
        let status = node.call(&GetInfo::default()).await?.node;
        Ok((status, node.call(&GetChannels::default()).await?.channels))
    }))
    .await
}

/// Asks again about the payments that were pending at their deadline, and returns how many of them
/// their senders have forgotten. Those have ended, but nobody can say how, so they stay pending.
pub(super) async fn follow_up(
    nodes: &mut [Connection<'_>],
    workload: &[Transfer],
    payments: &mut [PaymentRecord],
) -> Result<usize, Error> {
    let mut forgotten = 0;
    for (transfer, payment) in workload.iter().zip(payments) {
        if payment.status != Status::Pending {
            continue;
        }
        match nodes[transfer.sender.index()].payment(&payment.id).await? {
            Some(record) => *payment = record,
            None => forgotten += 1,
        }
    }
    Ok(forgotten)
}

/// Audits a network against the payments that its nodes remember. Its agents are paused meanwhile.
pub(super) async fn inspect(
    founding: &Topology,
    nodes: &mut [Connection<'_>],
    limit: Duration,
) -> Result<Inspection, Error> {
    let infos = infos(nodes).await?;
    agents::pause(nodes, &infos, limit).await?;
    let inspection = inspect_at_rest(founding, nodes, limit).await?;
    agents::resume(nodes, &infos).await?;
    Ok(inspection)
}

/// Nodes answer at different moments, so a payment under way can look like a fault. A failure
/// therefore stands only if it is still there after `limit`, or in a network that does not move.
async fn inspect_at_rest(
    founding: &Topology,
    nodes: &mut [Connection<'_>],
    limit: Duration,
) -> Result<Inspection, Error> {
    let deadline = Instant::now() + limit;
    let mut earlier = None;
    loop {
        let books = read(nodes).await?;
        let payments = history(nodes, &books).await?;
        let (mut audit, network) = audit::check(founding, &books, payments.as_deref());
        let left = deadline.saturating_duration_since(Instant::now());
        let money: Vec<_> = books.iter().map(|(node, _)| (node.totals, node.payments)).collect();
        let has_moved = earlier.as_ref().is_some_and(|before| *before != money);
        let stands_still = earlier.is_some() && !has_moved;
        earlier = Some(money);
        if audit.ok || stands_still || left.is_zero() {
            if !audit.ok && has_moved {
                audit.problems.insert(0, "payments were under way: audit again at rest".into());
            }
            return Ok(Inspection { audit, network, payments: payments.map(|p| p.len()), books });
        }
        wait_until_idle(nodes, left).await?;
    }
}

/// Every payment up to the moment of `books`, unless a node has forgotten some.
async fn history(
    nodes: &mut [Connection<'_>],
    books: &[Books],
) -> Result<Option<Vec<PaymentRecord>>, Error> {
    let lists = try_join_all(nodes.iter_mut().zip(books).map(|(node, (status, _))| async {
        let (mut payments, mut query) = (Vec::new(), GetPayments::default());
        while (payments.len() as u64) < status.payments {
            let page = node.call(&query).await?.payments;
            let Some(last) = page.last().filter(|last| last.number > query.after) else { break };
            query.after = last.number;
            payments.extend(page);
        }
        payments.retain(|payment| payment.number <= status.payments);
        Ok::<_, Error>((payments.len() as u64 == status.payments).then_some(payments))
    }));
    let lists: Option<Vec<_>> = lists.await?.into_iter().collect();
    Ok(lists.map(|lists| lists.into_iter().flatten().collect()))
}

#[cfg(test)]
mod tests {
    use std::{
        io::{BufRead, BufReader, Write},
        net::TcpListener,
        thread,
    };

    use flash_proto::{Amount, Identity};
    use flash_routing::{Class, NodeIx};
    use flashd::{
        control::{Client, Endpoint, RpcError},
        data_dir::DataDir,
    };
    use serde_json::json;

    use super::*;

    #[tokio::test]
    async fn a_forgotten_payment_stays_pending_and_the_next_is_still_followed_up() {
        let amount = Amount::from_units(1);
        let pending =
            |id: &str| PaymentRecord::pending(id.into(), "b".into(), amount, Class::Mouse);
        let mut settled = pending("kept");
        settled.status = Status::Succeeded;
        let answers = [
            json!({"result": {}}),
            json!({"error": {"code": RpcError::NOT_FOUND, "message": "no such payment"}}),
            json!({"result": settled}),
        ];
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let mock_node = thread::spawn(move || {
            let (stream, _) = listener.accept().unwrap();
            for (answer, _request) in answers.iter().zip(BufReader::new(&stream).lines()) {
                writeln!(&stream, "{answer}").unwrap();
            }
        });

        let client = Client::connect(&Endpoint::new(&address, "token")).await.unwrap();
        let key = Identity::from_seed([0; 32]).public_key();
        let member = Member::new("a".into(), address, key, DataDir::new("a"));
        let mut nodes = [Connection { member: &member, client }];
        let transfer = Transfer { sender: NodeIx::new(0), receiver: NodeIx::new(1), amount };
        let mut payments = [pending("forgotten"), pending("kept")];
        assert_eq!(follow_up(&mut nodes, &[transfer; 2], &mut payments).await.unwrap(), 1);
        assert_eq!(payments.map(|payment| payment.status), [Status::Pending, Status::Succeeded]);
        mock_node.join().unwrap();
    }
}
