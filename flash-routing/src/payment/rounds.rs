//! Rounds: several requests sent together, and a wait for all of their replies.

use flash_proto::{Amount, Ask, Walk};

use super::Payment;
use crate::{Edge, Part, Reply, Request, mailbox::Wait};

impl Payment {
    /// Reads the balances along a path. Under Lightning's rules, every probe is refused.
    pub async fn probe(&mut self, path: &[Edge]) -> Reply {
        self.probe_all([path.to_vec()], Ask::Balances).await.pop().unwrap_or(Reply::Lost)
    }

    /// Reads the balances along several paths.
    pub async fn probe_all(
        &mut self,
        paths: impl IntoIterator<Item = Vec<Edge>>,
        ask: Ask,
    ) -> Vec<Reply> {
        self.exchange(paths.into_iter().map(|path| Request::Probe { path, ask })).await
    }

    /// Sends probes that start on the given channel, and that each hop passes on by
    /// [`crate::Scheme::steer`].
    pub async fn walk_all(&mut self, walks: impl IntoIterator<Item = (Edge, Walk)>) -> Vec<Reply> {
        self.exchange(walks.into_iter().map(|(first, walk)| Request::Walk { first, walk })).await
    }

    /// Tries to hold one part.
    pub async fn commit(&mut self, path: &[Edge], amount: Amount) -> Reply {
        let part = Part { path: path.to_vec(), amount };
        self.commit_all([part], Ask::Nothing).await.pop().unwrap_or(Reply::Lost)
    }

    /// Tries to hold several parts. Each succeeds or fails on its own.
    pub async fn commit_all(
        &mut self,
        parts: impl IntoIterator<Item = Part>,
        ask: Ask,
    ) -> Vec<Reply> {
        self.exchange(parts.into_iter().map(|part| Request::Commit { part, ask })).await
    }

    /// Releases every part that is held or in flight, to start afresh.
    pub async fn release_all(&mut self) {
        self.exchange([Request::ReleaseAll]).await;
    }

    /// Sends any mix of requests together. There is one reply for each probe, walk and commit.
    pub async fn exchange(&mut self, requests: impl IntoIterator<Item = Request>) -> Vec<Reply> {
        let mut requests = requests.into_iter().peekable();
        if requests.peek().is_none() {
            return Vec::new();
        }
        let first = self.next_index;
        for request in requests {
            if request == Request::ReleaseAll {
                let indexes = self.parts.iter().map(|part| part.index);
                let earlier = indexes.filter(|&index| index < first).collect();
                self.send_release(earlier, true);
                if !self.graph().rules().acknowledges_parts() {
                    // The receiver has those parts until they time out, and must not get more.
                    self.wait(Wait::Until(self.now())).await;
                }
            } else {
                self.send(request);
            }
        }
        if self.can_only_time_out(first) {
            self.mailbox.borrow_mut().awaited_incomplete_round = true;
        }
        let round = first..self.next_index;
        self.wait(Wait::Round(round.clone())).await;

        let mut replies = Vec::with_capacity(round.len());
        for index in round {
            let reply = self.mailbox.borrow_mut().take_reply(index).unwrap_or(Reply::Lost);
            self.note_reply(index, &reply);
            replies.push(reply);
        }
        replies
    }

    /// Whether the round that begins with this index has parts that can get no acknowledgement,
    /// because the receiver would first need the rest of the amount.
    fn can_only_time_out(&self, first: u32) -> bool {
        let has_commit = self.parts.last().is_some_and(|part| part.index >= first);
        has_commit && !self.graph().rules().acknowledges_parts() && !self.unsent().is_zero()
    }
}
