//! Asks each node what has changed, with a bound on the work that this costs it.

use std::{cell::RefCell, convert::Infallible, path::Path, rc::Rc, time::Duration};

use flash_node::{NodeStatus, PaymentRecord, Status};
use flashd::control::{GetChannels, GetInfo, GetPayments};
use tokio::{
    task::spawn_local,
    time::{sleep, timeout},
};

use super::{
    count::{PaymentCount, Reading},
    picture::Picture,
    traffic::TrafficTally,
};
use crate::testbed::{
    Error, PersistentNetwork,
    member::{Connection, Member},
};

const POLL_EVERY: Duration = Duration::from_secs(1);
/// A node that takes longer is shown as down.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// The most payments read from a node in one poll. Beyond it the counts stay exact, and the delays
/// are a sample.
const SAMPLE_MAX: usize = 20;

/// Polls every node, and any that joins later.
pub(super) async fn follow_network(dir: &Path, picture: Rc<RefCell<Picture>>) {
    let nodes_at_start = picture.borrow().node_count();
    let mut followed = 0;
    let mut listed = None;
    loop {
        let changed_at = PersistentNetwork::members_changed_at(dir);
        if changed_at != listed
            && let Ok(network) = PersistentNetwork::open(dir)
        {
            picture.borrow_mut().add_members(network.members);
            listed = changed_at;
        }
        let count = picture.borrow().node_count();
        for node in followed..count {
            // Spread over the period, the polls do not all delay the same payment.
            let delay = POLL_EVERY.mul_f64(node as f64 / count as f64);
            spawn_local(follow_node(node, Rc::clone(&picture), node >= nodes_at_start, delay));
        }
        followed = count;
        sleep(POLL_EVERY).await;
    }
}

async fn follow_node(
    node: usize,
    picture: Rc<RefCell<Picture>>,
    is_newcomer: bool,
    delay: Duration,
) {
    let Some(member) = picture.borrow().member(node) else { return };
    let is_stopped = matches!(in_time(member.connect_if_running()).await, Ok(None));
    let count = PaymentCount::new(is_newcomer || is_stopped);
    let poller = Poller { node, picture, count, last: None, read_up_to: 0, pending: Vec::new() };
    sleep(delay).await;
    poller.run(&member).await;
}

struct Poller {
    node: usize,
    picture: Rc<RefCell<Picture>>,
    count: PaymentCount,
    /// The status at the last poll on this connection.
    last: Option<NodeStatus>,
    /// The number of the last payment read.
    read_up_to: u64,
    /// The ids of those that had not ended when they were read.
    pending: Vec<String>,
}

impl Poller {
    async fn run(mut self, member: &Member) {
        loop {
            let polling = async {
                let mut connection = in_time(member.connect()).await?;
                loop {
                    in_time(self.poll(&mut connection)).await?;
                    in_time(self.recount(&mut connection)).await?;
                    sleep(POLL_EVERY).await;
                }
            };
            let Err::<Infallible, _>(problem) = polling.await;
            self.picture.borrow_mut().set_down(self.node, problem);
            self.last = None;
            self.pending.clear();
            sleep(POLL_EVERY).await;
        }
    }

    async fn poll(&mut self, connection: &mut Connection<'_>) -> Result<(), Error> {
        let info = connection.call(&GetInfo::default()).await?;
        let reading = Reading::new(&info);
        let status = info.node;
        self.picture.borrow_mut().set_up(self.node, &status.scheme);
        if self.last.as_ref() == Some(&status) {
            return Ok(());
        }
        if self.count.has_lost_history(&reading) {
            self.read_up_to = 0;
        }
        let channels = connection.call(&GetChannels::default()).await?.channels;
        let ended = self.read_payments(connection, &status).await?;
        self.last = Some(status);

        let mut picture = self.picture.borrow_mut();
        picture.set_channels(self.node, &channels);
        ended.iter().for_each(|payment| picture.add_payment(self.node, payment));
        if let Some(outcomes) = self.count.observe(reading) {
            let delays: Vec<_> = ended.iter().map(|payment| payment.delay_us).collect();
            picture.count(&TrafficTally::new(outcomes, &delays));
        }
        Ok(())
    }

    /// Reads one page of records, if a restart has left payments uncounted.
    async fn recount(&mut self, connection: &mut Connection<'_>) -> Result<(), Error> {
        let Some(after) = self.count.wants_records_after() else { return Ok(()) };
        let mut query = GetPayments::default();
        query.after = after;
        let page = connection.call(&query).await?.payments;
        if let Some(missed) = self.count.take_records(&page) {
            self.picture.borrow_mut().count(&TrafficTally::new(missed, &[]));
            // A restart during the recount is looked for at the next poll, even if nothing moves.
            self.last = None;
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
            // One that the node has forgotten is only missing from the sample.
            payments.extend(connection.payment(id).await?);
        }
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
