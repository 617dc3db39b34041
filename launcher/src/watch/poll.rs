//! Asks each node what has changed, with a bound on the work that this costs it.

use std::{cell::RefCell, convert::Infallible, path::Path, rc::Rc, time::Duration};

use flash_node::{NodeStatus, PaymentRecord, Status};
use flashd::control::{GetChannels, GetInfo, GetPayment, GetPayments};
use tokio::{
    task::spawn_local,
    time::{sleep, timeout},
};

use super::{picture::Picture, traffic::Tally};
use crate::testbed::{Error, Network, member::Connection};

const POLL_EVERY: Duration = Duration::from_secs(1);
/// A node that takes longer is shown as down.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// The most payments read from a node in one poll. Beyond it the counts stay exact, and the delays
/// are a sample.
const SAMPLE_MAX: usize = 20;

/// Polls every node, and any that joins later.
pub(super) async fn follow_network(dir: &Path, picture: Rc<RefCell<Picture>>) {
    let (mut followed, mut listed) = (0, None);
    loop {
        let changed_at = Network::members_changed_at(dir);
        if changed_at != listed
            && let Ok(network) = Network::open(dir)
        {
            picture.borrow_mut().add_members(network.members);
            listed = changed_at;
        }
        let count = picture.borrow().node_count();
        for node in followed..count {
            let picture = Rc::clone(&picture);
            let poller = Poller { node, picture, last: None, read_up_to: 0, pending: Vec::new() };
            // Spread over the period, the polls do not all delay the same payment.
            spawn_local(poller.run(POLL_EVERY.mul_f64(node as f64 / count as f64)));
        }
        followed = count;
        sleep(POLL_EVERY).await;
    }
}

struct Poller {
    node: usize,
    picture: Rc<RefCell<Picture>>,
    last: Option<NodeStatus>,
    /// The number of the last payment read.
    read_up_to: u64,
    /// The ids of those that had not ended when they were read.
    pending: Vec<String>,
}

impl Poller {
    async fn run(mut self, head_start: Duration) {
        let Some(member) = self.picture.borrow().member(self.node) else { return };
        sleep(head_start).await;
        loop {
            let polling = async {
                let mut connection = in_time(member.connect()).await?;
                loop {
                    in_time(self.poll(&mut connection)).await?;
                    sleep(POLL_EVERY).await;
                }
            };
            let Err::<Infallible, _>(problem) = polling.await;
            self.picture.borrow_mut().set_down(self.node, problem);
            self.pending.clear();
            sleep(POLL_EVERY).await;
        }
    }

    async fn poll(&mut self, connection: &mut Connection<'_>) -> Result<(), Error> {
        let status = connection.call(&GetInfo::default()).await?.node;
        self.picture.borrow_mut().set_up(self.node, &status.scheme);
        if self.last.as_ref() == Some(&status) {
            return Ok(());
        }
        let channels = connection.call(&GetChannels::default()).await?.channels;
        let ended = self.read_payments(connection, &status).await?;

        let mut picture = self.picture.borrow_mut();
        picture.set_channels(self.node, &channels);
        ended.iter().for_each(|payment| picture.add_payment(self.node, payment));
        let now = status.counters;
        // The time of a payment is not stored, so those from before the first poll are not counted.
        if let Some(NodeStatus { counters: before, .. }) = self.last.replace(status) {
            // A restart sets the counters to zero.
            let since = |now: u64, before: u64| now.checked_sub(before).unwrap_or(now);
            picture.count(&Tally::new(
                since(now.payments_succeeded, before.payments_succeeded),
                since(now.payments_failed, before.payments_failed),
                &Vec::from_iter(ended.iter().map(|payment| payment.delay_us)),
            ));
        }
        Ok(())
    }

    /// The latest of the payments that have ended since the last poll.
    async fn read_payments(
        &mut self,
        connection: &mut Connection<'_>,
        status: &NodeStatus,
    ) -> Result<Vec<PaymentRecord>, Error> {
        let mut payments = Vec::new();
        for id in &self.pending {
            payments.push(connection.call(&GetPayment::new(id)).await?);
        }
        // A node without storage counts from 1 again after a restart.
        self.read_up_to = self.read_up_to.min(status.payments);
        if status.payments > self.read_up_to {
            let wanted = status.payments_open.saturating_add(SAMPLE_MAX) as u64;
            let mut query = GetPayments::default();
            query.after = status.payments.saturating_sub(wanted).max(self.read_up_to);
            query.limit = Some(SAMPLE_MAX.min((status.payments - query.after) as usize));
            let page = connection.call(&query).await?.payments;
            self.read_up_to = page.last().map_or(status.payments, |last| last.number);
            payments.extend(page);
        }
        let pending = payments.extract_if(.., |payment| payment.status == Status::Pending);
        self.pending = pending.map(|payment| payment.id).collect();
        self.pending.truncate(SAMPLE_MAX);
        Ok(payments)
    }
}

async fn in_time<T>(asking: impl Future<Output = Result<T, Error>>) -> Result<T, String> {
    let silent = |_| format!("no answer in {} s", ANSWER_TIMEOUT.as_secs());
    timeout(ANSWER_TIMEOUT, asking).await.map_err(silent)?.map_err(|error| error.to_string())
}
